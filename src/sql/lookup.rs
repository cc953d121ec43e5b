//! Finds the records that may equal some values in some columns. SQLite makes no such index on a virtual table.
//!
//! Values that SQLite could call equal, under any affinity or collation, have one hash. So no match is missed, and
//! SQLite weeds out the candidates that are not equal after all.

use std::io;
use std::sync::Arc;

use rusqlite::types::ValueRef;
use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

use super::table::Column;
use crate::format::Id;
use crate::store::Snapshot;
use crate::support::bytes::{Bytes, Spool};
use crate::support::sorter::Sorter;

const HASH_LEN: usize = 8;

/// The hash of a record's values, and then its id.
type Entry = [u8; HASH_LEN + Id::LEN];

/// Sorted entries, on disk if there are many.
#[derive(Clone)]
pub(super) struct Lookup(Arc<Bytes>);

impl Lookup {
    /// Hashes the values that each record has in `columns`.
    pub fn build(records: &Snapshot, columns: &[&Column]) -> io::Result<Self> {
        let mut sorter = Sorter::default();
        for record in records.records() {
            let hashes = columns.iter().map(|column| column.with_value(record, hash));
            sorter.push(&[&combined(hashes), record.id().as_bytes()])?;
        }
        let mut entries = Spool::default();
        for entry in sorter.finish()?.rows() {
            entries.push(entry)?;
        }
        Ok(Self(Arc::new(entries.finish()?)))
    }

    /// The ids of the records that may have `values`, which are in the order of the columns.
    pub fn candidates<'v>(self, values: impl Iterator<Item = ValueRef<'v>>) -> Candidates {
        let hash = combined(values.map(hash));
        let place = self.entries().partition_point(|entry| entry[..HASH_LEN] < hash[..]);
        Candidates {
            lookup: self,
            hash,
            place,
        }
    }

    fn entries(&self) -> &[Entry] {
        let (entries, _) = self.0.as_chunks();
        entries
    }
}

/// The ids of the entries that have one hash.
pub(super) struct Candidates {
    lookup: Lookup,
    hash: [u8; HASH_LEN],
    place: usize,
}

impl Iterator for Candidates {
    type Item = Id;

    fn next(&mut self) -> Option<Id> {
        let entry = self.lookup.entries().get(self.place)?;
        let id = entry.strip_prefix(&self.hash)?;
        self.place += 1;
        Some(Id::of_verified(id))
    }
}

fn hash(value: ValueRef) -> u64 {
    match value {
        ValueRef::Null | ValueRef::Blob(_) => 0,
        ValueRef::Integer(number) => hash_number(number as f64),
        ValueRef::Real(number) => hash_number(number),
        ValueRef::Text(text) => {
            let text = text.trim_ascii();
            match as_number(text) {
                Some(number) => hash_number(number),
                None => xxh3_64(&text.to_ascii_lowercase()),
            }
        }
    }
}

fn hash_number(number: f64) -> u64 {
    // Adding zero turns -0 into 0.
    xxh3_64(&(number + 0.0).to_le_bytes())
}

/// The number that SQLite may convert `text` to.
fn as_number(text: &[u8]) -> Option<f64> {
    // Long runs of digits are serial numbers, and would all share a few floats.
    let is_serial = text.len() > 19 && text.iter().all(u8::is_ascii_digit) && text[0] != b'0';
    if is_serial {
        return None;
    }
    let number: f64 = std::str::from_utf8(text).ok()?.parse().ok()?;
    if number.is_nan() { None } else { Some(number) }
}

/// One hash for the values of several columns.
fn combined(hashes: impl Iterator<Item = u64>) -> [u8; HASH_LEN] {
    let all = hashes.fold(0, |all, one| xxh3_64_with_seed(&one.to_le_bytes(), all));
    all.to_be_bytes()
}
