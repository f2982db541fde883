//! attacca compiles Faust programs and plays them live.
//!
//! ```text
//! text ─syntax→ AST ─eval→ diagram ─signal→ graph ─analysis→ circuit ┬ interp
//!                                                                    └ schedule ─ jit ─→ attacca_runtime
//! ```

mod analysis;
mod audio_file;
mod circuit;
pub mod cli;
mod compile;
mod controls;
pub mod description;
mod diagnostic;
mod diagram;
mod digraph;
mod eval;
mod fixed;
mod front;
#[cfg(fuzzing)]
pub mod fuzzing;
mod hls;
mod interp;
mod jit;
mod limits;
mod live;
mod loader;
mod schedule;
mod signal;
mod source;
mod syntax;
mod tables;

pub use compile::{Compiled, Compiler, Engine, Options, View};
pub use diagnostic::Report;
pub use limits::Limits;
