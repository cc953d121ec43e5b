//! The way in which a plain table is sorted. No attribute says that, so the usual ways are tried until one fits every row.

use std::borrow::Cow;
use std::cmp::Ordering;

use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_combining_mark;

use super::table::PlainTable;
use crate::merge::order::compare_numbers;

/// A few rows are in the order of some column by chance. These many are not.
const ROWS_FOR_ANY_COLUMN: usize = 20;

/// A long list still counts as sorted if one row in so many is out of place.
pub(super) const ROWS_PER_SLIP: usize = 20;

const ROWS_FOR_DESCENDING: usize = 3;

/// A way to compare the texts of two cells.
#[derive(Clone, Copy)]
pub(super) enum Collation {
    /// In decimal, or in hexadecimal after `0x`.
    Numbers,
    Bytes,
    /// As text, but with each run of digits as a number, so that `item9` comes before `item10`.
    Natural,
    IgnoringCase,
    /// As a dictionary sorts, which puts `Éc` before `Em`.
    IgnoringAccents,
}

/// One way in which a table may be sorted.
#[derive(Clone)]
pub(super) struct SortOrder {
    /// With none, whole rows are compared, as `sort` does.
    columns: Vec<String>,
    collation: Collation,
    is_descending: bool,
}

impl SortOrder {
    /// The order that all of `tables` have kept, or else the one that their `base` had.
    pub fn of(base: &PlainTable, tables: &[&PlainTable]) -> Option<Self> {
        let row_count = base.data_rows().take(ROWS_FOR_ANY_COLUMN).count();
        let mut column_sets = vec![tables.first().unwrap_or(&base).key.clone(), Vec::new()];
        if row_count == ROWS_FOR_ANY_COLUMN {
            column_sets.extend(
                tables
                    .first()
                    .unwrap_or(&base)
                    .leading_columns()
                    .into_iter()
                    .map(|column| vec![column]),
            );
        }

        let mut candidates = Vec::new();
        for is_descending in [false, true] {
            for columns in &column_sets {
                for collation in Collation::ALL {
                    candidates.push(Self {
                        columns: columns.clone(),
                        collation,
                        is_descending,
                    });
                }
            }
        }
        candidates.retain(|order| !order.is_descending || row_count >= ROWS_FOR_DESCENDING);
        if let Some(kept) = candidates.iter().find(|order| !tables.is_empty() && order.fits(tables)) {
            return Some(kept.clone());
        }
        if row_count < 2 {
            return None;
        }
        candidates.into_iter().find(|order| order.fits(&[base]))
    }

    /// The order by its key that `table` is in, but for a few rows that are out of place.
    pub fn nearly_kept_by(table: &PlainTable) -> Option<Self> {
        let by_key = |collation| Self {
            columns: table.key.clone(),
            collation,
            is_descending: false,
        };
        let orders = Collation::OF_TEXT
            .map(by_key)
            .into_iter()
            .filter(|_| !table.key.is_empty());
        let with_slips = orders.filter_map(|order| Some((order.count_slips(table)?, order)));
        with_slips.min_by_key(|(slips, _)| *slips).map(|(_, order)| order)
    }

    /// How many rows are less than the one above them. `None` as soon as those are more than a few.
    fn count_slips(&self, table: &PlainTable) -> Option<usize> {
        /// The first rows may have more than their share.
        const HEAD_START: usize = 5;
        let mut rows = table.data_rows().map(|row| self.values(table, row.text));
        let mut previous = rows.next()?;
        let (mut slips, mut count) = (0, 1);
        for values in rows {
            slips += usize::from(self.compare(&previous, &values)?.is_gt());
            count += 1;
            if slips > HEAD_START + count / ROWS_PER_SLIP {
                return None;
            }
            previous = values;
        }
        (slips <= count / ROWS_PER_SLIP).then_some(slips)
    }

    /// Whether these versions are in this order. A column that has one value all through a long table sorts nothing.
    fn fits(&self, tables: &[&PlainTable]) -> bool {
        let mut ties = 0;
        let mut steps = 0;
        for table in tables {
            let mut rows = table.data_rows().map(|row| self.values(table, row.text));
            let Some(mut previous) = rows.next() else { continue };
            for values in rows {
                match self.compare(&previous, &values) {
                    Some(Ordering::Less) => steps += 1,
                    Some(Ordering::Equal) => ties += 1,
                    Some(Ordering::Greater) | None => return false,
                }
                previous = values;
            }
        }
        steps > 0 || ties == 0
    }

    /// What `row` is sorted by.
    pub fn values<'a>(&self, table: &PlainTable, row: &'a [u8]) -> Vec<Cow<'a, [u8]>> {
        if self.columns.is_empty() {
            return vec![row.into()];
        }
        self.columns.iter().map(|column| table.cell_text(row, column)).collect()
    }

    /// `None` if a value has no place in this order, as a word has none among numbers.
    pub fn compare(&self, one: &[Cow<[u8]>], other: &[Cow<[u8]>]) -> Option<Ordering> {
        let mut order = Ordering::Equal;
        for (one, other) in one.iter().zip(other) {
            order = order.then(self.collation.compare(one, other)?);
        }
        Some(if self.is_descending { order.reverse() } else { order })
    }
}

impl Collation {
    /// The likeliest first: where 7 and 8 fit all of them, 9 goes before 10.
    const ALL: [Self; 5] = [
        Self::Numbers,
        Self::Bytes,
        Self::Natural,
        Self::IgnoringCase,
        Self::IgnoringAccents,
    ];

    /// Those that any text has a place in.
    pub const OF_TEXT: [Self; 4] = [Self::Bytes, Self::Natural, Self::IgnoringCase, Self::IgnoringAccents];

    pub fn compare(self, one: &[u8], other: &[u8]) -> Option<Ordering> {
        match self {
            Self::Numbers => match (hexadecimal(one), hexadecimal(other)) {
                (Some(one), Some(other)) => Some(one.cmp(&other)),
                _ => compare_numbers(one, other),
            },
            Self::Bytes => Some(one.cmp(other)),
            Self::Natural => Some(natural_parts(one).cmp(natural_parts(other))),
            Self::IgnoringCase => Some(lower_case(one).cmp(&lower_case(other))),
            Self::IgnoringAccents => Some(without_accents(one).cmp(&without_accents(other))),
        }
    }
}

fn hexadecimal(text: &[u8]) -> Option<u128> {
    u128::from_str_radix(str::from_utf8(text.strip_prefix(b"0x")?).ok()?, 16).ok()
}

fn lower_case(text: &[u8]) -> String {
    String::from_utf8_lossy(text).to_lowercase()
}

fn without_accents(text: &[u8]) -> String {
    lower_case(text)
        .nfd()
        .filter(|&letter| !is_combining_mark(letter))
        .collect()
}

/// Each byte, or each run of digits, as something that sorts in natural order. A longer number is a greater one.
fn natural_parts(text: &[u8]) -> impl Iterator<Item = (u8, usize, &[u8])> {
    let parts = text.chunk_by(|a, b| a.is_ascii_digit() && b.is_ascii_digit());
    parts.map(|part| {
        let digits = &part[part.iter().take_while(|&&digit| digit == b'0').count()..];
        let first = if part[0].is_ascii_digit() { b'0' } else { part[0] };
        (first, digits.len(), digits)
    })
}
