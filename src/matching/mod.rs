//! Finds, for each piece of a new program's state, the piece of the old one's that it continues.
//!
//! A signal that is computed exactly as before takes its own past. For the rest, the delays that read state are
//! paired in rounds, from the strongest likeness to the weakest. An edit before a part leaves what follows it
//! alike, an edit after it leaves what feeds it, and an edit of its numbers leaves its shape.

mod fingerprint;
mod label;
mod spread;
mod ties;

use attacca_runtime::Identity;
use rustc_hash::{FxHashMap, FxHashSet};

pub use fingerprint::Fingerprints;
use fingerprint::Reader;

/// Readers with equal keys are paired. One without a key sits the round out.
type Round = fn(&Reader) -> Option<[u64; 3]>;

const ROUNDS: [Round; 14] = [
    // Numbers before it changed.
    |r| Some([r.before.shape, r.own.exact, r.after.exact]),
    |r| Some([r.before.shape, r.own.exact, 0]),
    // It is fed by something else.
    |r| Some([r.own.exact, r.after.exact, 0]),
    // Its own numbers changed.
    |r| Some([r.before.shape, r.own.shape, r.after.shape]),
    // Edits on two sides.
    |r| Some([r.own.exact, r.after.shape, 0]),
    |r| (r.loop_size > 0 || r.is_long).then_some([r.own.exact, 0, 0]),
    |r| Some([r.own.shape, r.after.shape, 0]),
    |r| Some([r.before.shape, r.own.shape, 0]),
    // Its feedback loop was edited.
    |r| (r.loop_size > 0).then_some([r.just_before.exact, r.just_after.exact, 0]),
    |r| (r.loop_size > 0).then_some([r.just_before.exact, 0, 0]),
    // The same, or it is the memory of a filter's input.
    |r| Some([r.just_after.exact, 0, 0]),
    |r| r.is_long.then_some([r.alone.exact, 0, 0]),
    |r| (r.loop_size > LARGE_LOOP).then_some([r.just_before.shape, r.just_after.shape, r.outputs]),
    |r| r.is_long.then_some([r.alone.shape, r.outputs, 0]),
];

/// Smaller loops are too much like each other to be told apart by a piece of their shape.
const LARGE_LOOP: usize = 12;

impl Fingerprints {
    /// For identities of this program, those that they continue in `old`, among the ones that `has_state`.
    pub fn ancestors(&self, old: &Fingerprints, has_state: impl Fn(Identity) -> bool) -> FxHashMap<Identity, Identity> {
        let unchanged: FxHashMap<u64, Identity> =
            old.exact().filter(|&(identity, _)| has_state(identity)).map(|(identity, hash)| (hash, identity)).collect();
        let mut ancestors: FxHashMap<Identity, Identity> =
            self.exact().filter_map(|(identity, hash)| Some((identity, *unchanged.get(&hash)?))).collect();

        let staying: FxHashSet<u64> = self.readers.iter().map(|reader| reader.before.exact).collect();
        let candidates = || old.readers.iter().filter(|reader| has_state(reader.source));
        let mut olds: Vec<&Reader> = candidates().filter(|reader| !staying.contains(&reader.before.exact)).collect();
        let mut news: Vec<&Reader> =
            self.readers.iter().filter(|reader| !ancestors.contains_key(&reader.source)).collect();
        let mut pairs: Vec<_> = ROUNDS.iter().flat_map(|&round| pair_off(round, &mut olds, &mut news)).collect();
        if self.shape == old.shape {
            pairs.extend(split_off(candidates(), &news));
        }
        // Where a signal has several readers, its own feedback knows best.
        pairs.sort_by_key(|(_, new)| new.loop_size == 0);
        for (old, new) in pairs {
            ancestors.entry(new.source).or_insert(old.source);
        }
        for &(identity, shape) in &self.phases {
            if let Some(&(old, _)) = old.phases.iter().find(|&&(old, like)| like == shape && has_state(old)) {
                ancestors.entry(identity).or_insert(old);
            }
        }
        ancestors
    }
}

type Pair<'a> = (&'a Reader, &'a Reader);

/// Takes the readers that it pairs out of both lists.
fn pair_off<'a>(round: Round, olds: &mut Vec<&'a Reader>, news: &mut Vec<&'a Reader>) -> Vec<Pair<'a>> {
    let mut groups: FxHashMap<_, [Vec<&Reader>; 2]> = FxHashMap::default();
    for (side, readers) in [&*olds, &*news].into_iter().enumerate() {
        for (key, &reader) in readers.iter().filter_map(|reader| Some((round(reader)?, reader))) {
            groups.entry(key).or_default()[side].push(reader);
        }
    }
    let pairs: Vec<Pair> = groups.into_values().flat_map(|[olds, news]| ties::resolve(olds, news)).collect();
    let taken: FxHashSet<*const Reader> =
        pairs.iter().flat_map(|&(old, new)| [old, new]).map(std::ptr::from_ref).collect();
    for readers in [olds, news] {
        readers.retain(|&reader| !taken.contains(&std::ptr::from_ref(reader)));
    }
    pairs
}

/// Equal parts are computed once. When only numbers changed, a reader that is left over is one of those that
/// came apart, and shares the old state with the others.
fn split_off<'a>(olds: impl Iterator<Item = &'a Reader>, news: &[&'a Reader]) -> Vec<Pair<'a>> {
    let mut alike: FxHashMap<u64, Vec<&Reader>> = FxHashMap::default();
    olds.for_each(|old| alike.entry(old.before.shape).or_default().push(old));
    let nearest = |&new: &&'a Reader| {
        let olds = alike.get(&new.before.shape)?.iter().filter(|old| old.outputs & new.outputs == new.outputs);
        Some((*olds.min_by(|a, b| ties::distance((a, new)).total_cmp(&ties::distance((b, new))))?, new))
    };
    news.iter().filter_map(nearest).collect()
}
