//! Moves state from a running program into one that waits, with bounded work for each frame.
//!
//! The frame of the switch is fixed in advance. So the place of each sample of a delay line in the new program is
//! known, and the line is copied oldest first while the old program goes on adding to it. A table is swept once,
//! and the pieces written behind the sweep are copied again.

use crate::Cell;
use crate::elements::{Elements, element_size};

/// Up to this many bytes move in the callback of the switch.
const AT_ONCE: usize = 1 << 20;
pub(crate) const BYTES_PER_FRAME: usize = 8 << 10;

/// The first `length` elements of one cell, bound for another.
struct Move {
    from: Cell,
    to: Cell,
    length: usize,
    /// Elements that are copied for each frame.
    pace: usize,
    /// Elements of a line, or pieces of a table.
    done: usize,
}

pub(crate) struct Transfer {
    lines: Vec<Move>,
    tables: Vec<Move>,
    /// Cells that change all over from one frame to the next.
    rest: Vec<Move>,
    frames_left: usize,
}

impl Transfer {
    /// A transfer of each `(from, to)` that takes at most `limit` frames.
    pub fn new(pairs: impl IntoIterator<Item = (Cell, Cell)>, limit: usize) -> Transfer {
        let (mut lines, mut tables, mut rest) = (Vec::new(), Vec::new(), Vec::new());
        for (from, to) in pairs {
            let kind = match from {
                Cell { position_at: Some(_), .. } => &mut lines,
                Cell { written_at: Some(_), .. } => &mut tables,
                _ => &mut rest,
            };
            kind.push(Move { from, to, length: from.length.min(to.length), pace: 0, done: 0 });
        }
        let bytes: usize = lines.iter().chain(&tables).map(|one| one.length * element_size(one.to.sample)).sum();
        let frames = if bytes <= AT_ONCE { 0 } else { bytes.div_ceil(BYTES_PER_FRAME).min(limit) };
        lines.iter_mut().chain(&mut tables).for_each(|one| one.pace = one.length.div_ceil(frames.max(1)));
        Transfer { lines, tables, rest, frames_left: frames }
    }

    pub fn frames_left(&self) -> usize {
        self.frames_left
    }

    /// Does the share of the `frames` that the old program has just run. With no frames left, all is moved.
    pub fn advance(&mut self, frames: usize, old: &mut [u8], new: &mut [u8]) {
        self.frames_left -= frames;
        self.lines.iter_mut().for_each(|line| line.advance_line(self.frames_left, old, new));
        self.tables.iter_mut().for_each(|table| table.advance_table(self.frames_left, old, new));
        if self.frames_left == 0 {
            self.rest.iter().for_each(|one| one.copy(0, 0, one.length, old, new));
        }
    }
}

impl Move {
    fn advance_line(&mut self, frames_left: usize, old: &[u8], new: &mut [u8]) {
        let (start, end) = (frames_left * self.pace, self.length - self.done);
        if start < end {
            // By the switch, each sample will be `frames_left` older than it is now.
            self.copy(start - frames_left, start, end - start, old, new);
            self.done += end - start;
        }
    }

    fn advance_table(&mut self, frames_left: usize, old: &mut [u8], new: &mut [u8]) {
        let Some(written_at) = self.from.written_at else { return };
        let swept = self.length.saturating_sub(frames_left * self.pace).div_ceil(Cell::PIECE);
        old[written_at..][self.done..swept].fill(1);
        self.done = swept;
        let mut piece = 0;
        while let Some(clean) = memchr::memchr(1, &old[written_at..][piece..swept]) {
            piece += clean;
            old[written_at + piece] = 0;
            let start = piece * Cell::PIECE;
            self.copy(start, start, Cell::PIECE.min(self.length - start), old, new);
        }
    }

    fn copy(&self, from: usize, to: usize, count: usize, old: &[u8], new: &mut [u8]) {
        Elements::of(&self.to, new).skip(to).copy_from(new, Elements::of(&self.from, old).skip(from), old, count);
    }
}
