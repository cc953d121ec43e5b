//! Which keys a table has, and what kinds of value stand under each. It takes one pass, on all cores.

use std::collections::{BTreeMap, HashMap};

use crate::format::{Key, Records, Value};
use crate::store::Snapshot;
use crate::support::bytes::is_same_key;

/// What was found under one key, for `N` tests.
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
        for (sum, more) in self.passed.iter_mut().zip(passed) {
            *sum += more;
        }
    }
}

/// The counts for every key of `snapshot`. `tests` says which of the tests a value passes.
pub fn count_keys<const N: usize>(
    snapshot: &Snapshot,
    tests: impl Fn(&Value) -> [bool; N] + Sync,
) -> BTreeMap<Key<'_>, Counts<N>> {
    let parts = snapshot.map_runs(|run, part: &mut Part<N>| {
        for record in Records(run) {
            for (position, (key, value)) in record.stored_fields().enumerate() {
                let passed = tests(&Value::from_stored(value)).map(usize::from);
                part.counts_of(position, key).add(1, passed);
            }
        }
    });
    let mut all = BTreeMap::new();
    for (key, counts) in parts.flat_map(|part| part.counts) {
        let total = all.entry(Key::from_stored(key)).or_insert(Counts::NONE);
        total.add(counts.records, counts.passed);
    }
    all
}

/// The counts in one thread's share of the records.
#[derive(Default)]
struct Part<'a, const N: usize> {
    counts: Vec<(&'a [u8], Counts<N>)>,
    /// Where each key is in `counts`.
    places: HashMap<&'a [u8], usize>,
    /// For each position in a record, the place of the key that stood there last: most records have the same keys.
    recent: Vec<usize>,
}

impl<'a, const N: usize> Part<'a, N> {
    #[inline]
    fn counts_of(&mut self, position: usize, key: &'a [u8]) -> &mut Counts<N> {
        let is_recent = self
            .recent
            .get(position)
            .is_some_and(|&place| is_same_key(self.counts[place].0, key));
        if !is_recent {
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
