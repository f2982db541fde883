//! The real-time side of attacca. It runs compiled programs, and knows nothing of how they are made.

pub mod device;
mod elements;
mod engine;
pub mod kernels;
mod player;
mod processor;
mod program;
mod reset;
mod sample;
mod scope;
mod state;
mod swap;
mod transfer;

pub use engine::Engine;
pub use player::{
    Beat, CaptureReader, CaptureWriter, Command, Count, Input, Player, Remote, Shape, Status, Tap, capture,
};
pub use processor::{Channels, ChannelsMut, Processor};
pub use program::{Program, Readings, buffers};
pub use sample::Sample;
pub use scope::AudioScope;
pub use state::{Cell, CellType, Identity};
pub use swap::{Inheritance, Swap};
