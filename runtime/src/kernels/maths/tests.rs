//! Each kernel keeps its stated error over all of f32, on each instruction set.

use super::Approximated::{self, *};
use super::{BLOCK, InstructionSet};

/// In units of the last place.
const ERRORS: [(Approximated, f64); 18] = [
    (Sin, 3.0),
    (Cos, 3.0),
    (Tan, 4.0),
    (Exp, 2.0),
    (Exp2, 2.0),
    (Exp10, 2.0),
    (Log, 2.0),
    (Log2, 3.0),
    (Log10, 3.0),
    (Tanh, 2.0),
    (Sinh, 3.0),
    (Cosh, 2.0),
    (Asin, 4.0),
    (Acos, 4.0),
    (Atan2, 3.0),
    (Atan, 2.0),
    (Pow, 3.0),
    (Fmod, 0.0),
];

const SPECIAL: [f32; 12] =
    [0.0, 1.0, 2.0, 0.5, 3.0, 10.0, 1e-40, f32::MIN_POSITIVE, f32::MAX, f32::INFINITY, f32::NAN, 1e6];

fn signed_specials() -> impl Iterator<Item = f32> + Clone {
    SPECIAL.into_iter().flat_map(|x| [x, -x])
}

fn arguments(function: Approximated) -> (Vec<f32>, Vec<f32>) {
    let everywhere = |step: usize| (0..=u32::MAX).step_by(step).map(f32::from_bits).chain(signed_specials());
    if !matches!(function, Pow | Fmod | Atan2) {
        let near_zeros = (1..200_000).map(|turn| (f64::from(turn * 3) * std::f64::consts::FRAC_PI_2) as f32);
        return everywhere(1021).chain(near_zeros).map(|x| (x, x)).unzip();
    }
    let near_one = (-1500..1500).map(|step| 1.0 + step as f32 * 3.1e-4);
    let seconds = everywhere(8_000_009).chain((-150..150).map(|step| step as f32 * 1.37));
    everywhere(1_000_003).chain(near_one).flat_map(|x| seconds.clone().map(move |y| (x, y))).unzip()
}

fn apply(function: Approximated, set: InstructionSet, a: &[f32], b: &[f32]) -> Vec<f32> {
    let padded = |values: &[f32]| [values, &[1.0; BLOCK]].concat();
    let (a_room, b_room, mut out) = (padded(a), padded(b), padded(a));
    // SAFETY: the set is available, and each buffer has a block to spare.
    unsafe {
        function.kernel(set)(a_room.as_ptr().cast(), b_room.as_ptr().cast(), out.as_mut_ptr().cast(), a.len(), 0)
    };
    out.truncate(a.len());
    out
}

fn error(got: f32, exact: f64) -> f64 {
    let rounded = exact as f32;
    // A result that would be denormal may be 0, as it is on the audio thread.
    let is_flushed = got == 0.0 && rounded.is_subnormal();
    match rounded {
        _ if got.to_bits() == rounded.to_bits() || (got.is_nan() && rounded.is_nan()) || is_flushed => 0.0,
        _ if !got.is_finite() || !rounded.is_finite() || got == rounded => f64::INFINITY,
        _ => {
            (f64::from(got) - exact).abs()
                / f64::from(rounded.abs().next_up().min(f32::MAX) - rounded.abs().min(f32::MAX.next_down()))
        }
    }
}

#[test]
fn kernels_keep_their_stated_errors() {
    let mut faults = Vec::new();
    for (function, limit) in ERRORS {
        let (a, b) = arguments(function);
        let exact: Vec<f64> = a.iter().zip(&b).map(|(&x, &y)| function.exact()(x.into(), y.into())).collect();
        for set in InstructionSet::available() {
            let got = apply(function, set, &a, &b);
            let errors = got.iter().zip(&exact).map(|(&got, &exact)| error(got, exact)).enumerate();
            let (at, worst) = errors.max_by(|a, b| a.1.total_cmp(&b.1)).unwrap();
            if worst > limit {
                faults.push(format!(
                    "{function:?}({:e}, {:e}) on {set:?} is {:e}: {worst} from {:e}",
                    a[at], b[at], got[at], exact[at]
                ));
            }
        }
    }
    assert!(faults.is_empty(), "{faults:#?}");
}

#[test]
fn a_few_elements_get_the_same_results_as_many() {
    let a: Vec<f32> = (0..40).map(|step| step as f32 * 0.37 - 3.0).chain(signed_specials()).collect();
    let b: Vec<f32> = a.iter().rev().copied().collect();
    for (function, _) in ERRORS {
        for set in InstructionSet::available() {
            let few = a.chunks(3).zip(b.chunks(3)).flat_map(|(a, b)| apply(function, set, a, b));
            assert!(
                few.map(f32::to_bits).eq(apply(function, set, &a, &b).into_iter().map(f32::to_bits)),
                "{function:?}"
            );
        }
    }
}
