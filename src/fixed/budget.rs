//! Shares the allowed error among the roundings. Each bit is given a price in error power, so that a rounding gets the
//! LSB at which one more bit would no longer pay; the price is then the highest at which the sum stays within the budget.

use cranelift_entity::SecondaryMap;

use super::bounds::Bounds;
use super::design::{Basis, carried};
use super::exact::{Exact, INEXACT, Lsbs};
use super::format::{highest_bit, nearest, power};
use super::plan::Plan;
use super::sensitivity::Gains;
use super::survey::Survey;
use super::topology::{Topology, is_fraction, owner, real_constant};
use super::{Format, Repr};
use crate::circuit::{Circuit, Op, Wire};
use crate::signal::{Binary, Unary};

/// Bits beyond those of the asked quality, for a wire that no simulation heard, and for one in a loop.
const UNHEARD_BITS: i32 = 8;
const UNHEARD_LOOP_BITS: i32 = 16;
const SEARCH_STEPS: usize = 16;
/// Turns of a loop after which an LSB that still falls goes straight to the wanted one.
const EXACT_TURNS: usize = 3;

pub struct Budget<'a> {
    pub circuit: &'a Circuit,
    pub topology: &'a Topology,
    pub bounds: &'a Bounds,
    pub gains: &'a Gains,
    /// Absent where the gains are exact.
    pub survey: Option<&'a Survey>,
    pub exact: Exact<'a>,
}

#[derive(Clone, Copy)]
pub struct Goal {
    /// Of the error at the outputs.
    pub power: f64,
    /// The most that may remain at an output after the input stops.
    pub floor: f64,
    /// Whether a wire that needs more bits than a format can have becomes a float.
    pub may_float: bool,
}

