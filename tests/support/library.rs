//! Drives the library as a user would.

use attacca::{Options, Patch, Sample};

pub fn options(change: impl FnOnce(&mut Options)) -> Options {
    let mut options = Options::default();
    change(&mut options);
    options
}

pub fn description<S: Sample>(patch: &Patch<S>) -> serde_json::Value {
    serde_json::from_str(&patch.json()).unwrap()
}

/// With the same signal at each input.
pub fn outputs<S: Sample>(mut patch: Patch<S>, input: &[f64]) -> Vec<Vec<f64>> {
    let input: Vec<S> = input.iter().map(|&sample| S::from_f64(sample)).collect();
    let mut outputs = vec![vec![S::default(); input.len()]; patch.outputs()];
    patch
        .process(&vec![&input[..]; patch.inputs()], &mut outputs.iter_mut().map(Vec::as_mut_slice).collect::<Vec<_>>());
    outputs.iter().map(|channel| channel.iter().map(|sample| sample.to_f64()).collect()).collect()
}
