//! The instruction for each operation in a loop.

use super::draft::{Writer, lanes};
use super::{Buffer, Slot};
use crate::circuit::{Op, Wire};
use crate::schedule::order::Tuple;
use crate::schedule::{Instr, LANES, Motion, Stride, Value, cost};
use crate::signal::Binary;

impl Writer<'_, '_> {
    pub fn compute(&mut self, tuple: Tuple) -> Value {
        let facts = self.emitter.facts;
        let (op, kind) = (facts.op(tuple[0]), self.kind(tuple));
        let operand = |index: usize| tuple.map(|wire| facts.op(wire).operands()[index]);
        let instr = match op {
            Op::Sampled(_) => return self.value(operand(0)),
            Op::Delay(..) => return self.assemble(tuple, |writer, wire| (writer.fixed_tap(wire), None)),
            Op::Tap(tap) if facts.is_invariant(tap.amount) => {
                return self.assemble(tuple, |writer, wire| (writer.fixed_tap(wire), None));
            }
            Op::Tap(_) | Op::Load(..) => self.gather(tuple, operand(1)),
            Op::Read(..) => self.gather(tuple, operand(0)),
            Op::Write(table, ..) => {
                let size = facts.circuit.tables[table].size;
                let mut stream = |buffer| self.draft.stream(self.emitter.address(buffer, 0), Motion::Fixed);
                let marks = (size > cost::LARGEST_UNMARKED_TABLE).then(|| stream(Buffer::Marks(tuple[0])));
                let stream = stream(Buffer::Written(tuple[0]));
                Instr::Scatter {
                    stream,
                    marks,
                    most: size as u32 - 1,
                    index: self.value(operand(0)),
                    value: self.value(operand(1)),
                }
            }
            _ if let Some(function) = cost::function(facts.circuit, tuple[0]) => {
                let a = self.value(operand(0));
                let b = if matches!(op, Op::Binary(..)) { self.value(operand(1)) } else { a };
                Instr::Call { function, slot: self.spill_slots(), lanes: lanes(tuple) as u8, a, b, kind }
            }
            Op::Binary(Binary::ShiftRight, _, bits) => Instr::ShiftRight(
                self.value(operand(0)),
                facts.circuit.constant(bits).map_or(0, |bits| bits.to_int() as u8 % 32),
            ),
            Op::Unary(op, _) => Instr::Unary(op, self.kind(operand(0)), self.value(operand(0))),
            Op::Binary(op, ..) => {
                Instr::Binary(op, self.kind(operand(0)), self.value(operand(0)), self.value(operand(1)))
            }
            Op::MulAdd(..) | Op::MulSub(..) => {
                let (c, a, b) = (self.value(operand(2)), self.value(operand(0)), self.value(operand(1)));
                if matches!(op, Op::MulAdd(..)) { Instr::MulAdd(a, b, c) } else { Instr::MulSub(a, b, c) }
            }
            Op::Select(..) => Instr::Select(self.value(operand(0)), self.value(operand(1)), self.value(operand(2))),
            _ => unreachable!("a loop holds no {op}"),
        };
        self.push(instr)
    }

    fn spill_slots(&mut self) -> u32 {
        let slots = &mut self.draft.slots;
        slots.iter().position(|&slot| slot == Slot::Spill).unwrap_or_else(|| {
            slots.extend([Slot::Spill; 3]);
            slots.len() - 3
        }) as u32
    }

    /// A delay that is the same throughout the chunk.
    fn fixed_tap(&mut self, wire: Wire) -> Value {
        match self.emitter.facts.op(wire) {
            Op::Tap(tap) => {
                let (address, slot) = (self.line(tap.source, tap.least), self.invariant([tap.amount; LANES]));
                self.load(address, Motion::Tapped { slot, most: tap.most }, self.kind([wire; LANES]))
            }
            Op::Delay(source, back) => self.delayed(source, back),
            op => unreachable!("{op} is no delay"),
        }
    }

    fn gather(&mut self, tuple: Tuple, index: Tuple) -> Instr {
        let facts = self.emitter.facts;
        let sources = tuple.map(|wire| {
            let (buffer, table) = match facts.op(wire) {
                Op::Tap(tap) => {
                    let address = self.line(tap.source, tap.least);
                    return (self.draft.stream(address, Motion::Planar), tap.most);
                }
                Op::Read(table, _) => (Buffer::Table(table), table),
                Op::Load(written, _) if let Op::Write(table, ..) = facts.op(written) => {
                    (Buffer::Written(written), table)
                }
                op => unreachable!("{op} has no index"),
            };
            (
                self.draft.stream(self.emitter.address(buffer, 0), Motion::Fixed),
                facts.circuit.tables[table].size as u32 - 1,
            )
        });
        let lanes = if self.draft.stride == Stride::Vector { facts.lanes } else { lanes(tuple) } as u8;
        Instr::Gather {
            streams: sources.map(|(stream, _)| stream),
            most: sources.map(|(_, most)| most),
            lanes,
            index: self.value(index),
            kind: self.kind(tuple),
        }
    }
}
