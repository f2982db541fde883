//! Kernels that move elements. `T` is an unsigned integer of an element's size.

use std::marker::PhantomData;

use super::{BLOCK, InstructionSet, Kernel, Routine};

pub(super) trait Element: Copy {
    fn int(self) -> i32;
    fn from_int(value: i32) -> Self;
}

impl Element for u32 {
    fn int(self) -> i32 {
        self as i32
    }

    fn from_int(value: i32) -> Self {
        value as u32
    }
}

impl Element for u64 {
    fn int(self) -> i32 {
        self as i32
    }

    fn from_int(value: i32) -> Self {
        u64::from(value as u32)
    }
}

macro_rules! for_size {
    ($set:expr, $bytes:expr, $routine:ident) => {
        if $bytes == 4 { $set.kernel::<$routine<u32>>() } else { $set.kernel::<$routine<u64>>() }
    };
}
pub(super) use for_size;

/// Repeats the first operand's one element.
pub fn fill(set: InstructionSet, element_bytes: usize) -> Kernel {
    for_size!(set, element_bytes, Fill)
}

/// Reads each element of the first operand from as many elements earlier as the second says, clamped to the parameter.
pub fn tap(set: InstructionSet, element_bytes: usize) -> Kernel {
    for_size!(set, element_bytes, Tap)
}

/// Clamps the first operand's integers from 0 to the parameter, and negates them.
pub fn offsets(set: InstructionSet, element_bytes: usize) -> Kernel {
    for_size!(set, element_bytes, Offsets)
}

/// Writes the least of the first operand's integers, as one `i32`.
pub fn lowest(set: InstructionSet, element_bytes: usize) -> Kernel {
    for_size!(set, element_bytes, Lowest)
}

/// Interleaves four buffers of 4-byte elements. The first operand is an array of their addresses.
pub fn pack(set: InstructionSet) -> Kernel {
    set.kernel::<Pack>()
}

/// The inverse of [`pack`]. The second operand is the array of addresses.
pub fn unpack(set: InstructionSet) -> Kernel {
    set.kernel::<Unpack>()
}

struct Fill<T>(PhantomData<T>);

impl<T: Element> Routine for Fill<T> {
    #[inline(always)]
    unsafe fn run<const FMA: bool>(a: *const u8, _: *const u8, out: *mut u8, count: usize, _: usize) {
        // SAFETY: the operand holds an element, and the result has room for whole blocks.
        unsafe {
            let block = [*a.cast::<T>(); BLOCK];
            (0..count.div_ceil(BLOCK)).for_each(|index| *out.cast::<[T; BLOCK]>().add(index) = block);
        }
    }
}

struct Tap<T>(PhantomData<T>);

impl<T: Element> Routine for Tap<T> {
    #[inline(always)]
    unsafe fn run<const FMA: bool>(line: *const u8, amounts: *const u8, out: *mut u8, count: usize, most: usize) {
        let clamped = |amount: T| amount.int().max(0).min(most as i32) as usize;
        for start in (0..count).step_by(BLOCK) {
            // SAFETY: all three have room for whole blocks, and the line has `most` elements before it.
            unsafe {
                let (line, out) = (line.cast::<T>().add(start), &mut *out.cast::<T>().add(start).cast::<[T; BLOCK]>());
                let amounts = &*amounts.cast::<T>().add(start).cast::<[T; BLOCK]>();
                // Most modulation is slow enough to leave the whole part of a delay alone for a block.
                if amounts.iter().fold(0, |differences, amount| differences | (amount.int() ^ amounts[0].int())) == 0 {
                    *out = *line.sub(clamped(amounts[0])).cast();
                } else {
                    (0..BLOCK).for_each(|index| out[index] = *line.add(index).sub(clamped(amounts[index])));
                }
            }
        }
    }
}

struct Offsets<T>(PhantomData<T>);

impl<T: Element> Routine for Offsets<T> {
    #[inline(always)]
    unsafe fn run<const FMA: bool>(amounts: *const u8, _: *const u8, out: *mut u8, count: usize, most: usize) {
        for index in 0..count.div_ceil(BLOCK) {
            // SAFETY: both have room for whole blocks.
            unsafe {
                let amounts = *amounts.cast::<[T; BLOCK]>().add(index);
                *out.cast::<[T; BLOCK]>().add(index) =
                    amounts.map(|amount| T::from_int(-amount.int().max(0).min(most as i32)));
            }
        }
    }
}

struct Lowest<T>(PhantomData<T>);

impl<T: Element> Routine for Lowest<T> {
    #[inline(always)]
    unsafe fn run<const FMA: bool>(a: *const u8, _: *const u8, out: *mut u8, count: usize, _: usize) {
        // SAFETY: the operand has `count` elements, and the result room for an integer.
        unsafe {
            *out.cast() = std::slice::from_raw_parts(a.cast::<T>(), count)
                .iter()
                .fold(i32::MAX, |low, element| low.min(element.int()))
        }
    }
}

struct Pack;

impl Routine for Pack {
    #[inline(always)]
    unsafe fn run<const FMA: bool>(lanes: *const u8, _: *const u8, out: *mut u8, count: usize, _: usize) {
        #[inline(always)]
        fn interleave(a: &[u32], b: &[u32], c: &[u32], d: &[u32], out: &mut [[u32; 4]]) {
            (0..out.len()).for_each(|index| out[index] = [a[index], b[index], c[index], d[index]]);
        }
        let count = count.next_multiple_of(BLOCK);
        // SAFETY: each buffer has room for whole blocks, and the result overlaps none.
        unsafe {
            let [a, b, c, d] = (*lanes.cast::<[*const u32; 4]>()).map(|lane| std::slice::from_raw_parts(lane, count));
            interleave(a, b, c, d, std::slice::from_raw_parts_mut(out.cast(), count));
        }
    }
}

struct Unpack;

impl Routine for Unpack {
    #[inline(always)]
    unsafe fn run<const FMA: bool>(packed: *const u8, lanes: *const u8, _: *mut u8, count: usize, _: usize) {
        #[inline(always)]
        fn separate(packed: &[[u32; 4]], a: &mut [u32], b: &mut [u32], c: &mut [u32], d: &mut [u32]) {
            (0..packed.len()).for_each(|index| [a[index], b[index], c[index], d[index]] = packed[index]);
        }
        let count = count.next_multiple_of(BLOCK);
        // SAFETY: each buffer has room for whole blocks, and no two overlap.
        unsafe {
            let [a, b, c, d] = (*lanes.cast::<[*mut u32; 4]>()).map(|lane| std::slice::from_raw_parts_mut(lane, count));
            separate(std::slice::from_raw_parts(packed.cast(), count), a, b, c, d);
        }
    }
}
