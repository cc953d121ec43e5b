//! Turns edits into a batch of actions.

use crate::model::line::Op;
use crate::model::{ColumnEdit, Edit, Record, RecordKey, RecordName, Stamp};
use crate::schema::Schema;
use crate::search::{Narrowed, Predicate};
use crate::store::{Batch, BatchBuilder, Database, Draft, Error, Prepared, Snapshot};
use crate::support::show;
use crate::syntax::{Editable, Edited, Editor, Readable};
use crate::{diff, search};

/// One write to a DOTSV table.
pub(super) struct DotsvEditor<'a> {
    table: Editable<'a>,
    batch: BatchBuilder,
    /// The records that were recalled, as they are now. `None` if none were, and then no edit changes a comment.
    present: Option<Snapshot>,
    /// No action can carry comments, so a record whose comments change goes in as text, and the table is rewritten.
    changes_comments: bool,
    edited: Edited,
}

impl<'a> DotsvEditor<'a> {
    pub fn new(table: Editable<'a>) -> Self {
        let edited = Edited {
            change: Prepared::Nothing,
            count: 0,
            last_added: None,
            completed: Vec::new(),
        };
        Self {
            table,
            batch: BatchBuilder::new(show::path(table.path)),
            present: None,
            changes_comments: false,
            edited,
        }
    }

    fn put(&mut self, op: Op, record: Record) -> Result<(), Error> {
        let id = record.id();
        let now = self.present.as_ref().map(|present| present.get(id));
        let Some(now) = now.filter(|now| now.map_or(&[][..], Record::comments) != record.comments()) else {
            return self.batch.push(op, id, record.fields());
        };
        self.changes_comments = true;
        if now.is_some() {
            self.batch.push(Op::Delete, id, [])?;
        }
        self.batch.push_text(id, 1, record.text())
    }

    fn read(&self, read: impl FnOnce(&Database) -> Result<Snapshot, Error>) -> Result<Snapshot, Error> {
        if let Some(Draft::Records(records)) = self.table.draft {
            return Ok(records.clone().keyed_by(self.table.schema));
        }
        Ok(self
            .table
            .file
            .map(read)
            .transpose()?
            .unwrap_or_default()
            .keyed_by(self.table.schema))
    }
}

impl Editor for DotsvEditor<'_> {
    fn snapshot(&self) -> Result<Snapshot, Error> {
        self.read(|file| file.snapshot().cloned())
    }

    fn narrow(&self, predicate: &Predicate) -> Result<Snapshot, Error> {
        self.read(|file| Ok(Narrowed::of(file, self.table.path, predicate)?.snapshot))
    }

    fn select(&self, names: &[RecordName]) -> Result<Snapshot, Error> {
        let key = self.table.schema.map(Schema::label).unwrap_or_default();
        let ids = search::ids_of(names, &key, |predicate| self.narrow(predicate))?;
        self.read(|file| file.select(&ids))
    }

    fn key(&self) -> RecordKey {
        self.table.schema.map(|schema| schema.key.clone()).unwrap_or_default()
    }

    fn recall(&mut self, earlier: &dyn Readable, names: &[RecordName]) -> Result<[Snapshot; 2], Error> {
        let present = self.select(names)?;
        Ok([earlier.snapshot_like(None)?, self.present.insert(present).clone()])
    }

    fn push(&mut self, edit: Edit) -> Result<(), Error> {
        self.edited.count += 1;
        match edit {
            Edit::Insert(record) => {
                self.edited.last_added = Some(record.record_name());
                self.put(Op::Add, record)
            }
            Edit::Replace(record) => self.put(Op::Upsert, record),
            Edit::Patch(id, fields) => self.batch.push(Op::Patch, id, fields),
            Edit::Delete(id) => self.batch.push(Op::Delete, id, []),
        }
    }

    fn push_batch(&mut self, batch: Batch) -> Result<(), Error> {
        self.edited.change = Prepared::Actions(batch);
        Ok(())
    }

    fn push_changes(&mut self, before: &Snapshot, after: &Snapshot) -> Result<(), Error> {
        if self.table.file.is_none() || diff::changes(before, after).next().is_some() {
            let mut after = after.clone();
            after.stamp = Some(Stamp::now());
            self.edited.change = Prepared::Table(after);
        }
        Ok(())
    }

    fn with_columns(&self, edit: &ColumnEdit) -> Result<Prepared, Error> {
        let (old, new) = match edit {
            ColumnEdit::Rename { old, new } => (old, Some(new)),
            ColumnEdit::Drop(old) => (old, None),
            ColumnEdit::Add(_) => return Ok(Prepared::Nothing),
        };
        let records = super::columns::with_field_moved(&self.snapshot()?, old, new, &show::path(self.table.path))?;
        Ok(records.map_or(Prepared::Nothing, Prepared::Table))
    }

    fn finish(mut self: Box<Self>) -> Result<Edited, Error> {
        if self.edited.count > 0 {
            let batch = self.batch.finish()?;
            self.edited.change = if self.changes_comments {
                Prepared::Records(batch)
            } else {
                Prepared::Actions(batch)
            };
        }
        Ok(self.edited)
    }
}
