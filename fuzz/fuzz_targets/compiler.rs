//! Any text is refused with a message, or becomes machine code that runs.

#![no_main]

use attacca::{Compiled, Compiler, Limits, Options};

const FRAMES: usize = 8;

libfuzzer_sys::fuzz_target!(|text: &str| {
    // Small limits keep each run short, and are reached more often.
    let limits = Limits { size: 100_000, memory: 1 << 20 };
    match Compiler::new(Options { limits, ..Options::default() }).compile_source::<f32>("fuzz.dsp", text) {
        Ok(Compiled { description, mut processor, .. }) => {
            description.to_json();
            let inputs = vec![vec![0.5; FRAMES]; description.inputs];
            processor.process(0..FRAMES, &inputs, &mut vec![vec![0.0; FRAMES]; description.outputs]);
        }
        Err(report) => assert!(report.render(false).starts_with("error")),
    }
});
