//! The parts of a circuit that are linear with constant coefficients, and their impulse responses.

use attacca_runtime::AudioScope;
use cranelift_entity::{EntitySet, SecondaryMap};
use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};

use super::topology::Topology;
use crate::circuit::{Circuit, ClockId, Kind, Op, Wire};
use crate::signal::Binary;

/// Products that all the responses of one analysis may take.
const EFFORT: usize = 600_000_000;
/// A response has died when the last fifth of it adds no more than this share to its sum.
const DEAD: f64 = 1e-6;
/// Samples after which a response that has hardly begun to fall is taken never to.
const PATIENCE: usize = 1 << 18;
const LONGEST: usize = 1 << 24;

/// An operand, its factor, and its delay in samples.
pub type Term = (Wire, f64, usize);

#[derive(Clone, Copy, Debug, Default)]
pub struct Response {
    /// The sums of the positive and of the negative samples, both positive, and of the squares.
    pub above: f64,
    pub below: f64,
    pub energy: f64,
    /// Changes of sign for each sample.
    pub crossings: f64,
    pub has_died: bool,
}

impl Response {
    /// The most that an input within ±1 can give.
    pub fn peak_gain(self) -> f64 {
        if self.has_died { self.above + self.below } else { f64::INFINITY }
    }
}

pub struct Linear<'a> {
    topology: &'a Topology,
    /// Empty unless the wire, and all of any loop that it is in, is linear.
    terms: SecondaryMap<Wire, SmallVec<[Term; 2]>>,
    effort: usize,
}

