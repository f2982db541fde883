//! Functions of f32 without branches, so that loops over them vectorise. The coefficients are minimax fits of the
//! relative error, or Taylor's where those suffice.

use std::f32::consts::{FRAC_1_PI, FRAC_2_PI, FRAC_PI_2, LN_2, LN_10, LOG2_10, LOG2_E};

/// What an f64 leaves out of π.
const PI_EXCESS: f64 = 1.224_646_799_147_353_2e-16;

/// Of a right triangle whose longest side is 1.
#[inline(always)]
pub fn other_side(x: f32) -> f32 {
    ((1.0 - x) * (1.0 + x)).sqrt()
}

/// In f64, the quotient never rounds across a whole number, and the product is exact.
#[inline(always)]
pub fn fmod(x: f32, y: f32) -> f32 {
    let (a, b) = (f64::from(x), f64::from(y));
    ((a - (a / b).trunc() * b) as f32).copysign(x)
}

pub struct Maths<const FMA: bool>;

impl<const FMA: bool> Maths<FMA> {
    #[inline(always)]
    fn fused(a: f32, b: f32, c: f32) -> f32 {
        if FMA { a.mul_add(b, c) } else { a * b + c }
    }

    /// Lowest power first.
    #[inline(always)]
    fn horner<const N: usize>(x: f32, coefficients: [f32; N]) -> f32 {
        (0..N - 1).rev().fold(coefficients[N - 1], |sum, index| Self::fused(sum, x, coefficients[index]))
    }

    /// `x + x³ p(x²)`.
    #[inline(always)]
    fn odd<const N: usize>(x: f32, coefficients: [f32; N]) -> f32 {
        Self::fused(x * (x * x), Self::horner(x * x, coefficients), x)
    }

    /// The whole number nearest to `x * scale + offset`, and bits whose lowest are that number's.
    #[inline(always)]
    fn nearest(x: f32, scale: f32, offset: f32) -> (f32, u32) {
        const ROUNDER: f32 = 12_582_912.0;
        let shifted =
            if offset == 0.0 { Self::fused(x, scale, ROUNDER) } else { Self::fused(x, scale, offset) + ROUNDER };
        (shifted - ROUNDER, shifted.to_bits())
    }

    /// `x - turns * (period + excess)`, with no loss from the cancellation.
    #[inline(always)]
    fn reduce(x: f32, turns: f32, period: f64, excess: f64) -> f32 {
        let high = period as f32;
        let rest = period - f64::from(high) + excess;
        if !FMA {
            return (f64::from(x) - f64::from(turns) * f64::from(high) - f64::from(turns) * rest) as f32;
        }
        let (middle, low) = (rest as f32, (rest - f64::from(rest as f32)) as f32);
        turns.mul_add(-low, turns.mul_add(-middle, turns.mul_add(-high, x)))
    }

    #[inline(always)]
    fn signed_sine(angle: f32, sign: u32) -> f32 {
        let sine = Self::odd(angle, [-1.666_666_7e-1, 8.333_331e-3, -1.984_082e-4, 2.752_292_4e-6, -2.384_538e-8]);
        f32::from_bits(sine.copysign(angle).to_bits() ^ (sign << 31))
    }

    #[inline(always)]
    pub fn sin(x: f32) -> f32 {
        let (turns, parity) = Self::nearest(x.abs(), FRAC_1_PI, 0.0);
        Self::signed_sine(Self::reduce(x.abs(), turns, std::f64::consts::PI, PI_EXCESS), parity ^ (x.to_bits() >> 31))
    }

    #[inline(always)]
    pub fn cos(x: f32) -> f32 {
        let (turns, parity) = Self::nearest(x, FRAC_1_PI, -0.5);
        Self::signed_sine(Self::reduce(x, turns + 0.5, std::f64::consts::PI, PI_EXCESS), !parity)
    }

    #[inline(always)]
    pub fn tan(x: f32) -> f32 {
        let (turns, parity) = Self::nearest(x.abs(), FRAC_2_PI, 0.0);
        let angle = Self::reduce(x.abs(), turns, std::f64::consts::FRAC_PI_2, PI_EXCESS / 2.0);
        let sine = Self::odd(angle, [-1.666_665_4e-1, 8.332_09e-3, -1.950_524e-4]);
        let cosine = Self::horner(angle * angle, [1.0, -0.5, 4.166_662e-2, -1.388_660_2e-3, 2.437_514_4e-5]);
        let (above, below) = if parity & 1 == 0 { (sine, cosine) } else { (-cosine, sine) };
        f32::from_bits((above / below).to_bits() ^ (x.to_bits() & 1 << 31))
    }

    /// `e^rest * 2^whole`, for `whole` from -127, which gives 0, to 127.
    #[inline(always)]
    fn scaled(rest: f32, whole: u32) -> f32 {
        let series = Self::horner(rest, [4.999_999_4e-1, 1.666_651_5e-1, 4.166_845_6e-2, 8.369_41e-3, 1.381_316_1e-3]);
        (Self::fused(rest * rest, series, rest) + 1.0) * f32::from_bits(whole.wrapping_add(127) << 23)
    }

    #[inline(always)]
    pub fn exp(x: f32) -> f32 {
        let x = at_least(x, -88.0);
        let (whole, bits) = Self::nearest(x, LOG2_E, 0.0);
        Self::scaled(Self::reduce(x, whole, std::f64::consts::LN_2, 0.0), bits)
    }

