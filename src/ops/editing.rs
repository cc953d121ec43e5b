//! The one path by which commands change the records of a table, of whatever kind.
//!
//! The turn to write is taken before anything is read, so no other writer comes between what a command sees and what it
//! writes. A dry run takes none, and goes through the same checks.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::model::{Id, RecordName};
use crate::schema::Schema;
use crate::store;
use crate::store::{Database, Prepared, Settings, Snapshot, Writer};
use crate::support::error::FileContext;
use crate::support::show;
use crate::syntax::{Editable, Editor};
use crate::table::{Error, Kind, Table, comparable};

/// A table that is open for a change.
pub struct Editing {
    path: PathBuf,
    kind: Kind,
    pub schema: Option<Schema>,
    access: Access,
}

enum Access {
    Turn(Box<Writer>),
    /// `None` if the table doesn't exist yet.
    DryRun(Option<Database>),
}

impl Editing {
    /// Waits for the turn to change the records with these `names`, or with none, any record.
    pub fn begin(path: &Path, names: &[RecordName], settings: &Settings) -> Result<Self, Error> {
        // Writers of other records need not wait, but only an id shows which record is meant before the table is read.
        let ids = names
            .iter()
            .map(|name| if let RecordName::Id(id) = name { Some(*id) } else { None });
        let ids = Option::<BTreeSet<Id>>::from_iter(ids).unwrap_or_default();
        let kind = Table::kind_of(path, None)?;
        let writer = Writer::begin(path, &Vec::from_iter(ids), settings)?;
        Ok(Self {
            path: path.into(),
            kind,
            schema: writer.schema()?,
            access: Access::Turn(Box::new(writer)),
        })
    }

    /// Opens the table for a change that will only be shown.
    pub fn dry_run(path: &Path) -> Result<Self, Error> {
        let file = if path.exists() {
            Some(Table::open_as_file(path)?)
        } else {
            None
        };
        Ok(Self {
            path: path.into(),
            kind: Table::kind_of(path, None)?,
            schema: Table::schema(path, None)?,
            access: Access::DryRun(file),
        })
    }

    /// The table's file. `None` if there is none yet.
    pub fn file(&self) -> Option<&Database> {
        match &self.access {
            Access::Turn(writer) => writer.database(),
            Access::DryRun(file) => file.as_ref(),
        }
    }

    /// An editor for the table, which has no edit yet.
    pub fn editor(&self) -> Result<Box<dyn Editor + '_>, store::Error> {
        self.kind.editor(Editable {
            path: &self.path,
            file: self.file(),
            schema: self.schema.as_ref(),
        })
    }

    /// Writes `change`. In a dry run it gives the table before and after instead, ready for a diff.
    pub fn finish(self, change: &Prepared) -> Result<Option<[Snapshot; 2]>, store::Error> {
        if let Access::Turn(writer) = self.access {
            return writer.write(change).map(|()| None);
        }
        let records = || self.editor()?.snapshot();
        let [before, after] = match change {
            Prepared::Nothing => Default::default(),
            Prepared::Table(after) => [records()?, after.clone()],
            Prepared::Actions(batch) | Prepared::Records(batch) => {
                let before = records()?;
                let after = batch.applied_to(&before, &|_| {})?;
                batch.enforce(self.schema.as_ref(), &before, &after, || Ok(after.clone()))?;
                [before, after]
            }
            Prepared::Text(text) => {
                let old = self
                    .file()
                    .map(Database::bytes)
                    .transpose()?
                    .map_or_else(|| Arc::new(Vec::new().into()), Arc::clone);
                let [old, new] = [old, Arc::new(text.joined().spilling()?)]
                    .map(|bytes| Table::of_bytes(show::path(&self.path), bytes, self.kind.clone()));
                comparable(&old, &new)?
            }
        };
        Ok(Some([before, after.keyed_by(self.schema.as_ref())]))
    }
}
