//! `attacca new`

use std::fs::{self, File};
use std::io::{ErrorKind, Write};
use std::path::PathBuf;

use anyhow::{Context, bail};

use super::message;

const STARTER: &str = include_str!("../../patches/starter.dsp");

#[derive(clap::Args)]
pub struct Args {
    /// The file to write, which must not exist
    file: PathBuf,
}

pub fn run(Args { file }: Args) -> anyhow::Result<()> {
    let written = match File::create_new(&file) {
        Err(error) if error.kind() == ErrorKind::AlreadyExists => {
            bail!("{} exists already, and is left as it is", file.display())
        }
        Err(error) => Err(error),
        Ok(mut new) => new.write_all(STARTER.as_bytes()).inspect_err(|_| _ = fs::remove_file(&file)),
    };
    written.with_context(|| format!("cannot write {}", file.display()))?;
    message::note(format_args!("wrote {0}; hear it with `attacca play {0}`", file.display()));
    Ok(())
}
