//! Finds the records that may equal some values in some columns. SQLite makes no such index on a virtual table.
//!
//! Values that SQLite could call equal, under any collation, have one hash. So no match is missed, and
//! SQLite weeds out the candidates that are not equal after all.

use std::io;
use std::ops::Range;
use std::sync::Arc;

use rusqlite::types::ValueRef;
use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

use crate::model::Record;
use crate::sql::SqlTable;
use crate::sql::table::Column;
use crate::sql::value::as_float;
use crate::support::bytes::{Bytes, Spool};
use crate::support::sorter::{Sorter, number_bytes, split_number};

/// The hash of a record's values, and then its address.
type Entry = [u8; 10];

/// A hash table that is on disk if it is large.
pub struct Lookup {
    /// Sorted.
    entries: Arc<Bytes>,
    /// A *bucket* is the entries whose hashes start with the same bits. This has where each starts, and the last ends.
    buckets: Vec<u32>,
    /// How many bits of a hash follow those.
    shift: u32,
}

impl Lookup {
    /// Hashes the values that each record has in `columns`.
    pub fn build(table: &SqlTable, columns: &[&Column]) -> io::Result<Self> {
        // So that the list of buckets stays in the processor's cache.
        const MOST_BUCKET_BITS: u32 = 20;
        let mut sorter = Sorter::with_help();
        let hashes = table.map_records(|record| Some(hash_of_record(record, columns)));
        for (address, hash) in hashes {
            sorter.push(&[&hash.to_be_bytes(), &number_bytes(address)])?;
        }
        let sorted = sorter.finish()?;
        let shift = u32::BITS - (sorted.len() / 4).max(2).ilog2().min(MOST_BUCKET_BITS);
        let mut buckets = Vec::new();
        let mut entries = Spool::default();
        for (entry, place) in sorted.rows().zip(0..) {
            buckets.resize((hash_in(entry) >> shift) as usize + 1, place);
            entries.push(entry)?;
        }
        buckets.resize((u32::MAX >> shift) as usize + 2, sorted.len() as u32);
        Ok(Self {
            entries: Arc::new(entries.finish()?),
            buckets,
            shift,
        })
    }

    /// The addresses of the records that may have `values`, which are in the order of the columns.
    #[inline]
    pub fn candidates<'v>(&self, values: impl Iterator<Item = ValueRef<'v>>) -> Candidates {
        self.with_hash(combined(values.map(hash)))
    }

    /// The addresses of the records that may have the values which `record` has in the lookup's `columns`.
    pub fn candidates_like(&self, record: Record, columns: &[&Column]) -> Candidates {
        self.with_hash(hash_of_record(record, columns))
    }

    #[inline]
    fn with_hash(&self, hash: u32) -> Candidates {
        let bucket = (hash >> self.shift) as usize;
        let Range { start, end } = self.buckets[bucket] as usize..self.buckets[bucket + 1] as usize;
        let (entries, _) = self.entries.as_chunks::<{ size_of::<Entry>() }>();
        // Asking for both ends at once spares waiting for memory twice.
        crate::support::os::prefetch(entries, start);
        crate::support::os::prefetch(entries, end);
        Candidates {
            place: start + entries[start..end].partition_point(|entry| hash_in(entry) < hash),
            entries: Arc::clone(&self.entries),
            hash,
        }
    }
}

#[inline]
fn hash_of_record(record: Record, columns: &[&Column]) -> u32 {
    combined(columns.iter().map(|column| column.with_value(record, hash)))
}

#[inline]
fn hash_in(entry: &[u8]) -> u32 {
    u32::from_be_bytes([entry[0], entry[1], entry[2], entry[3]])
}

/// The addresses in the entries that have one hash.
pub struct Candidates {
    entries: Arc<Bytes>,
    hash: u32,
    place: usize,
}

impl Iterator for Candidates {
    type Item = usize;

    #[inline]
    fn next(&mut self) -> Option<usize> {
        let entry: &Entry = self.entries.as_chunks().0.get(self.place)?;
        if hash_in(entry) != self.hash {
            return None;
        }
        self.place += 1;
        Some(split_number(&entry[size_of::<u32>()..]).0)
    }
}

#[inline]
fn hash(value: ValueRef) -> u64 {
    let (ValueRef::Text(text) | ValueRef::Blob(text)) = value else {
        return as_float(value).map_or(0, hash_number);
    };
    let text = text.trim_ascii_end();
    // In a key of several fields, one that is absent counts as empty.
    if text.is_empty() {
        return 0;
    }
    // No early exit, so that the loop is vectorised.
    if text.iter().fold(false, |found, byte| found | byte.is_ascii_uppercase()) {
        xxh3_64(&text.to_ascii_lowercase())
    } else {
        xxh3_64(text)
    }
}

fn hash_number(number: f64) -> u64 {
    xxh3_64(&number.to_le_bytes())
}

/// One hash for the values of several columns.
#[inline]
fn combined(hashes: impl Iterator<Item = u64>) -> u32 {
    hashes.fold(0, |all, one| xxh3_64_with_seed(&one.to_le_bytes(), all)) as u32
}