impl Budget<'_> {
    pub fn plan(&self, goal: Goal) -> Plan {
        let mut shares = SecondaryMap::<Wire, f64>::new();
        self.topology.held.iter().for_each(|&wire| shares[owner(self.circuit, wire)] += 1.0);
        let with = |price: f64, lasting_price: f64| {
            self.resolve(&self.each(|wire| self.wanted(wire, shares[wire] * price, shares[wire] * lasting_price, goal)))
        };
        // The two limits are met in turn. Either can only take bits away from what the other needs.
        let mut price = highest_price(goal.power, |price| self.error(&with(price, f64::INFINITY), true) <= goal.power);
        let mut lasting_price = f64::INFINITY;
        if self.lasting(&with(price, lasting_price)) > goal.floor {
            lasting_price = highest_price(goal.floor, |lasting| self.lasting(&with(price, lasting)) <= goal.floor);
            let fits = |plan: Plan| self.error(&plan, true) <= goal.power && self.lasting(&plan) <= goal.floor;
            price = price.max(highest_price(goal.power, |price| fits(with(price, lasting_price))));
        }
        let mut plan = with(price, lasting_price);
        for &wire in &self.topology.held {
            let wanted = self.wanted(wire, shares[wire] * price, shares[wire] * lasting_price, goal);
            if goal.may_float
                && carried(self.circuit[wire].op).is_none()
                && plan.rounds(wire)
                && wanted < self.finest(wire)
            {
                plan.reprs[wire] = Some(Repr::Double);
            }
        }
        plan.predicted = Some(self.error(&plan, goal.may_float));
        plan
    }

    fn each(&self, lsb: impl Fn(Wire) -> i32) -> Lsbs {
        self.topology.held.iter().map(|&wire| (wire, lsb(wire))).collect()
    }

    fn finest(&self, wire: Wire) -> i32 {
        Format::finest_lsb(self.bounds[wire].range)
    }

    /// The power of a rounding's error, in squares of its step.
    fn spread(&self, wire: Wire) -> f64 {
        let is_cut = matches!(self.circuit[wire].op, Op::Binary(Binary::Div, ..) | Op::Unary(Unary::Sqrt, _));
        // A value that stands still keeps its error, which may well be the largest.
        if is_cut || self.circuit[wire].clock.is_none() { 1.0 / 3.0 } else { 1.0 / 12.0 }
    }

    fn wanted(&self, wire: Wire, price: f64, lasting_price: f64, goal: Goal) -> i32 {
        let (gain, range) = (self.gains[wire], self.bounds[wire].range);
        let coarsest = match self.survey {
            None => highest_bit(range.magnitude()) - 1,
            // Simulation cannot try everything, so each wire keeps at least the asked quality for itself.
            Some(survey) => {
                let unheard = if self.topology.in_loop.contains(wire) { UNHEARD_LOOP_BITS } else { UNHEARD_BITS };
                let peak = survey.seen(wire).unwrap_or(range).magnitude().min(range.magnitude());
                let own = highest_bit(peak) + highest_bit(goal.power) / 2 + 2;
                own.min(highest_bit(peak) - 1) - if gain.power == 0.0 { unheard } else { 0 }
            }
        };
        if let Some(value) = real_constant(self.circuit, wire) {
            let cost = |lsb: i32| gain.power * (nearest(value, lsb) - value).powi(2);
            let finest = self.finest(wire) - 2;
            return (finest..=coarsest).rev().find(|&lsb| cost(lsb) <= price).unwrap_or(finest);
        }
        let by_power = highest_bit(price / (gain.power * self.spread(wire))).div_euclid(2);
        coarsest.min(by_power).min(highest_bit(lasting_price / gain.lasting))
    }

    /// No wire has more bits than keep it exact. What only chooses among values does not round them.
    fn resolve(&self, wanted: &Lsbs) -> Plan {
        let circuit = self.circuit;
        let mut plan = Plan { lsbs: Lsbs::with_default(64), ..Plan::default() };
        for component in self.topology.components.iter() {
            for turn in 0.. {
                let mut has_moved = false;
                for &wire in component {
                    let (op, exact) = (circuit[wire].op, self.exact.of(wire, &plan.lsbs));
                    let chooses = circuit[wire].clock.is_some()
                        && (is_fraction(circuit, wire)
                            || matches!(
                                op,
                                Op::Select(..) | Op::Binary(Binary::Min | Binary::Max, ..) | Op::Unary(Unary::Abs, _)
                            ));
                    let passed =
                        op.operands().into_iter().filter(|&operand| chooses && circuit.constant(operand).is_none());
                    let passed = passed.map(|operand| plan.lsbs[operand]).filter(|&lsb| lsb > INEXACT);
                    let goal = passed.fold(wanted[wire], i32::min).max(self.finest(wire));
                    let lsb = match carried(op) {
                        Some(_) => exact,
                        None if circuit[wire].kind == crate::circuit::Kind::Int => 0,
                        None if self.bounds[wire].basis == Basis::Unbounded => INEXACT,
                        None if turn >= EXACT_TURNS && exact.max(goal) < plan.lsbs[wire] => goal,
                        None => exact.max(goal),
                    };
                    has_moved |= lsb < plan.lsbs[wire];
                    (plan.lsbs[wire], plan.inferred[wire]) = (lsb.min(plan.lsbs[wire]), exact);
                }
                if !has_moved || !self.topology.in_loop.contains(component[0]) {
                    break;
                }
            }
        }
        plan
    }

    /// The power at the outputs. A wire that has all the bits it can have may be left out, since no price changes it.
    fn error(&self, plan: &Plan, leaves_out_widest: bool) -> f64 {
        let counts = |&&wire: &&Wire| plan.rounds(wire) && !(leaves_out_widest && plan.lsbs[wire] <= self.finest(wire));
        let power_of = |&wire: &Wire| match real_constant(self.circuit, wire) {
            Some(value) => self.gains[wire].power * (nearest(value, plan.lsbs[wire]) - value).powi(2),
            None => self.gains[wire].power * self.spread(wire) * power(2 * plan.lsbs[wire]),
        };
        self.topology.held.iter().filter(counts).map(power_of).sum()
    }

    /// A bound on any limit cycle or dead band.
    fn lasting(&self, plan: &Plan) -> f64 {
        let counts = |&&wire: &&Wire| plan.rounds(wire) && plan.lsbs[wire] > self.finest(wire);
        self.topology
            .held
            .iter()
            .filter(counts)
            .map(|&wire| self.gains[wire].lasting * power(plan.lsbs[wire] - 1))
            .sum()
    }
}

fn highest_price(total: f64, fits: impl Fn(f64) -> bool) -> f64 {
    let (mut low, mut high) = (-60.0f64, 4.0);
    for _ in 0..SEARCH_STEPS {
        let middle = (low + high) / 2.0;
        if fits(total * middle.exp2()) { low = middle } else { high = middle }
    }
    total * low.exp2()
}
