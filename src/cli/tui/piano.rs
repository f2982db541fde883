//! The computer's keyboard as a piano.

use std::time::{Duration, Instant};

use attacca_runtime::midi::Message;
use ratatui::crossterm::event::KeyEventKind;

/// From C, with the black keys in the row above.
const KEYS: &str = "awsedftgyhujkolp;'";
const VELOCITY: u8 = 100;
/// Most terminals do not tell when a key comes up. There a note lasts this long after the key's last repeat.
const HOLD: Duration = Duration::from_millis(400);
/// A press that follows sooner is the keyboard's own repeat.
const REPEAT: Duration = Duration::from_millis(100);

pub struct Piano {
    pub is_on: bool,
    /// The note of the first key.
    pub lowest: u8,
    sees_releases: bool,
    /// Each letter with its note and its last press.
    down: Vec<(char, u8, Instant)>,
}

impl Default for Piano {
    fn default() -> Piano {
        Piano { is_on: false, lowest: 60, sees_releases: false, down: Vec::new() }
    }
}

impl Piano {
    pub fn key(&mut self, letter: char, kind: KeyEventKind, now: Instant) -> Vec<Message> {
        self.sees_releases |= kind == KeyEventKind::Release;
        let Some(step) = KEYS.find(letter) else {
            self.lowest = match (letter, kind) {
                ('z', KeyEventKind::Press) => self.lowest.saturating_sub(12),
                ('x', KeyEventKind::Press) => (self.lowest + 12).min(108),
                _ => self.lowest,
            };
            return Vec::new();
        };
        let held = self.down.iter_mut().find(|(other, ..)| *other == letter);
        let since = held.map(|(.., last)| now - std::mem::replace(last, now));
        let repeats = !self.sees_releases && kind == KeyEventKind::Press && since.is_some_and(|since| since < REPEAT);
        if repeats || kind == KeyEventKind::Repeat {
            return Vec::new();
        }
        let mut messages = self.lift(|other, _| other == letter);
        if kind == KeyEventKind::Press {
            let key = self.lowest + step as u8;
            self.down.push((letter, key, now));
            messages.push(Message::NoteOn { channel: 0, key, velocity: VELOCITY });
        }
        messages
    }

    /// Ends the notes that are over.
    pub fn tick(&mut self, now: Instant) -> Vec<Message> {
        let (is_on, is_timed) = (self.is_on, !self.sees_releases);
        self.lift(|_, last| !is_on || (is_timed && now > last + HOLD))
    }

    fn lift(&mut self, is_up: impl Fn(char, Instant) -> bool) -> Vec<Message> {
        let lifted = self.down.extract_if(.., |&mut (letter, _, last)| is_up(letter, last));
        lifted.map(|(_, key, _)| Message::NoteOff { channel: 0, key, velocity: 0 }).collect()
    }
}

pub fn note_name(key: u8) -> String {
    const NAMES: [&str; 12] = ["C", "C♯", "D", "D♯", "E", "F", "F♯", "G", "G♯", "A", "A♯", "B"];
    format!("{}{}", NAMES[usize::from(key % 12)], i32::from(key / 12) - 1)
}
