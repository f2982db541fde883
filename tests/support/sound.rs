//! Measures recorded sound.

use std::f32::consts::TAU;

pub const RATE: f32 = 48_000.0;

/// A sine of half of full scale on both sides.
pub fn tone(frequency: u32) -> String {
    format!("at = library(\"attacca.lib\");\nprocess = at.sine({frequency}) * 0.5 <: _, _;\n")
}

/// By the rises through zero.
pub fn pitch(samples: &[f32]) -> f32 {
    let rises: Vec<usize> =
        (1..samples.len()).filter(|&frame| samples[frame - 1] < 0.0 && samples[frame] >= 0.0).collect();
    assert!(rises.len() > 2, "there is no tone");
    ((rises.len() - 1) as f32 * RATE / (rises[rises.len() - 1] - rises[0]) as f32).round()
}

/// The first gap or click in [`tone`]s between two frequencies and the crossfades from one to another.
pub fn flaw(samples: &[f32], lowest: f32, highest: f32) -> Option<String> {
    let sharpest = 1.25 * 0.5 * (TAU * highest / RATE).powi(2);
    let click = samples.windows(3).position(|three| (three[0] - 2.0 * three[1] + three[2]).abs() > sharpest);
    let period = (RATE / lowest) as usize;
    let gap = samples.chunks_exact(period).position(|period| period.iter().all(|sample| sample.abs() < 0.05));
    click
        .map(|frame| format!("a click at frame {frame}"))
        .or(gap.map(|index| format!("a gap at frame {}", index * period)))
}

/// The amplitude at one frequency.
pub fn partial(samples: &[f32], frequency: f32) -> f32 {
    let angle = |frame: usize| TAU * (frame as f32 * frequency / RATE).fract();
    let sum = |wave: fn(f32) -> f32| {
        samples.iter().enumerate().map(|(frame, sample)| sample * wave(angle(frame))).sum::<f32>()
    };
    2.0 * sum(f32::sin).hypot(sum(f32::cos)) / samples.len() as f32
}

pub fn peak(samples: &[f32]) -> f32 {
    assert!(samples.iter().all(|sample| sample.is_finite()));
    samples.iter().fold(0.0, |peak, sample| sample.abs().max(peak))
}

#[track_caller]
pub fn assert_close(ours: &[f32], wanted: &[f32], tolerance: f32) {
    assert_eq!(ours.len(), wanted.len());
    if let Some(frame) = ours.iter().zip(wanted).position(|(a, b)| a.is_nan() || (a - b).abs() > tolerance) {
        panic!("sample {frame} is {}, not {}", ours[frame], wanted[frame]);
    }
}
