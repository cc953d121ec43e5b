//! Joins the sorted rows with the records, to get the table as the import leaves it.
//!
//! Each record gets at most one row, and the records that no row changes are not copied.

use bstr::ByteSlice;

use super::{Rows, Spelling, write_key};
use crate::exchange::{DataError, Error};
use crate::format::{Id, IdGenerator, LocatedError, unescape};
use crate::schema::Schema;
use crate::store::{self, Snapshot, rules};
use crate::support::FileContext;
use crate::support::rope::RopeBuilder;
use crate::support::sorter::{Sorted, Sorter, split_number};

/// The database as an import leaves it. The rows are kept too, so that an error can name the row of a record.
pub struct Plan {
    /// The records after the import.
    pub after: Snapshot,
    /// The name of the file that was read.
    pub source: String,
    placed: Sorted,
    fresh: Sorted,
    /// The id of each fresh row, in the same order.
    fresh_ids: Sorted,
}

/// A row whose record is known.
#[derive(Clone, Copy)]
struct PlacedRow<'a> {
    id: Id,
    number: usize,
    cells: &'a [u8],
}

impl<'a> PlacedRow<'a> {
    #[inline]
    fn new(id: &[u8], number_and_cells: &'a [u8]) -> Self {
        let (number, cells) = split_number(number_and_cells);
        Self {
            id: Id::of_verified(id),
            number,
            cells,
        }
    }
}

impl Rows {
    /// Applies the rows to `before`. `prune` deletes the records that no row is for. New records get ids of this
    /// `class`.
    pub fn plan(mut self, before: &Snapshot, prune: bool, class: char) -> Result<Plan, Error> {
        self.match_by_key(before)?;
        let placed = self.placed.finish().spilling()?;
        let fresh = self.fresh.finish().spilling()?;
        // An empty file is more often a download that failed than a wish.
        if prune && placed.len() + fresh.len() == 0 && before.records().next().is_some() {
            return Err(Error::at(&self.source, 0, DataError::NothingToKeep));
        }
        let updated = join(&self.source, self.spelling, before, placed_rows(&placed), prune)?;

        // Sorted ids go to the rows in their order, so that the database keeps the order of the file.
        let mut generator = IdGenerator::new(class, fresh.len());
        let mut ids = Sorter::default();
        for _ in 0..fresh.len() {
            let id = generator.next_free(|id| before.get(id).is_some() || updated.get(id).is_some());
            ids.push(&[id.as_bytes()]).spilling()?;
        }
        let fresh_ids = ids.finish().spilling()?;
        let new_rows = fresh_rows(&fresh_ids, &fresh);
        let after = join(&self.source, self.spelling, &updated, new_rows, false)?;
        Ok(Plan {
            after,
            source: self.source,
            placed,
            fresh,
            fresh_ids,
        })
    }

    /// Moves each keyed row to those that are placed, or to those that are fresh.
    fn match_by_key(&mut self, before: &Snapshot) -> Result<(), Error> {
        let rows = std::mem::take(&mut self.keyed).finish().spilling()?;
        if rows.len() == 0 {
            return Ok(());
        }
        let records = self.ids_by_key(before)?;
        let mut records = split_keys(&records).peekable();
        let mut previous = None;
        for (key, number_and_cells) in split_keys(&rows) {
            let (number, cells) = split_number(number_and_cells);
            if let Some((previous_key, first)) = previous
                && previous_key == key
            {
                return Err(self.error(
                    number,
                    DataError::RepeatedKey {
                        value: shown_key(key),
                        first,
                    },
                ));
            }
            previous = Some((key, number));
            if cells.is_empty() {
                // This row has an id, and is placed already.
                continue;
            }
            while records.next_if(|(other, _)| *other < key).is_some() {}
            let Some((_, id)) = records.next_if(|(other, _)| *other == key) else {
                self.fresh.push(&[number_and_cells]).spilling()?;
                continue;
            };
            if let Some((_, second_id)) = records.next_if(|(other, _)| *other == key) {
                let ids = [id, second_id].map(Id::of_verified);
                return Err(self.error(
                    number,
                    DataError::AmbiguousKey {
                        value: shown_key(key),
                        ids,
                    },
                ));
            }
            self.placed.push(&[id, number_and_cells]).spilling()?;
        }
        Ok(())
    }

