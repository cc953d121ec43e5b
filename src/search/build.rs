//! The rows of each index file.

use std::io::{self, Write};

use super::index::{Family, Table};
use super::order::{column_text, push_column};
use crate::format::number::Number;
use crate::format::{Id, escape};
use crate::store::Snapshot;
use crate::support::sorter::{Sorted, Sorter};

pub(super) fn write_rows(snapshot: &Snapshot, family: Family, table: Table, out: &mut impl Write) -> io::Result<()> {
    if table == Table::Ids {
        return snapshot.records().try_for_each(|record| {
            out.write_all(record.id().as_bytes())
                .and_then(|()| out.write_all(b"\n"))
        });
    }
    let sorted = sort_rows(snapshot, family, table)?;
    let lists_ids = family == Family::Relate || table == Table::KeyType;
    let mut counts = (table == Table::KeyType)
        .then(|| group_sizes(&sorted))
        .into_iter()
        .flatten();
    let mut previous: Option<(&[u8], &[u8])> = None;
    for (columns, id) in sorted.rows().map(split_id) {
        match previous.replace((columns, id)) {
            // An array that repeats an element.
            Some(row) if row == (columns, id) => continue,
            Some((above, _)) if lists_ids && above == columns => out.write_all(b",")?,
            above => {
                out.write_all(if above.is_some() { b"\n" } else { b"" })?;
                for column in columns[..columns.len() - 1].split(|&byte| byte == 0) {
                    out.write_all(&escape(&column_text(column)))?;
                    out.write_all(b"\t")?;
                }
                counts.next().map_or(Ok(()), |count| write!(out, "{count}\t"))?;
            }
        }
        out.write_all(id)?;
    }
    out.write_all(if previous.is_some() { b"\n" } else { b"" })
}

fn split_id(row: &[u8]) -> (&[u8], &[u8]) {
    row.split_at(row.len() - Id::LEN)
}

/// How many rows share each set of columns. A pass of its own, because a row gives its count before its ids.
fn group_sizes(sorted: &Sorted) -> impl Iterator<Item = usize> {
    let mut groups = sorted.rows().map(|row| split_id(row).0).peekable();
    std::iter::from_fn(move || {
        let first = groups.next()?;
        Some(1 + std::iter::from_fn(|| groups.next_if_eq(&first)).count())
    })
}

/// One row for each id: the columns, then the id.
fn sort_rows(snapshot: &Snapshot, family: Family, table: Table) -> io::Result<Sorted> {
    let (mut sorter, mut row, mut norm) = (Sorter::default(), Vec::new(), Vec::new());
    for record in snapshot.records() {
        let id = record.id();
        for (key, value) in record.fields() {
            let key = key.text();
            let mut push = |item: &[u8]| {
                let columns: &[&[u8]] = match table {
                    Table::ValueKey => &[item, &key],
                    Table::Order => {
                        let Some(number) = Number::parse(item) else {
                            return Ok(());
                        };
                        norm.clear();
                        number.write_norm(&mut norm);
                        &[&norm, &key, item]
                    }
                    _ => &[&key, item],
                };
                row.clear();
                columns.iter().for_each(|column| push_column(column, &mut row));
                sorter.push(&[&row, id.as_bytes()])
            };
            match (family == Family::Plane).then(|| value.elements()).flatten() {
                _ if table == Table::KeyType => push(value.kind().name().as_bytes())?,
                Some(elements) => elements.iter().try_for_each(|element| push(element))?,
                None => push(&value.text())?,
            }
        }
    }
    sorter.finish()
}
