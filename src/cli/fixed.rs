//! The arguments that choose fixed-point formats.

use crate::fixed::Options;

#[derive(clap::Args, Clone)]
#[command(next_help_heading = "Fixed point")]
pub struct FixedArgs {}

impl FixedArgs {
    pub fn options(&self) -> Options {
        Options {}
    }
}
