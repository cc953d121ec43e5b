//! Changes some records of a snapshot of rows.

use super::records::Typing;
use super::table::{PlainTable, Row};
use crate::model::Id;
use crate::store::{Error, Snapshot};
use crate::support::buffer::Spool;
use crate::support::error::FileContext;
use crate::support::rope::Rope;
use crate::support::sorter::Sorter;

/// What turns the records of one version into those of the next. Each entry is an id, and then its record if it stays.
#[derive(Default)]
pub(super) struct Patch {
    entries: Sorter,
    record: Vec<u8>,
}

impl Patch {
    /// Gives the record with this id the cells of `row`.
    pub fn set(&mut self, id: Id, table: &PlainTable, row: Row, typing: Typing) -> Result<(), Error> {
        self.record.clear();
        table.write_record(id, row, typing, &mut self.record)?;
        Ok(self.entries.push(&[id.as_bytes(), &self.record]).spilling()?)
    }

    /// Takes out the record with this id.
    pub fn remove(&mut self, id: Id) -> Result<(), Error> {
        Ok(self.entries.push(&[id.as_bytes()]).spilling()?)
    }

    /// The records are copied, because borrowing would keep every earlier version alive.
    pub fn applied_to(self, before: &Snapshot) -> Result<Snapshot, Error> {
        let mut after = Spool::default();
        let mut cursor = before.cursor();
        for entry in self.entries.finish().spilling()?.rows() {
            let id = Id::of_verified(entry);
            while let Some(run) = cursor.take_run_before(id) {
                after.push(run).spilling()?;
            }
            cursor.take_record(id);
            after.push(&entry[Id::LEN..]).spilling()?;
        }
        while let Some(run) = cursor.take_run() {
            after.push(run).spilling()?;
        }
        Ok(Snapshot::of_some(Rope::whole(after.finish().spilling()?), None))
    }
}
