//! The arithmetic that the polynomials are written in. The kernels compute it; the JIT turns it into instructions, and
//! so gets the kernels' results to the bit.

use std::ops::{Add, BitAnd, BitOr, BitXor, Div, Mul, Neg, Sub};

/// An f32, or several.
pub trait Real:
    Copy + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> + Div<Output = Self> + Neg<Output = Self>
{
    type Truth: Copy + BitAnd<Output = Self::Truth> + BitOr<Output = Self::Truth> + BitXor<Output = Self::Truth>;

    /// Another number of the same make.
    fn constant(self, value: f32) -> Self;
    /// `self * factor + term`.
    fn fused(self, factor: Self, term: Self) -> Self;
    fn abs(self) -> Self;
    fn sqrt(self) -> Self;
    /// `self` if it is the greater, else `other`.
    fn max(self, other: Self) -> Self;
    fn less(self, other: Self) -> Self::Truth;
    fn equals(self, other: Self) -> Self::Truth;
    fn select(condition: Self::Truth, then: Self, otherwise: Self) -> Self;
    /// Negated where the sign bit of `other` is set.
    fn times_sign_of(self, other: Self) -> Self;
    /// The number whose bits are these, plus `addend`, shifted left.
    fn shifted(self, addend: i32, bits: u8) -> Self;
    /// Whether the lowest bit is set.
    fn is_odd(self) -> Self::Truth;
    /// The power of 2, and the factor from √½ to √2.
    fn split(self) -> (Self, Self);

    /// `self - turns * (high + rest)`, with no loss from the cancellation.
    #[inline(always)]
    fn reduced(self, turns: Self, high: f32, rest: f64) -> Self {
        reduced_by_fusing(self, turns, high, rest)
    }
}

#[inline(always)]
fn reduced_by_fusing<R: Real>(x: R, turns: R, high: f32, rest: f64) -> R {
    let (middle, low) = (rest as f32, (rest - f64::from(rest as f32)) as f32);
    turns.fused(x.constant(-low), turns.fused(x.constant(-middle), turns.fused(x.constant(-high), x)))
}

#[derive(Clone, Copy)]
pub(super) struct Plain<const FMA: bool>(pub f32);

macro_rules! operators {
    ($($operator:ident $method:ident),*) => {$(
        impl<const FMA: bool> $operator for Plain<FMA> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Plain(self.0.$method(other.0))
            }
        }
    )*};
}

operators!(Add add, Sub sub, Mul mul, Div div);

impl<const FMA: bool> Neg for Plain<FMA> {
    type Output = Self;

    #[inline(always)]
    fn neg(self) -> Self {
        Plain(-self.0)
    }
}

impl<const FMA: bool> Real for Plain<FMA> {
    type Truth = bool;

    #[inline(always)]
    fn constant(self, value: f32) -> Self {
        Plain(value)
    }

    #[inline(always)]
    fn fused(self, factor: Self, term: Self) -> Self {
        if FMA { Plain(self.0.mul_add(factor.0, term.0)) } else { self * factor + term }
    }

    #[inline(always)]
    fn abs(self) -> Self {
        Plain(self.0.abs())
    }

    #[inline(always)]
    fn sqrt(self) -> Self {
        Plain(self.0.sqrt())
    }

    #[inline(always)]
    fn max(self, other: Self) -> Self {
        if self.0 > other.0 { self } else { other }
    }

    #[inline(always)]
    fn less(self, other: Self) -> bool {
        self.0 < other.0
    }

    #[inline(always)]
    fn equals(self, other: Self) -> bool {
        self.0 == other.0
    }

    #[inline(always)]
    fn select(condition: bool, then: Self, otherwise: Self) -> Self {
        if condition { then } else { otherwise }
    }

    #[inline(always)]
    fn times_sign_of(self, other: Self) -> Self {
        Plain(f32::from_bits(self.0.to_bits() ^ (other.0.to_bits() & 1 << 31)))
    }

    #[inline(always)]
    fn shifted(self, addend: i32, bits: u8) -> Self {
        Plain(f32::from_bits(self.0.to_bits().wrapping_add_signed(addend) << bits))
    }

    #[inline(always)]
    fn is_odd(self) -> bool {
        self.0.to_bits() & 1 == 1
    }

    #[inline(always)]
    fn split(self) -> (Self, Self) {
        let exponent = (self.0.to_bits() as i32).wrapping_sub(std::f32::consts::FRAC_1_SQRT_2.to_bits() as i32) >> 23;
        (Plain(exponent as f32), Plain(f32::from_bits(self.0.to_bits().wrapping_sub((exponent as u32) << 23))))
    }

    #[inline(always)]
    fn reduced(self, turns: Self, high: f32, rest: f64) -> Self {
        let (x, wide_turns) = (f64::from(self.0), f64::from(turns.0));
        if FMA {
            reduced_by_fusing(self, turns, high, rest)
        } else {
            Plain((x - wide_turns * f64::from(high) - wide_turns * rest) as f32)
        }
    }
}
