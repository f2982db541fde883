//! A routine as a Cranelift function: the frame of its loop, and its reads and writes.

mod arithmetic;
mod calls;
mod traced;

use cranelift_codegen::cursor::{Cursor, FuncCursor};
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{F32, F32X4, F64, F64X2, I8, I8X16, I32, I32X4, I64};
use cranelift_codegen::ir::{self, AbiParam, BlockArg, Function, InstBuilder, MemFlagsData, Signature, Type};
use rustc_hash::FxHashMap;

use super::machine::Link;
use super::{Isa, Jit};
use crate::circuit::Kind;
use crate::schedule::{Instr, LANES, Motion, Routine, Stride, Value};
use arithmetic::Vector;

/// Of a function that takes pointers and sizes.
pub fn signature(isa: &Isa, parameters: usize) -> Signature {
    Signature { params: vec![AbiParam::new(I64); parameters], ..Signature::new(isa.careful.default_call_conv()) }
}

/// Every access is within the program's memory, and none need be aligned.
fn flags() -> MemFlagsData {
    MemFlagsData::new().with_notrap()
}

struct Lowering<'a> {
    jit: &'a Jit,
    routine: &'a Routine,
    at: FuncCursor<'a>,
    /// Bytes in an element, and elements in a vector.
    size: usize,
    lanes: usize,
    real: Type,
    /// For each stream: the register that it is addressed from, before the loop's progress is added.
    pointers: Vec<ir::Value>,
    /// Bytes of a planar stream that earlier turns have done.
    progress: Option<ir::Value>,
    is_active: Option<Vector>,
    advanced: FxHashMap<ir::Value, ir::Value>,
    registers: FxHashMap<u32, Vector>,
    previous: FxHashMap<usize, Vector>,
    /// The results of the instructions, for each vector of the turn, and the vector that is being computed.
    values: Vec<Vec<Option<Vector>>>,
    part: usize,
    last_uses: Vec<usize>,
}

pub fn lower(jit: &Jit, routine: &Routine, function: &mut Function) {
    function.signature = signature(&jit.isa, 2);
    let entry = function.dfg.make_block();
    let [links, count] = [(); 2].map(|()| function.dfg.append_block_param(entry, I64));
    let mut at = FuncCursor::new(function);
    at.insert_block(entry);
    let size = jit.settings.sample_bytes;
    let (pointers, advanced, registers, previous) = Default::default();
    let mut last_uses = vec![0; routine.body.instrs.len()];
    for (index, instr) in routine.body.instrs.iter().enumerate() {
        instr.map(|value| {
            last_uses[value.0 as usize] = index;
            value
        });
    }
    let real = if size == 4 { F32X4 } else { F64X2 };
    let mut lowering = Lowering {
        jit,
        routine,
        at,
        size,
        lanes: 16 / size,
        real,
        pointers,
        progress: None,
        is_active: None,
        advanced,
        registers,
        previous,
        values: vec![Vec::with_capacity(last_uses.len()); routine.body.vectors],
        part: 0,
        last_uses,
    };
    lowering.find_streams(links);
    if routine.body.stride == Stride::Once {
        lowering.turn()
    } else {
        lowering.repeat(count)
    }
    lowering.at.ins().return_(&[]);
}