impl<'a> Linear<'a> {
    /// `constant` gives the value of each coefficient.
    pub fn new(circuit: &Circuit, topology: &'a Topology, constant: impl Fn(Wire) -> Option<f64>) -> Linear<'a> {
        let mut terms = SecondaryMap::new();
        for component in topology.components.iter() {
            let found: Option<Vec<_>> = component.iter().map(|&wire| terms_of(circuit, wire, &constant)).collect();
            component.iter().zip(found.into_iter().flatten()).for_each(|(&wire, found)| terms[wire] = found);
        }
        Linear { topology, terms, effort: EFFORT }
    }

    pub fn holds(&self, wire: Wire) -> bool {
        !self.terms[wire].is_empty()
    }

    /// Whether the circuit is one linear system.
    pub fn is_whole(&self, circuit: &Circuit) -> bool {
        circuit.wires().all(|wire| match circuit[wire].op {
            Op::Constant(_) | Op::Input(_) | Op::Sampled(_) => true,
            _ => self.holds(wire) && circuit[wire].clock == Some(ClockId::DEVICE),
        })
    }

    pub fn is_spent(&self) -> bool {
        self.effort == 0
    }

    /// The responses of all linear wires after them to an impulse of the given size at each of some wires.
    pub fn forward(&mut self, impulses: &[(Wire, f64)]) -> Vec<(Wire, Response)> {
        let (mut cone, mut seen) = (Vec::new(), EntitySet::new());
        let mut pending: Vec<Wire> = impulses.iter().map(|&(wire, _)| wire).collect();
        while let Some(wire) = pending.pop() {
            if seen.insert(wire) {
                cone.push(wire);
                let takes = |user: &&Wire| self.terms[**user].iter().any(|term| term.0 == wire);
                pending.extend(self.topology.users.successors(wire).iter().filter(takes));
            }
        }
        cone.sort_unstable();
        self.within(&cone, impulses)
    }

    /// The same among some wires alone, which are in ascending order.
    pub fn within(&mut self, wires: &[Wire], impulses: &[(Wire, f64)]) -> Vec<(Wire, Response)> {
        let edges: Vec<_> = wires.iter().flat_map(|&to| self.terms[to].iter().map(move |&term| (to, term))).collect();
        self.respond(wires, edges, impulses)
    }

    /// The response of one wire to an impulse at each of the others: that of the transposed system.
    pub fn backward(&mut self, circuit: &Circuit, output: Wire) -> Vec<(Wire, Response)> {
        let wires: Vec<Wire> = circuit.wires().rev().filter(|&wire| circuit[wire].clock.is_some()).collect();
        let turned = |&to: &Wire| self.terms[to].iter().map(move |&(from, gain, delay)| (from, (to, gain, delay)));
        let edges = wires.iter().flat_map(turned).collect();
        self.respond(&wires, edges, &[(output, 1.0)])
    }

    fn respond(&mut self, wires: &[Wire], edges: Vec<(Wire, Term)>, impulses: &[(Wire, f64)]) -> Vec<(Wire, Response)> {
        let index: FxHashMap<Wire, usize> = wires.iter().copied().zip(0..).collect();
        let mut nodes = vec![Node::default(); wires.len()];
        let mut longest = 0;
        for (to, (from, gain, delay)) in edges {
            if let (Some(&to), Some(&from)) = (index.get(&to), index.get(&from)) {
                nodes[to].terms.push((from, gain, delay));
                nodes[from].mask = nodes[from].mask.max((delay + 1).next_power_of_two() - 1);
                longest = longest.max(delay);
            }
        }
        impulses.iter().for_each(|&(wire, size)| nodes[index[&wire]].impulse = size);
        let responses = simulate(&nodes, longest, &mut self.effort);
        wires.iter().copied().zip(responses).collect()
    }
}

fn terms_of(circuit: &Circuit, wire: Wire, constant: impl Fn(Wire) -> Option<f64>) -> Option<SmallVec<[Term; 2]>> {
    circuit[wire].clock.filter(|_| circuit[wire].kind == Kind::Real)?;
    Some(match circuit[wire].op {
        Op::Binary(Binary::Add, a, b) => smallvec![(a, 1.0, 0), (b, 1.0, 0)],
        Op::Binary(Binary::Sub, a, b) => smallvec![(a, 1.0, 0), (b, -1.0, 0)],
        Op::Binary(Binary::Mul, a, b) => smallvec![(a, constant(b)?, 0)],
        Op::Delay(source, elements) => smallvec![(source, 1.0, elements as usize / circuit.width(wire))],
        _ => return None,
    })
}

#[derive(Clone, Default)]
struct Node {
    terms: SmallVec<[(usize, f64, usize); 2]>,
    /// Of a place in the ring that holds its past.
    mask: usize,
    impulse: f64,
}

/// Runs until each response has died, or it is plain that one will not, or the effort is spent.
fn simulate(nodes: &[Node], longest_delay: usize, effort: &mut usize) -> Vec<Response> {
    let _flushes_denormals = AudioScope::enter();
    let starts: Vec<usize> =
        nodes.iter().scan(0, |next, node| Some(std::mem::replace(next, *next + node.mask + 1))).collect();
    let mut rings = vec![0.0f64; nodes.iter().map(|node| node.mask + 1).sum()];
    let read = |&(from, gain, delay): &(usize, f64, usize)| (starts[from], nodes[from].mask, gain, delay);
    let terms: Vec<SmallVec<[_; 2]>> = nodes.iter().map(|node| node.terms.iter().map(read).collect()).collect();
    let mut responses = vec![Response::default(); nodes.len()];
    // The sum, the sum of the sizes, the energy, the changes of sign and the last sample.
    let mut sums = vec![[0.0f64; 5]; nodes.len()];
    let mut time = 0;
    loop {
        let end = time + (time / 4).max(longest_delay + 1);
        let Some(left) = effort.checked_sub((end - time + 8).saturating_mul(2 * nodes.len())) else {
            *effort = 0;
            responses.iter_mut().for_each(|response| response.has_died = false);
            return responses;
        };
        *effort = left;
        for now in time..end {
            for (((node, terms), sums), start) in nodes.iter().zip(&terms).zip(&mut sums).zip(&starts) {
                let mut sample = if now == 0 { node.impulse } else { 0.0 };
                for &(start, mask, gain, delay) in terms {
                    sample += gain * rings[start + (now.wrapping_sub(delay) & mask)];
                }
                rings[start + (now & node.mask)] = sample;
                let crosses = f64::from(sample * sums[4] < 0.0);
                *sums =
                    [sums[0] + sample, sums[1] + sample.abs(), sums[2] + sample * sample, sums[3] + crosses, sample];
            }
        }
        time = end;
        let mut is_hopeless = time > LONGEST;
        for (response, &[sum, size, energy, crossings, _]) in responses.iter_mut().zip(&sums) {
            let added = size - (response.above + response.below);
            is_hopeless |= !size.is_finite() || (time > PATIENCE + 16 * longest_delay && added > 0.15 * size);
            let (above, below) = ((size + sum) / 2.0, (size - sum) / 2.0);
            let has_died = size.is_finite() && added <= DEAD * size;
            *response = Response { above, below, energy, crossings: crossings / time as f64, has_died };
        }
        if is_hopeless {
            // What has not been reached may yet be, by a response that lives on.
            responses.iter_mut().for_each(|response| response.has_died &= response.energy > 0.0);
        }
        if is_hopeless || responses.iter().all(|response| response.has_died) {
            return responses;
        }
    }
}
