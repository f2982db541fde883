//! What a user can choose about a compile.

use std::ops::RangeInclusive;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use crate::diagnostic::Diagnostic;
use crate::limits::{Limits, MOST_VOICES};

pub const SAMPLE_RATES: RangeInclusive<u32> = 1..=3_072_000;
pub const BLOCKS: RangeInclusive<usize> = 1..=65_536;

/// How to compile. Start from the default, and change its fields.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// Folders to look in for imports, after the importing file's own.
    pub include: Vec<PathBuf>,
    /// In Hz; 48,000 by default.
    pub sample_rate: u32,
    /// The usual number of frames in a buffer; 256 by default. Any other works too.
    pub block: usize,
    /// The number of voices, instead of the one that the program declares. 0 runs it once, as written.
    pub voices: Option<usize>,
    /// Takes MIDI channels 2 to 16 as an MPE zone from the start.
    pub mpe: bool,
    /// The JIT by default.
    pub engine: Engine,
    /// Makes no rewrite that changes rounding, so that the JIT gives the interpreter's samples to the bit.
    pub exact: bool,
    /// Refuses a delay, index, divisor or function argument that may leave its range, rather than clamping it.
    pub strict: bool,
    /// What a program may cost.
    pub limits: Limits,
    /// While it is set, from any thread, compiles fail soon.
    pub cancel: Arc<AtomicBool>,
    /// Computes as an FPGA would, in fixed point. The samples are `f64`, and `exact` must be set.
    #[cfg(feature = "cli")]
    pub(crate) fixed: Option<crate::fixed::Options>,
}

/// What runs a program.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Engine {
    /// Machine code.
    Jit,
    /// The reference interpreter, which is plain and slow.
    Interp,
}

impl Default for Options {
    fn default() -> Self {
        Options {
            include: Vec::new(),
            sample_rate: 48_000,
            block: 256,
            voices: None,
            mpe: false,
            engine: Engine::Jit,
            exact: false,
            strict: false,
            limits: Limits::default(),
            cancel: Arc::default(),
            #[cfg(feature = "cli")]
            fixed: None,
        }
    }
}

impl Options {
    pub(crate) fn check(&self) -> Result<(), Diagnostic> {
        let refusal = match self {
            _ if !SAMPLE_RATES.contains(&self.sample_rate) => format!("the sample rate must be in {SAMPLE_RATES:?}"),
            _ if !BLOCKS.contains(&self.block) => format!("the block size must be in {BLOCKS:?}"),
            _ if self.voices > Some(MOST_VOICES) => format!("there can be at most {MOST_VOICES} voices"),
            _ => return Ok(()),
        };
        Err(Diagnostic::new(refusal))
    }
}
