//! Functions of f32 without branches, so that loops over them vectorise. The coefficients are minimax fits of the
//! relative error, or Taylor's where those suffice.

use std::f32::consts::{FRAC_1_PI, FRAC_2_PI, FRAC_PI_2, LN_2, LN_10, LOG2_10, LOG2_E, LOG10_2, LOG10_E};
use std::f64::consts as wide;

use super::Approximated;
use super::real::{Plain, Real};

const LARGEST_ANGLE: f32 = 1e6;
/// What an f64 leaves out of π.
const PI_EXCESS: f64 = 1.224_646_799_147_353_2e-16;

impl Approximated {
    /// The value, and where that is right. `Pow` and `Fmod` need more than f32, and have no such form.
    #[inline(always)]
    pub fn evaluate<R: Real>(self, x: R, y: R) -> Option<(R, R::Truth)> {
        let (size, below) = (x.abs(), |value: R, limit: f32| value.less(x.constant(limit)));
        Some(match self {
            Approximated::Sin => (sin(x), below(size, LARGEST_ANGLE)),
            Approximated::Cos => (cos(x), below(size, LARGEST_ANGLE)),
            Approximated::Tan => (tan(x), below(size, LARGEST_ANGLE)),
            Approximated::Exp => (exp(x.max(x.constant(-88.0))), below(x, 88.0)),
            Approximated::Exp2 => (exp2(x), below(x, 127.0)),
            Approximated::Exp10 => (exp10(x), below(x, 38.0)),
            Approximated::Log => (log(x, LN_2, 1.0), is_loggable(x)),
            Approximated::Log2 => (log(x, 1.0, LOG2_E), is_loggable(x)),
            Approximated::Log10 => (log(x, LOG10_2, LOG10_E), is_loggable(x)),
            Approximated::Tanh => (tanh(x), x.equals(x)),
            Approximated::Sinh => (sinh(x), below(size, 88.0)),
            Approximated::Cosh => (cosh(x), below(size, 88.0)),
            Approximated::Asin => (atan2(x, other_side(x)), below(size, 1f32.next_up())),
            Approximated::Acos => (atan2(other_side(x), x), below(size, 1f32.next_up())),
            Approximated::Atan => (atan2(x, x.constant(1.0)), x.equals(x)),
            Approximated::Atan2 => {
                (atan2(x, y), x.constant(0.0).less(size + y.abs()) & below(size + y.abs(), f32::INFINITY))
            }
            Approximated::Pow | Approximated::Fmod => return None,
        })
    }

    #[inline(always)]
    pub(super) fn compute<const FMA: bool>(self, x: f32, y: f32) -> (f32, bool) {
        match self.evaluate(Plain::<FMA>(x), Plain(y)) {
            Some((value, is_right)) => (value.0, is_right),
            None if self == Approximated::Pow => {
                (pow::<FMA>(x, y), is_loggable(Plain::<FMA>(x)) & x.is_sign_positive() & (y.abs() < f32::INFINITY))
            }
            None => (fmod(x, y), (x.abs() < y.abs() * 1e8) & (y.abs() < 1e30)),
        }
    }
}

/// Lowest power first. Even and odd powers are summed apart, which halves the wait.
#[inline(always)]
fn polynomial<R: Real, const N: usize>(x: R, coefficients: [f32; N]) -> R {
    let (square, mut sums) = (x * x, [x; 2]);
    for power in (0..N).rev() {
        let coefficient = x.constant(coefficients[power]);
        sums[power % 2] = if power + 2 >= N { coefficient } else { sums[power % 2].fused(square, coefficient) };
    }
    sums[1].fused(x, sums[0])
}

/// `x + x³ p(x²)`.
#[inline(always)]
fn odd<R: Real, const N: usize>(x: R, coefficients: [f32; N]) -> R {
    let square = x * x;
    (x * square).fused(polynomial(square, coefficients), x)
}

/// The whole number nearest to `x * scale + offset`, and a number whose lowest bits are that one's.
#[inline(always)]
fn nearest<R: Real>(x: R, scale: f32, offset: f32) -> (R, R) {
    let (scale, rounder) = (x.constant(scale), x.constant(12_582_912.0));
    let shifted = if offset == 0.0 { x.fused(scale, rounder) } else { x.fused(scale, x.constant(offset)) + rounder };
    (shifted - rounder, shifted)
}

