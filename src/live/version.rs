//! One compiled version of a program, and what it inherits from the one before.

use std::fmt;
use std::sync::Arc;

use attacca_runtime::{Cell, Inheritance, Program, Sample};
use rustc_hash::FxHashMap;
use serde::Serialize;

use super::matching::Fingerprints;
use crate::Compiled;
use crate::description::{Description, Widget};

/// What the control thread knows of a program that it has handed over.
pub struct Version {
    pub description: Arc<Description>,
    cells: Vec<Cell>,
    fingerprints: Fingerprints,
}

pub struct Loaded<S: Sample> {
    pub version: Version,
    pub program: Program<S>,
}

/// How many of a new program's cells take over state.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Kept {
    pub cells_kept: usize,
    pub cells: usize,
}

impl fmt::Display for Kept {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "kept {} of {} cells", self.cells_kept, self.cells)
    }
}

impl<S: Sample> Loaded<S> {
    pub fn new(compiled: Compiled<S>, block: usize) -> Loaded<S> {
        let Compiled { description, processor, outline } = compiled;
        let (cells, controls) = (processor.cells().to_vec(), description.widgets.len());
        let version = Version { description: Arc::new(description), cells, fingerprints: Fingerprints::of(&outline) };
        Loaded { version, program: Program::new(processor, controls, block) }
    }
}

impl Version {
    pub fn inherit(&self, old: &Version) -> (Inheritance, Kept) {
        let mut longest = FxHashMap::default();
        for cell in &old.cells {
            let known: &mut Cell = longest.entry(cell.identity).or_insert(*cell);
            *known = std::cmp::max_by_key(*known, *cell, |cell| cell.length);
        }
        let ancestors = self.fingerprints.ancestors(&old.fingerprints, |identity| longest.contains_key(&identity));
        let source = |cell: &Cell| Some((longest[ancestors.get(&cell.identity)?], *cell));
        let cells: Vec<_> = self.cells.iter().filter_map(source).collect();
        let kept = Kept { cells_kept: cells.len(), cells: self.cells.len() };
        (Inheritance { cells, controls: staying_controls(&old.description, &self.description) }, kept)
    }
}

/// Controls with the same address and initial value. Several at one address pair off in order.
fn staying_controls(old: &Description, new: &Description) -> Vec<(usize, usize)> {
    let mut known: FxHashMap<_, Vec<usize>> = FxHashMap::default();
    for (index, key) in control_keys(old).rev() {
        known.entry(key).or_default().push(index);
    }
    control_keys(new).filter_map(|(index, key)| Some((known.get_mut(&key)?.pop()?, index))).collect()
}

fn control_keys(description: &Description) -> impl DoubleEndedIterator<Item = (usize, (&str, u64))> {
    let controls = description.widgets.values().enumerate().filter(|(_, widget)| !widget.kind.is_meter());
    controls.map(|(index, widget): (usize, &Widget)| (index, (description.path_of(widget), widget.init.to_bits())))
}
