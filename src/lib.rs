//! attacca compiles Faust programs and plays them live.

mod analysis;
mod audio_file;
mod circuit;
pub mod cli;
mod compile;
mod controls;
pub mod description;
pub mod diagnostic;
mod digraph;
mod interp;
mod jit;
mod live;
mod schedule;
pub mod signal;
pub mod source;
mod tables;

pub use compile::{Compiled, Compiler, Engine, Options, View};