impl Lowering<'_> {
    fn find_streams(&mut self, links: ir::Value) {
        let routine = self.routine;
        let mut bases = vec![None; routine.base_count];
        for (base, &motion) in routine.bases.iter().zip(&routine.body.streams) {
            bases[base.index].get_or_insert_with(|| {
                let mut field = |offset: usize| {
                    self.at.ins().load(I64, flags(), links, (base.index * size_of::<Link>() + offset) as i32)
                };
                let address = field(std::mem::offset_of!(Link, address));
                if motion == Motion::Fixed {
                    return address;
                }
                let cursor = field(std::mem::offset_of!(Link, cursor));
                let moved = self.at.ins().load(I64, flags(), cursor, 0);
                self.at.ins().iadd(address, moved)
            });
        }
        self.pointers = routine.bases.iter().filter_map(|base| bases[base.index]).collect();
        for (stream, &motion) in routine.body.streams.iter().enumerate() {
            if let Motion::Tapped { slot, most } = motion {
                let (slots, offset) = self.slot(slot);
                let amount = self.at.ins().load(I32, flags(), slots, offset);
                let amount = self.clamped(amount, most);
                let bytes = self.in_bytes(amount);
                self.pointers[stream] = self.at.ins().isub(self.pointers[stream], bytes);
            }
        }
    }

    fn repeat(&mut self, count: ir::Value) {
        let body = &self.routine.body;
        for &(slot, kind) in &body.hoisted {
            let value = self.read_slot(slot, kind);
            self.registers.insert(slot, value);
        }
        let (turn, exit) = (self.at.func.dfg.make_block(), self.at.func.dfg.make_block());
        let turns =
            if body.skew > 0 { self.at.ins().iadd_imm_s(count, ((self.lanes - 1) * body.skew) as i64) } else { count };
        let end = self.at.ins().ishl_imm_u(turns, i64::from(self.size.ilog2()));
        let (mut firsts, mut nexts) = (vec![self.at.ins().iconst(I64, 0)], Vec::new());
        let progress = self.at.func.dfg.append_block_param(turn, I64);
        let mut carry = |lowering: &mut Self, first: Vector, next: Value| {
            firsts.push(first.value);
            nexts.push(next);
            let value_type = lowering.at.func.dfg.value_type(first.value);
            Vector { value: lowering.at.func.dfg.append_block_param(turn, value_type), ..first }
        };
        for &(slot, kind, next) in &body.carried {
            let first = self.read_slot(slot, kind);
            let register = carry(self, first, next);
            self.registers.insert(slot, register);
        }
        for (index, &instr) in body.instrs.iter().enumerate() {
            if let Instr::Previous { stream, value, kind } = instr {
                let first = self.load(self.address(stream), kind, false);
                let register = carry(self, first, value);
                self.previous.insert(index, register);
            }
        }
        // A lane is active while its sample, taken as unsigned, is below the count. The offset makes that a signed test.
        let sample = (body.skew > 0).then(|| {
            firsts.push(self.ints(|lane| i32::MIN.wrapping_sub((lane * body.skew) as i32)));
            let (count, offset) = (self.at.ins().ireduce(I32, count), self.ints(|_| i32::MIN));
            let count = self.at.ins().splat(I32X4, count);
            (self.at.func.dfg.append_block_param(turn, I32X4), self.at.ins().iadd(count, offset))
        });
        let arguments = |values: Vec<ir::Value>| values.into_iter().map(BlockArg::from).collect::<Vec<_>>();
        self.at.ins().jump(turn, &arguments(firsts));
        self.at.insert_block(turn);
        self.progress = Some(progress);
        self.is_active = sample.map(|(sample, end)| Vector {
            value: self.at.ins().icmp(IntCC::SignedLessThan, sample, end),
            is_mask: true,
        });
        self.turn();
        let mut nexts: Vec<ir::Value> = nexts.into_iter().map(|next| self.plain(next)).collect();
        nexts.extend(sample.map(|(sample, _)| {
            let one = self.ints(|_| 1);
            self.at.ins().iadd(sample, one)
        }));
        let progress = self
            .at
            .ins()
            .iadd_imm_s(progress, if body.stride == Stride::Vector { 16 * body.vectors } else { self.size } as i64);
        let goes_on = self.at.ins().icmp(IntCC::UnsignedLessThan, progress, end);
        self.at.ins().brif(goes_on, turn, &arguments([&[progress], &nexts[..]].concat()), exit, &[]);
        self.at.insert_block(exit);
        for (&(slot, ..), &last) in body.carried.iter().zip(&nexts) {
            self.write_slot(slot, last);
        }
    }

    fn turn(&mut self) {
        for (index, &instr) in self.routine.body.instrs.iter().enumerate() {
            for part in 0..self.values.len() {
                self.part = part;
                let value = if instr.writes() {
                    self.write(instr);
                    None
                } else {
                    Some(self.compute(index, instr))
                };
                self.values[part].push(value);
            }
        }
    }

    fn compute(&mut self, index: usize, instr: Instr) -> Vector {
        match instr {
            Instr::Slot(..) if self.part > 0 => self.values[0][index].expect("a slot has a value"),
            Instr::Slot(slot, kind) => self.registers.get(&slot).copied().unwrap_or_else(|| self.read_slot(slot, kind)),
            Instr::Previous { value, .. } if self.part > 0 => {
                self.part -= 1;
                let before = self.plain(value);
                self.part += 1;
                Vector::plain(before)
            }
            Instr::Previous { .. } => self.previous[&index],
            Instr::Peek { line, offsets, kind } => {
                let ((offsets, at), (line, displacement)) = (self.current(offsets), self.current(line));
                let elements = self.at.ins().sload32(flags(), offsets, at);
                let bytes = self.at.ins().ishl_imm_u(elements, i64::from(self.size.ilog2()));
                let address = self.at.ins().iadd(line, bytes);
                self.load((address, displacement), kind, true)
            }
            Instr::IsActive => self.is_active.expect("the loop has a skew"),
            Instr::Load { stream, kind, splat } => {
                let address = self.current(stream);
                self.load(address, kind, splat)
            }
            Instr::Gather { streams, most, lanes, index, kind } => {
                self.gather(streams, most, lanes.into(), index, kind)
            }
            Instr::Call { function, slot, lanes, a, b, kind } => self.call(function, slot, lanes.into(), [a, b], kind),
            _ => self.arithmetic(index, instr),
        }
    }

    fn write(&mut self, instr: Instr) {
        match instr {
            Instr::Save(slot, value) => {
                let value = self.plain(value);
                self.write_slot(slot, value);
            }
            Instr::Store { stream, value, lane } => {
                let value = self.plain(value);
                let value = lane.map_or(value, |lane| self.extract(value, lane.into()));
                let (address, offset) = self.current(stream);
                self.at.ins().store(flags(), value, address, offset);
            }
            Instr::Scatter { stream, marks, most, index, value } => {
                let (index, value) = (self.plain(index), self.plain(value));
                let (index, value) = (self.extract(index, 0), self.extract(value, 0));
                let index = self.clamped(index, most);
                let (bytes, (table, offset)) = (self.in_bytes(index), self.address(stream));
                let address = self.at.ins().iadd(table, bytes);
                self.at.ins().store(flags(), value, address, offset);
                if let Some((marks, offset)) = marks.map(|marks| self.address(marks)) {
                    let piece = self.at.ins().ushr_imm_u(index, i64::from(attacca_runtime::Cell::PIECE.ilog2()));
                    let (piece, mark) = (self.at.ins().uextend(I64, piece), self.at.ins().iconst(I8, 1));
                    let address = self.at.ins().iadd(marks, piece);
                    self.at.ins().store(flags(), mark, address, offset);
                }
            }
            _ => unreachable!("{instr:?} writes nothing"),
        }
    }

    /// A stream's address at the first turn.
    fn address(&self, stream: u32) -> (ir::Value, i32) {
        (self.pointers[stream as usize], self.routine.bases[stream as usize].displacement)
    }

    fn current(&mut self, stream: u32) -> (ir::Value, i32) {
        let ((pointer, offset), motion) = (self.address(stream), self.routine.body.streams[stream as usize]);
        let Some(progress) = self.progress.filter(|_| motion != Motion::Fixed) else { return (pointer, offset) };
        let advanced = *self.advanced.entry(pointer).or_insert_with(|| {
            let bytes = if motion == Motion::Packed {
                self.at.ins().ishl_imm_u(progress, i64::from(self.lanes.ilog2()))
            } else {
                progress
            };
            self.at.ins().iadd(pointer, bytes)
        });
        (advanced, offset + 16 * self.part as i32)
    }

    fn slot(&self, slot: u32) -> (ir::Value, i32) {
        let (slots, offset) = self.address(0);
        (slots, offset + 16 * slot as i32)
    }

    fn read_slot(&mut self, slot: u32, kind: Kind) -> Vector {
        self.load(self.slot(slot), kind, false)
    }

    fn write_slot(&mut self, slot: u32, value: ir::Value) {
        let (slots, offset) = self.slot(slot);
        self.at.ins().store(flags(), value, slots, offset);
    }

    fn types(&self, kind: Kind) -> (Type, Type) {
        match (kind, self.size) {
            (Kind::Int, _) => (I32, I32X4),
            (Kind::Real, 4) => (F32, F32X4),
            (Kind::Real, _) => (F64, F64X2),
        }
    }

    fn load(&mut self, (address, offset): (ir::Value, i32), kind: Kind, splat: bool) -> Vector {
        let (element, vector) = self.types(kind);
        if self.jit.isa.is_sse && !splat {
            // Cranelift would fold an unaligned load into a comparison, but does not look through a cast.
            let bytes = self.at.ins().load(I8X16, flags(), address, offset);
            return Vector::plain(self.cast(bytes, vector));
        }
        let loaded = self.at.ins().load(if splat { element } else { vector }, flags(), address, offset);
        Vector::plain(if splat { self.at.ins().splat(vector, loaded) } else { loaded })
    }

    /// Cranelift's number for a lane: integers beside f64 use every second one of its lanes.
    fn lane_number(&self, vector: ir::Value, lane: usize) -> u8 {
        (lane * self.at.func.dfg.value_type(vector).lane_count() as usize / self.lanes) as u8
    }

    fn extract(&mut self, vector: ir::Value, lane: usize) -> ir::Value {
        let lane = self.lane_number(vector, lane);
        self.at.ins().extractlane(vector, lane)
    }

    fn clamped(&mut self, index: ir::Value, most: u32) -> ir::Value {
        let (zero, most) = (self.at.ins().iconst(I32, 0), self.at.ins().iconst(I32, i64::from(most)));
        let positive = self.at.ins().smax(index, zero);
        self.at.ins().smin(positive, most)
    }

    fn in_bytes(&mut self, elements: ir::Value) -> ir::Value {
        let wide = self.at.ins().uextend(I64, elements);
        self.at.ins().ishl_imm_u(wide, i64::from(self.size.ilog2()))
    }

    fn gather(&mut self, streams: [u32; LANES], most: [u32; LANES], lanes: usize, index: Value, kind: Kind) -> Vector {
        let (index, zero) = (self.plain(index), self.ints(|_| 0));
        let (positive, most) = (self.at.ins().smax(index, zero), self.ints(|lane| most[lane] as i32));
        let clamped = self.at.ins().smin(positive, most);
        let mut result: Option<ir::Value> = None;
        // The last lane goes first, into all: the lanes beyond it repeat it.
        for lane in (0..lanes).rev() {
            let index = self.extract(clamped, lane);
            let (bytes, (start, offset)) = (self.in_bytes(index), self.current(streams[lane]));
            let is_table = self.routine.body.streams[streams[lane] as usize] == Motion::Fixed;
            let address = if is_table { self.at.ins().iadd(start, bytes) } else { self.at.ins().isub(start, bytes) };
            result = Some(match result {
                None => self.load((address, offset), kind, true).value,
                Some(vector) => {
                    let (element, lane) = (self.types(kind).0, self.lane_number(vector, lane));
                    let element = self.at.ins().load(element, flags(), address, offset);
                    self.at.ins().insertlane(vector, element, lane)
                }
            });
        }
        Vector::plain(result.expect("a gather has a lane"))
    }
}
