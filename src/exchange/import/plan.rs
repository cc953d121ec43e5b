//! Joins the sorted rows with the records, to get the table as the import leaves it.
//!
//! Each record gets at most one row, and the records that no row changes are not copied.

use std::collections::HashMap;

use super::{BadRows, Rows, Spelling};
use crate::exchange::{DataError, Error};
use crate::model::{Id, IdGenerator, Key, LocatedError, Record};
use crate::schema::{Schema, Violation};
use crate::store::{Duplicates, Snapshot, rules};
use crate::support::FileContext;
use crate::support::rope::RopeBuilder;
use crate::support::sorter::{Sorted, Sorter, split_number};

/// The table that rows go into, and how.
#[derive(Clone, Copy)]
pub struct Target<'a> {
    pub records: &'a Snapshot,
    /// What the records that change must meet.
    pub schema: Option<&'a Schema>,
    /// Delete the records that no row is for.
    pub prune: bool,
    /// The first letter of new ids.
    pub class: char,
}

impl<'a> Target<'a> {
    /// `records` without a schema, none of which is to be deleted.
    pub fn of(records: &'a Snapshot) -> Self {
        Self {
            records,
            schema: None,
            prune: false,
            class: 'N',
        }
    }
}

/// What an import would do.
pub struct Plan {
    /// The records after it.
    pub after: Snapshot,
    /// What was assumed on the way, and the user should know.
    pub notes: Vec<String>,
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
    /// Applies the rows to `target`. It fails if any row is bad, in whichever step that is found.
    pub fn plan(mut self, target: Target) -> Result<Plan, Error> {
        let before = target.records;
        self.match_by_key(before)?;
        let placed = self.placed.finish().spilling()?;
        let fresh = self.fresh.finish().spilling()?;
        // An empty file is more often a download that failed than a wish.
        let has_no_rows = placed.len() + fresh.len() + self.bad.count() == 0;
        if target.prune && has_no_rows && before.records().next().is_some() {
            return Err(Error::at(&self.source, 0, DataError::NothingToKeep));
        }
        if target.prune
            && self.ignores_ids
            && !self.has_keys
            && !self.table_key.is_empty()
            && before.records().next().is_some()
        {
            let key = Vec::from_iter(self.table_key.iter().map(Key::name)).join(", ");
            return Err(Error::at(&self.source, 0, DataError::NoKeyToKeep(key)));
        }
        let mut joiner = Joiner {
            source: &self.source,
            spelling: &self.spelling,
            bad: self.bad,
        };
        let updated = joiner.join(before, placed_rows(&placed), target.prune)?;

        // Sorted ids go to the rows in their order, so that the database keeps the order of the file.
        let mut generator = IdGenerator::new(target.class, fresh.len());
        let mut ids = Sorter::default();
        for _ in 0..fresh.len() {
            let id = generator.next_free(|id| before.get(id).is_some() || updated.get(id).is_some());
            ids.push(&[id.as_bytes()]).spilling()?;
        }
        let fresh_ids = ids.finish().spilling()?;
        let after = joiner.join(&updated, fresh_rows(&fresh_ids, &fresh), false)?;

        // Mostly there is no violation, and asking for the first is much quicker than finding the row of each.
        if let Some(schema) = target.schema
            && rules::first_new_violation(schema, before, &after, || Ok(after.clone()))?.is_some()
        {
            let rows = placed_rows(&placed).chain(fresh_rows(&fresh_ids, &fresh));
            joiner.reject_violations(schema, before, &after, rows)?;
        }
        joiner.bad.into_result()?;
        Ok(Plan {
            after,
            notes: self.notes,
        })
    }
}

fn placed_rows(placed: &Sorted) -> impl Iterator<Item = PlacedRow<'_>> {
    placed.rows().map(|row| PlacedRow::new(row, &row[Id::LEN..]))
}

fn fresh_rows<'a>(ids: &'a Sorted, fresh: &'a Sorted) -> impl Iterator<Item = PlacedRow<'a>> {
    ids.rows().zip(fresh.rows()).map(|(id, row)| PlacedRow::new(id, row))
}

/// Applies rows to records, and sets the bad ones aside.
struct Joiner<'a> {
    source: &'a str,
    spelling: &'a Spelling,
    bad: BadRows,
}

impl Joiner<'_> {
    /// `before` with `rows`, which are in id order, applied to it.
    fn join<'a>(
        &mut self,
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
                let first = previous.number;
                self.reject(number, DataError::RepeatedId { id, first });
                continue;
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
                    // The key of a row stands above its line, and stays with it.
                    if let Some(old) = old.filter(|_| id.is_of_row()) {
                        updated.extend_from_slice(&old.text()[..old.text().len() - old.line().len()]);
                    }
                    match self.spelling.write_updated(id, old, cells, &mut updated) {
                        Ok(()) => after.push(&updated).spilling()?,
                        Err(error) => self.reject(number, error.into()),
                    }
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

    #[cold]
    fn reject(&mut self, number: usize, error: DataError) {
        self.bad.add(LocatedError::new(self.source, number, b"", error));
    }

    /// Sets aside each of `rows` that makes its record break `schema`.
    fn reject_violations<'a>(
        &mut self,
        schema: &Schema,
        before: &Snapshot,
        after: &Snapshot,
        rows: impl Iterator<Item = PlacedRow<'a>>,
    ) -> Result<(), Error> {
        let mut repeats = new_repeats(schema, before, after)?;
        let mut found = Vec::new();
        for row in rows {
            let Some(record) = after.get(row.id) else { continue };
            if before.get(row.id).map(Record::line) == Some(record.line()) {
                continue;
            }
            found.clear();
            schema.check(record, &mut found);
            found.extend(repeats.remove(&row.id));
            if let Some(violation) = found.drain(..).next() {
                self.bad.add(LocatedError::new(self.source, row.number, b"", violation));
            }
        }
        Ok(())
    }
}

/// Records that the import gives a unique value of another. They are held in memory, so there is a most.
fn new_repeats(schema: &Schema, before: &Snapshot, after: &Snapshot) -> Result<HashMap<Id, Violation>, Error> {
    const MOST: usize = 50_000;
    let after = &after.clone().keyed_by(Some(schema));
    let mut repeats = HashMap::new();
    for key in &schema.unique_keys() {
        for group in Duplicates::under(after, key).spilling()?.groups() {
            let mut blamed: Vec<_> = rules::new_repeats(before, after, after, key, &group)
                .take(MOST)
                .collect();
            // If all of them are new, the first may keep its value.
            if blamed.len() == group.len() {
                blamed.remove(0);
            }
            repeats.extend(blamed.into_iter().map(|violation| (violation.id, violation)));
            if repeats.len() >= MOST {
                return Ok(repeats);
            }
        }
    }
    Ok(repeats)
}
