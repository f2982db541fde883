//! The control side of live playing: watch the files, recompile, match the state, hand over.

mod builder;
mod desk;
mod event;
mod health;
mod osc;
mod recorder;
mod saved;
mod session;
mod setting;
mod setup;
mod sound;
mod watch;

pub use event::{Event, Order, Output, Panel, Warning};
pub use saved::{Mapping, Saved};
pub use setting::Setting;
pub use setup::{Config, Handle, Source, start};
