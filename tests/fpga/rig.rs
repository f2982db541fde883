//! Renders the programs of `programs/` in fixed point and in f64, and compares the two.

use std::path::Path;

use serde_json::Value;

use crate::support::Project;

pub const SECOND: usize = 48_000;
pub const FULL_SCALE: f64 = 8_388_608.0;

pub type Channels = Vec<Vec<f64>>;

/// The name of each program of a kind, `linear` or `other`, and a project that has it as `a.dsp`.
pub fn programs(kind: &str) -> Vec<(String, Project)> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fpga/programs").join(kind);
    let mut paths: Vec<_> = folder.read_dir().unwrap().map(|entry| entry.unwrap().path()).collect();
    paths.sort();
    let project = |path: &Path| Project::of(&std::fs::read_to_string(path).unwrap());
    paths.iter().map(|path| (path.file_stem().unwrap().to_str().unwrap().to_owned(), project(path))).collect()
}

/// Uniform within ±0.5, on the grid of 24 bits, and by another generator than inference has.
pub fn noise(frames: usize, seed: u64) -> Vec<f64> {
    let step =
        |state: &u64| Some(state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407));
    std::iter::successors(Some(seed), step)
        .skip(1)
        .take(frames)
        .map(|state| (state >> 41) as f64 / FULL_SCALE - 0.5)
        .collect()
}

/// The error's RMS below full scale, in the worst channel.
pub fn snr(ours: &Channels, reference: &Channels, frames: usize) -> f64 {
    let power = |(ours, reference): (&Vec<f64>, &Vec<f64>)| {
        ours[..frames].iter().zip(reference).map(|(a, b)| (a - b).powi(2)).sum::<f64>() / frames as f64
    };
    -10.0 * ours.iter().zip(reference).map(power).fold(0.0, f64::max).log10()
}

impl Project {
    /// The report of `hls`, which writes to `out`.
    #[track_caller]
    pub fn hls(&self, arguments: &str) -> Value {
        serde_json::from_str(&self.run(&format!("hls a.dsp -o out --json {arguments}")).is(0, &[]).stdout).unwrap()
    }

    /// Writes `in.wav`.
    pub fn feed(&self, channels: &[Vec<f64>]) {
        let (sample_rate, sample_format) = (SECOND as u32, hound::SampleFormat::Int);
        let spec = hound::WavSpec { channels: channels.len() as u16, sample_rate, bits_per_sample: 24, sample_format };
        let mut writer = hound::WavWriter::create(self.path("in.wav"), spec).unwrap();
        for frame in 0..channels[0].len() {
            channels.iter().for_each(|channel| writer.write_sample((channel[frame] * FULL_SCALE) as i32).unwrap());
        }
        writer.finalize().unwrap();
    }

    /// What `a.dsp` makes of `in.wav`, clipped as the output port clips, and the warnings.
    #[track_caller]
    pub fn respond(&self, arguments: &str) -> (Channels, String) {
        let outcome = self.run(&format!("render a.dsp -o out.wav --input in.wav --format s32 {arguments}")).is(0, &[]);
        let mut reader = hound::WavReader::open(self.path("out.wav")).unwrap();
        let count = usize::from(reader.spec().channels);
        let samples: Vec<f64> =
            reader.samples::<i32>().map(|sample| f64::from(sample.unwrap()) / FULL_SCALE / 256.0).collect();
        (
            (0..count).map(|channel| samples.iter().skip(channel).step_by(count).copied().collect()).collect(),
            outcome.stderr,
        )
    }
}

/// A second of noise, then silence until the linear programs have long died away.
pub struct Burst<'a> {
    project: &'a Project,
    reference: Channels,
}

impl Burst<'_> {
    pub fn through(project: &Project) -> Burst<'_> {
        project.feed(&[[noise(SECOND, 1), vec![0.0; 5 * SECOND]].concat()]);
        Burst { project, reference: project.respond("--precision f64").0 }
    }

    /// The SNR over the first second, and how far below full scale the last second peaks.
    pub fn figures(&self, arguments: &str) -> [f64; 2] {
        let (ours, _) = self.project.respond(&format!("--precision fixed {arguments}"));
        let peak =
            ours.iter().flat_map(|channel| &channel[5 * SECOND..]).fold(0.0, |peak, sample| sample.abs().max(peak));
        [snr(&ours, &self.reference, SECOND), -20.0 * peak.log10()]
    }
}
