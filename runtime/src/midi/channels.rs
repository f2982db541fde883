//! What the messages so far add up to: controllers, bends and their ranges, MPE's zones, and the song's position.

use super::Message;
use super::message::{ALL_SOUND_OFF, RESET_CONTROLLERS, SUSTAIN};

const DATA: u8 = 6;
const FINE_DATA: u8 = 38;
const BEND_RANGE: [u8; 2] = [0, 0];
const MPE_CONFIGURATION: [u8; 2] = [0, 6];
const NO_PARAMETER: [u8; 2] = [127, 127];
const USUAL_RANGE: f64 = 2.0;
const MEMBER_RANGE: f64 = 48.0;
const MASTERS: [u8; 2] = [0, 15];
const CLOCKS_IN_A_SIXTEENTH: i32 = 6;

#[derive(Clone, Copy)]
struct Channel {
    controllers: [Option<u8>; 128],
    /// From -1 to 1.
    wheel: f64,
    /// In semitones, if it was set.
    range: Option<f64>,
    parameter: [u8; 2],
    has_played: bool,
}

#[derive(Clone, Copy)]
pub(crate) struct Channels {
    channels: [Channel; 16],
    /// How many member channels the lower and the upper zone have.
    zones: [u8; 2],
    is_running: bool,
    /// The number of the newest clock in the song.
    pub position: i32,
    pub is_odd_clock: bool,
}

#[derive(Clone, Copy)]
pub(crate) struct Bend {
    /// From -1 to 1.
    pub wheel: f64,
    /// If a range was set.
    pub semitones: Option<f64>,
}

impl Bend {
    pub fn semitones_or_usual(self) -> f64 {
        self.semitones.unwrap_or(self.wheel * USUAL_RANGE)
    }
}

impl Channels {
    pub fn new(mpe: bool) -> Channels {
        let channel =
            Channel { controllers: [None; 128], wheel: 0.0, range: None, parameter: NO_PARAMETER, has_played: false };
        let mut channels =
            Channels { channels: [channel; 16], zones: [0; 2], is_running: false, position: -1, is_odd_clock: false };
        channels.set_mpe(mpe);
        channels
    }

    pub fn set_mpe(&mut self, is_on: bool) {
        self.set_zone(0, if is_on { 15 } else { 0 });
    }

    pub fn hear(&mut self, message: Message) {
        match message {
            Message::NoteOn { channel, .. } => self.channels[usize::from(channel)].has_played = true,
            Message::Controller { channel, number, value } => self.set_controller(channel, number, value),
            Message::Bend { channel, value } => {
                let offset = f64::from(value) - 8192.0;
                self.channels[usize::from(channel)].wheel = offset / if offset < 0.0 { 8192.0 } else { 8191.0 };
            }
            Message::Position(sixteenths) => self.position = CLOCKS_IN_A_SIXTEENTH * i32::from(sixteenths) - 1,
            Message::Clock => {
                self.is_odd_clock = !self.is_odd_clock;
                self.position = self.position.saturating_add(self.is_running.into());
            }
            Message::Start => (self.is_running, self.position) = (true, -1),
            Message::Continue => self.is_running = true,
            Message::Stop => self.is_running = false,
            Message::Reset => (0..16).for_each(|channel| self.set_controller(channel, RESET_CONTROLLERS, 0)),
            _ => {}
        }
    }

    fn set_controller(&mut self, channel: u8, number: u8, value: u8) {
        let own = &mut self.channels[usize::from(channel)];
        own.controllers[usize::from(number)] = Some(value);
        match (number, own.parameter) {
            (101, _) => own.parameter[0] = value,
            (100, _) => own.parameter[1] = value,
            // The data that follows is for a parameter that is not a registered one.
            (98 | 99, _) => own.parameter = NO_PARAMETER,
            (DATA, BEND_RANGE) => self.set_range(channel, value.into()),
            (FINE_DATA, BEND_RANGE) => {
                let range = own.range.unwrap_or(USUAL_RANGE).floor() + f64::from(value.min(99)) / 100.0;
                self.set_range(channel, range);
            }
            (DATA, MPE_CONFIGURATION) if MASTERS.contains(&channel) => self.set_zone(usize::from(channel > 0), value),
            (ALL_SOUND_OFF.., _) => {
                own.controllers[usize::from(SUSTAIN)] = Some(0);
                if number == RESET_CONTROLLERS {
                    (own.wheel, own.parameter) = (0.0, NO_PARAMETER);
                }
            }
            _ => {}
        }
    }

    /// The members of a zone share one range.
    fn set_range(&mut self, channel: u8, semitones: f64) {
        let master = self.master_of(channel);
        for other in 0..16 {
            if other == channel || (master.is_some() && self.master_of(other) == master) {
                self.channels[usize::from(other)].range = Some(semitones);
            }
        }
    }

    fn set_zone(&mut self, zone: usize, members: u8) {
        let before = *self;
        self.zones[zone] = members.min(15);
        self.zones[1 - zone] = self.zones[1 - zone].min(14_u8.saturating_sub(self.zones[zone]));
        for channel in 0..16 {
            let master = self.master_of(channel);
            if master != before.master_of(channel) || master == Some(MASTERS[zone]) {
                self.channels[usize::from(channel)].range = master.map(|_| MEMBER_RANGE);
            }
        }
    }

    /// For a member of an MPE zone, the channel that speaks for the whole zone.
    pub fn master_of(&self, channel: u8) -> Option<u8> {
        let is_member = |&(master, members): &(u8, u8)| (1..=members).contains(&channel.abs_diff(master));
        MASTERS.into_iter().zip(self.zones).find(is_member).map(|(master, _)| master)
    }

    /// Whether a message on one channel is meant for the notes of another, or the same.
    pub fn reaches(&self, from: u8, to: u8) -> bool {
        from == to || self.master_of(to) == Some(from)
    }

    /// Whether a channel has never had a note and is in no zone, so that it may be a box of knobs.
    pub fn is_aside(&self, channel: u8) -> bool {
        !self.channels[usize::from(channel)].has_played && self.master_of(channel).is_none()
    }

    pub fn controller(&self, channel: u8, number: u8) -> Option<u8> {
        self.channels[usize::from(channel)].controllers[usize::from(number)]
    }

    pub fn is_sustained(&self, channel: u8) -> bool {
        let is_down = |channel| self.controller(channel, SUSTAIN).is_some_and(|value| value >= 64);
        is_down(channel) || self.master_of(channel).is_some_and(is_down)
    }

    pub fn bend(&self, channel: u8) -> Bend {
        let Channel { wheel, range, .. } = &self.channels[usize::from(channel)];
        let of_zone = self.master_of(channel).map_or(0.0, |master| self.bend(master).semitones_or_usual());
        Bend { wheel: *wheel, semitones: range.map(|range| wheel * range + of_zone) }
    }
}
