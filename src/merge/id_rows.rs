//! Facts about any number of ids, looked up by binary search.
//!
//! The rows are sorted on disk and mapped, so a million of them take no more heap than a few.

use std::io;

use crate::model::{Id, Record};
use crate::support::bytes::{Bytes, Spool};
use crate::support::sorter::Sorter;

/// Collects the rows of an [`IdRows`], in any order.
#[derive(Default)]
pub struct IdRowsBuilder<const N: usize>(Sorter);

/// Rows of an id and `N` bytes about it, in order and without repeats.
pub struct IdRows<const N: usize>(Bytes);

/// Ids with nothing said about them.
pub type IdSet = IdRows<0>;
/// Collects an [`IdSet`].
pub type IdSetBuilder = IdRowsBuilder<0>;

impl<const N: usize> IdRowsBuilder<N> {
    /// Adds a row.
    pub fn push(&mut self, id: Id, fact: [u8; N]) -> io::Result<()> {
        self.0.push(&[id.as_bytes(), &fact])
    }

    /// Sorts the rows.
    pub fn finish(self) -> io::Result<IdRows<N>> {
        let sorted = self.0.finish()?;
        let mut rows = Spool::default();
        let mut previous = None;
        for row in sorted.rows() {
            if previous != Some(row) {
                rows.push(row)?;
            }
            previous = Some(row);
        }
        rows.finish().map(IdRows)
    }
}

impl<const N: usize> Default for IdRows<N> {
    fn default() -> Self {
        Self(Vec::new().into())
    }
}

impl<const N: usize> IdRows<N> {
    const ROW_LEN: usize = Id::LEN + N;

    /// The number of rows.
    pub fn len(&self) -> usize {
        self.0.len() / Self::ROW_LEN
    }

    /// Whether there is no row.
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Every row, in the order of the ids.
    pub fn rows(&self) -> impl Iterator<Item = (Id, [u8; N])> {
        (0..self.len()).map(|index| self.row(index))
    }

    /// What is known about `id`.
    pub fn facts(&self, id: Id) -> impl Iterator<Item = [u8; N]> {
        let mut low = 0;
        let mut high = self.len();
        while low < high {
            let middle = low.midpoint(high);
            if self.row(middle).0 < id {
                low = middle + 1;
            } else {
                high = middle;
            }
        }
        let rest = (low..self.len()).map(|index| self.row(index));
        rest.take_while(move |(other, _)| *other == id).map(|(_, fact)| fact)
    }

    /// Whether `id` has a row.
    pub fn contains(&self, id: Id) -> bool {
        self.facts(id).next().is_some()
    }

    fn row(&self, index: usize) -> (Id, [u8; N]) {
        let row = &self.0[index * Self::ROW_LEN..];
        (Id::of_verified(row), std::array::from_fn(|at| row[Id::LEN + at]))
    }
}

/// Everything in the fields of `record` that is spelled like an id, even inside a longer text.
pub fn ids_in_values(record: Record<'_>) -> impl Iterator<Item = Id> {
    let fields = &record.line()[Id::LEN..];
    // The second character of every id is a G, and the fields start with a tab.
    memchr::memchr_iter(b'G', fields).filter_map(|at| Id::starting(&fields[at - 1..]))
}
