//! Polyphony. A bank of voices runs only while one of its lanes sounds.

mod expression;
mod mix;
mod notes;
mod plan;
mod takeover;

pub(crate) use notes::Context;
pub use plan::{Role, Voicing};

use crate::edges::Edges;
use crate::reset::Start;
use crate::{Processor, Sample, buffers};

/// Voices are judged and banks put to sleep at multiples of this many frames, so that the samples do not depend on the
/// block size.
const GRID: usize = 256;
const FADE_SECONDS: f64 = 0.005;
/// A released voice ends when it has been still for this long, beyond its longest delay.
const STILL_SECONDS: f64 = 0.25;

pub(crate) type Parts<'a, S> = &'a mut [Box<dyn Processor<S>>];

/// In the order in which they are stolen.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Stage {
    Idle,
    /// Stolen, or over. It no longer counts as a voice.
    Fading,
    Released,
    Sustained,
    Held,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Note {
    channel: u8,
    key: u8,
    velocity: u8,
}

#[derive(Clone, Copy)]
struct Lane {
    stage: Stage,
    /// None for one that is played by its controls.
    note: Option<Note>,
    /// Counts up with each start and release.
    since: u64,
    /// Whether its state must be cleared before its next note. That of a voice that died away is kept, so that a glide
    /// goes on from where it was.
    is_stale: bool,
    fade_left: usize,
    still_for: u64,
}

pub(crate) struct Voices<S> {
    plan: Voicing,
    lanes: Vec<Lane>,
    is_awake: Vec<bool>,
    events: u64,
    newest: usize,
    /// In mono mode, the keys that are down, the newest last.
    keys: Vec<Note>,
    gates: Edges,
    /// For each own control, the value of an expression on each channel.
    expressions: Vec<[f64; 16]>,
    /// For each lane and output, the lowest and the highest sample since it last moved.
    extremes: Vec<[S; 2]>,
    bank_start: Start,
    fade_frames: usize,
    still_frames: u64,
    in_grid: usize,
    /// Voices that gave NaN or infinity.
    pub faults: u64,
    inputs: Vec<Vec<S>>,
    shared: Vec<Vec<S>>,
    bank: Vec<Vec<S>>,
    sum: Vec<Vec<S>>,
    effect_inputs: Vec<Vec<S>>,
    effect_outputs: Vec<Vec<S>>,
}

impl<S: Sample> Voices<S> {
    pub fn new(plan: Voicing, parts: &[Box<dyn Processor<S>>]) -> Voices<S> {
        let (count, outputs) = (plan.banks * plan.lanes.len(), parts[1].outputs() / plan.lanes.len());
        let effect = parts.get(1 + plan.banks);
        let frames = |seconds: f64| (seconds * f64::from(plan.sample_rate)).ceil();
        let idle = Lane { stage: Stage::Idle, note: None, since: 0, is_stale: true, fade_left: 0, still_for: 0 };
        Voices {
            lanes: vec![idle; count],
            is_awake: vec![false; plan.banks],
            events: 0,
            newest: 0,
            keys: Vec::with_capacity(16 * 128),
            gates: Edges::new(count),
            expressions: plan.own.iter().map(|&(control, _)| [parts[0].control(control); 16]).collect(),
            extremes: vec![mix::no_extremes(); count * outputs],
            bank_start: Start::of(parts[1].as_ref()),
            fade_frames: frames(FADE_SECONDS) as usize,
            still_frames: plan.memory.saturating_add(frames(STILL_SECONDS) as u64),
            in_grid: 0,
            faults: 0,
            inputs: buffers(parts[0].inputs(), GRID),
            shared: buffers(parts[0].outputs(), GRID),
            bank: buffers(parts[1].outputs(), GRID),
            sum: buffers(outputs, GRID),
            effect_inputs: buffers(effect.map_or(0, |effect| effect.inputs()), GRID),
            effect_outputs: buffers(effect.map_or(0, |effect| effect.outputs()), GRID),
            plan,
        }
    }

    pub fn outputs(&self) -> usize {
        if self.plan.effect.is_some() { self.effect_outputs.len() } else { self.plan.outputs.len() }
    }

    pub fn banks(&self) -> usize {
        self.plan.banks
    }

    pub fn count(&self) -> usize {
        self.plan.voices
    }

    /// The stage and the key of each voice that sounds.
    pub fn sounding(&self) -> impl Iterator<Item = (Stage, Option<u8>)> {
        let sounding = self.lanes.iter().filter(|lane| lane.stage >= Stage::Released);
        sounding.map(|lane| (lane.stage, lane.note.map(|note| note.key)))
    }

    /// A control of a voice's own goes to all voices, but for the gate, which plays one.
    pub fn set_control(&mut self, parts: Parts<S>, control: usize, value: f64) {
        self.show(parts, control, value);
        if control >= self.plan.controls {
            return;
        }
        let value = parts[0].control(control);
        match self.own(control) {
            None => parts[1..=self.plan.banks].iter_mut().for_each(|bank| bank.set_control(control, value)),
            Some((_, Role::Gate)) => self.play_by_hand(parts, value > 0.0),
            Some((own, _)) => {
                self.expressions[own].fill(value);
                (0..self.lanes.len()).for_each(|lane| self.plan.set(parts, lane, own, value));
            }
        }
    }

    /// Sets a control for all but the banks. The first part keeps the value that is shown.
    fn show(&self, parts: Parts<S>, control: usize, value: f64) {
        parts[0].set_control(control, value);
        if let Some(in_effect) = self.in_effect(control) {
            parts[1 + self.plan.banks].set_control(in_effect, value);
        }
    }

    /// A meter in the voice shows the newest.
    pub fn control(&self, parts: &[Box<dyn Processor<S>>], control: usize) -> f64 {
        match (self.in_effect(control), self.own(control)) {
            (Some(in_effect), _) => parts[1 + self.plan.banks].control(in_effect),
            (_, Some((own, Role::Meter))) => self.plan.get(parts, self.newest, own),
            _ => parts[0].control(control),
        }
    }

    pub fn is_expression(&self, control: usize) -> bool {
        matches!(self.own(control), Some((_, Role::Expression)))
    }

    fn in_effect(&self, control: usize) -> Option<usize> {
        *self.plan.effect.as_ref()?.get(control)?
    }

    fn own(&self, control: usize) -> Option<(usize, Role)> {
        let own = self.plan.own.binary_search_by_key(&control, |&(control, _)| control).ok()?;
        Some((own, self.plan.own[own].1))
    }
}

impl Voicing {
    /// The part and the number of a lane's own control.
    fn place(&self, lane: usize, own: usize) -> (usize, usize) {
        (1 + lane / self.lanes.len(), self.controls + lane % self.lanes.len() * self.stride + own)
    }

    fn set<S: Sample>(&self, parts: Parts<S>, lane: usize, own: usize, value: f64) {
        let (part, control) = self.place(lane, own);
        parts[part].set_control(control, value);
    }

    fn get<S: Sample>(&self, parts: &[Box<dyn Processor<S>>], lane: usize, own: usize) -> f64 {
        let (part, control) = self.place(lane, own);
        parts[part].control(control)
    }

    fn with_role(&self, role: Role) -> impl Iterator<Item = usize> {
        (0..self.own.len()).filter(move |&own| self.own[own].1 == role)
    }

    fn set_gate<S: Sample>(&self, parts: Parts<S>, lane: usize, value: f64) {
        self.with_role(Role::Gate).for_each(|own| self.set(parts, lane, own, value));
    }
}
