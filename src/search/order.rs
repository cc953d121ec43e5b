//! Sorts by columns of any text, with a sorter that only knows byte order.
//!
//! `--sort` puts numbers first, as numbers, then text as bytes, then the records without the key. Descending, it
//! turns the numbers and the text around, each in its place. Ties stay in id order.

use std::borrow::Cow;
use std::io;

use crate::model::decimal::Decimal;
use crate::model::{Id, Key, Record};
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

/// Copies of records. Each row is a rank, a zero byte, the id, and the record with its comments or its row's name.
pub struct SortedRecords(Sorted);

/// Whether the least value comes first, or the greatest.
#[derive(Clone, Copy, PartialEq)]
pub enum Direction {
    Ascending,
    Descending,
}

/// Sorts `records` by their value under `key`, on disk if there are many.
pub fn sorted_by<'a>(
    records: impl Iterator<Item = Record<'a>>,
    key: &Key,
    direction: Direction,
) -> io::Result<SortedRecords> {
    let mut sorter = Sorter::default();
    let mut rank = Vec::new();
    for record in records {
        rank.clear();
        push_rank(record, key, direction, &mut rank);
        sorter.push(&[&rank, record.id().as_bytes(), record.text()])?;
    }
    sorter.finish().map(SortedRecords)
}

/// Appends a column that sorts as `record` should.
#[inline]
fn push_rank(record: Record, key: &Key, direction: Direction, rank: &mut Vec<u8>) {
    const NUMBER: u8 = b'N';
    const TEXT: u8 = b'T';
    const ABSENT: u8 = b'Z';
    let Some(value) = record.get(key) else {
        return push_column(&[ABSENT], rank);
    };
    let number = Decimal::parse(value.stored());
    rank.push(if number.is_some() { NUMBER } else { TEXT });
    match (number, direction) {
        (Some(number), Direction::Ascending) => {
            number.write_sort_key(rank);
            rank.push(0);
        }
        (Some(number), Direction::Descending) => {
            let mut sort_key = Vec::new();
            number.write_sort_key(&mut sort_key);
            push_reversed_column(&sort_key, rank);
        }
        (None, Direction::Ascending) => push_column(&value.text(), rank),
        (None, Direction::Descending) => push_reversed_column(&value.text(), rank),
    }
}

/// Like [`push_column`], for the opposite order.
fn push_reversed_column(text: &[u8], row: &mut Vec<u8>) {
    for &byte in text {
        match byte {
            0 | 1 => row.extend([u8::MAX, 2 - byte]),
            _ => row.push(byte.wrapping_neg()),
        }
    }
    // The end is greater than any byte, so that a text comes after the longer ones that start with it.
    row.extend([u8::MAX, 3, 0]);
}

impl SortedRecords {
    /// The records in their new order.
    pub fn records(&self) -> impl Iterator<Item = Record<'_>> {
        self.0.rows().filter_map(|row| {
            let rank_end = memchr::memchr(0, row)?;
            Some(Record::first_of(&row[rank_end + 1 + Id::LEN..]))
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reversed_columns_sort_the_other_way_and_have_one_zero_byte() {
        let ascending: [&[u8]; 9] = [b"", b"\0", b"\0\0", b"\x01", b"\x02", b"a", b"a\0", b"ab", b"\xFF"];
        let columns = ascending.map(|text| {
            let mut column = Vec::new();
            push_reversed_column(text, &mut column);
            assert_eq!(memchr::memchr(0, &column), Some(column.len() - 1));
            column
        });
        assert!(columns.is_sorted_by(|one, next| one > next), "{columns:?}");
    }
}
