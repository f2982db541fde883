//! Rates, vectors and clocks, on both engines.

#[path = "../support/library.rs"]
mod driving;
mod library;
mod rates;
mod refusals;
mod values;

use attacca::{Compiler, Engine, Options, Patch, Report, Sample};
use driving::{description, options, outputs};

const PRELUDE: &str = "c = +(1) ~ _; at = library(\"attacca.lib\");\n";

fn compile<S: Sample>(source: &str, options: Options) -> Result<Patch<S>, Report> {
    Compiler::new(options).compile_source("test.dsp", &format!("{PRELUDE}{source}"))
}

/// The outputs of a program, with the same signal at each input.
fn render<S: Sample>(source: &str, options: Options, input: &[f64]) -> Vec<Vec<f64>> {
    outputs(compile::<S>(source, options).unwrap_or_else(|error| panic!("{error}")), input)
}

/// The first output for the input 1, 2, 3, …, which must be the same on both engines, in both precisions and at each block size.
fn counted(source: &str, frames: usize) -> Vec<f64> {
    let input: Vec<f64> = (1..=frames).map(|frame| frame as f64).collect();
    let first = render::<f64>(source, options(|it| it.engine = Engine::Interp), &input);
    for engine in [Engine::Interp, Engine::Jit] {
        for block in [1, 7, 256] {
            let options = || options(|it| (it.engine, it.block) = (engine, block));
            assert_eq!(
                render::<f32>(source, options(), &input),
                first,
                "{source} in f32, {engine:?}, blocks of {block}"
            );
            assert_eq!(
                render::<f64>(source, options(), &input),
                first,
                "{source} in f64, {engine:?}, blocks of {block}"
            );
        }
    }
    first[0].clone()
}

fn gives(process: &str, expected: &str) {
    let expected: Vec<f64> = expected.split_whitespace().map(|number| number.parse().unwrap()).collect();
    assert_eq!(
        counted(&format!("process = {process};"), expected.len() + 300)[..expected.len()],
        expected,
        "{process}"
    );
}

/// The whole text of the error.
fn refusal(process: &str, options: Options) -> String {
    compile::<f32>(&format!("process = {process};"), options)
        .err()
        .unwrap_or_else(|| panic!("{process} compiles"))
        .render(false)
}
