//! attacca compiles Faust programs and plays them live.

mod audio_file;
pub mod signal;
pub mod source;
