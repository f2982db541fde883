//! What the compiler tells of a polyphonic program.
//!
//! Such a program has several parts. The first computes what all voices share. Each of the next is a bank of voices,
//! side by side in lanes, which takes the first part's outputs and gives each lane's outputs in turn. An effect may
//! follow. A bank has the voice's controls, and after them those that each lane has for itself.

use std::ops::RangeInclusive;

pub struct Voicing {
    /// How many notes may sound. One voice plays legato.
    pub voices: usize,
    pub banks: usize,
    /// For each lane of a bank, the numbers of its cells.
    pub lanes: Vec<Vec<usize>>,
    /// For each of the voice's outputs, which of a lane's it is. Equal ones are summed once.
    pub outputs: Vec<usize>,
    /// How many controls the voice has.
    pub controls: usize,
    /// Those that each lane has for itself.
    pub own: Vec<(usize, Role)>,
    /// How far apart two lanes' own controls are.
    pub stride: usize,
    /// For each of the program's controls, its number in the effect.
    pub effect: Option<Vec<Option<usize>>>,
    /// The longest that a voice can be silent and then sound again by itself, in frames.
    pub memory: u64,
    pub sample_rate: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Frequency,
    Key,
    Gain,
    Velocity,
    Gate,
    /// Set by bend, pressure or timbre.
    Expression,
    Meter,
}

impl Role {
    /// The value for a note, with its pitch in semitones.
    pub fn value(self, pitch: f64, velocity: u8) -> Option<f64> {
        match self {
            Role::Frequency => Some(440.0 * ((pitch - 69.0) / 12.0).exp2()),
            Role::Key => Some(pitch),
            Role::Gain => Some(f64::from(velocity) / 127.0),
            Role::Velocity => Some(velocity.into()),
            Role::Gate | Role::Expression | Role::Meter => None,
        }
    }

    /// All that notes without a bend can give.
    pub fn range(self) -> Option<RangeInclusive<f64>> {
        match self {
            Role::Gate => Some(0.0..=1.0),
            _ => Some(self.value(0.0, 1)?..=self.value(127.0, 127)?),
        }
    }
}
