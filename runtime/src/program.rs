//! A processor, with all that the engine needs to run it among any number of channels.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use crate::reset::Start;
use crate::{Channels, ChannelsMut, Processor, Sample};

/// Silent channels.
pub fn buffers<S: Sample>(channels: usize, frames: usize) -> Vec<Vec<S>> {
    vec![vec![S::default(); frames]; channels]
}

/// The values of a playing program's controls and meters, for other threads to read.
#[derive(Clone)]
pub struct Readings(Arc<[AtomicU64]>);

impl Readings {
    pub fn get(&self, index: usize) -> f64 {
        f64::from_bits(self.0[index].load(Relaxed))
    }
}

pub struct Program<S: Sample> {
    pub(crate) processor: Box<dyn Processor<S>>,
    pub(crate) start: Start,
    readings: Readings,
    inputs: Vec<Vec<S>>,
    outputs: Vec<Vec<S>>,
}

impl<S: Sample> Program<S> {
    /// Takes a processor that has not run yet, for blocks of up to `block` frames.
    pub fn new(processor: Box<dyn Processor<S>>, controls: usize, block: usize) -> Program<S> {
        Program {
            start: Start::of(processor.as_ref()),
            readings: Readings((0..controls).map(|index| processor.control(index).to_bits().into()).collect()),
            inputs: buffers(processor.inputs(), block),
            outputs: buffers(processor.outputs(), block),
            processor,
        }
    }

    pub fn set_control(&mut self, index: usize, value: f64) {
        self.processor.set_control(index, value);
    }

    pub fn readings(&self) -> Readings {
        self.readings.clone()
    }

    /// Brings the readings up to date.
    pub fn publish(&self) {
        for (index, reading) in self.readings.0.iter().enumerate() {
            reading.store(self.processor.control(index).to_bits(), Relaxed);
        }
    }

    /// Returns the state to where it was before the first frame. Controls keep their values.
    pub fn reset(&mut self) {
        self.start.restore(self.processor.as_mut(), &mut Default::default(), usize::MAX);
    }

    #[inline]
    pub(crate) fn process(&mut self, frames: Range<usize>, inputs: Channels<S>, outputs: ChannelsMut<S>) {
        if inputs.len() >= self.inputs.len() && outputs.len() == self.outputs.len() {
            self.processor.process(frames, inputs, outputs);
        } else {
            self.process_adapted(frames, inputs, outputs);
        }
    }

    /// A single channel goes everywhere. Otherwise missing ones are silent, and surplus outputs wrap round.
    fn process_adapted(&mut self, frames: Range<usize>, inputs: Channels<S>, outputs: ChannelsMut<S>) {
        spread(frames.clone(), inputs, &mut self.inputs);
        self.processor.process(frames.clone(), &self.inputs, &mut self.outputs);
        spread(frames.clone(), &self.outputs, outputs);
        for (surplus, index) in self.outputs.iter().skip(outputs.len()).zip((0..outputs.len()).cycle()) {
            for (sum, sample) in outputs[index][frames.clone()].iter_mut().zip(&surplus[frames.clone()]) {
                *sum = S::from_f64(sum.to_f64() + sample.to_f64());
            }
        }
    }
}

fn spread<S: Sample>(frames: Range<usize>, from: Channels<S>, to: ChannelsMut<S>) {
    for (index, to) in to.iter_mut().enumerate() {
        match from.get(if from.len() == 1 { 0 } else { index }) {
            Some(from) => to[frames.clone()].copy_from_slice(&from[frames.clone()]),
            None => to[frames.clone()].fill(S::default()),
        }
    }
}
