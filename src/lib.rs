//! attacca compiles [Faust](https://faust.grame.fr) programs to machine code, and swaps them while they play.
//!
//! A [`Compiler`] makes a [`Patch`], which fills buffers and takes controls and MIDI:
//!
//! ```
//! use attacca::{Compiler, Options};
//!
//! let source = r#"process = *(hslider("level", 1, 0, 1, 0.01));"#;
//! let mut patch = Compiler::new(Options::default()).compile_source::<f32>("gain.dsp", source)?;
//! patch.set(&patch.find("level")?, 0.5);
//! let mut output = [0.0; 3];
//! patch.process(&[&[2.0, 4.0, 6.0]], &mut [&mut output]);
//! assert_eq!(output, [1.0, 2.0, 3.0]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! A [`Player`] does the same on an audio thread, while its [`Remote`] swaps patches with their state intact:
//!
//! ```
//! # use attacca::{Compiler, Options, Player};
//! # use std::time::Duration;
//! let mut compiler = Compiler::new(Options::default());
//! let (mut player, mut remote) = Player::<f32>::new(compiler.compile_source("a.dsp", "process = +(1) ~ _;")?, 0, 1);
//! let mut output = [0.0; 3];
//! player.process(&[], &mut [&mut output]);
//! remote.swap(compiler.compile_source("a.dsp", "process = +(10) ~ _;")?, Duration::ZERO)?;
//! player.process(&[], &mut [&mut output]);
//! assert_eq!(output, [13.0, 23.0, 33.0]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! The default feature `cli` adds the `attacca` command. Without it nothing here needs a sound or MIDI library.

#![warn(missing_docs)]
#![cfg_attr(not(feature = "cli"), expect(dead_code, unused_imports, reason = "some parts serve only the commands"))]

// text ─syntax→ AST ─eval→ diagram ─signal→ graph ─analysis→ circuit ─voices┬ interp
//                                                                           ├ schedule ─ jit ─→ attacca_runtime
//                                                                           └ fixed ─ hls ─→ C++

mod analysis;
mod audio_file;
mod circuit;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;
mod compile;
mod controls;
mod description;
mod diagnostic;
mod diagram;
mod digraph;
#[cfg(feature = "cli")]
mod draft;
mod embed;
mod eval;
#[cfg(feature = "cli")]
mod fixed;
mod front;
#[cfg(fuzzing)]
#[doc(hidden)]
pub mod fuzzing;
#[cfg(feature = "cli")]
mod hls;
#[cfg(feature = "cli")]
mod inspect;
mod interp;
mod jit;
mod limits;
#[cfg(feature = "cli")]
mod live;
mod loader;
mod matching;
mod midi;
#[cfg(feature = "cli")]
mod midi_file;
mod options;
mod schedule;
mod signal;
mod source;
mod syntax;
mod tables;
mod version;
mod voices;

pub use attacca_runtime::Sample;
pub use compile::Compiler;
pub use description::FindError;
pub use diagnostic::Report;
pub use embed::{Busy, Control, Patch, Player, Remote};
pub use limits::Limits;
pub use options::{Engine, Options};
