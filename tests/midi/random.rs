//! Seeded random bytes.

use attacca::{Compiler, Options};

use crate::VOICE;

#[test]
fn no_note_stays_stuck_after_all_notes_off() {
    let source = format!(
        r#"{VOICE} process = gate * (1 + freq + gain + hslider("a[midi:chanpress][midi:ctrl 74]", 0, 0, 1, 0.1));
        effect = +(button("b[midi:key 60]")) : attach(_, at.midi_tick + hslider("c[midi:pitchwheel]", 0, -1, 1, 0.1));"#
    );
    for (seed, voices) in (0..60).zip([1, 2, 5].into_iter().cycle()) {
        let mut options = Options::default();
        (options.voices, options.mpe) = (Some(voices), seed % 4 == 0);
        let mut patch = Compiler::new(options).compile_source::<f32>("a.dsp", &source).unwrap();
        let (mut random, mut output, mut has_sounded) = (fastrand::Rng::with_seed(seed), [0.0; 400], false);
        for _ in 0..2000 {
            // Half of them from those that mean most.
            let telling = [0x90, 0x91, 0x80, 0x81, 0xb0, 0xb1, 0xbf, 0xe1, 0xf8, 60, 64, 127, 0, 6, 100, 101];
            let byte = |random: &mut fastrand::Rng| {
                if random.bool() { random.choice(telling).unwrap() } else { random.u8(..) }
            };
            patch.midi(&(0..random.usize(..60)).map(|_| byte(&mut random)).collect::<Vec<_>>());
            patch.process(&[], &mut [&mut output[..random.usize(..3).pow(5)]]);
            assert!(output.iter().all(|sample| sample.is_finite()), "seed {seed}");
            has_sounded |= output[0] > 1.0;
        }
        (0..16).for_each(|channel| patch.midi(&[0xb0 + channel, 123, 0]));
        patch.process(&[], &mut [&mut output]);
        assert!(has_sounded && output[300..] == [0.0; 100], "seed {seed}");
    }
}
