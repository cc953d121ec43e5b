//! Joins the sorted rows with the records.

use bstr::ByteSlice;

use super::{Rows, Spelling, write_key};
use crate::exchange::{DataError, Error};
use crate::format::{Id, IdGenerator, LocatedError, unescape};
use crate::schema::Schema;
use crate::store::{self, Snapshot, rules};
use crate::support::FileContext;
use crate::support::rope::RopeBuilder;
use crate::support::sorter::{Sorted, Sorter, number_bytes, split_number};

/// The database as an import leaves it.
pub struct Plan {
    pub after: Snapshot,
    pub source: String,
    placed: Sorted,
    fresh: Sorted,
    fresh_ids: Sorted,
}

/// A row with its record's id, its number and its cells.
type Placed<'a> = (Id, usize, &'a [u8]);

impl Rows {
    /// `prune` deletes the records that no row is for. New records get ids of this `class`.
    pub fn plan(mut self, before: &Snapshot, prune: bool, class: char) -> Result<Plan, Error> {
        self.match_by_key(before)?;
        let (placed, fresh) = (self.placed.finish().spilling()?, self.fresh.finish().spilling()?);
        // An empty file is more often a download that failed than a wish.
        if prune && placed.len() + fresh.len() == 0 && before.records().next().is_some() {
            return Err(Error::at(&self.source, 0, DataError::NothingToKeep));
        }
        let updated = join(&self.source, self.spelling, before, placed_rows(&placed), prune)?;

        // Sorted ids go to the rows in their order, so that the database keeps the order of the file.
        let (mut ids, mut generator) = (Sorter::default(), IdGenerator::new(class, fresh.len()));
        for _ in 0..fresh.len() {
            let id = generator.next_free(|id| before.get(id).or_else(|| updated.get(id)).is_some());
            ids.push(&[id.as_bytes()]).spilling()?;
        }
        let fresh_ids = ids.finish().spilling()?;
        let after = join(
            &self.source,
            self.spelling,
            &updated,
            fresh_rows(&fresh_ids, &fresh),
            false,
        )?;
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
        let (rows, mut records) = (std::mem::take(&mut self.keyed).finish().spilling()?, Sorter::default());
        for record in before.records().take_while(|_| rows.len() > 0) {
            if write_key(&self.keys, record, &mut self.key_text) {
                records.push(&[&self.key_text, record.id().as_bytes()]).spilling()?;
            }
        }
        let records = records.finish().spilling()?;
        let mut records = records.rows().filter_map(|row| row.split_once_str(b"\0")).peekable();
        let mut previous = None;
        for (key, rest) in rows.rows().filter_map(|row| row.split_once_str(b"\0")) {
            let ((number, cells), value) = (split_number(rest), || unescape(key).replace("\t", ", "));
            if let Some((_, first)) = previous.replace((key, number)).filter(|(earlier, _)| *earlier == key) {
                return Err(self.error(number, DataError::RepeatedKey { value: value(), first }));
            }
            while records.next_if(|(other, _)| *other < key).is_some() {}
            let mut next_match = || {
                records
                    .next_if(|(other, _)| *other == key)
                    .map(|(_, id)| Id::of_verified(id))
            };
            match (next_match(), next_match()) {
                _ if cells.is_empty() => {}
                (Some(one), Some(other)) => {
                    return Err(self.error(
                        number,
                        DataError::AmbiguousKey {
                            value: value(),
                            ids: [one, other],
                        },
                    ));
                }
                (Some(id), _) => self
                    .placed
                    .push(&[id.as_bytes(), &number_bytes(number), cells])
                    .spilling()?,
                (None, _) => self.fresh.push(&[rest]).spilling()?,
            }
        }
        Ok(())
    }
}

fn placed_rows(placed: &Sorted) -> impl Iterator<Item = Placed<'_>> {
    placed.rows().map(|row| {
        let (number, cells) = split_number(&row[Id::LEN..]);
        (Id::of_verified(row), number, cells)
    })
}

fn fresh_rows<'a>(ids: &'a Sorted, fresh: &'a Sorted) -> impl Iterator<Item = Placed<'a>> {
    ids.rows()
        .zip(fresh.rows().map(split_number))
        .map(|(id, (number, cells))| (Id::of_verified(id), number, cells))
}

fn join<'a>(
    source: &str,
    spelling: Spelling,
    before: &Snapshot,
    rows: impl Iterator<Item = Placed<'a>>,
    prune: bool,
) -> Result<Snapshot, Error> {
    let (mut after, mut cursor) = (RopeBuilder::borrowing([before.rope()]), before.cursor());
    let (mut previous, mut updated) = (None, Vec::new());
    for (id, number, cells) in rows {
        if let Some((_, first)) = previous.replace((id, number)).filter(|(earlier, _)| *earlier == id) {
            return Err(Error::at(source, number, DataError::RepeatedId { id, first }));
        }
        while let Some(run) = cursor.take_run_before(id) {
            after.push(if prune { b"" } else { run }).spilling()?;
        }
        match cursor.take_record(id) {
            Some(old) if old.line()[Id::LEN..] == *cells => after.push(old.text()).spilling()?,
            old => {
                updated.clear();
                spelling
                    .write_updated(id, old, cells, &mut updated)
                    .map_err(|problem| Error::at(source, number, problem))?;
                after.push(&updated).spilling()?;
            }
        }
    }
    while let Some(run) = cursor.take_run().filter(|_| !prune) {
        after.push(run).spilling()?;
    }
    Ok(before.with_records(after.finish().spilling()?))
}

impl Plan {
    /// Fails at the row whose record would break `schema`.
    pub fn enforce(&self, schema: &Schema, before: &Snapshot) -> Result<(), store::Error> {
        let found = rules::first_new_violation(schema, before, &self.after, || Ok(self.after.clone()))?;
        let Some(violation) = found else { return Ok(()) };
        let mut rows = placed_rows(&self.placed).chain(fresh_rows(&self.fresh_ids, &self.fresh));
        let row = rows
            .find(|(id, ..)| *id == violation.id)
            .map_or(0, |(_, number, _)| number);
        Err(Box::new(LocatedError::new(&self.source, row, b"", violation)).into())
    }
}
