//! A guess as a branch, which the processor predicts and so does not wait for.

use cranelift_codegen::cursor::Cursor;
use cranelift_codegen::ir::InstBuilder;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I32, I32X4, I64X2};

use super::Lowering;
use super::arithmetic::Vector;
use crate::schedule::Value;

impl Lowering<'_> {
    pub(super) fn guess(&mut self, guess: Value, truth: Value, lanes: usize) -> Vector {
        let [guess, truth] = [guess, truth].map(|value| self.plain(value));
        // As integers, since equal reals may differ in their bits.
        let [a, b] = [guess, truth].map(|value| self.cast(value, if self.size == 4 { I32X4 } else { I64X2 }));
        let equal = self.at.ins().icmp(IntCC::Equal, a, b);
        let equal = self.at.ins().vhigh_bits(I32, equal);
        let is_right = match lanes {
            1 => self.at.ins().band_imm_u(equal, 1),
            _ => self.at.ins().icmp_imm_u(IntCC::Equal, equal, (1 << self.lanes) - 1),
        };
        let (wrong, done) = (self.at.func.dfg.make_block(), self.at.func.dfg.make_block());
        let result = self.at.func.dfg.append_block_param(done, self.real);
        self.at.ins().brif(is_right, done, &[guess.into()], wrong, &[]);
        self.at.insert_block(wrong);
        self.at.func.layout.set_cold(wrong);
        self.at.ins().jump(done, &[truth.into()]);
        self.at.insert_block(done);
        Vector::plain(result)
    }
}
