//! Binary search in the index files that are current.
//!
//! A lookup may name too many records, but never too few. `None` means that the indexes can't help: a file is missing
//! or stale, or there are so many candidates that a scan is as quick.

use std::borrow::Cow;
use std::cell::OnceCell;
use std::cmp::Ordering;
use std::path::Path;

use bstr::ByteSlice;

use super::index::read_current;
use super::index_kinds::{Family, Index};
use super::predicate::{Comparison, Numbers, Operator, Predicate, Test};
use crate::model::number::Number;
use crate::model::{Id, Key, Stamp, unescape};
use crate::support::bytes::{Bytes, line_start, next_line};

/// With more candidates than this, a scan is as quick as looking each one up.
const MOST_CANDIDATES: usize = crate::store::FEW_IDS;

/// The index files of one version of a database. Each is opened when it is first needed.
pub(super) struct Indexes<'a> {
    database: &'a Path,
    version: Option<u128>,
    opened: [[OnceCell<Option<Bytes>>; Index::ALL.len()]; Family::COUNT],
}

impl<'a> Indexes<'a> {
    /// Without a `version`, no file counts as current.
    pub fn new(database: &'a Path, version: Option<u128>) -> Self {
        Self {
            database,
            version,
            opened: Default::default(),
        }
    }

    /// Sorted ids that include every match.
    pub fn candidates(&self, predicate: &Predicate) -> Option<Vec<Id>> {
        let mut ids = match predicate {
            Predicate::All(parts) => parts.iter().find_map(|part| self.candidates(part))?,
            Predicate::Any(parts) => self.candidates_of_any(parts)?,
            Predicate::Not(_) => return None,
            Predicate::Has(key) => self.with_key(key)?,
            Predicate::Token(token) => {
                let as_key = self.with_columns(Family::Relate, Index::KeyValue, &[token])?;
                let as_value = self.with_columns(Family::Relate, Index::ValueKey, &[token])?;
                [as_key, as_value].concat()
            }
            Predicate::Field(key, text) => self.with_columns(Family::Relate, Index::KeyValue, &[&key.text(), text])?,
            Predicate::Test(test) => self.passing(test).or_else(|| self.with_key(&test.key))?,
        };
        ids.sort_unstable();
        ids.dedup();
        Some(ids)
    }

    /// How many records have the key of `test` but no number under it. `None` also if that needs a look at the values.
    pub fn skipped(&self, test: &Test) -> Option<usize> {
        let key = &*test.key.text();
        let rows = self.rows_from(Family::Plane, Index::KeyType, &[key])?;
        let mut skipped = 0;
        for row in rows.take_while(|row| *row.column(0) == *key) {
            match row.stored_column(1) {
                b"array" => return None,
                // The index files call `.05` a string.
                b"string" if test.numbers == Numbers::Wide => return None,
                b"number" | b"timestamp" => {}
                _ => skipped += row.stored_column(2).to_str().ok()?.parse::<usize>().ok()?,
            }
        }
        Some(skipped)
    }

    fn candidates_of_any(&self, parts: &[Predicate]) -> Option<Vec<Id>> {
        let mut ids = Vec::new();
        for part in parts {
            ids.extend(self.candidates(part)?);
            if ids.len() > MOST_CANDIDATES {
                return None;
            }
        }
        Some(ids)
    }

    fn with_key(&self, key: &Key) -> Option<Vec<Id>> {
        self.with_columns(Family::Relate, Index::KeyValue, &[&key.text()])
            .or_else(|| self.with_columns(Family::Plane, Index::KeyType, &[&key.text()]))
    }

    /// The ids in the rows that start with these `columns`.
    fn with_columns(&self, family: Family, index: Index, columns: &[&[u8]]) -> Option<Vec<Id>> {
        let rows = self.rows_from(family, index, columns)?;
        ids_in(rows.take_while(|row| row.compare(columns).is_eq()), index)
    }

    /// The ids that may pass `test`, if the values that do lie in one range.
    fn passing(&self, test: &Test) -> Option<Vec<Id>> {
        let key = &*test.key.text();
        let operand = test.operand.as_slice();
        match test.operator {
            Operator::Prefix => {
                let rows = self.rows_from(Family::Plane, Index::KeyValue, &[key, operand])?;
                let rows = rows.take_while(|row| *row.column(0) == *key && row.column(1).starts_with(operand));
                ids_in(rows, Index::KeyValue)
            }
            Operator::Bytes(comparison) => {
                let bounds = Bounds::of(comparison, operand)?;
                let rows = self.rows_from(Family::Plane, Index::KeyValue, &[key, bounds.least])?;
                let rows = rows.take_while(|row| *row.column(0) == *key && bounds.reaches(&row.column(1)));
                ids_in(rows, Index::KeyValue)
            }
            Operator::Numeric(comparison) => self.in_numeric_range(key, comparison, Number::parse(operand)?),
            Operator::Suffix | Operator::Substring => None,
        }
    }

