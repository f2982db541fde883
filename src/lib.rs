//! attacca compiles Faust programs and plays them live.

mod analysis;
mod audio_file;
mod circuit;
pub mod cli;
mod compile;
mod controls;
pub mod description;
pub mod diagnostic;
mod diagram;
mod digraph;
mod eval;
mod front;
#[cfg(fuzzing)]
pub mod fuzzing;
mod interp;
mod jit;
mod limits;
mod live;
mod loader;
mod schedule;
pub mod signal;
pub mod source;
mod syntax;
mod tables;

pub use compile::{Compiled, Compiler, Engine, Options, View};
pub use limits::Limits;