#[inline(always)]
fn reduce<R: Real>(x: R, turns: R, period: f64, excess: f64) -> R {
    x.reduced(turns, period as f32, period - f64::from(period as f32) + excess)
}

#[inline(always)]
fn sine<R: Real>(angle: R) -> R {
    odd(angle, [-1.666_666_7e-1, 8.333_331e-3, -1.984_082e-4, 2.752_292_4e-6, -2.384_538e-8])
}

#[inline(always)]
fn sin<R: Real>(x: R) -> R {
    let (turns, parity) = nearest(x.abs(), FRAC_1_PI, 0.0);
    sine(reduce(x.abs(), turns, wide::PI, PI_EXCESS)).times_sign_of(parity.shifted(0, 31).times_sign_of(x))
}

#[inline(always)]
fn cos<R: Real>(x: R) -> R {
    let (turns, parity) = nearest(x, FRAC_1_PI, -0.5);
    sine(reduce(x, turns + x.constant(0.5), wide::PI, PI_EXCESS)).times_sign_of(parity.shifted(1, 31))
}

#[inline(always)]
fn tan<R: Real>(x: R) -> R {
    let (turns, parity) = nearest(x.abs(), FRAC_2_PI, 0.0);
    let angle = reduce(x.abs(), turns, wide::FRAC_PI_2, PI_EXCESS / 2.0);
    let (sine, square) = (odd(angle, [-1.666_665_4e-1, 8.332_09e-3, -1.950_524e-4]), angle * angle);
    let cosine =
        square.fused(polynomial(square, [-0.5, 4.166_662e-2, -1.388_660_2e-3, 2.437_514_4e-5]), x.constant(1.0));
    let is_odd = parity.is_odd();
    (R::select(is_odd, -cosine, sine) / R::select(is_odd, sine, cosine)).times_sign_of(x)
}

/// `e^rest * 2^whole`, for `whole` from -127, which gives 0, to 127.
#[inline(always)]
fn scaled<R: Real>(rest: R, whole: R) -> R {
    let series = polynomial(rest, [4.999_999_4e-1, 1.666_651_5e-1, 4.166_845_6e-2, 8.369_41e-3, 1.381_316_1e-3]);
    ((rest * rest).fused(series, rest) + rest.constant(1.0)) * whole.shifted(127, 23)
}

/// From -88 to 88.
#[inline(always)]
fn exp<R: Real>(x: R) -> R {
    let (whole, bits) = nearest(x, LOG2_E, 0.0);
    scaled(reduce(x, whole, wide::LN_2, 0.0), bits)
}

#[inline(always)]
fn exp2<R: Real>(x: R) -> R {
    let x = x.max(x.constant(-127.0));
    let (whole, bits) = nearest(x, 1.0, 0.0);
    scaled((x - whole) * x.constant(LN_2), bits)
}

#[inline(always)]
fn exp10<R: Real>(x: R) -> R {
    let x = x.max(x.constant(-38.23));
    let (whole, bits) = nearest(x, LOG2_10, 0.0);
    scaled(reduce(x, whole, wide::LOG10_2, 0.0) * x.constant(LN_10), bits)
}

#[inline(always)]
fn is_loggable<R: Real>(x: R) -> R::Truth {
    x.equals(x.constant(0.0)) | (x.constant(f32::MIN_POSITIVE).less(x) & x.less(x.constant(f32::INFINITY)))
}

/// To a base that has the given logarithms of 2 and of e.
#[inline(always)]
fn log<R: Real>(x: R, of_two: f32, of_e: f32) -> R {
    const SERIES: [f32; 9] = [
        -4.999_998_8e-1,
        3.333_330_8e-1,
        -2.500_152_3e-1,
        2.000_301_6e-1,
        -1.661_115e-1,
        1.416_346_9e-1,
        -1.320_879_5e-1,
        1.300_483_3e-1,
        -7.823_382e-2,
    ];
    let (exponent, mantissa) = x.split();
    let f = mantissa - x.constant(1.0);
    let logarithm = exponent.fused(x.constant(of_two), (f * f).fused(polynomial(f, SERIES), f) * x.constant(of_e));
    R::select(x.equals(x.constant(0.0)), x.constant(f32::NEG_INFINITY), logarithm)
}

