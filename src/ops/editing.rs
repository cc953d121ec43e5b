//! The one path by which commands change the records of a table, of whatever kind.
//!
//! The turn to write is taken before anything is read, so no other writer comes between what a command sees and what it
//! writes. A dry run takes none, and goes through the same checks.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::model::{Id, RecordName, Stamp};
use crate::schema::Schema;
use crate::store;
use crate::store::{Database, Draft, Prepared, Settings, Snapshot, Writer};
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

    /// As the user called it.
    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn kind(&self) -> &Kind {
        &self.kind
    }

    /// An editor for the table, which has no edit yet.
    pub fn editor(&self) -> Result<Box<dyn Editor + '_>, store::Error> {
        self.kind.editor(self.editable())
    }

    fn editable(&self) -> Editable<'_> {
        Editable {
            path: &self.path,
            file: self.file(),
            draft: None,
            schema: self.schema.as_ref(),
        }
    }

    /// The turn, for a write together with other tables. A dry run has none.
    pub fn into_writer(self) -> Option<Writer> {
        match self.access {
            Access::Turn(writer) => Some(*writer),
            Access::DryRun(_) => None,
        }
    }

    /// Writes `change`. In a dry run it gives the table before and after instead, ready for a diff.
    pub fn finish(self, change: &Prepared) -> Result<Option<[Snapshot; 2]>, store::Error> {
        if let Access::Turn(writer) = self.access {
            return writer.write(change).map(|()| None);
        }
        Ok(Some(match drafted(&self.kind, self.editable(), change)? {
            Some(draft) => comparison(&self.kind, self.editable(), &self.kind, &draft)?,
            None => Default::default(),
        }))
    }
}

/// `table` with `change` made, if its schema allows that. `None` if nothing changes.
pub(super) fn drafted(kind: &Kind, table: Editable, change: &Prepared) -> Result<Option<Draft>, store::Error> {
    Ok(Some(match change {
        Prepared::Nothing => return Ok(None),
        Prepared::Actions(batch) if batch.len() == 0 => return Ok(None),
        Prepared::Table(after) => Draft::Records(after.clone()),
        Prepared::Actions(batch) | Prepared::Records(batch) => {
            let before = kind.editor(table)?.snapshot()?;
            let mut after = batch.applied_to(&before, &|_| {})?;
            batch.enforce(table.schema, &before, &after, || Ok(after.clone()))?;
            after.stamp = Some(Stamp::now());
            Draft::Records(after)
        }
        Prepared::Text(text) => Draft::Text(Arc::new(text.joined().spilling()?)),
    }))
}

/// `table`, which is of `kind`, and its `draft`, which is of `draft_kind`, ready for a diff.
pub(super) fn comparison(
    kind: &Kind,
    table: Editable,
    draft_kind: &Kind,
    draft: &Draft,
) -> Result<[Snapshot; 2], store::Error> {
    let [before, after] = match draft {
        Draft::Records(after) => [kind.editor(table)?.snapshot()?, after.clone()],
        Draft::Text(new) => {
            let old = match (table.draft, table.file) {
                (Some(Draft::Text(text)), _) => Arc::clone(text),
                (_, Some(file)) => Arc::clone(file.bytes()?),
                (_, None) => Arc::new(Vec::new().into()),
            };
            let [old, new] = [(old, kind), (Arc::clone(new), draft_kind)]
                .map(|(bytes, kind)| Table::of_bytes(show::path(table.path), bytes, kind.clone()));
            comparable(&old, &new)?
        }
    };
    Ok([before, after.keyed_by(table.schema)])
}
