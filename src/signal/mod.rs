//! The signal graph: what a block diagram computes, as written.

mod fold;
mod graph;
mod ops;
mod propagate;

pub(crate) use fold::Folding;
pub use graph::{ControlId, Direction, Feed, Graph, Node, RecursionId, Region, RegionId, RegionKind, Signal};
pub use ops::{Binary, Number, Unary};
pub(crate) use propagate::{NotConstant, Propagator, propagate};
