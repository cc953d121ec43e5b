//! Turns edits into a batch of actions.

use std::collections::BTreeSet;

use crate::model::line::Op;
use crate::model::{Edit, Id, Record, RecordName};
use crate::store::{BatchBuilder, Error, Snapshot, Writer};
use crate::syntax::{Editor, Readable};

/// One write to a DOTSV table.
pub(super) struct DotsvEditor {
    writer: Writer,
    batch: BatchBuilder,
    /// The records that were recalled, as they are now.
    present: Snapshot,
    count: usize,
    /// No action can carry comments, so a record whose comments change goes in as text, and the table is rewritten.
    changes_comments: bool,
}

impl DotsvEditor {
    pub fn new(writer: Writer) -> Self {
        Self {
            batch: BatchBuilder::new(writer.name()),
            writer,
            present: Snapshot::default(),
            count: 0,
            changes_comments: false,
        }
    }

    fn put(&mut self, record: Record) -> Result<(), Error> {
        let id = record.id();
        let now = self.present.get(id);
        if now.map_or(&[][..], Record::comments) == record.comments() {
            return self.batch.push(Op::Upsert, id, record.fields());
        }
        self.changes_comments = true;
        if now.is_some() {
            self.batch.push(Op::Delete, id, [])?;
        }
        self.batch.push_text(id, 1, record.text())
    }
}

impl Editor for DotsvEditor {
    fn snapshot(&self) -> Result<Snapshot, Error> {
        self.writer.snapshot()
    }

    fn recall(&mut self, earlier: &dyn Readable, names: &[RecordName]) -> Result<[Snapshot; 2], Error> {
        let ids: BTreeSet<Id> = names.iter().map(RecordName::digest).collect();
        if let Some(database) = self.writer.database() {
            self.present = database.select(&Vec::from_iter(ids))?;
        }
        Ok([earlier.snapshot_like(None)?, self.present.clone()])
    }

    fn push(&mut self, edit: Edit) -> Result<(), Error> {
        self.count += 1;
        match edit {
            Edit::Insert(record) | Edit::Replace(record) => self.put(record),
            Edit::Patch(id, fields) => self.batch.push(Op::Patch, id, fields),
        }
    }

    fn finish(self: Box<Self>) -> Result<usize, Error> {
        let batch = self.batch.finish()?;
        if self.changes_comments {
            self.writer.fold_in(&batch)?;
        } else {
            self.writer.apply(&batch)?;
        }
        Ok(self.count)
    }
}
