//! Gives notes to lanes, and takes them away.

use super::{Lane, Note, Parts, Role, Stage, Voices, mix};
use crate::Sample;
use crate::midi::{ALL_NOTES_OFF, Binding, Channels, Message};

/// What a note's controls depend on besides the note.
#[derive(Clone, Copy)]
pub(crate) struct Context<'a> {
    pub channels: &'a Channels,
    pub bindings: &'a [Binding],
}

impl<S: Sample> Voices<S> {
    /// The context has heard the message.
    pub fn hear(&mut self, parts: Parts<S>, message: Message, context: Context) {
        match message {
            Message::NoteOn { channel, key, velocity } => self.press(parts, Note { channel, key, velocity }, context),
            Message::NoteOff { channel, key, .. } => {
                self.lift(parts, |note| (note.channel, note.key) == (channel, key), context);
            }
            _ if message.ends_all_notes() => self.end_all(parts, message, context),
            _ => self.express(parts, message, context),
        }
        // Not only the pedal ends a sustain: so does a change of zones.
        if matches!(message, Message::Controller { .. }) {
            for lane in 0..self.lanes.len() {
                let Lane { stage, note, .. } = self.lanes[lane];
                if stage == Stage::Sustained && !note.is_some_and(|note| context.channels.is_sustained(note.channel)) {
                    self.release(parts, lane);
                }
            }
        }
    }

    pub(super) fn press(&mut self, parts: Parts<S>, note: Note, context: Context) {
        let is_same = |other: Note| (other.channel, other.key) == (note.channel, note.key);
        let is_mono = self.plan.voices == 1;
        if is_mono {
            self.keys.retain(|&other| !is_same(other));
            self.keys.push(note);
        }
        for lane in 0..self.lanes.len() {
            let Lane { stage, note: other, .. } = self.lanes[lane];
            // A note that only the pedal holds is not one to play legato from.
            if stage >= Stage::Sustained && (other.is_some_and(is_same) || (is_mono && stage == Stage::Sustained)) {
                self.release(parts, lane);
            }
        }
        let lane = self.start(parts, Some(note));
        self.tune(parts, lane, context);
    }

    fn lift(&mut self, parts: Parts<S>, is_lifted: impl Fn(Note) -> bool, context: Context) {
        self.keys.retain(|&note| !is_lifted(note));
        for lane in 0..self.lanes.len() {
            let Lane { stage: Stage::Held, note: Some(note), .. } = self.lanes[lane] else { continue };
            match self.keys.last() {
                _ if !is_lifted(note) => {}
                Some(&earlier) => {
                    self.lanes[lane].note = Some(earlier);
                    self.tune(parts, lane, context);
                }
                None if context.channels.is_sustained(note.channel) => self.lanes[lane].stage = Stage::Sustained,
                None => self.release(parts, lane),
            }
        }
    }

    /// Whatever the pedal says.
    fn end_all(&mut self, parts: Parts<S>, message: Message, context: Context) {
        let is_meant = |note: Note| message.channel().is_none_or(|from| context.channels.reaches(from, note.channel));
        let lets_ring = matches!(message, Message::Controller { number: ALL_NOTES_OFF.., .. });
        self.plan.with_role(Role::Gate).for_each(|own| parts[0].set_control(self.plan.own[own].0, 0.0));
        self.lift(parts, is_meant, context);
        for lane in 0..self.lanes.len() {
            match self.lanes[lane] {
                Lane { note: Some(note), .. } if !is_meant(note) => {}
                Lane { stage, .. } if stage >= Stage::Released && !lets_ring => self.fade(lane, true),
                Lane { stage: Stage::Sustained | Stage::Held, .. } => self.release(parts, lane),
                _ => {}
            }
        }
    }

    pub(super) fn play_by_hand(&mut self, parts: Parts<S>, is_down: bool) {
        match self.lanes.iter().position(|lane| lane.stage == Stage::Held && lane.note.is_none()) {
            Some(lane) if !is_down => self.release(parts, lane),
            None if is_down => {
                let lane = self.start(parts, None);
                self.tune_by_hand(parts, lane);
            }
            _ => {}
        }
    }

    pub(super) fn tune_by_hand(&self, parts: Parts<S>, lane: usize) {
        for (own, &(control, role)) in self.plan.own.iter().enumerate() {
            if !matches!(role, Role::Gate | Role::Meter) {
                let value = parts[0].control(control);
                self.plan.set(parts, lane, own, value);
            }
        }
    }

    /// Finds a lane and opens its gate.
    fn start(&mut self, parts: Parts<S>, note: Option<Note>) -> usize {
        let lane = if self.plan.voices == 1 { 0 } else { self.make_room() };
        let (bank, width) = (lane / self.plan.lanes.len(), self.plan.lanes.len());
        if self.lanes[lane].is_stale {
            self.bank_start.restore_cells(parts[1 + bank].as_mut(), &self.plan.lanes[lane % width]);
            self.gates.forget(lane);
            self.plan.set_gate(parts, lane, 0.0);
        }
        self.events += 1;
        self.lanes[lane] =
            Lane { stage: Stage::Held, note, since: self.events, is_stale: false, fade_left: 0, still_for: 0 };
        (self.is_awake[bank], self.newest) = (true, lane);
        self.move_gate(parts, lane, 1.0);
        lane
    }

    /// A stolen voice fades in its own lane, so there are more lanes than voices. The lowest keep the banks full.
    fn make_room(&mut self) -> usize {
        if self.sounding().count() >= self.plan.voices {
            self.steal();
        }
        let free = (0..self.lanes.len()).filter(|&lane| self.lanes[lane].stage < Stage::Released);
        free.min_by_key(|&lane| self.lanes[lane].fade_left).expect("there are more lanes than voices")
    }

    pub(super) fn steal(&mut self) {
        let sounding = (0..self.lanes.len()).filter(|&lane| self.lanes[lane].stage >= Stage::Released);
        if let Some(lane) = sounding.min_by_key(|&lane| (self.lanes[lane].stage, self.lanes[lane].since)) {
            self.fade(lane, true);
        }
    }

    fn release(&mut self, parts: Parts<S>, lane: usize) {
        if self.plan.with_role(Role::Gate).next().is_none() {
            return self.fade(lane, true);
        }
        self.events += 1;
        self.lanes[lane] = Lane { stage: Stage::Released, since: self.events, still_for: 0, ..self.lanes[lane] };
        self.extremes[lane * self.sum.len()..][..self.sum.len()].fill(mix::no_extremes());
        self.move_gate(parts, lane, 0.0);
    }

    pub(super) fn fade(&mut self, lane: usize, is_stale: bool) {
        self.lanes[lane] = Lane { stage: Stage::Fading, fade_left: self.fade_frames, is_stale, ..self.lanes[lane] };
    }

    fn move_gate(&mut self, parts: Parts<S>, lane: usize, value: f64) {
        let Some(gate) = self.plan.with_role(Role::Gate).next() else { return };
        if self.gates.admit(lane, value, self.plan.get(parts, lane, gate)) {
            self.plan.set_gate(parts, lane, value);
        }
    }
}
