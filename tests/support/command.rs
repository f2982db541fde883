//! Runs the binary in a project.

use std::path::Path;
use std::process::Command;

use super::playing::Playing;
use super::{Project, wait_until};

pub const ATTACCA: &str = env!("CARGO_BIN_EXE_attacca");

pub struct Outcome {
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Outcome {
    pub fn of(command: &mut Command) -> Outcome {
        let output = command.output().unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Outcome { code: output.status.code(), stdout: text(output.stdout), stderr: text(output.stderr) }
    }

    /// Asserts the exit status, and that stderr holds each of `words`.
    #[track_caller]
    pub fn is(self, code: i32, words: &[&str]) -> Outcome {
        assert_eq!(self.code, Some(code), "{}", self.stderr);
        words.iter().for_each(|word| assert!(self.stderr.contains(word), "no `{word}` in: {}", self.stderr));
        self
    }
}

impl Project {
    /// With one program, `a.dsp`.
    pub fn of(source: &str) -> Project {
        Project::new(&[("a.dsp", source)])
    }

    pub fn run(&self, arguments: &str) -> Outcome {
        Outcome::of(&mut self.command(ATTACCA, arguments))
    }

    #[track_caller]
    pub fn render(&self, arguments: &str) -> Vec<Vec<f32>> {
        self.run(&format!("render -o out.wav {arguments}")).is(0, &[]);
        read_wav(&self.path("out.wav"))
    }

    pub fn play(&self, arguments: &str) -> Playing {
        Playing::start(&mut self.command(ATTACCA, &format!("play --device null {arguments}"))).0
    }

    /// Waits until the left channel of `take.wav` is as wanted, and gives it.
    pub fn recorded(&self, what: &str, wanted: impl Fn(&[f32]) -> bool) -> Vec<f32> {
        let mut left = Vec::new();
        wait_until(what, || {
            left = read_wav(&self.path("take.wav")).swap_remove(0);
            wanted(&left)
        });
        left
    }

    pub fn hear(&self, level: f32) {
        self.recorded(&format!("a level of {level}"), |samples| samples.last() == Some(&level));
    }
}

/// Through another reader than ours.
pub fn read_wav(path: &Path) -> Vec<Vec<f32>> {
    let mut reader = hound::WavReader::open(path).unwrap();
    let channels = usize::from(reader.spec().channels);
    let samples: Vec<f32> = reader.samples().map(Result::unwrap).collect();
    (0..channels).map(|channel| samples.iter().skip(channel).step_by(channels).copied().collect()).collect()
}
