//! attacca compiles Faust programs and plays them live.

pub mod signal;
pub mod source;
