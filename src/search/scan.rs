//! Searching without an index, on all cores: a vectorised search for bytes that must be there, then the predicate.

use std::collections::BTreeSet;
use std::io;
use std::sync::atomic::{AtomicUsize, Ordering};

use memchr::memmem::Finder;

use super::Predicate;
use super::needle::Needle;
use super::predicate::Test;
use crate::model::{Key, Record, Records, Value};
use crate::store::Snapshot;
use crate::support::bytes::{Spool, line_start};
use crate::support::parallel;
use crate::support::rope::Rope;

/// The records that `predicate` accepts, in id order.
pub fn matches<'a>(snapshot: &'a Snapshot, predicate: &'a Predicate) -> impl Iterator<Item = Record<'a>> {
    let finder = Needle::of(predicate).map(|needle| Finder::new(&needle.bytes).into_owned());
    let parts = snapshot.map_runs(move |run, found| search_run(run, finder.as_ref(), predicate, found));
    parts.flatten()
}

/// Like [`matches`], for the records of each part of a split table. `None` if so many match that it saves nothing.
pub(super) fn matches_in_parts(parts: &[&Rope], predicate: &Predicate) -> io::Result<Option<Rope>> {
    const MOST: usize = if cfg!(test) { 3 } else { 1 << 20 };
    let finder = Needle::of(predicate).map(|needle| Finder::new(&needle.bytes).into_owned());
    let count = AtomicUsize::new(0);
    let by_part = parallel::map(parts, |part| {
        let mut found = Vec::new();
        for run in part.pieces() {
            if count.load(Ordering::Relaxed) <= MOST {
                search_run(run, finder.as_ref(), predicate, &mut found);
            }
        }
        count.fetch_add(found.len(), Ordering::Relaxed);
        found
            .iter()
            .map(|record| (record.id(), record.text()))
            .collect::<Vec<_>>()
    });
    if count.into_inner() > MOST {
        return Ok(None);
    }
    let mut found = by_part.concat();
    found.sort_unstable_by_key(|(id, _)| *id);
    let mut text = Spool::default();
    for (_, record) in found {
        text.push(record)?;
    }
    Ok(Some(Rope::whole(text.finish()?)))
}

/// Adds the records of `run` that `predicate` accepts to `found`. With a `finder`, only those that it hits are tested.
#[inline]
fn search_run<'a>(mut run: &'a [u8], finder: Option<&Finder>, predicate: &Predicate, found: &mut Vec<Record<'a>>) {
    while !run.is_empty() {
        let mut start = 0;
        if let Some(finder) = finder {
            let Some(hit) = finder.find(run) else { return };
            start = Record::start_of(run, hit);
        }
        let record = Record::first_of(&run[start..]);
        if predicate.accepts(record) {
            found.push(record);
        }
        run = &run[start + record.text().len()..];
    }
}

/// How many records have the key of `test`, but no number under it.
pub fn skipped(snapshot: &Snapshot, test: &Test) -> usize {
    snapshot
        .map_runs(|run, count: &mut usize| *count += skipped_in_run(run, test))
        .sum()
}

/// Like [`skipped`], for the records of each part of a split table.
pub(super) fn skipped_in_parts(parts: &[&Rope], test: &Test) -> usize {
    let runs = parts.iter().flat_map(|part| part.pieces());
    parallel::map(runs, |run| skipped_in_run(run, test)).into_iter().sum()
}

fn skipped_in_run(run: &[u8], test: &Test) -> usize {
    let needle = test.key.needle();
    let mut count = 0;
    for hit in memchr::memmem::find_iter(run, &needle) {
        let rest = &run[hit + needle.len()..];
        let end = rest.iter().position(|&byte| byte == b'\t' || byte == b'\n');
        let value = Value::from_stored(&rest[..end.unwrap_or(0)]);
        // A comment may hold the needle too. That is asked second, because finding the start of the line is slower.
        if !test.numbers.occur_in(&value) && run[line_start(run, hit)] != b'#' {
            count += 1;
        }
    }
    count
}

/// Every key that occurs in `snapshot`, in order. For a plain table, they are its columns in the order of the file.
pub fn keys_of(snapshot: &Snapshot) -> Vec<Key<'_>> {
    if let Some(columns) = &snapshot.columns {
        return columns.keys.clone();
    }
    let parts = snapshot.map_runs(|run, keys: &mut BTreeSet<Key>| keys.extend(keys_in(Records(run))));
    let keys: BTreeSet<Key> = parts.flatten().collect();
    keys.into_iter().collect()
}

/// Every key that occurs in `records`.
pub fn keys_in<'a>(records: impl Iterator<Item = Record<'a>>) -> BTreeSet<Key<'a>> {
    let mut keys = BTreeSet::new();
    // Most records have the keys of the one before, and those needn't be looked up in the set.
    let mut recent: Vec<&[u8]> = Vec::new();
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

/// Whether any record has `key`, or a plain table has it as a column.
pub fn has_key(snapshot: &Snapshot, key: &Key) -> bool {
    if snapshot
        .columns
        .iter()
        .any(|columns| columns.keys.iter().any(|known| known == key))
    {
        return true;
    }
    // Usually the first record has it, which spares starting the threads of a search.
    if let Some(first) = snapshot.records().next()
        && first.get(key).is_some()
    {
        return true;
    }
    let predicate = Predicate::Has(key.clone().into_owned());
    matches(snapshot, &predicate).next().is_some()
}