#[inline(always)]
fn tanh<R: Real>(x: R) -> R {
    let (size, one) = (x.abs(), x.constant(1.0));
    let near = odd(size, [-3.333_328_4e-1, 1.333_149_1e-1, -5.374_349_7e-2, 2.065_058_8e-2, -5.717_045e-3]);
    let far = one - x.constant(2.0) / (exp(size + size) + one);
    let inner = R::select(size.less(x.constant(0.625)), near, one);
    R::select(size.less(x.constant(0.625)) ^ size.less(x.constant(10.0)), far, inner).times_sign_of(x)
}

#[inline(always)]
fn sinh<R: Real>(x: R) -> R {
    let (size, half) = (x.abs(), x.constant(0.5));
    let (near, rising) = (odd(size, [1.0 / 6.0, 1.0 / 120.0, 1.0 / 5040.0, 1.0 / 362_880.0]), exp(size));
    R::select(size.less(x.constant(0.9)), near, half * rising - half / rising).times_sign_of(x)
}

#[inline(always)]
fn cosh<R: Real>(x: R) -> R {
    let (rising, half) = (exp(x.abs()), x.constant(0.5));
    half * rising + half / rising
}

/// Of a right triangle whose longest side is 1.
#[inline(always)]
fn other_side<R: Real>(x: R) -> R {
    ((x.constant(1.0) - x) * (x.constant(1.0) + x)).sqrt()
}

#[inline(always)]
fn atan2<R: Real>(y: R, x: R) -> R {
    const SERIES: [f32; 8] = [
        -3.333_316_7e-1,
        1.999_413_7e-1,
        -1.421_420_9e-1,
        1.067_894e-1,
        -7.580_578e-2,
        4.355_353e-2,
        -1.658_117_8e-2,
        2.974_589e-3,
    ];
    let (is_steep, is_left) = (x.abs().less(y.abs()), x.less(x.constant(0.0)));
    let angle = odd(R::select(is_steep, x.abs(), y.abs()) / R::select(is_steep, y.abs(), x.abs()), SERIES);
    let quarters = R::select(is_steep, x.constant(1.0), R::select(is_left, x.constant(2.0), x.constant(0.0)));
    let rounding = x.constant((wide::FRAC_PI_2 - f64::from(FRAC_PI_2)) as f32);
    quarters
        .fused(x.constant(FRAC_PI_2), quarters.fused(rounding, R::select(is_steep ^ is_left, -angle, angle)))
        .times_sign_of(y)
}

/// The logarithm is taken in f64, since the exponent multiplies its error.
#[inline(always)]
fn pow<const FMA: bool>(x: f32, y: f32) -> f32 {
    let (Plain(exponent), Plain(mantissa)) = Plain::<FMA>(x).split();
    let s = f64::from(mantissa - 1.0) / (f64::from(mantissa) + 1.0);
    let tail = f64::from(polynomial(Plain::<FMA>((s * s) as f32), [1.0 / 5.0, 1.0 / 7.0, 1.0 / 9.0, 1.0 / 11.0]).0);
    let logarithm = f64::from(exponent) + 2.0 * wide::LOG2_E * s * (1.0 + s * s * (1.0 / 3.0 + s * s * tail));
    let power = f64::from(y) * if x == 0.0 { -1e200 } else { logarithm };
    let clamped = (power as f32).clamp(-127.0, 129.0);
    let (Plain(whole), Plain(bits)) = nearest(Plain::<FMA>(clamped), 1.0, 0.0);
    let rest = if clamped == power as f32 { (power - f64::from(whole)) as f32 } else { 0.0 };
    // The largest results need a scale that is itself too large.
    let (bits, factor) = if whole > 0.0 { (bits - 2.0, 4.0) } else { (bits, 1.0) };
    scaled(Plain::<FMA>(rest * LN_2), Plain(bits)).0 * factor
}

/// In f64, the quotient never rounds across a whole number, and the product is exact.
#[inline(always)]
fn fmod(x: f32, y: f32) -> f32 {
    let (a, b) = (f64::from(x), f64::from(y));
    ((a - (a / b).trunc() * b) as f32).copysign(x)
}