    /// The key, a zero byte and the id of each record that has a key.
    fn ids_by_key(&mut self, records: &Snapshot) -> Result<Sorted, Error> {
        let mut sorter = Sorter::default();
        for record in records.records() {
            if write_key(&self.keys, record, &mut self.key_text) {
                sorter.push(&[&self.key_text, record.id().as_bytes()]).spilling()?;
            }
        }
        Ok(sorter.finish().spilling()?)
    }
}

/// The key of each row, and what follows its zero byte.
fn split_keys(sorted: &Sorted) -> impl Iterator<Item = (&[u8], &[u8])> {
    sorted.rows().filter_map(|row| row.split_once_str(b"\0"))
}

/// What [`write_key`] wrote, for a message.
fn shown_key(key: &[u8]) -> Vec<u8> {
    unescape(key).replace("\t", ", ")
}

fn placed_rows(placed: &Sorted) -> impl Iterator<Item = PlacedRow<'_>> {
    placed.rows().map(|row| PlacedRow::new(row, &row[Id::LEN..]))
}

fn fresh_rows<'a>(ids: &'a Sorted, fresh: &'a Sorted) -> impl Iterator<Item = PlacedRow<'a>> {
    ids.rows().zip(fresh.rows()).map(|(id, row)| PlacedRow::new(id, row))
}

/// `before` with `rows`, which are in id order, applied to it.
fn join<'a>(
    source: &str,
    spelling: Spelling,
    before: &Snapshot,
    rows: impl Iterator<Item = PlacedRow<'a>>,
    prune: bool,
) -> Result<Snapshot, Error> {
    let mut after = RopeBuilder::borrowing([before.rope()]);
    let mut cursor = before.cursor();
    let mut previous: Option<PlacedRow> = None;
    let mut updated = Vec::new();
    for row in rows {
        let PlacedRow { id, number, cells } = row;
        if let Some(previous) = previous
            && previous.id == id
        {
            return Err(Error::at(
                source,
                number,
                DataError::RepeatedId {
                    id,
                    first: previous.number,
                },
            ));
        }
        previous = Some(row);
        while let Some(without_rows) = cursor.take_run_before(id) {
            if !prune {
                after.push(without_rows).spilling()?;
            }
        }
        match cursor.take_record(id) {
            Some(unchanged) if unchanged.line()[Id::LEN..] == *cells => after.push(unchanged.text()).spilling()?,
            old => {
                updated.clear();
                spelling
                    .write_updated(id, old, cells, &mut updated)
                    .map_err(|error| Error::at(source, number, error))?;
                after.push(&updated).spilling()?;
            }
        }
    }
    if !prune {
        while let Some(without_rows) = cursor.take_run() {
            after.push(without_rows).spilling()?;
        }
    }
    Ok(before.with_records(after.finish().spilling()?))
}

impl Plan {
    /// Fails at the row whose record would break `schema`.
    pub fn enforce(&self, schema: &Schema, before: &Snapshot) -> Result<(), store::Error> {
        let found = rules::first_new_violation(schema, before, &self.after, || Ok(self.after.clone()))?;
        let Some(violation) = found else { return Ok(()) };
        let mut rows = placed_rows(&self.placed).chain(fresh_rows(&self.fresh_ids, &self.fresh));
        let number = rows.find(|row| row.id == violation.id).map_or(0, |row| row.number);
        Err(Box::new(LocatedError::new(&self.source, number, b"", violation)).into())
    }
}
