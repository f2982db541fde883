//! Any text is refused with a message, or becomes machine code that runs.

#![no_main]

use attacca::{Compiler, Options};

const FRAMES: usize = 8;

libfuzzer_sys::fuzz_target!(|text: &str| {
    // Small limits keep each run short, and are reached more often.
    let mut options = Options::default();
    (options.limits.size, options.limits.memory) = (100_000, 1 << 20);
    match Compiler::new(options).compile_source::<f32>("fuzz.dsp", text) {
        Ok(mut patch) => {
            patch.json();
            patch.midi(&[0x90, 60, 100]);
            patch.process(&[&[0.5; FRAMES]], &mut [&mut [0.0; FRAMES]]);
        }
        Err(report) => assert!(report.render(false).starts_with("error")),
    }
});
