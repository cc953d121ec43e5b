//! Which keys a table has, and what kinds of value stand under each.

use std::collections::{BTreeMap, HashMap};

use crate::format::{Key, Records, Value};
use crate::store::Snapshot;
use crate::support::bytes::is_same_key;

#[derive(Clone, Copy)]
pub struct Counts<const N: usize> {
    /// How many records have the key.
    pub records: usize,
    /// How many of their values pass each test.
    pub passed: [usize; N],
}

impl<const N: usize> Counts<N> {
    const NONE: Self = Self {
        records: 0,
        passed: [0; N],
    };

    #[inline]
    fn add(&mut self, records: usize, passed: [usize; N]) {
        self.records += records;
        self.passed.iter_mut().zip(passed).for_each(|(sum, more)| *sum += more);
    }
}

pub fn count_keys<const N: usize>(
    snapshot: &Snapshot,
    tests: impl Fn(&Value) -> [bool; N] + Sync,
) -> BTreeMap<Key<'_>, Counts<N>> {
    let parts = snapshot.map_runs(|run, part: &mut Part<N>| {
        for record in Records(run) {
            for (position, (key, value)) in record.stored_fields().enumerate() {
                part.counts_of(position, key)
                    .add(1, tests(&Value::from_stored(value)).map(usize::from));
            }
        }
    });
    let mut all = BTreeMap::new();
    for (key, counts) in parts.flat_map(|part| part.counts) {
        all.entry(Key::from_stored(key))
            .or_insert(Counts::NONE)
            .add(counts.records, counts.passed);
    }
    all
}

#[derive(Default)]
struct Part<'a, const N: usize> {
    counts: Vec<(&'a [u8], Counts<N>)>,
    places: HashMap<&'a [u8], usize>,
    /// For each position in a record, the place of the key that stood there last: most records have the same keys.
    recent: Vec<usize>,
}

impl<'a, const N: usize> Part<'a, N> {
    #[inline]
    fn counts_of(&mut self, position: usize, key: &'a [u8]) -> &mut Counts<N> {
        if self
            .recent
            .get(position)
            .is_none_or(|&place| !is_same_key(self.counts[place].0, key))
        {
            let place = *self.places.entry(key).or_insert_with(|| {
                self.counts.push((key, Counts::NONE));
                self.counts.len() - 1
            });
            self.recent.resize(self.recent.len().max(position + 1), place);
            self.recent[position] = place;
        }
        &mut self.counts[self.recent[position]].1
    }
}
