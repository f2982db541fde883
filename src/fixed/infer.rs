//! The order of the passes, and the search for the narrowest design that is measured to meet the asked quality.

use super::assemble::assemble;
use super::bench::Bench;
use super::bounds::{Bounds, bounds};
use super::budget::{Budget, Goal};
use super::design::{Basis, Design};
use super::engine::emulate;
use super::exact::Exact;
use super::format::power;
use super::linear::Linear;
use super::plan::Plan;
use super::prepare::prepare;
use super::quality::{Quality, Reference, decibels};
use super::sensitivity::{self, Gains};
use super::stimulus::Sound;
use super::survey::Survey;
use super::topology::{Topology, real_constant};
use super::{Format, Method, Options, Repr, paper};
use crate::circuit::Circuit;
use crate::diagnostic::Diagnostic;

/// The share of the allowed error power that is planned for. The rest is for sounds that inference did not try.
const PLANNED_SHARE: f64 = 0.5;
/// In decibels: how far above the asked quality a measurement must be, and how much a further attempt must gain.
const MARGIN: f64 = 1.0;
const WORTHWHILE: f64 = 3.0;
/// The least and the most by which an attempt is made finer than the one before.
const STEPS: [f64; 2] = [3.0, 42.0];
const ATTEMPTS: usize = 4;

pub struct Inferred {
    pub design: Design,
    /// The design as a circuit that any engine runs to the bit.
    pub emulated: Circuit,
    /// In decibels, with the output's own rounding.
    pub predicted: Option<f64>,
    pub measured: Quality,
}

/// The power of the error of the 24-bit output itself.
pub fn port_noise() -> f64 {
    power(2 * Format::PORT.lsb) / 12.0
}

pub fn infer(original: &Circuit, options: &Options, bench: &Bench) -> Result<Inferred, Diagnostic> {
    let circuit = &prepare(original, bench)?;
    let topology = &Topology::of(circuit);
    let is_linear = Linear::new(circuit, topology, |wire| real_constant(circuit, wire)).is_whole(circuit);
    let proved =
        (is_linear || options.method == Method::Single).then(|| bounds(circuit, topology, None, bench.settings()));
    let is_bounded = |bounds: &&Bounds| is_linear && bounds.values().all(|bound| bound.basis != Basis::Unbounded);
    let linear =
        proved.as_ref().filter(is_bounded).and_then(|proved| sensitivity::of_linear(circuit, topology, proved));
    let (survey, bounds) = match proved {
        Some(proved) if linear.is_some() || options.method == Method::Single => (None, proved),
        _ => {
            let survey = Survey::take(circuit, topology, bench)?;
            let bounds = bounds(circuit, topology, Some(&survey), bench.settings());
            (Some(survey), bounds)
        }
    };
    let (exact_gains, tones) = linear.map_or((None, Vec::new()), |(gains, tones)| (Some(gains), tones));
    let reference = Reference::record(original, &tones, bench)?;
    let search = Search { circuit, topology, bounds, survey, reference, bench };
    let everywhere = |repr| Plan { reprs: cranelift_entity::SecondaryMap::with_default(Some(repr)), ..Plan::default() };
    let given = |mut plan: Plan| {
        plan.inferred = circuit.wires().map(|wire| (wire, super::exact::INEXACT)).collect();
        search.build(&plan, &search.bounds)
    };
    match options.method {
        Method::Budget => search.within_budget(options.snr, exact_gains, &tones),
        Method::Paper(loops) => search.build(&paper::plan(circuit, topology, &search.bounds, loops), &search.bounds),
        Method::Uniform(format) => given(everywhere(Repr::Fixed(format))),
        Method::Single => given(everywhere(Repr::Single)),
    }
}

struct Search<'a> {
    circuit: &'a Circuit,
    topology: &'a Topology,
    bounds: Bounds,
    survey: Option<Survey>,
    reference: Reference,
    bench: &'a Bench<'a>,
}

impl Search<'_> {
    fn build(&self, plan: &Plan, bounds: &Bounds) -> Result<Inferred, Diagnostic> {
        let design = assemble(self.circuit, self.topology, bounds, plan, self.bench.settings())?;
        let emulated = emulate(&design, self.bench.settings(), self.bench.has_fma());
        let measured = self.reference.compare(&emulated, self.bench)?;
        Ok(Inferred {
            design,
            emulated,
            predicted: plan.predicted.map(|power| decibels(power + port_noise())),
            measured,
        })
    }

    fn within_budget(&self, snr: f64, exact: Option<Gains>, tones: &[Sound]) -> Result<Inferred, Diagnostic> {
        let Search { circuit, topology, bounds, bench, .. } = self;
        let allowed = (10f64.powf(-snr / 10.0) - port_noise()).max(port_noise() / 16.0);
        let wanted = (snr + MARGIN).min(decibels(port_noise()) - MARGIN);
        let mut gains =
            sensitivity::simulated(circuit, &sensitivity::stimuli(circuit, tones, bench), allowed.sqrt(), bench)?;
        for (wire, &gain) in exact.iter().flat_map(Gains::iter).filter(|&(wire, _)| circuit[wire].clock.is_some()) {
            gains[wire] = gain;
        }
        let budget = Budget {
            circuit,
            topology,
            bounds,
            gains: &gains,
            survey: self.survey.as_ref(),
            exact: Exact::new(circuit),
        };
        let floor = (10f64.powf(-snr / 20.0) - power(Format::PORT.lsb - 1)).max(power(Format::PORT.lsb - 2));
        let mut goal = Goal { power: PLANNED_SHARE * allowed, floor, may_float: false };
        // The initial setting comes first: others may be chaotic, or never meant to be used.
        let score = |quality: Quality| {
            quality.initial.min(wanted) + quality.moved.map_or(wanted, |moved| moved.min(wanted)) / 2.0
        };
        let mut best: Option<Inferred> = None;
        for attempt in 1..=ATTEMPTS {
            let (plan, ranges) = self.stable_plan(&budget, &mut goal);
            let next = self.build(&plan, &ranges)?;
            let Quality { initial, moved } = next.measured;
            let shortfall = wanted - initial.min(moved.unwrap_or(wanted));
            let is_better = |best: &Inferred| {
                (initial >= wanted && best.measured.initial < wanted)
                    || score(next.measured) > score(best.measured) + WORTHWHILE
            };
            if shortfall <= 0.0 {
                return Ok(next);
            } else if best.as_ref().is_none_or(is_better) {
                best = Some(next);
            }
            // An error that comes from rare flips falls only half as fast as the steps do.
            let step = (2.0 * shortfall).clamp(STEPS[0] * attempt as f64, STEPS[1]);
            goal.power *= 10f64.powf(-step / 10.0);
            goal.may_float = attempt + 1 == ATTEMPTS && initial < wanted;
        }
        Ok(best.expect("there was an attempt"))
    }

    /// A linear circuit's formats cover its worst case as it is built. Its goal is raised until that is stable.
    fn stable_plan(&self, budget: &Budget, goal: &mut Goal) -> (Plan, Bounds) {
        for _ in 0..ATTEMPTS * usize::from(self.survey.is_none()) {
            let plan = budget.plan(*goal);
            if let Some(ranges) = plan.built_ranges(self.circuit, self.topology, &self.bounds) {
                return (plan, ranges);
            }
            goal.power /= 64.0;
        }
        (budget.plan(*goal), self.bounds.clone())
    }
}