    #[inline(always)]
    pub fn exp2(x: f32) -> f32 {
        let x = at_least(x, -127.0);
        let (whole, bits) = Self::nearest(x, 1.0, 0.0);
        Self::scaled((x - whole) * LN_2, bits)
    }

    #[inline(always)]
    pub fn exp10(x: f32) -> f32 {
        let x = at_least(x, -38.23);
        let (whole, bits) = Self::nearest(x, LOG2_10, 0.0);
        Self::scaled(Self::reduce(x, whole, std::f64::consts::LOG10_2, 0.0) * LN_10, bits)
    }

    /// The logarithm to a base that has the given logarithms of 2 and of e.
    #[inline(always)]
    pub fn log(x: f32, of_two: f32, of_e: f32) -> f32 {
        let (exponent, mantissa) = split(x);
        let f = mantissa - 1.0;
        let series = Self::horner(
            f,
            [
                -4.999_998_8e-1,
                3.333_330_8e-1,
                -2.500_152_3e-1,
                2.000_301_6e-1,
                -1.661_115e-1,
                1.416_346_9e-1,
                -1.320_879_5e-1,
                1.300_483_3e-1,
                -7.823_382e-2,
            ],
        );
        if x == 0.0 { f32::NEG_INFINITY } else { Self::fused(exponent, of_two, Self::fused(f * f, series, f) * of_e) }
    }

    #[inline(always)]
    pub fn tanh(x: f32) -> f32 {
        let size = -at_least(-x.abs(), -10.0);
        let near = Self::odd(size, [-3.333_328_4e-1, 1.333_149_1e-1, -5.374_349_7e-2, 2.065_058_8e-2, -5.717_045e-3]);
        let far = 1.0 - 2.0 / (Self::exp(size + size) + 1.0);
        (if size < 0.625 { near } else { far }).copysign(x)
    }

    #[inline(always)]
    pub fn sinh(x: f32) -> f32 {
        let (near, rising) =
            (Self::odd(x.abs(), [1.0 / 6.0, 1.0 / 120.0, 1.0 / 5040.0, 1.0 / 362_880.0]), Self::exp(x.abs()));
        (if x.abs() < 0.9 { near } else { 0.5 * rising - 0.5 / rising }).copysign(x)
    }

    #[inline(always)]
    pub fn cosh(x: f32) -> f32 {
        let rising = Self::exp(x.abs());
        0.5 * rising + 0.5 / rising
    }

    #[inline(always)]
    pub fn atan2(y: f32, x: f32) -> f32 {
        let is_steep = y.abs() > x.abs();
        let (rise, run) = if is_steep { (x.abs(), y.abs()) } else { (y.abs(), x.abs()) };
        let angle = Self::odd(
            rise / run,
            [
                -3.333_316_7e-1,
                1.999_413_7e-1,
                -1.421_420_9e-1,
                1.067_894e-1,
                -7.580_578e-2,
                4.355_353e-2,
                -1.658_117_8e-2,
                2.974_589e-3,
            ],
        );
        let quarters = if is_steep {
            1.0
        } else if x < 0.0 {
            2.0
        } else {
            0.0
        };
        let signed = if is_steep == (x < 0.0) { angle } else { -angle };
        let rounding = (std::f64::consts::FRAC_PI_2 - f64::from(FRAC_PI_2)) as f32;
        Self::fused(quarters, FRAC_PI_2, Self::fused(quarters, rounding, signed)).copysign(y)
    }

    /// The logarithm is taken in f64, since the exponent multiplies its error.
    #[inline(always)]
    pub fn pow(x: f32, y: f32) -> f32 {
        let (exponent, mantissa) = split(x);
        let s = f64::from(mantissa - 1.0) / (f64::from(mantissa) + 1.0);
        let tail = f64::from(Self::horner((s * s) as f32, [1.0 / 5.0, 1.0 / 7.0, 1.0 / 9.0, 1.0 / 11.0]));
        let logarithm =
            f64::from(exponent) + 2.0 * std::f64::consts::LOG2_E * s * (1.0 + s * s * (1.0 / 3.0 + s * s * tail));
        let power = f64::from(y) * if x == 0.0 { -1e200 } else { logarithm };
        let clamped = -at_least(-at_least(power as f32, -127.0), -129.0);
        let (whole, bits) = Self::nearest(clamped, 1.0, 0.0);
        let rest = if clamped == power as f32 { (power - f64::from(whole)) as f32 } else { 0.0 };
        // The largest results need a scale that is itself too large.
        let is_large = whole > 0.0;
        Self::scaled(rest * LN_2, if is_large { bits - 2 } else { bits }) * if is_large { 4.0 } else { 1.0 }
    }
}

#[inline(always)]
fn at_least(x: f32, low: f32) -> f32 {
    if x > low { x } else { low }
}

/// The power of 2, and the factor from √½ to √2.
#[inline(always)]
fn split(x: f32) -> (f32, f32) {
    let exponent = (x.to_bits() as i32).wrapping_sub(std::f32::consts::FRAC_1_SQRT_2.to_bits() as i32) >> 23;
    (exponent as f32, f32::from_bits(x.to_bits().wrapping_sub((exponent as u32) << 23)))
}
