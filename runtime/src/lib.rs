//! The real-time side of attacca. It runs compiled programs, and knows nothing of how they are made.

mod processor;
mod sample;
mod state;

pub use processor::{Channels, ChannelsMut, Processor};
pub use sample::Sample;
pub use state::{Cell, CellType, Identity};
