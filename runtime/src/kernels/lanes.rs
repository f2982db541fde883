//! Kernels between four planar buffers of 4-byte elements and one that holds them side by side. The shuffles are
//! spelled out, since the compiler's own vector loops leave short runs to scalar code.

#[cfg(target_arch = "x86_64")]
use std::arch::x86_64::*;
use std::marker::PhantomData;

use super::{InstructionSet, Kernel, Routine};

macro_rules! for_set {
    ($set:expr, $routine:ident) => {
        match $set {
            InstructionSet::Baseline => InstructionSet::Baseline.kernel::<$routine<[u32; 4]>>(),
            #[cfg(target_arch = "x86_64")]
            InstructionSet::Avx2 => InstructionSet::Avx2.kernel::<$routine<__m256i>>(),
            #[cfg(target_arch = "x86_64")]
            InstructionSet::Avx512 => InstructionSet::Avx512.kernel::<$routine<__m512i>>(),
        }
    };
}

/// Interleaves four buffers. The first operand is an array of their addresses.
pub fn pack(set: InstructionSet) -> Kernel {
    for_set!(set, Pack)
}

/// The inverse of [`pack`]. The second operand is the array of addresses.
pub fn unpack(set: InstructionSet) -> Kernel {
    for_set!(set, Unpack)
}

struct Pack<V>(PhantomData<V>);

impl<V: Vector> Routine for Pack<V> {
    #[inline(always)]
    unsafe fn run<const FMA: bool>(lanes: *const u8, _: *const u8, out: *mut u8, count: usize, _: usize) {
        // SAFETY: each buffer has room for whole blocks, and `for_set` gave the vector its instruction set.
        unsafe {
            let lanes = *lanes.cast::<[*const V; 4]>();
            for index in 0..count.div_ceil(size_of::<V>() / 4) {
                let read = |lane: usize| lanes[lane].add(index).read_unaligned();
                let (even, odd) = (V::zip(read(0), read(2)), V::zip(read(1), read(3)));
                let frames = [V::zip(even[0], odd[0]), V::zip(even[1], odd[1])];
                out.cast::<[[V; 2]; 2]>().add(index).write_unaligned(frames);
            }
        }
    }
}

struct Unpack<V>(PhantomData<V>);

impl<V: Vector> Routine for Unpack<V> {
    #[inline(always)]
    unsafe fn run<const FMA: bool>(packed: *const u8, lanes: *const u8, _: *mut u8, count: usize, _: usize) {
        // SAFETY: as for `Pack`.
        unsafe {
            let lanes = *lanes.cast::<[*mut V; 4]>();
            for index in 0..count.div_ceil(size_of::<V>() / 4) {
                let frames = packed.cast::<[V; 4]>().add(index).read_unaligned();
                let (early, late) = (V::unzip(frames[0], frames[1]), V::unzip(frames[2], frames[3]));
                let ([a, c], [b, d]) = (V::unzip(early[0], late[0]), V::unzip(early[1], late[1]));
                for (lane, samples) in lanes.into_iter().zip([a, b, c, d]) {
                    lane.add(index).write_unaligned(samples);
                }
            }
        }
    }
}

trait Vector: Copy {
    /// The elements of the two in turn.
    ///
    /// # Safety
    /// The processor has the vector's instruction set.
    unsafe fn zip(a: Self, b: Self) -> [Self; 2];

    /// The inverse: the even elements, and the odd ones.
    ///
    /// # Safety
    /// As for `zip`.
    unsafe fn unzip(a: Self, b: Self) -> [Self; 2];
}

impl Vector for [u32; 4] {
    #[inline(always)]
    unsafe fn zip(a: Self, b: Self) -> [Self; 2] {
        [[a[0], b[0], a[1], b[1]], [a[2], b[2], a[3], b[3]]]
    }

    #[inline(always)]
    unsafe fn unzip(a: Self, b: Self) -> [Self; 2] {
        [[a[0], a[2], b[0], b[2]], [a[1], a[3], b[1], b[3]]]
    }
}

#[cfg(target_arch = "x86_64")]
impl Vector for __m256i {
    #[inline(always)]
    unsafe fn zip(a: Self, b: Self) -> [Self; 2] {
        // SAFETY: the caller has AVX2.
        unsafe {
            let (low, high) = (_mm256_unpacklo_epi32(a, b), _mm256_unpackhi_epi32(a, b));
            [_mm256_permute2x128_si256::<0x20>(low, high), _mm256_permute2x128_si256::<0x31>(low, high)]
        }
    }

    #[inline(always)]
    unsafe fn unzip(a: Self, b: Self) -> [Self; 2] {
        // SAFETY: the caller has AVX2.
        unsafe {
            let order = _mm256_setr_epi32(0, 2, 4, 6, 1, 3, 5, 7);
            let (a, b) = (_mm256_permutevar8x32_epi32(a, order), _mm256_permutevar8x32_epi32(b, order));
            [_mm256_permute2x128_si256::<0x20>(a, b), _mm256_permute2x128_si256::<0x31>(a, b)]
        }
    }
}

#[cfg(target_arch = "x86_64")]
impl Vector for __m512i {
    #[inline(always)]
    unsafe fn zip(a: Self, b: Self) -> [Self; 2] {
        // SAFETY: the caller has AVX-512.
        unsafe {
            let low = _mm512_setr_epi32(0, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23);
            let high = _mm512_add_epi32(low, _mm512_set1_epi32(8));
            [_mm512_permutex2var_epi32(a, low, b), _mm512_permutex2var_epi32(a, high, b)]
        }
    }

    #[inline(always)]
    unsafe fn unzip(a: Self, b: Self) -> [Self; 2] {
        // SAFETY: the caller has AVX-512.
        unsafe {
            let even = _mm512_setr_epi32(0, 2, 4, 6, 8, 10, 12, 14, 16, 18, 20, 22, 24, 26, 28, 30);
            let odd = _mm512_add_epi32(even, _mm512_set1_epi32(1));
            [_mm512_permutex2var_epi32(a, even, b), _mm512_permutex2var_epi32(a, odd, b)]
        }
    }
}

#[cfg(test)]
mod tests {
    use std::ptr::{null, null_mut};

    use super::*;

    #[test]
    fn each_instruction_set_packs_and_unpacks() {
        let planar: [[u32; 48]; 4] = std::array::from_fn(|lane| std::array::from_fn(|at| (4 * at + lane) as u32));
        for set in InstructionSet::available() {
            let (mut packed, mut back) = ([0u32; 192], [[0u32; 48]; 4]);
            let (from, to) = (planar.each_ref().map(|it| it.as_ptr()), back.each_mut().map(|it| it.as_mut_ptr()));
            // SAFETY: all hold three blocks.
            unsafe {
                pack(set)(from.as_ptr().cast(), null(), packed.as_mut_ptr().cast(), 47, 0);
                unpack(set)(packed.as_ptr().cast(), to.as_ptr().cast(), null_mut(), 47, 0);
            }
            assert!(packed.into_iter().eq(0..192) && back == planar, "{set:?}");
        }
    }
}
