//! Where both sides add rows in one place, a file that was sorted stays sorted.
//!
//! No attribute says how a file is sorted, so the usual ways are tried until one fits every row. That is only done once
//! the question comes up.

use std::borrow::Cow;
use std::cell::OnceCell;
use std::cmp::Ordering;

use super::arrange::{Item, Next};
use super::shape::Shape;
use crate::merge::order::compare_numbers;
use crate::merge::{Side, Version};
use crate::plain::{PlainTable, Row};

/// A few rows are in the order of some column by chance. These many are not.
const ROWS_FOR_ANY_COLUMN: usize = 20;
const ROWS_FOR_DESCENDING: usize = 3;

/// A way to compare the texts of two cells.
#[derive(Clone, Copy)]
enum Collation {
    /// In decimal, or in hexadecimal after `0x`.
    Numbers,
    Bytes,
    /// As text, but with each run of digits as a number, so that `item9` comes before `item10`.
    Natural,
    IgnoringCase,
}

/// One way in which a table may be sorted.
#[derive(Clone)]
struct SortOrder {
    /// With none, whole rows are compared, as `sort` does.
    columns: Vec<String>,
    collation: Collation,
    is_descending: bool,
}

/// Chooses between the rows that the two sides have in one place.
pub(super) struct Sorting<'a> {
    shape: &'a Shape,
    items: &'a [Item],
    order: OnceCell<Option<SortOrder>>,
}

impl<'a> Sorting<'a> {
    /// If the schema says that the table `is_ordered`, a row's place is nothing to guess at.
    pub fn of(shape: &'a Shape, items: &'a [Item], is_ordered: bool) -> Self {
        Self {
            shape,
            items,
            order: if is_ordered {
                OnceCell::from(None)
            } else {
                OnceCell::new()
            },
        }
    }

    /// Which of two runs of items goes on first. `None` if nothing speaks for either.
    pub fn next(&self, ours: &[usize], theirs: &[usize]) -> Option<Next> {
        let table = &self.shape.tables.ours;
        if self.start_with_one_filler(ours, theirs) {
            return Some(Next::Same);
        }
        let order = self.order.get_or_init(|| SortOrder::of(self.shape)).as_ref()?;
        // A comment or a blank line goes with the row below it.
        let (our_count, our_row) = self.first_data_row(Side::Ours, ours)?;
        let (their_count, their_row) = self.first_data_row(Side::Theirs, theirs)?;
        match order.compare(&order.values(table, our_row), &order.values(table, their_row))? {
            Ordering::Less => Some(Next::From(Side::Ours, our_count)),
            Ordering::Greater => Some(Next::From(Side::Theirs, their_count)),
            Ordering::Equal => None,
        }
    }

    /// Whether both sides added the same comment or blank line here. A blank line that each put above other rows of its
    /// own belongs to those.
    fn start_with_one_filler(&self, ours: &[usize], theirs: &[usize]) -> bool {
        let texts_at = |place: usize| {
            let items = ours.get(place).zip(theirs.get(place))?;
            Some((
                self.row(Side::Ours, *items.0)?.text,
                self.row(Side::Theirs, *items.1)?.text,
            ))
        };
        let Some((our_first, their_first)) = texts_at(0) else {
            return false;
        };
        let are_new = self.items[ours[0]].base.is_none() && self.items[theirs[0]].base.is_none();
        let are_apart = !our_first.starts_with(b"#") && texts_at(1).is_some_and(|(ours, theirs)| ours != theirs);
        are_new && our_first == their_first && self.shape.tables.ours.is_filler(our_first) && !are_apart
    }

    fn row(&self, side: Side, item: usize) -> Option<Row<'a>> {
        Some(self.shape.tables.get(side).row(self.items[item].get(side).clone()?))
    }

    /// The first row of a run that is no filler, and how many items there are up to and with it.
    fn first_data_row(&self, side: Side, run: &[usize]) -> Option<(usize, Row<'a>)> {
        // The search starts anew at every step, so it must not go far.
        const MOST_FILLERS: usize = 50;
        let mut rows = (1..=MOST_FILLERS).zip(run.iter().filter_map(|&item| self.row(side, item)));
        rows.find(|(_, row)| !self.shape.tables.ours.is_filler(row.text))
    }
}

impl SortOrder {
    /// The order that both sides have kept, or else the one that the base had.
    fn of(shape: &Shape) -> Option<Self> {
        let tables = &shape.tables;
        let row_count = tables.base.data_rows().take(ROWS_FOR_ANY_COLUMN).count();
        let mut column_sets = vec![tables.ours.key.clone(), Vec::new()];
        if row_count == ROWS_FOR_ANY_COLUMN {
            column_sets.extend(tables.ours.leading_columns().into_iter().map(|column| vec![column]));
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
        let sides = [Version::Ours, Version::Theirs];
        if let Some(kept) = candidates.iter().find(|order| order.fits(shape, &sides)) {
            return Some(kept.clone());
        }
        if row_count < 2 {
            return None;
        }
        candidates.into_iter().find(|order| order.fits(shape, &[Version::Base]))
    }

    /// Whether these versions are in this order. A column that has one value all through a long table sorts nothing.
    fn fits(&self, shape: &Shape, versions: &[Version]) -> bool {
        let mut ties = 0;
        let mut steps = 0;
        for table in versions.iter().map(|&version| shape.tables.get(version)) {
            let mut rows = table.data_rows().map(|row| self.values(table, row));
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

    fn values<'a>(&self, table: &PlainTable, row: Row<'a>) -> Vec<Cow<'a, [u8]>> {
        if self.columns.is_empty() {
            return vec![row.text.into()];
        }
        self.columns
            .iter()
            .map(|column| table.cell_text(row.text, column))
            .collect()
    }

    /// `None` if a value has no place in this order, as a word has none among numbers.
    fn compare(&self, one: &[Cow<[u8]>], other: &[Cow<[u8]>]) -> Option<Ordering> {
        let mut order = Ordering::Equal;
        for (one, other) in one.iter().zip(other) {
            order = order.then(self.collation.compare(one, other)?);
        }
        Some(if self.is_descending { order.reverse() } else { order })
    }
}

impl Collation {
    /// The likeliest first: where 7 and 8 fit all of them, 9 goes before 10.
    const ALL: [Self; 4] = [Self::Numbers, Self::Bytes, Self::Natural, Self::IgnoringCase];

    fn compare(self, one: &[u8], other: &[u8]) -> Option<Ordering> {
        match self {
            Self::Numbers => match (hexadecimal(one), hexadecimal(other)) {
                (Some(one), Some(other)) => Some(one.cmp(&other)),
                _ => compare_numbers(one, other),
            },
            Self::Bytes => Some(one.cmp(other)),
            Self::Natural => Some(natural_parts(one).cmp(natural_parts(other))),
            Self::IgnoringCase => Some(lower_case(one).cmp(&lower_case(other))),
        }
    }
}

fn hexadecimal(text: &[u8]) -> Option<u128> {
    u128::from_str_radix(str::from_utf8(text.strip_prefix(b"0x")?).ok()?, 16).ok()
}

fn lower_case(text: &[u8]) -> String {
    String::from_utf8_lossy(text).to_lowercase()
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
