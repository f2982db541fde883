//! Returns a program's state to its start, a bounded piece at a time.

use crate::elements::Elements;
use crate::{Processor, Sample};

/// For each cell, its first contents up to the last element that is not zero.
pub(crate) struct Start(Vec<Box<[f64]>>);

/// How far a reset has come.
#[derive(Default)]
pub(crate) struct Progress {
    pub part: usize,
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

    /// Restores up to `budget` more elements of a part, and takes them off it. True once all are restored.
    pub fn restore<S: Sample>(&self, part: &mut dyn Processor<S>, done: &mut Progress, budget: &mut usize) -> bool {
        while let Some(&cell) = part.cells().get(done.cell) {
            let count = (cell.length - done.element).min(*budget);
            self.restore_elements(part, done.cell, done.element, count);
            *budget -= count;
            done.element += count;
            if done.element < cell.length {
                return false;
            }
            (done.cell, done.element) = (done.cell + 1, 0);
        }
        *done = Progress { part: done.part + 1, ..Progress::default() };
        true
    }

    pub fn restore_cells<S: Sample>(&self, part: &mut dyn Processor<S>, cells: &[usize]) {
        for &cell in cells {
            let length = part.cells()[cell].length;
            self.restore_elements(part, cell, 0, length);
        }
    }

    fn restore_elements<S: Sample>(&self, part: &mut dyn Processor<S>, cell: usize, first: usize, count: usize) {
        let elements = Elements::of(&part.cells()[cell], part.memory()).skip(first);
        let memory = part.memory_mut();
        elements.clear(memory, count);
        for (index, &value) in self.0[cell].iter().skip(first).take(count).enumerate() {
            elements.write(memory, index, value);
        }
    }
}
