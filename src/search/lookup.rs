//! Binary search in the index files that are current.

use std::borrow::Cow;
use std::cell::OnceCell;
use std::cmp::Ordering;
use std::path::Path;

use bstr::ByteSlice;

use super::index::{Family, Table};
use super::predicate::{Comparison, Operator, Predicate, Test};
use crate::format::number::Number;
use crate::format::{Id, Key, Stamp, unescape};
use crate::support::bytes::{Bytes, line_start, next_line};

/// With more candidates than this, a scan is as quick as looking each one up.
const MOST: usize = crate::store::Database::FEW_IDS;

pub(super) struct Indexes<'a> {
    database: &'a Path,
    version: Option<u128>,
    opened: [[OnceCell<Option<Bytes>>; 5]; 2],
}

/// The start of a row. Its end is only looked for when needed: a row may list a million ids.
#[derive(Clone, Copy)]
struct Row<'a>(&'a [u8]);

impl<'a> Row<'a> {
    fn raw(self, column: usize) -> &'a [u8] {
        let start = column.checked_sub(1).map_or(0, |tabs| {
            memchr::memchr_iter(b'\t', self.0).nth(tabs).map_or(0, |tab| tab + 1)
        });
        let rest = &self.0[start..];
        &rest[..memchr::memchr2(b'\t', b'\n', rest).unwrap_or(0)]
    }

    fn column(self, column: usize) -> Cow<'a, [u8]> {
        unescape(self.raw(column))
    }

    fn compare(self, columns: &[&[u8]]) -> Ordering {
        (0..columns.len())
            .map(|column| self.column(column))
            .cmp(columns.iter().copied().map(Cow::Borrowed))
    }
}

impl<'a> Indexes<'a> {
    pub fn new(database: &'a Path, version: Option<u128>) -> Self {
        Self {
            database,
            version,
            opened: Default::default(),
        }
    }

    /// The rows from the first one that is not before `from`.
    fn rows(&self, family: Family, table: Table, from: &[&[u8]]) -> Option<impl Iterator<Item = Row<'_>> + use<'_>> {
        let opened = &self.opened[family as usize][table as usize];
        let file = opened
            .get_or_init(|| family.read_current(self.database, self.version, table))
            .as_ref()?;
        // A row may begin with '#', so the stamp is known by its place.
        let rows = &file[..file.len().checked_sub(Stamp::LINE_LEN)?];
        let (mut low, mut high) = (0, rows.len());
        while low < high {
            let middle = low.midpoint(high);
            let start = low + line_start(&rows[low..], middle - low);
            if Row(&rows[start..]).compare(from).is_lt() {
                low = next_line(rows, middle)
            } else {
                high = start
            }
        }
        let starts = std::iter::successors(Some(low), move |&at| Some(next_line(rows, at)));
        Some(
            starts
                .take_while(move |&at| at < rows.len())
                .map(move |at| Row(&rows[at..])),
        )
    }

    fn with_prefix(&self, family: Family, table: Table, prefix: &[&[u8]]) -> Option<Vec<Id>> {
        let rows = self
            .rows(family, table, prefix)?
            .take_while(|row| row.compare(prefix).is_eq());
        ids_in(rows, if table == Table::KeyType { 3 } else { 2 })
    }

    /// Sorted ids that include every match, or `None` if the indexes can't narrow the search to a few.
    pub fn candidates(&self, predicate: &Predicate) -> Option<Vec<Id>> {
        use {Family::*, Table::*};
        let mut ids = match predicate {
            Predicate::All(parts) => parts.iter().find_map(|part| self.candidates(part))?,
            Predicate::Any(parts) => parts.iter().try_fold(Vec::new(), |mut ids, part| {
                ids.extend(self.candidates(part)?);
                (ids.len() <= MOST).then_some(ids)
            })?,
            Predicate::Not(_) => return None,
            Predicate::Has(key) => self
                .with_prefix(Relate, KeyValue, &[&key.text()])
                .or_else(|| self.with_prefix(Plane, KeyType, &[&key.text()]))?,
            Predicate::Token(token) => [
                self.with_prefix(Relate, KeyValue, &[token])?,
                self.with_prefix(Relate, ValueKey, &[token])?,
            ]
            .concat(),
            Predicate::Field(key, text) => self.with_prefix(Relate, KeyValue, &[&key.text(), text])?,
            Predicate::Test(test) => self
                .in_range(test)
                .or_else(|| self.candidates(&Predicate::Has(test.key.clone())))?,
        };
        ids.sort_unstable();
        ids.dedup();
        Some(ids)
    }

    fn in_range(&self, Test { operator, key, operand }: &Test) -> Option<Vec<Id>> {
        let (key, operand) = (&*key.text(), operand.as_slice());
        match *operator {
            Operator::Prefix => {
                let rows = self.rows(Family::Plane, Table::KeyValue, &[key, operand])?;
                ids_in(
                    rows.take_while(|row| *row.column(0) == *key && row.column(1).starts_with(operand)),
                    2,
                )
            }
            Operator::Bytes(comparison) => {
                let (low, high) = bounds(comparison, operand)?;
                let rows = self.rows(Family::Plane, Table::KeyValue, &[key, low])?;
                ids_in(
                    rows.take_while(|row| *row.column(0) == *key && high.is_none_or(|high| *row.column(1) <= *high)),
                    2,
                )
            }
            Operator::Numeric(comparison) => {
                let mut norm = Vec::new();
                Number::parse(operand)
                    .filter(|number| number.integer_digits() < Number::NORM_DIGITS)?
                    .write_norm(&mut norm);
                let (low, high) = bounds(comparison, &norm)?;
                let rows = self.rows(Family::Plane, Table::Order, &[low])?;
                let rows: Vec<_> = rows
                    .take_while(|row| high.is_none_or(|high| row.raw(0) <= high))
                    .take(16 * MOST)
                    .collect();
                (rows.len() < 16 * MOST).then(|| ids_in(rows.into_iter().filter(|row| *row.column(1) == *key), 3))?
            }
            Operator::Suffix | Operator::Substring => None,
        }
    }

    /// How many records have `key` but no number under it. `None` if that needs a look inside arrays.
    pub fn skipped(&self, key: &Key) -> Option<usize> {
        let key = &*key.text();
        let rows = self
            .rows(Family::Plane, Table::KeyType, &[key])?
            .take_while(|row| *row.column(0) == *key);
        let count = |row: Row| match row.raw(1) {
            b"array" => None,
            b"number" | b"timestamp" => Some(0),
            _ => row.raw(2).to_str().ok()?.parse::<usize>().ok(),
        };
        rows.map(count).sum()
    }
}

/// The least and the greatest value that can pass, both included.
fn bounds(comparison: Comparison, operand: &[u8]) -> Option<(&[u8], Option<&[u8]>)> {
    match comparison {
        Comparison::Equal => Some((operand, Some(operand))),
        Comparison::Less | Comparison::AtMost => Some((b"", Some(operand))),
        Comparison::Greater | Comparison::AtLeast => Some((operand, None)),
        Comparison::NotEqual => None,
    }
}

fn ids_in<'a>(rows: impl Iterator<Item = Row<'a>>, column: usize) -> Option<Vec<Id>> {
    let ids: Vec<Id> = rows
        .flat_map(|row| row.raw(column).chunks(Id::LEN + 1))
        .map(Id::of_verified)
        .take(MOST + 1)
        .collect();
    (ids.len() <= MOST).then_some(ids)
}
