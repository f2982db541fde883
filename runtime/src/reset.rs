//! Returns a program's state to its start, a bounded piece at a time.

use crate::elements::Elements;
use crate::{Processor, Sample};

/// For each cell, its first contents up to the last element that is not zero.
pub(crate) struct Start(Vec<Box<[f64]>>);

/// How far a reset has come.
#[derive(Default)]
pub(crate) struct Progress {
    cell: usize,
    element: usize,
}

impl Start {
    pub fn of<S: Sample>(processor: &dyn Processor<S>) -> Start {
        let memory = processor.memory();
        let contents = processor.cells().iter().map(|cell| {
            // Delay lines start silent, and can be too long to look through.
            let length = if cell.position_at.is_some() { 0 } else { cell.length };
            let elements = Elements::of(cell, memory);
            let used = (0..length).rposition(|index| elements.read(memory, index) != 0.0).map_or(0, |last| last + 1);
            (0..used).map(|index| elements.read(memory, index)).collect()
        });
        Start(contents.collect())
    }

    /// Restores up to `budget` more elements. True once all are restored.
    pub fn restore<S: Sample>(&self, processor: &mut dyn Processor<S>, done: &mut Progress, mut budget: usize) -> bool {
        while let Some(&cell) = processor.cells().get(done.cell) {
            let memory = processor.memory_mut();
            let count = budget.min(cell.length - done.element);
            let elements = Elements::of(&cell, memory).skip(done.element);
            elements.clear(memory, count);
            for (index, &value) in self.0[done.cell].iter().skip(done.element).take(count).enumerate() {
                elements.write(memory, index, value);
            }
            budget -= count;
            done.element += count;
            if done.element < cell.length {
                return false;
            }
            *done = Progress { cell: done.cell + 1, element: 0 };
        }
        true
    }
}
