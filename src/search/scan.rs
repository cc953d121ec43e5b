//! Searching without an index: a vectorised search for bytes that must be there, then the predicate.

use std::collections::BTreeSet;

use memchr::memmem::Finder;

use super::Predicate;
use super::predicate::holds_a_number;
use crate::format::{Key, Record, Records, Value};
use crate::store::Snapshot;
use crate::support::bytes::line_start;

/// The records that `predicate` accepts, in id order.
pub fn matches<'a>(snapshot: &'a Snapshot, predicate: &'a Predicate) -> impl Iterator<Item = Record<'a>> {
    let needle = predicate.needle().map(|(_, bytes)| Finder::new(&bytes).into_owned());
    let search = move |mut run: &'a [u8], found: &mut Vec<Record<'a>>| {
        while let Some(hit) = needle
            .as_ref()
            .map_or((!run.is_empty()).then_some(0), |needle| needle.find(run))
        {
            let start = Record::start_of(run, hit);
            let record = Record::first_of(&run[start..]);
            found.extend(Some(record).filter(|record| predicate.accepts(*record)));
            run = &run[start + record.text().len()..];
        }
    };
    snapshot.map_runs(search).flatten()
}

/// How many records have `key`, but no number under it.
pub fn skipped(snapshot: &Snapshot, key: &Key) -> usize {
    let needle = key.needle();
    let finder = Finder::new(&needle);
    let count = |run: &[u8], count: &mut usize| {
        for hit in finder.find_iter(run) {
            let rest = &run[hit + needle.len()..];
            let value = &rest[..rest
                .iter()
                .position(|&byte| byte == b'\t' || byte == b'\n')
                .unwrap_or(0)];
            *count += usize::from(!holds_a_number(&Value::from_stored(value)) && run[line_start(run, hit)] != b'#');
        }
    };
    snapshot.map_runs(count).sum()
}

/// Every key that occurs, in order.
pub fn keys_of(snapshot: &Snapshot) -> Vec<Key<'_>> {
    let parts = snapshot.map_runs(|run, keys: &mut BTreeSet<Key>| keys.extend(keys_in(Records(run))));
    parts.flatten().collect::<BTreeSet<_>>().into_iter().collect()
}

pub fn keys_in<'a>(records: impl Iterator<Item = Record<'a>>) -> BTreeSet<Key<'a>> {
    // Most records have the keys of the one before.
    let (mut keys, mut recent) = (BTreeSet::new(), Vec::<&[u8]>::new());
    for record in records {
        for (place, (key, _)) in record.stored_fields().enumerate() {
            if recent.get(place) != Some(&key) {
                recent.truncate(place);
                recent.push(key);
                keys.insert(Key::from_stored(key));
            }
        }
    }
    keys
}

pub fn has_key(snapshot: &Snapshot, key: &Key) -> bool {
    snapshot.records().next().is_some_and(|first| first.get(key).is_some())
        || matches(snapshot, &Predicate::Has(key.clone().into_owned()))
            .next()
            .is_some()
}
