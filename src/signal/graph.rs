//! A hash-consed graph of untyped signals. Operands come before their users; only
//! [`Node::Recursion`] refers forward.

use std::sync::Arc;

use cranelift_entity::{PrimaryMap, entity_impl};
use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};

use super::{Binary, Number, Unary};
use crate::source::Span;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Signal(u32);
entity_impl!(Signal, "s");

/// A widget: a control that the user sets, or a meter that the program sets.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ControlId(u32);
entity_impl!(ControlId, "control");

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct RecursionId(u32);
entity_impl!(RecursionId, "rec");

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct DataId(u32);
entity_impl!(DataId, "data");

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Node {
    Constant(Number),
    Input(u32),
    Control(ControlId),
    SampleRate,
    BlockSize,
    Unary(Unary, Signal),
    Binary(Binary, Signal, Signal),
    /// The selector, the value where it is 0, and the value elsewhere.
    Select(Signal, Signal, Signal),
    /// The signal and the number of samples.
    Delay(Signal, Signal),
    /// The previous sample of the signal that [`Graph::define`] gives.
    Recursion(RecursionId),
    /// A table with given contents.
    Data(DataId),
    /// A table: its size, and the signal whose first samples fill it.
    Table(Signal, Signal),
    /// A table, the index and the value written to it at each sample, before any read.
    Write(Signal, Signal, Signal),
    /// A table and an index.
    Read(Signal, Signal),
    /// The signal, shown on a meter.
    Meter(ControlId, Signal),
    /// The first signal; the second is computed for its meters.
    Attach(Signal, Signal),
    /// The lower bound, the upper bound, and the signal that is assumed to stay within them.
    AssertBounds(Signal, Signal, Signal),
    Lowest(Signal),
    Highest(Signal),
}

impl Node {
    /// The operands; those of a recursion are in [`Graph::definition`].
    pub fn operands(self) -> SmallVec<[Signal; 3]> {
        use Node::*;
        match self {
            Constant(_) | Input(_) | Control(_) | SampleRate | BlockSize | Recursion(_) | Data(_) => smallvec![],
            Unary(_, a) | Meter(_, a) | Lowest(a) | Highest(a) => smallvec![a],
            Binary(_, a, b) | Delay(a, b) | Table(a, b) | Read(a, b) | Attach(a, b) => smallvec![a, b],
            Select(a, b, c) | Write(a, b, c) | AssertBounds(a, b, c) => smallvec![a, b, c],
        }
    }
}

#[derive(Default)]
pub struct Graph {
    nodes: PrimaryMap<Signal, (Node, Span)>,
    known: FxHashMap<Node, Signal>,
    definitions: PrimaryMap<RecursionId, Option<Signal>>,
    data: PrimaryMap<DataId, Arc<[Number]>>,
    pub inputs: usize,
    pub outputs: Vec<Signal>,
}

impl Graph {
    /// The signal of `node`. A node that exists already keeps its first span.
    pub fn add(&mut self, node: Node, span: Span) -> Signal {
        *self.known.entry(node).or_insert_with(|| self.nodes.push((node, span)))
    }

    pub fn node(&self, signal: Signal) -> Node {
        self.nodes[signal].0
    }

    pub fn span(&self, signal: Signal) -> Span {
        self.nodes[signal].1
    }

    pub fn signals(&self) -> impl DoubleEndedIterator<Item = Signal> + ExactSizeIterator + use<> {
        self.nodes.keys()
    }

    pub fn declare_recursion(&mut self) -> RecursionId {
        self.definitions.push(None)
    }

    pub fn define(&mut self, recursion: RecursionId, definition: Signal) {
        self.definitions[recursion] = Some(definition);
    }

    pub fn definition(&self, recursion: RecursionId) -> Signal {
        self.definitions[recursion].expect("propagation defines each recursion that it declares")
    }

    pub fn add_data(&mut self, values: Arc<[Number]>) -> DataId {
        self.data.push(values)
    }

    pub fn data(&self, id: DataId) -> &Arc<[Number]> {
        &self.data[id]
    }
}
