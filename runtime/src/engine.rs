//! Runs a program and swaps it for others. `play`, `render` and `bench` differ only in who calls this.

use std::ops::Range;

use crate::midi::Message;
use crate::reset::Progress;
use crate::transfer::BYTES_PER_FRAME;
use crate::{Channels, ChannelsMut, Program, Sample, Swap, buffers};

/// No method but `new` allocates, frees, locks, waits or does I/O.
pub struct Engine<S: Sample> {
    program: Program<S>,
    swap: Option<Box<Swap<S>>>,
    finished_swaps: u64,
    resetting: Option<Progress>,
    spare: Vec<Vec<S>>,
}

impl<S: Sample> Engine<S> {
    /// An engine that fills `outputs` channels, up to `block` frames at a time.
    pub fn new(program: Program<S>, outputs: usize, block: usize) -> Engine<S> {
        Engine { program, swap: None, finished_swaps: 0, resetting: None, spare: buffers(outputs, block) }
    }

    pub fn program(&self) -> &Program<S> {
        &self.program
    }

    pub fn program_mut(&mut self) -> &mut Program<S> {
        &mut self.program
    }

    /// How many programs came before the current one.
    pub fn version(&self) -> u64 {
        self.finished_swaps + u64::from(self.swap.as_ref().is_some_and(|swap| swap.has_switched()))
    }

    #[inline]
    pub fn set_control(&mut self, index: usize, value: f64) {
        self.program.set_control(index, value);
        if let Some(swap) = &mut self.swap {
            swap.follow_control(index, value);
        }
    }

    /// Moves a control by hand. Its index is that of a `version`, which may be the one that is fading out.
    pub fn play_control(&mut self, version: u64, index: usize, value: f64) {
        let index = match (self.version().checked_sub(version), &self.swap) {
            (Some(0), _) => Some(index),
            (Some(1), Some(swap)) => swap.successor(index),
            _ => None,
        };
        let Some(index) = index else { return };
        self.program.play_control(index, value);
        if let Some(swap) = &mut self.swap {
            swap.follow_control(index, value);
        }
    }

    pub fn hear(&mut self, message: Message) {
        self.program.hear(message);
        if let Some(fading) = self.swap.as_mut().and_then(|swap| swap.fading()) {
            fading.hear(message);
        }
    }

    #[inline]
    pub fn process(&mut self, frames: Range<usize>, inputs: Channels<S>, outputs: ChannelsMut<S>) {
        if self.is_steady() {
            self.program.process(frames, inputs, outputs);
        } else {
            self.process_changing(frames, inputs, outputs);
        }
    }

    fn process_changing(&mut self, mut frames: Range<usize>, inputs: Channels<S>, outputs: ChannelsMut<S>) {
        if let Some(progress) = &mut self.resetting {
            let budget = frames.len() * BYTES_PER_FRAME / size_of::<S>();
            if self.program.restore(progress, budget) {
                self.resetting = None;
            }
            return outputs.iter_mut().for_each(|output| output[frames.clone()].fill(S::default()));
        }
        let Some(swap) = &mut self.swap else { return };
        if !swap.has_switched() {
            let count = swap.lead().min(frames.len());
            self.program.process(frames.start..frames.start + count, inputs, outputs);
            swap.transfer(count, &mut self.program);
            frames.start += count;
        }
        if !frames.is_empty() {
            self.program.process(frames.clone(), inputs, outputs);
            swap.fade(frames, inputs, outputs, &mut self.spare);
        }
    }

    /// Whether no swap or reset is under way.
    #[inline]
    pub fn is_steady(&self) -> bool {
        self.swap.is_none() && self.resetting.is_none()
    }

    /// # Panics
    ///
    /// Unless the engine [is steady](Self::is_steady).
    pub fn begin_swap(&mut self, mut swap: Box<Swap<S>>) {
        assert!(self.is_steady(), "swaps come one at a time");
        swap.transfer(0, &mut self.program);
        self.swap = Some(swap);
    }

    /// Ends the swap's fade, if there is one, within `frames`.
    pub fn shorten_fade(&mut self, frames: usize) {
        if let Some(swap) = &mut self.swap {
            swap.shorten_fade(frames);
        }
    }

    /// A swap that is over, with the old program in it. The engine is not steady until this is taken.
    pub fn take_finished_swap(&mut self) -> Option<Box<Swap<S>>> {
        self.swap.take_if(|swap| swap.is_finished()).inspect(|_| self.finished_swaps += 1)
    }

    /// Starts the newest program again, with silence while its state is cleared. Controls keep their values.
    pub fn reset(&mut self) {
        if let Some(swap) = &mut self.swap {
            if !swap.has_switched() {
                swap.switch(&mut self.program);
            }
            swap.shorten_fade(0);
        }
        self.resetting = Some(Progress::default());
    }
}
