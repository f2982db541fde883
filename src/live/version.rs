//! One compiled version of a program, and what it inherits from the one before.

use std::fmt;
use std::sync::{Arc, LazyLock};

use attacca_runtime::{Cell, Inheritance, Program, Sample};
use rustc_hash::{FxHashMap, FxHashSet};
use serde::Serialize;

use super::matching::Fingerprints;
use crate::Compiled;
use crate::circuit::{ClockId, Wire};
use crate::description::{Description, Widget};

/// What the control thread knows of a program that it has handed over.
pub struct Version {
    pub description: Arc<Description>,
    /// Each with whether it is a delay line that moves on once a frame.
    cells: Vec<(Cell, bool)>,
    /// Lazy, since a render without swaps has no use for them.
    fingerprints: LazyLock<Fingerprints, Box<dyn FnOnce() -> Fingerprints + Send>>,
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
        let Compiled { description, processor, circuit, .. } = compiled;
        let is_line = |cell: &Cell| {
            cell.position_at.is_some() && circuit[Wire::from_u32(cell.identity.0)].clock == Some(ClockId::DEVICE)
        };
        let cells = processor.cells().iter().map(|cell| (*cell, is_line(cell))).collect();
        let controls = description.widgets.len();
        let description = Arc::new(description);
        let kept = description.clone();
        let fingerprints = LazyLock::new(Box::new(move || Fingerprints::of(&circuit, &kept)) as _);
        let version = Version { description, cells, fingerprints };
        Loaded { version, program: Program::new(processor, controls, block) }
    }
}

impl Version {
    /// Does now the part of [`inherit`](Self::inherit) that needs no other version.
    pub fn prepare(&self) {
        LazyLock::force(&self.fingerprints);
    }

    pub fn inherit(&self, old: &Version) -> (Inheritance, Kept) {
        let mut longest = FxHashMap::default();
        for &(cell, is_line) in &old.cells {
            let known = longest.entry(cell.identity).or_insert((cell, is_line));
            if cell.length > known.0.length {
                *known = (cell, is_line);
            }
        }
        let ancestors = self.fingerprints.ancestors(&old.fingerprints, |identity| longest.contains_key(&identity));
        let mut inheritance =
            Inheritance { controls: staying_controls(&old.description, &self.description), ..Default::default() };
        for &(cell, _) in &self.cells {
            if let Some(&(from, is_line)) = ancestors.get(&cell.identity).map(|ancestor| &longest[ancestor]) {
                if is_line { &mut inheritance.lines } else { &mut inheritance.other_cells }.push((from, cell));
            }
        }
        // A layout may hold one signal's past in several lanes.
        let identities: FxHashSet<_> = self.cells.iter().map(|(cell, _)| cell.identity).collect();
        let cells_kept = identities.iter().filter(|identity| ancestors.contains_key(identity)).count();
        let kept = Kept { cells_kept, cells: identities.len() };
        (inheritance, kept)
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
