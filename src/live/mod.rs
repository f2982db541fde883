//! The control side of live playing: watch the files, recompile, match the state, hand over.

mod builder;
mod event;
mod health;
mod matching;
mod recorder;
mod session;
mod setting;
mod setup;
mod sound;
mod version;
mod watch;

pub use event::{Event, Order, Output, Panel, Warning};
pub use setting::Setting;
pub use setup::{Config, Handle, Source, start};
pub use version::{Kept, Loaded, Version};
