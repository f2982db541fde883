//! From the signal graph as written to a [`Circuit`]: sample types, rates, clocks and ranges.

mod lower;
mod print;
mod ranges;
mod rates;
mod types;
mod variability;

use cranelift_entity::{EntityRef, PrimaryMap};

pub use print::{dot, listing};
pub use ranges::{Interval, range_of};
pub use variability::{REGISTER_DELAY, Variabilities, Variability, variabilities};

use crate::circuit::{Circuit, Control};
use crate::description;
use crate::diagnostic::Diagnostic;
use crate::digraph::Digraph;
use crate::signal::{ControlId, Graph, Node, Number, Signal};

#[derive(Clone, Copy, Debug)]
pub struct Settings {
    pub sample_rate: u32,
    pub block: usize,
    /// Of a real: 4 or 8.
    pub sample_bytes: usize,
    /// Refuses all that may leave its domain, rather than clamping it.
    pub strict: bool,
    /// In bytes, for delay lines, tables and buffers.
    pub memory_limit: u64,
}

impl Settings {
    /// The nearest real that a sample can hold. Denormals are flushed, as they are when the program runs.
    pub fn round(&self, value: f64) -> f64 {
        match (self.sample_bytes, value as f32) {
            (4, single) if single.is_subnormal() => 0.0,
            (4, single) => f64::from(single),
            _ if value.is_subnormal() => 0.0,
            _ => value,
        }
    }

    pub fn round_number(&self, number: Number) -> Number {
        match number {
            Number::Int(_) => number,
            Number::Real(value) => Number::Real(self.round(value)),
        }
    }
}

pub struct Analysed {
    pub circuit: Circuit,
    pub rates: description::Rates,
}

pub fn analyse(
    graph: &Graph,
    controls: PrimaryMap<ControlId, Control>,
    settings: Settings,
) -> Result<Analysed, Diagnostic> {
    let live = Live::of(graph);
    let types = types::infer(graph, &live)?;
    let rates = rates::infer(graph, &live, &types)?;
    let circuit = lower::lower(&lower::Program { graph, types: &types, rates: &rates, controls, settings })?;
    Ok(Analysed { circuit, rates: rates.ports })
}

/// The signals that the outputs need.
struct Live {
    signals: Vec<Signal>,
    needs: Digraph<Signal>,
}

impl Live {
    fn of(graph: &Graph) -> Live {
        let needs = Digraph::new(graph.signals().len(), |signal| {
            let mut operands = graph.node(signal).operands();
            match graph.node(signal) {
                Node::Recursion(recursion) => operands.push(graph.definition(recursion)),
                Node::Leave(region, _) => operands.push(graph.region(region).clock),
                _ => {}
            }
            operands
        });
        let reached = needs.reachable(graph.outputs.iter().copied());
        Live { signals: graph.signals().filter(|signal| reached[signal.index()]).collect(), needs }
    }
}
