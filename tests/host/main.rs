//! The commands, end to end.

mod audio_files;
mod bench;
mod commands;
mod edits;
mod errors;
mod library;
mod on_jack;
mod play;
mod render;
mod saves;
#[path = "../support/mod.rs"]
mod support;
mod swap;
mod terminal;

use std::path::Path;
use std::process::Command;

use support::Project;
use support::playing::Playing;

const ATTACCA: &str = env!("CARGO_BIN_EXE_attacca");
const COUNTER: &str = "+(1) ~ _";

struct Outcome {
    code: Option<i32>,
    stdout: String,
    stderr: String,
}

impl Outcome {
    fn of(command: &mut Command) -> Outcome {
        let output = command.output().unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Outcome { code: output.status.code(), stdout: text(output.stdout), stderr: text(output.stderr) }
    }

    /// Asserts the exit status, and that stderr holds each of `words`.
    #[track_caller]
    fn is(self, code: i32, words: &[&str]) -> Outcome {
        assert_eq!(self.code, Some(code), "{}", self.stderr);
        words.iter().for_each(|word| assert!(self.stderr.contains(word), "no `{word}` in: {}", self.stderr));
        self
    }
}

impl Project {
    /// With one program, `a.dsp`.
    fn of(source: &str) -> Project {
        Project::new(&[("a.dsp", source)])
    }

    fn run(&self, arguments: &str) -> Outcome {
        Outcome::of(&mut self.command(ATTACCA, arguments))
    }

    #[track_caller]
    fn render(&self, arguments: &str) -> Vec<Vec<f32>> {
        self.run(&format!("render -o out.wav {arguments}")).is(0, &[]);
        read_wav(&self.path("out.wav"))
    }

    fn play(&self, arguments: &str) -> Playing {
        Playing::start(&mut self.command(ATTACCA, &format!("play --device null {arguments}"))).0
    }

    /// Waits until the left channel of `take.wav` is as wanted, and gives it.
    fn recorded(&self, what: &str, wanted: impl Fn(&[f32]) -> bool) -> Vec<f32> {
        let mut left = Vec::new();
        support::wait_until(what, || {
            left = read_wav(&self.path("take.wav")).swap_remove(0);
            wanted(&left)
        });
        left
    }

    fn hear(&self, level: f32) {
        self.recorded(&format!("a level of {level}"), |samples| samples.last() == Some(&level));
    }
}

/// Through another reader than ours.
fn read_wav(path: &Path) -> Vec<Vec<f32>> {
    let mut reader = hound::WavReader::open(path).unwrap();
    let channels = usize::from(reader.spec().channels);
    let samples: Vec<f32> = reader.samples().map(Result::unwrap).collect();
    (0..channels).map(|channel| samples.iter().skip(channel).step_by(channels).copied().collect()).collect()
}

fn peak(samples: &[f32]) -> f32 {
    assert!(samples.iter().all(|sample| sample.is_finite()));
    samples.iter().fold(0.0, |peak, sample| sample.abs().max(peak))
}

#[track_caller]
fn assert_close(ours: &[f32], wanted: &[f32], tolerance: f32) {
    assert_eq!(ours.len(), wanted.len());
    if let Some(frame) = ours.iter().zip(wanted).position(|(a, b)| a.is_nan() || (a - b).abs() > tolerance) {
        panic!("sample {frame} is {}, not {}", ours[frame], wanted[frame]);
    }
}
