//! The quick ways to read a table: filtered on all cores, through a lookup for a join, or in order.
//!
//! Each may give rows that don't meet the statement's conditions, but never leaves out one that does.

mod filter;
mod lookup;
mod plan;
mod rank;
mod sorted;
mod top;

use std::sync::atomic::Ordering;

pub(super) use lookup::{Candidates, Lookup};
pub(super) use plan::Plan;
pub(super) use rank::push_value;
use rusqlite::types::ValueRef;
pub(super) use sorted::SortedRecord;

use self::filter::Filter;
use self::rank::Order;
use self::sorted::InOrder;
use super::SqlTable;
use crate::model::{Id, Record};
use crate::support::get_or_try;

/// The rows of one pass over a table.
pub(super) enum Rows<'a> {
    /// A join makes a pass for each row of another table, so these two kinds need no allocation.
    One(Option<Record<'a>>),
    Candidates(&'a SqlTable, Candidates),
    Other(Box<dyn Iterator<Item = ScannedRow<'a>> + 'a>),
}

/// One row of a pass.
#[derive(Clone, Copy)]
pub(super) enum ScannedRow<'a> {
    Whole(Record<'a>),
    Sorted(SortedRecord<'a>),
}

impl<'a> Iterator for Rows<'a> {
    type Item = ScannedRow<'a>;

    #[inline]
    fn next(&mut self) -> Option<ScannedRow<'a>> {
        match self {
            Self::One(record) => record.take().map(ScannedRow::Whole),
            Self::Candidates(table, addresses) => table.record_at(addresses.next()?).map(ScannedRow::Whole),
            Self::Other(rows) => rows.next(),
        }
    }
}

impl Plan {
    /// Starts a pass. `values` are what the plan's conditions compare with, in their order.
    #[inline]
    pub fn start<'a, 'v>(
        &self,
        table: &'a SqlTable,
        mut values: impl Iterator<Item = ValueRef<'v>>,
    ) -> std::io::Result<Rows<'a>> {
        if self.is_by_id() {
            // Any twelve bytes will do, since only an id of the table finds a record.
            let text = values.next().and_then(|id| id.as_bytes().ok());
            let id = text.filter(|text| text.len() == Id::LEN).map(Id::of_verified);
            return Ok(Rows::One(id.and_then(|id| table.records.get(id))));
        }
        // One search is quicker as a scan, and a second means a join.
        if self.equality_count() > 0 && self.order.is_empty() && self.has_run.swap(true, Ordering::Relaxed) {
            let candidates = self.lookup(table)?.candidates(values.take(self.equality_count()));
            return Ok(Rows::Candidates(table, candidates));
        }
        let filter = Filter::new(table, &self.conditions, values);
        if self.order.is_empty() {
            return Ok(Rows::Other(Box::new(filter.records(table).map(ScannedRow::Whole))));
        }
        let order = Order::new(table, &self.order);
        let Some(limit) = self.limit else {
            return Ok(Rows::Other(Box::new(
                InOrder::new(table, &filter, order).map(ScannedRow::Sorted),
            )));
        };
        let first = top::first_records(table, &filter, &order, limit);
        // SQLite may turn some of those down, and then it goes on asking.
        let rest =
            std::iter::once_with(move || InOrder::new(table, &filter, order).skip(limit).map(ScannedRow::Sorted));
        let may_be_more = usize::from(first.len() == limit);
        Ok(Rows::Other(Box::new(
            first
                .into_iter()
                .map(ScannedRow::Whole)
                .chain(rest.take(may_be_more).flatten()),
        )))
    }

    fn lookup(&self, table: &SqlTable) -> std::io::Result<&Lookup> {
        get_or_try(&self.lookup, || {
            let equalities = &self.conditions[..self.equality_count()];
            let columns: Vec<_> = equalities
                .iter()
                .filter_map(|condition| table.column(condition.column))
                .collect();
            Lookup::build(table, &columns)
        })
    }
}
