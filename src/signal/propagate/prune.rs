//! Leaves out of a graph all that its outputs do not depend on.

use cranelift_entity::SecondaryMap;
use cranelift_entity::packed_option::PackedOption;
use rustc_hash::FxHashMap;

use crate::signal::{ControlId, Graph, Node, Region, Signal};

pub fn live(graph: &Graph) -> SecondaryMap<Signal, bool> {
    let (mut live, mut waiting) = (SecondaryMap::with_capacity(graph.signals().len()), graph.outputs.clone());
    while let Some(signal) = waiting.pop() {
        if !std::mem::replace(&mut live[signal], true) {
            let node = graph.node(signal);
            waiting.extend(node.operands());
            match node {
                Node::Recursion(recursion) => waiting.push(graph.definition(recursion)),
                Node::Enter(region, ..) | Node::Leave(region, _) => waiting.push(graph.region(region).clock),
                _ => {}
            }
        }
    }
    live
}

pub fn copy(old: &Graph, live: &SecondaryMap<Signal, bool>, controls: &FxHashMap<ControlId, ControlId>) -> Graph {
    let mut new = Graph::with_capacity(live.values().filter(|&&is_live| is_live).count());
    let mut copies = SecondaryMap::<Signal, PackedOption<Signal>>::with_capacity(old.signals().len());
    let (mut recursions, mut regions) = (Vec::new(), FxHashMap::default());
    for signal in old.signals().filter(|&signal| live[signal]) {
        let mut node = old.node(signal).map_operands(|operand| copies[operand].unwrap());
        match &mut node {
            Node::Control(id) | Node::Meter(id, _) => *id = controls[id],
            Node::Data(id) => *id = new.add_data(old.data(*id).clone()),
            Node::Recursion(id) => {
                let definition = old.definition(*id);
                *id = new.declare_recursion();
                recursions.push((*id, definition));
            }
            Node::Enter(id, ..) | Node::Leave(id, _) => {
                let Region { kind, clock } = old.region(*id);
                *id = *regions
                    .entry(*id)
                    .or_insert_with(|| new.add_region(Region { kind, clock: copies[clock].unwrap() }));
            }
            _ => {}
        }
        copies[signal] = new.add(node, old.span(signal)).into();
    }
    for (recursion, definition) in recursions {
        new.define(recursion, copies[definition].unwrap());
    }
    (new.inputs, new.outputs) = (old.inputs, old.outputs.iter().map(|&output| copies[output].unwrap()).collect());
    new
}
