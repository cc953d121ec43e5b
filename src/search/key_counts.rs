//! Which keys a table has, and what kinds of value stand under each. It takes one pass, on all cores.

use std::collections::{BTreeMap, HashMap};
use std::ops::AddAssign;

use crate::model::{Key, Records, Value};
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

impl<const N: usize> Default for Counts<N> {
    fn default() -> Self {
        Self {
            records: 0,
            passed: [0; N],
        }
    }
}

impl<const N: usize> AddAssign for Counts<N> {
    #[inline]
    fn add_assign(&mut self, other: Self) {
        self.records += other.records;
        for (sum, more) in self.passed.iter_mut().zip(other.passed) {
            *sum += more;
        }
    }
}

/// The counts for every key of `snapshot`. `tests` says which of the tests a value passes.
pub fn count_keys<const N: usize>(
    snapshot: &Snapshot,
    tests: impl Fn(&Value) -> [bool; N] + Sync,
) -> BTreeMap<Key<'_>, Counts<N>> {
    sum_by_key(snapshot, |stored| Counts {
        records: 1,
        passed: tests(&Value::from_stored(stored)).map(usize::from),
    })
}

/// For every key of `snapshot`, the sum of what `measure` gives for its values. It gets them as they are stored.
pub fn sum_by_key<T: Default + AddAssign + Send>(
    snapshot: &Snapshot,
    measure: impl Fn(&[u8]) -> T + Sync,
) -> BTreeMap<Key<'_>, T> {
    let parts = snapshot.map_runs(|run, part: &mut Part<T>| {
        for record in Records(run) {
            for (position, (key, value)) in record.stored_fields().enumerate() {
                *part.sum_of(position, key) += measure(value);
            }
        }
    });
    let mut all: BTreeMap<Key, T> = BTreeMap::new();
    for (key, sum) in parts.flat_map(|part| part.sums) {
        *all.entry(Key::from_stored(key)).or_default() += sum;
    }
    all
}

/// The sums in one thread's share of the records.
#[derive(Default)]
struct Part<'a, T> {
    sums: Vec<(&'a [u8], T)>,
    /// Where each key is in `sums`.
    places: HashMap<&'a [u8], usize>,
    /// For each position in a record, the place of the key that stood there last: most records have the same keys.
    recent: Vec<usize>,
}

impl<'a, T: Default> Part<'a, T> {
    #[inline(always)]
    fn sum_of(&mut self, position: usize, key: &'a [u8]) -> &mut T {
        let place = match self.recent.get(position) {
            Some(&place) if is_same_key(self.sums[place].0, key) => place,
            _ => self.look_up(position, key),
        };
        &mut self.sums[place].1
    }

    #[inline(never)]
    fn look_up(&mut self, position: usize, key: &'a [u8]) -> usize {
        let place = *self.places.entry(key).or_insert_with(|| {
            self.sums.push((key, T::default()));
            self.sums.len() - 1
        });
        self.recent.resize(self.recent.len().max(position + 1), place);
        self.recent[position] = place;
        place
    }
}
