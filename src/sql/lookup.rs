//! Finds the records that may equal some values in some columns. SQLite makes no such index on a virtual table.

use std::io;
use std::sync::Arc;

use rusqlite::types::ValueRef;
use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

use super::values::Column;
use crate::format::Id;
use crate::store::Snapshot;
use crate::support::bytes::{Bytes, Spool};
use crate::support::sorter::Sorter;

/// A hash and an id.
type Entry = [u8; 8 + Id::LEN];

/// Sorted entries, on disk if there are many.
#[derive(Clone)]
pub(super) struct Lookup(Arc<Bytes>);

/// Values that SQLite could call equal, under any affinity or collation, have one hash. SQLite tests each candidate.
fn hash(value: ValueRef) -> u64 {
    let of_number = |number: f64| xxh3_64(&(number + 0.0).to_le_bytes());
    match value {
        ValueRef::Null | ValueRef::Blob(_) => 0,
        ValueRef::Integer(number) => of_number(number as f64),
        ValueRef::Real(number) => of_number(number),
        ValueRef::Text(text) => {
            let text = text.trim_ascii();
            // Long runs of digits are serial numbers, and would all share a few floats.
            let is_serial = text.len() > 19 && text.iter().all(u8::is_ascii_digit) && text[0] != b'0';
            let number = std::str::from_utf8(text)
                .ok()
                .filter(|_| !is_serial)
                .and_then(|text| text.parse().ok());
            number
                .filter(|number: &f64| !number.is_nan())
                .map_or_else(|| xxh3_64(&text.to_ascii_lowercase()), of_number)
        }
    }
}

fn combined(hashes: impl Iterator<Item = u64>) -> [u8; 8] {
    hashes
        .fold(0, |all, one| xxh3_64_with_seed(&one.to_le_bytes(), all))
        .to_be_bytes()
}

impl Lookup {
    pub fn build(records: &Snapshot, columns: &[&Column]) -> io::Result<Self> {
        let mut sorter = Sorter::default();
        for record in records.records() {
            let hashes = columns.iter().map(|column| column.with_value(record, hash));
            sorter.push(&[&combined(hashes), record.id().as_bytes()])?;
        }
        let mut entries = Spool::default();
        sorter.finish()?.rows().try_for_each(|entry| entries.push(entry))?;
        Ok(Self(Arc::new(entries.finish()?)))
    }

    fn entries(&self) -> &[Entry] {
        self.0.as_chunks().0
    }

    /// `values` are in the order of the columns.
    pub fn candidates<'v>(self, values: impl Iterator<Item = ValueRef<'v>>) -> Box<dyn Iterator<Item = Id>> {
        let wanted = combined(values.map(hash));
        let from = self.entries().partition_point(|entry| entry[..8] < wanted[..]);
        Box::new((from..).map_while(move |at| Some(Id::of_verified(self.entries().get(at)?.strip_prefix(&wanted)?))))
    }
}
