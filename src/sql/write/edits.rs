//! Collects the changes of one statement to one table.

use std::collections::BTreeMap;

use super::field::NewRow;
use crate::diff::Tally;
use crate::model::action::Op;
use crate::model::{Field, Id, IdGenerator, Record, RecordBuf, Records};
use crate::sql::{Error, SqlTable};
use crate::store::{Batch, BatchBuilder};
use crate::support::FileContext;
use crate::support::bytes::{Bytes, Spool};
use crate::support::sorter::{Sorter, number_bytes, split_number};

/// What a statement changes.
pub struct Changes {
    pub batch: Batch,
    pub tally: Tally,
    pub written: Written,
}

/// The records that a statement's `returning` is about. There are none if it has no `returning`.
pub struct Written {
    /// The records that were there, as they are now, or as they were when they were deleted.
    found: Bytes,
    added: Bytes,
}

impl Written {
    /// All of them. A table that has filled in the keys of the new records gives those as `completed`.
    pub fn records<'a>(&'a self, completed: &'a [RecordBuf]) -> impl Iterator<Item = Record<'a>> {
        let added = if completed.is_empty() { &self.added[..] } else { &[] };
        let completed = completed.iter().map(RecordBuf::as_record);
        Records(&self.found).chain(Records(added)).chain(completed)
    }
}

/// The changes so far.
pub(super) struct Edits<'a> {
    table: &'a SqlTable,
    batch: BatchBuilder,
    /// The number and the line of each new record that has no id yet.
    fresh: Sorter,
    tally: Tally,
    is_returning: bool,
    /// See [`Written`].
    found: Spool,
    added: Spool,
}

impl<'a> Edits<'a> {
    /// No change yet. `name` is that of the table, for errors.
    pub fn new(name: &str, table: &'a SqlTable, is_returning: bool) -> Self {
        Self {
            table,
            batch: BatchBuilder::new(name),
            fresh: Sorter::default(),
            tally: Tally::default(),
            is_returning,
            found: Spool::default(),
            added: Spool::default(),
        }
    }

    /// Deletes the record with this id.
    pub fn delete(&mut self, id: Id) -> Result<(), Error> {
        if self.is_returning
            && let Some(record) = self.table.records.get(id)
        {
            self.found.push(record.text()).spilling()?;
        }
        self.tally.deleted += 1;
        Ok(self.batch.push(Op::Delete, id, [])?)
    }

    /// Adds a record.
    pub fn add(&mut self, row: &NewRow) -> Result<(), Error> {
        let record = row.record.as_record();
        self.tally.added += 1;
        if row.has_id {
            self.add_as(record.id(), record)
        } else {
            Ok(self
                .fresh
                .push(&[&number_bytes(self.tally.added), record.text()])
                .spilling()?)
        }
    }

    fn add_as(&mut self, id: Id, record: Record) -> Result<(), Error> {
        if self.is_returning {
            let with_id = RecordBuf::new(id, record.fields())?;
            self.added.push(with_id.as_record().text()).spilling()?;
        }
        Ok(self.batch.push(Op::Add, id, record.fields())?)
    }

    /// Changes the fields of `record` that `patch` has, which may be none.
    pub fn patch(&mut self, record: Record, patch: Vec<Field>) -> Result<(), Error> {
        if self.is_returning {
            self.found
                .push(patched(record, &patch)?.as_record().text())
                .spilling()?;
        }
        if patch.is_empty() {
            return Ok(());
        }
        self.tally.changed += 1;
        Ok(self.batch.push(Op::Patch, record.id(), patch)?)
    }

    /// Gives the new records their ids, and ends the batch.
    pub fn finish(mut self) -> Result<Changes, Error> {
        let fresh = std::mem::take(&mut self.fresh).finish().spilling()?;
        // Sorted ids go to the rows in their order, so that the table keeps the order of the statement.
        let mut generator = IdGenerator::new('N', fresh.len());
        let mut ids = Sorter::default();
        for _ in 0..fresh.len() {
            let id = generator.next_free(|id| self.table.records.get(id).is_some());
            ids.push(&[id.as_bytes()]).spilling()?;
        }
        for (id, row) in ids.finish().spilling()?.rows().zip(fresh.rows()) {
            let (_, line) = split_number(row);
            self.add_as(Id::of_verified(id), Record::first_of(line))?;
        }
        Ok(Changes {
            batch: self.batch.finish()?,
            tally: self.tally,
            written: Written {
                found: self.found.finish().spilling()?,
                added: self.added.finish().spilling()?,
            },
        })
    }
}

/// `record` with the fields of `patch` set or removed.
pub(super) fn patched(record: Record, patch: &[Field]) -> Result<RecordBuf, Error> {
    let mut fields = BTreeMap::from_iter(record.fields().chain(patch.iter().cloned()));
    fields.retain(|_, value| !value.is_removal());
    Ok(RecordBuf::new(record.id(), fields)?)
}
