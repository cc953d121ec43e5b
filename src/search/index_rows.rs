//! Writes the rows of an index file: tab-separated, escaped, and sorted by their unescaped columns.

use std::io::{self, Write};

use super::index_kinds::{Family, Index};
use super::order::{column_text, push_column};
use crate::model::number::Number;
use crate::model::{Id, escape};
use crate::store::Snapshot;
use crate::support::sorter::{Sorted, Sorter};

/// Writes all of one index file but its stamp.
pub(super) fn write_rows(snapshot: &Snapshot, family: Family, index: Index, out: &mut impl Write) -> io::Result<()> {
    if index == Index::Ids {
        for record in snapshot.records() {
            out.write_all(record.id().as_bytes())?;
            out.write_all(b"\n")?;
        }
        return Ok(());
    }
    let sorted = sorted_entries(snapshot, family, index)?;
    let lists_ids = family == Family::Relate || index == Index::KeyType;
    let mut counts = if index == Index::KeyType {
        Some(group_sizes(&sorted))
    } else {
        None
    };
    let mut previous: Option<Entry> = None;
    for entry in sorted.rows().map(Entry::of) {
        if previous == Some(entry) {
            // An array that repeats an element.
            continue;
        }
        if lists_ids && previous.is_some_and(|previous| previous.columns == entry.columns) {
            out.write_all(b",")?;
        } else {
            if previous.is_some() {
                out.write_all(b"\n")?;
            }
            entry.write_columns(out)?;
            if let Some(count) = counts.as_mut().and_then(Iterator::next) {
                write!(out, "{count}\t")?;
            }
        }
        out.write_all(entry.id)?;
        previous = Some(entry);
    }
    if previous.is_some() {
        out.write_all(b"\n")?;
    }
    Ok(())
}

/// What one record adds to one row.
#[derive(Clone, Copy, PartialEq)]
struct Entry<'a> {
    /// As [`push_column`] writes them, each ending in a zero byte.
    columns: &'a [u8],
    id: &'a [u8],
}

impl<'a> Entry<'a> {
    #[inline]
    fn of(sorted_row: &'a [u8]) -> Self {
        let (columns, id) = sorted_row.split_at(sorted_row.len() - Id::LEN);
        Self { columns, id }
    }

    /// Writes the columns as the file spells them, each followed by a tab.
    #[inline]
    fn write_columns(self, out: &mut impl Write) -> io::Result<()> {
        let without_last_zero = &self.columns[..self.columns.len() - 1];
        for column in without_last_zero.split(|&byte| byte == 0) {
            out.write_all(&escape(&column_text(column)))?;
            out.write_all(b"\t")?;
        }
        Ok(())
    }
}

/// How many entries share each set of columns. A pass of its own, because a row gives its count before its ids.
fn group_sizes(sorted: &Sorted) -> impl Iterator<Item = usize> {
    let mut columns = sorted.rows().map(|row| Entry::of(row).columns).peekable();
    std::iter::from_fn(move || {
        let first = columns.next()?;
        let mut size = 1;
        while columns.next_if_eq(&first).is_some() {
            size += 1;
        }
        Some(size)
    })
}

/// Every [`Entry`] of an index, in the order of the file.
fn sorted_entries(snapshot: &Snapshot, family: Family, index: Index) -> io::Result<Sorted> {
    let mut entries = EntrySorter {
        index,
        sorter: Sorter::default(),
        row: Vec::new(),
        norm: Vec::new(),
    };
    for record in snapshot.records() {
        let id = record.id();
        for (key, value) in record.fields() {
            let key = key.text();
            if index == Index::KeyType {
                entries.push(id, &key, value.kind().name().as_bytes())?;
            } else if family == Family::Plane
                && let Some(elements) = value.elements()
            {
                for element in &elements {
                    entries.push(id, &key, element)?;
                }
            } else {
                entries.push(id, &key, &value.text())?;
            }
        }
    }
    entries.sorter.finish()
}

/// Gathers the entries of one index. `row` and `norm` are only kept to be used again.
struct EntrySorter {
    index: Index,
    sorter: Sorter,
    row: Vec<u8>,
    norm: Vec<u8>,
}

impl EntrySorter {
    /// Adds the entry for `item`, which is a value, an element of an array, or the name of a type.
    #[inline]
    fn push(&mut self, id: Id, key: &[u8], item: &[u8]) -> io::Result<()> {
        let columns: &[&[u8]] = match self.index {
            Index::KeyValue | Index::KeyType | Index::Ids => &[key, item],
            Index::ValueKey => &[item, key],
            Index::Order => {
                let Some(number) = Number::parse(item) else {
                    return Ok(());
                };
                self.norm.clear();
                number.write_norm(&mut self.norm);
                &[&self.norm, key, item]
            }
        };
        self.row.clear();
        for column in columns {
            push_column(column, &mut self.row);
        }
        self.sorter.push(&[&self.row, id.as_bytes()])
    }
}
