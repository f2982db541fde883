//! What a program of someone else's holds of attacca: a patch, and a player that swaps patches.

mod control;
mod patch;
mod player;
mod staging;

pub use control::Control;
pub use patch::Patch;
pub use player::{Busy, Player, Remote};
