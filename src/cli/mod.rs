//! The command line, with one file for each command.

mod args;
mod bench;
mod check;
mod devices;
mod fixed;
mod hls;
mod message;
mod play;
mod render;
mod song;
mod tui;

use std::io;
use std::process::ExitCode;

use clap::Parser;

use args::Precision;

/// Plays Faust programs live: save the file and the sound changes at once, with its phases and tails intact.
#[derive(Parser)]
#[command(name = "attacca", version)]
enum Command {
    /// Play a program, and swap it on every save
    Play(play::Args),
    /// Write a program's sound to a WAV file
    Render(render::Args),
    /// Compile a program and describe it
    Check(check::Args),
    /// Time a program's compilation and its running
    Bench(bench::Args),
    /// Write a program as a kernel for an FPGA board
    Hls(hls::Args),
    /// List the audio hosts, their devices and the MIDI ports
    Devices,
}

/// Runs the command in the process's arguments.
pub fn main() -> ExitCode {
    macro_rules! in_precision {
        ($command:ident, $args:ident) => {
            match $args.program.precision.unwrap_or(Precision::F32) {
                Precision::F32 => $command::run::<f32>($args),
                Precision::F64 | Precision::Fixed => $command::run::<f64>($args),
            }
        };
    }
    let outcome = match Command::parse() {
        Command::Play(args) => in_precision!(play, args),
        Command::Render(args) => in_precision!(render, args),
        Command::Check(args) => in_precision!(check, args),
        Command::Bench(args) => in_precision!(bench, args),
        Command::Hls(args) => hls::run(args),
        Command::Devices => devices::run(),
    };
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        // The reader of a pipe has seen enough.
        Err(error) if error.downcast_ref().map(io::Error::kind) == Some(io::ErrorKind::BrokenPipe) => ExitCode::SUCCESS,
        Err(error) => {
            message::error(&error);
            ExitCode::FAILURE
        }
    }
}
