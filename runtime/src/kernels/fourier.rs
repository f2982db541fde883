//! The discrete Fourier transform of vectors of any size.

use std::sync::Arc;

use rustfft::num_complex::Complex;
use rustfft::{Fft, FftDirection, FftPlanner};

/// A planned transform. It computes in f64 for either precision.
pub struct Fourier {
    plan: Arc<dyn Fft<f64>>,
    values: Vec<Complex<f64>>,
    scratch: Vec<Complex<f64>>,
    scale: f64,
}

impl Fourier {
    /// The inverse transform divides by the size, so that it undoes the forward one.
    pub fn new(size: usize, inverse: bool) -> Self {
        let plan =
            FftPlanner::new().plan_fft(size, if inverse { FftDirection::Inverse } else { FftDirection::Forward });
        let scratch = vec![Complex::ZERO; plan.get_inplace_scratch_len()];
        Fourier {
            plan,
            values: vec![Complex::ZERO; size],
            scratch,
            scale: if inverse { 1.0 / size as f64 } else { 1.0 },
        }
    }

    pub fn size(&self) -> usize {
        self.values.len()
    }

    /// Takes the real and imaginary part of each element.
    pub fn transform(&mut self, element: impl Fn(usize) -> (f64, f64)) {
        for (index, value) in self.values.iter_mut().enumerate() {
            (value.re, value.im) = element(index);
        }
        self.plan.process_with_scratch(&mut self.values, &mut self.scratch);
    }

    /// The real parts of the last transform, then its imaginary parts.
    pub fn result(&self) -> impl Iterator<Item = f64> {
        let (re, im) = (self.values.iter().map(|value| value.re), self.values.iter().map(|value| value.im));
        re.chain(im).map(|part| part * self.scale)
    }
}