    fn in_numeric_range(&self, key: &[u8], comparison: Comparison, operand: Number) -> Option<Vec<Id>> {
        // The numbers of all keys share this index, so most rows in the range may belong to other keys.
        const MOST_ROWS: usize = 16 * MOST_CANDIDATES;
        // The norms of longer numbers are not in order.
        if operand.integer_digits() >= Number::NORM_DIGITS {
            return None;
        }
        let mut norm = Vec::new();
        operand.write_norm(&mut norm);
        let bounds = Bounds::of(comparison, &norm)?;
        let rows = self.rows_from(Family::Plane, Index::Order, &[bounds.least])?;
        let in_range = rows.take_while(|row| bounds.reaches(row.stored_column(0)));
        let rows: Vec<IndexRow> = in_range.take(MOST_ROWS).collect();
        if rows.len() == MOST_ROWS {
            return None;
        }
        ids_in(rows.into_iter().filter(|row| *row.column(1) == *key), Index::Order)
    }

    /// The rows of an index, from the first one that is not before `columns`.
    fn rows_from(&self, family: Family, index: Index, columns: &[&[u8]]) -> Option<Rows<'_>> {
        let slot = &self.opened[family as usize][index as usize];
        let file = slot
            .get_or_init(|| read_current(self.database, self.version, family, index))
            .as_ref()?;
        // A row may begin with '#', so the stamp is known by its place.
        let rows = &file[..file.len().checked_sub(Stamp::LINE_LEN)?];
        let mut low = 0;
        let mut high = rows.len();
        while low < high {
            let middle = low.midpoint(high);
            let start = low + line_start(&rows[low..], middle - low);
            if IndexRow(&rows[start..]).compare(columns).is_lt() {
                low = next_line(rows, middle);
            } else {
                high = start;
            }
        }
        Some(Rows(&rows[low..]))
    }
}

/// The rows in the rest of an index file.
struct Rows<'a>(&'a [u8]);

impl<'a> Iterator for Rows<'a> {
    type Item = IndexRow<'a>;

    fn next(&mut self) -> Option<IndexRow<'a>> {
        if self.0.is_empty() {
            return None;
        }
        let row = IndexRow(self.0);
        self.0 = &self.0[next_line(self.0, 0)..];
        Some(row)
    }
}

/// The start of a row. The binary search doesn't look for its end: a row may list a million ids.
#[derive(Clone, Copy)]
struct IndexRow<'a>(&'a [u8]);

impl<'a> IndexRow<'a> {
    /// A column with its escapes. The first is number 0.
    fn stored_column(self, number: usize) -> &'a [u8] {
        let start = match number {
            0 => 0,
            _ => memchr::memchr_iter(b'\t', self.0)
                .nth(number - 1)
                .map_or(0, |tab| tab + 1),
        };
        let rest = &self.0[start..];
        &rest[..memchr::memchr2(b'\t', b'\n', rest).unwrap_or(0)]
    }

    fn column(self, number: usize) -> Cow<'a, [u8]> {
        unescape(self.stored_column(number))
    }

    /// How the first columns of this row compare with `columns`.
    fn compare(self, columns: &[&[u8]]) -> Ordering {
        let own = (0..columns.len()).map(|number| self.column(number));
        own.cmp(columns.iter().copied().map(Cow::Borrowed))
    }
}

/// The least and the greatest value that may pass a comparison, both included.
struct Bounds<'a> {
    least: &'a [u8],
    greatest: Option<&'a [u8]>,
}

impl<'a> Bounds<'a> {
    fn of(comparison: Comparison, operand: &'a [u8]) -> Option<Self> {
        match comparison {
            Comparison::Equal => Some(Self {
                least: operand,
                greatest: Some(operand),
            }),
            Comparison::Less | Comparison::AtMost => Some(Self {
                least: b"",
                greatest: Some(operand),
            }),
            Comparison::Greater | Comparison::AtLeast => Some(Self {
                least: operand,
                greatest: None,
            }),
            Comparison::NotEqual => None,
        }
    }

    /// Whether `value` is not past the greatest.
    fn reaches(&self, value: &[u8]) -> bool {
        self.greatest.is_none_or(|greatest| value <= greatest)
    }
}

/// The ids that `rows` list, unless there are too many.
fn ids_in<'a>(rows: impl Iterator<Item = IndexRow<'a>>, index: Index) -> Option<Vec<Id>> {
    let mut ids = Vec::new();
    for row in rows {
        for id_and_comma in row.stored_column(index.id_column()).chunks(Id::LEN + 1) {
            if ids.len() == MOST_CANDIDATES {
                return None;
            }
            ids.push(Id::of_verified(id_and_comma));
        }
    }
    Some(ids)
}
