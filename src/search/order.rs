//! Sorts by columns of any text, with a sorter that only knows byte order.
//!
//! `--sort` puts numbers first, as numbers, then text as bytes, then the records without the key. Ties stay in id
//! order.

use std::borrow::Cow;
use std::io;

use crate::model::decimal::Decimal;
use crate::model::{Key, Record};
use crate::support::sorter::{Sorted, Sorter};

/// In a column, the bytes 0 and 1 are written as this byte and then 1 or 2, which keeps their order.
const ESCAPE: u8 = 1;

/// Appends `text` so that rows of such columns sort column by column. The column ends with its only zero byte.
#[inline]
pub fn push_column(text: &[u8], row: &mut Vec<u8>) {
    // No early exit, so that the loop is vectorised.
    let needs_escapes = text.iter().fold(false, |found, &byte| found | (byte <= ESCAPE));
    if needs_escapes {
        for &byte in text {
            if byte <= ESCAPE {
                row.extend([ESCAPE, byte + 1]);
            } else {
                row.push(byte);
            }
        }
    } else {
        row.extend_from_slice(text);
    }
    row.push(0);
}

/// The text that [`push_column`] was given. `column` is without its zero byte.
#[inline]
pub(super) fn column_text(column: &[u8]) -> Cow<'_, [u8]> {
    if !column.contains(&ESCAPE) {
        return column.into();
    }
    let mut text = Vec::with_capacity(column.len());
    let mut bytes = column.iter().copied();
    while let Some(byte) = bytes.next() {
        if byte != ESCAPE {
            text.push(byte);
        } else if let Some(escaped) = bytes.next() {
            text.push(escaped - 1);
        }
    }
    text.into()
}

/// Copies of records, without their comments. Each row is a rank, a zero byte, and the record's line.
pub struct SortedRecords(Sorted);

/// Sorts `records` by their value under `key`, on disk if there are many.
pub fn sorted_by<'a>(records: impl Iterator<Item = Record<'a>>, key: &Key) -> io::Result<SortedRecords> {
    let mut sorter = Sorter::default();
    let mut rank = Vec::new();
    for record in records {
        rank.clear();
        push_rank(record, key, &mut rank);
        sorter.push(&[&rank, record.line()])?;
    }
    sorter.finish().map(SortedRecords)
}

/// Appends a column that sorts as `record` should.
#[inline]
fn push_rank(record: Record, key: &Key, rank: &mut Vec<u8>) {
    // A number's sort key starts with N or P, and these come after both.
    const TEXT: &[u8] = b"T";
    const ABSENT: &[u8] = b"Z";
    let Some(value) = record.get(key) else {
        return push_column(ABSENT, rank);
    };
    if let Some(number) = Decimal::parse(value.stored()) {
        number.write_sort_key(rank);
        rank.push(0);
    } else {
        rank.extend_from_slice(TEXT);
        push_column(&value.text(), rank);
    }
}

impl SortedRecords {
    /// The records in their new order.
    pub fn records(&self) -> impl Iterator<Item = Record<'_>> {
        self.0.rows().filter_map(|row| {
            let rank_end = memchr::memchr(0, row)?;
            Some(Record::first_of(&row[rank_end + 1..]))
        })
    }
}
