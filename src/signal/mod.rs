//! The signal graph: what a block diagram computes, as written.

mod graph;
mod ops;

pub use graph::{ControlId, DataId, Direction, Feed, Graph, Node, RecursionId, Region, RegionId, RegionKind, Signal};
pub use ops::{Binary, Number, Unary};
