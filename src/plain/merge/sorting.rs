//! Where both sides add rows in one place, a file that was sorted stays sorted.
//!
//! The order is only looked for once the question comes up.

use std::cell::OnceCell;
use std::cmp::Ordering;

use super::arrange::{Item, Next};
use super::shape::Shape;
use crate::merge::Side;
use crate::plain::Row;
use crate::plain::sort_order::SortOrder;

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
        let order = self
            .order
            .get_or_init(|| {
                SortOrder::of(&self.shape.tables.base, &[table, &self.shape.tables.theirs])
                    .or_else(|| SortOrder::nearly_kept_by(table))
            })
            .as_ref()?;
        // A comment or a blank line goes with the row below it.
        let (our_count, our_row) = self.first_data_row(Side::Ours, ours)?;
        let (their_count, their_row) = self.first_data_row(Side::Theirs, theirs)?;
        match order.compare(&order.values(table, our_row.text), &order.values(table, their_row.text))? {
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
