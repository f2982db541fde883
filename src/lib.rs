//! attacca compiles Faust programs and plays them live.

mod audio_file;
pub mod description;
pub mod diagnostic;
pub mod signal;
pub mod source;
