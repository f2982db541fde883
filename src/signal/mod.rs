//! The signal graph: what a block diagram computes, as written.

mod graph;
mod ops;

pub use graph::{ControlId, DataId, Graph, Node, RecursionId, Signal};
pub use ops::{Binary, Number, Unary};
