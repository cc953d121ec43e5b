//! `--sort`: numbers as numbers, then text as bytes, then the records without the key. Ties stay in id order.

use std::io;

use crate::format::number::Number;
use crate::format::{Key, Record};
use crate::support::sorter::{Sorted, Sorter};

/// Appends `text` so that rows of such columns sort column by column. The column ends with its only zero byte.
#[inline]
pub fn push_column(text: &[u8], row: &mut Vec<u8>) {
    if text.iter().fold(false, |found, &byte| found | (byte <= 1)) {
        text.iter().for_each(|&byte| {
            if byte <= 1 {
                row.extend([1, byte + 1])
            } else {
                row.push(byte)
            }
        });
    } else {
        row.extend_from_slice(text);
    }
    row.push(0);
}

/// The text that [`push_column`] was given. `column` is without its zero byte.
#[inline]
pub(super) fn column_text(column: &[u8]) -> std::borrow::Cow<'_, [u8]> {
    if !column.contains(&1) {
        return column.into();
    }
    let mut bytes = column.iter().copied();
    std::iter::from_fn(|| {
        bytes
            .next()
            .and_then(|byte| if byte == 1 { Some(bytes.next()? - 1) } else { Some(byte) })
    })
    .collect()
}

pub struct SortedRecords(Sorted);

pub fn sorted_by<'a>(records: impl Iterator<Item = Record<'a>>, key: &Key) -> io::Result<SortedRecords> {
    let (mut sorter, mut rank) = (Sorter::default(), Vec::new());
    for record in records {
        rank.clear();
        let value = record.get(key);
        match value.as_ref().map(|value| (value, Number::parse(value.stored()))) {
            Some((_, Some(number))) => {
                number.write_sort_key(&mut rank);
                rank.push(0);
            }
            // These letters come after those that start a number's key.
            Some((value, None)) => push_column(&[b"T", &*value.text()].concat(), &mut rank),
            None => push_column(b"Z", &mut rank),
        }
        sorter.push(&[&rank, record.line()])?;
    }
    sorter.finish().map(SortedRecords)
}

impl SortedRecords {
    pub fn records(&self) -> impl Iterator<Item = Record<'_>> {
        self.0
            .rows()
            .filter_map(|row| Some(Record::first_of(&row[memchr::memchr(0, row)? + 1..])))
    }
}
