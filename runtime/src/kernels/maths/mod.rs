//! Kernels for functions of f32. An argument outside the range of a function's polynomial goes to the C library.

mod polynomials;
#[cfg(test)]
mod tests;

use std::f32::consts::{LN_2, LOG2_E, LOG10_E};
use std::marker::PhantomData;

use super::moves::{Element, for_size};
use super::{BLOCK, InstructionSet, Kernel, Routine};
use polynomials::{Maths, fmod, other_side};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Approximated {
    Sin,
    Cos,
    Tan,
    Exp,
    Exp2,
    Exp10,
    Log,
    Log2,
    Log10,
    Tanh,
    Sinh,
    Cosh,
    Asin,
    Acos,
    Atan,
    Atan2,
    Pow,
    /// Is exact.
    Fmod,
}

macro_rules! approximations {
    ($($name:ident($x:ident, $y:tt) if $covers:expr => $polynomial:expr, else $exact:expr;)*) => {
        $(
            struct $name;

            impl Function for $name {
                #[inline(always)]
                fn covers($x: f32, $y: f32) -> bool { $covers }
                #[inline(always)]
                fn polynomial<const FMA: bool>($x: f32, $y: f32) -> f32 { $polynomial }
                fn exact($x: f64, $y: f64) -> f64 { $exact }
            }
        )*

        impl Approximated {
            pub fn kernel(self, set: InstructionSet) -> Kernel {
                match self { $(Approximated::$name => set.kernel::<Mapped<$name>>()),* }
            }

            #[cfg(test)]
            fn exact(self, x: f64, y: f64) -> f64 {
                match self { $(Approximated::$name => $name::exact(x, y)),* }
            }
        }
    };
}

approximations! {
    Sin(x, _) if x.abs() < LARGEST_ANGLE => Maths::<FMA>::sin(x), else x.sin();
    Cos(x, _) if x.abs() < LARGEST_ANGLE => Maths::<FMA>::cos(x), else x.cos();
    Tan(x, _) if x.abs() < LARGEST_ANGLE => Maths::<FMA>::tan(x), else x.tan();
    Exp(x, _) if x < 88.0 => Maths::<FMA>::exp(x), else x.exp();
    Exp2(x, _) if x < 127.0 => Maths::<FMA>::exp2(x), else x.exp2();
    Exp10(x, _) if x < 38.0 => Maths::<FMA>::exp10(x), else 10f64.powf(x);
    Log(x, _) if is_loggable(x) => Maths::<FMA>::log(x, LN_2, 1.0), else x.ln();
    Log2(x, _) if is_loggable(x) => Maths::<FMA>::log(x, 1.0, LOG2_E), else x.log2();
    Log10(x, _) if is_loggable(x) => Maths::<FMA>::log(x, std::f32::consts::LOG10_2, LOG10_E), else x.log10();
    Tanh(x, _) if !x.is_nan() => Maths::<FMA>::tanh(x), else x.tanh();
    Sinh(x, _) if x.abs() < 88.0 => Maths::<FMA>::sinh(x), else x.sinh();
    Cosh(x, _) if x.abs() < 88.0 => Maths::<FMA>::cosh(x), else x.cosh();
    Asin(x, _) if x.abs() <= 1.0 => Maths::<FMA>::atan2(x, other_side(x)), else x.asin();
    Acos(x, _) if x.abs() <= 1.0 => Maths::<FMA>::atan2(other_side(x), x), else x.acos();
    Atan2(y, x) if (x.abs() + y.abs() > 0.0) & (x.abs() + y.abs() < f32::INFINITY) => Maths::<FMA>::atan2(y, x), else y.atan2(x);
    Atan(x, _) if !x.is_nan() => Maths::<FMA>::atan2(x, 1.0), else x.atan();
    Pow(x, y) if is_loggable(x) & x.is_sign_positive() & (y.abs() < f32::INFINITY) => Maths::<FMA>::pow(x, y), else x.powf(y);
    Fmod(x, y) if (x.abs() < y.abs() * 1e8) & (y.abs() < 1e30) => fmod(x, y), else x % y;
}

const LARGEST_ANGLE: f32 = 1e6;

#[inline(always)]
fn is_loggable(x: f32) -> bool {
    (x == 0.0) | (f32::MIN_POSITIVE..f32::INFINITY).contains(&x)
}

trait Function {
    fn covers(x: f32, y: f32) -> bool;
    fn polynomial<const FMA: bool>(x: f32, y: f32) -> f32;
    fn exact(x: f64, y: f64) -> f64;
}

struct Mapped<F>(PhantomData<F>);

impl<F: Function> Mapped<F> {
    #[inline(always)]
    fn map<const FMA: bool>(a: &[f32], b: &[f32], out: &mut [f32], count: usize) {
        let mut misses = 0u32;
        for ((out, &x), &y) in out.iter_mut().zip(a).zip(b) {
            *out = F::polynomial::<FMA>(x, y);
            misses |= u32::from(!F::covers(x, y));
        }
        if misses != 0 {
            Self::mend(&a[..count], b, out);
        }
    }

    #[cold]
    fn mend(a: &[f32], b: &[f32], out: &mut [f32]) {
        for ((out, &x), &y) in out.iter_mut().zip(a).zip(b).filter(|&((_, &x), &y)| !F::covers(x, y)) {
            *out = F::exact(x.into(), y.into()) as f32;
        }
    }
}

impl<F: Function> Routine for Mapped<F> {
    #[inline(always)]
    unsafe fn run<const FMA: bool>(a: *const u8, b: *const u8, out: *mut u8, count: usize, _: usize) {
        use std::slice::{from_raw_parts, from_raw_parts_mut};
        // SAFETY: all three have room for four elements or for whole blocks, and the result overlaps no operand.
        unsafe {
            if count <= 4 {
                Self::map::<FMA>(
                    from_raw_parts(a.cast(), 4),
                    from_raw_parts(b.cast(), 4),
                    from_raw_parts_mut(out.cast(), 4),
                    count,
                );
            } else {
                let room = count.next_multiple_of(BLOCK);
                Self::map::<FMA>(
                    from_raw_parts(a.cast(), room),
                    from_raw_parts(b.cast(), room),
                    from_raw_parts_mut(out.cast(), room),
                    count,
                );
            }
        }
    }
}

/// The remainder of integers, which is 0 for a divisor of 0.
pub fn int_remainder(set: InstructionSet, element_bytes: usize) -> Kernel {
    for_size!(set, element_bytes, IntRemainder)
}

struct IntRemainder<T>(PhantomData<T>);

impl<T: Element> Routine for IntRemainder<T> {
    #[inline(always)]
    unsafe fn run<const FMA: bool>(a: *const u8, b: *const u8, out: *mut u8, count: usize, _: usize) {
        for index in 0..count {
            // SAFETY: all three have `count` elements. The remainder is a whole number smaller than an `i32`.
            unsafe {
                let (x, y) = ((*a.cast::<T>().add(index)).int(), (*b.cast::<T>().add(index)).int());
                let (x, y) = (f64::from(x), f64::from(if y == 0 { 1 } else { y }));
                *out.cast::<T>().add(index) = T::from_int((x - (x / y).trunc() * y).to_int_unchecked());
            }
        }
    }
}
