//! Keeps the output within ±1, with no delay, and leaves alone what is within it already.

const HOLD_SECONDS: f32 = 0.05;
const RELEASE_SECONDS: f32 = 0.15;

pub struct Limiter {
    /// What the signal is divided by; never under 1.
    excess: f32,
    held: u32,
    hold: u32,
    release: f32,
}

impl Limiter {
    pub fn new(sample_rate: u32) -> Limiter {
        let rate = sample_rate as f32;
        Limiter {
            excess: 1.0,
            held: 0,
            hold: (HOLD_SECONDS * rate) as u32,
            release: (-1.0 / (RELEASE_SECONDS * rate)).exp(),
        }
    }

    /// Limits the first `frames`, whose greatest magnitude is `peak`, alike on all channels.
    pub fn process(&mut self, channels: &mut [Vec<f32>], frames: usize, peak: f32) {
        if peak <= 1.0 && self.excess == 1.0 {
            return;
        }
        for frame in 0..frames {
            let peak = channels.iter().fold(1.0, |peak: f32, channel| peak.max(channel[frame].abs()));
            self.held = if peak > 1.0 && peak >= 0.99 * self.excess { self.hold } else { self.held.saturating_sub(1) };
            self.excess = peak.max(if self.held > 0 { self.excess } else { self.excess * self.release });
            channels.iter_mut().for_each(|channel| channel[frame] /= self.excess);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_burst_is_held_to_full_scale_and_what_follows_comes_back_untouched() {
        let level = |frame: usize| if (1000..2000).contains(&frame) { 30.0 } else { 1.0 };
        let clean: Vec<f32> = (0..48_000).map(|frame| (frame as f32 * 0.1).sin() * level(frame)).collect();
        let mut channels = [clean.clone()];
        Limiter::new(48_000).process(&mut channels, clean.len(), 30.0);
        assert!(channels[0].iter().all(|sample| sample.abs() <= 1.0));
        assert!((1100..2000).all(|frame| (channels[0][frame] - clean[frame] / 30.0).abs() < 0.01));
        assert_eq!(channels[0][..1000], clean[..1000]);
        assert_eq!(channels[0][40_000..], clean[40_000..]);
    }
}
