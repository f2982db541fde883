//! `attacca hls`

use std::path::Path;

use super::args::ProgramArgs;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    pub program: ProgramArgs,
}

pub fn run(_: Args) -> anyhow::Result<()> {
    anyhow::bail!("hls is not supported")
}

/// Rewrites a kernel on a thread of its own.
pub struct Follower {}

impl Follower {
    /// `warn` is told why a kernel could not be written, or will not fit.
    pub fn start(_: &ProgramArgs, _folder: &Path, _warn: impl Fn(String) + Send + 'static) -> anyhow::Result<Follower> {
        anyhow::bail!("hls is not supported")
    }

    /// Returns at once. The newest request wins.
    pub fn refresh(&self, _sample_rate: u32) {}

    /// Waits for the newest kernel to be written.
    pub fn finish(self) {}
}
