//! Two versions of one table, as a diff takes them.

use std::path::{Path, PathBuf};

use gix::ObjectId;

use crate::diff::renames::{NewNames, with_renames};
use crate::diff::{FieldChange, FormChange};
use crate::git::Repo;
use crate::store::{self, Snapshot};
use crate::support::{FileContext, show};
use crate::table::content::table_in;
use crate::table::{Error, Kind, Table};

/// Two versions of one table. One that is missing is empty. Of a plain or a split table, they may hold only the
/// records that differ.
pub struct TablePair {
    /// The name of the old version, which differs from `path` after a rename.
    pub old_path: PathBuf,
    /// The name of the new version.
    pub path: PathBuf,
    /// The old version.
    pub old: Snapshot,
    /// The new version.
    pub new: Snapshot,
    /// It is a split table, of which only the changed parts were read.
    pub is_partial: bool,
    /// The fields that were renamed, and still have their old names in `old`.
    pub new_names: NewNames,
    /// How the file is written differently.
    pub form: Vec<FormChange>,
}

/// A schema that differs between two states.
pub struct SchemaPair {
    /// The name of the old version, which differs from `path` after a rename.
    pub old_path: PathBuf,
    /// The name of the new version.
    pub path: PathBuf,
    /// The rules that differ, if any do.
    pub rules: Vec<FieldChange<'static>>,
}

impl TablePair {
    /// Gives `old` the new names, so that each rename is one change, and no change of a record.
    pub fn follow_renames(&mut self) -> Result<(), Error> {
        self.old = with_renames(&self.old, &std::mem::take(&mut self.new_names)).spilling()?;
        Ok(())
    }
}

/// A table that could not be read even in the old state, so that only its lines can be compared.
pub struct BrokenPair {
    /// The name of the old version, which differs from `path` after a rename.
    pub old_path: PathBuf,
    /// The name of the new version.
    pub path: PathBuf,
    /// Why it could not be read.
    pub error: store::Error,
    /// The lines that differ.
    pub lines: Vec<FieldChange<'static>>,
}

/// The tables that differ between two states. Paths are from the top of the repository.
#[derive(Default)]
pub struct Comparison {
    /// Those whose two versions could be read.
    pub pairs: Vec<TablePair>,
    /// Those whose old version could not. If only the new one is broken, there is no comparison at all.
    pub broken: Vec<BrokenPair>,
    /// Their schemas, and those of other tables.
    pub schemas: Vec<SchemaPair>,
    /// Those that are in conflict, and so have no one version to compare.
    pub unmerged: Vec<PathBuf>,
}

pub(super) fn version_of(repo: &Repo, path: &Path, blob: Option<ObjectId>, kind: Kind) -> Result<Table, Error> {
    let name = match blob {
        Some(id) if id.is_null() => return Table::open(&repo.path_from_here(path), None),
        Some(id) => name_of_blob(path, id),
        None => show::path(path),
    };
    table_in(repo, name, path, blob, kind)
}

pub fn name_of_blob(path: &Path, blob: ObjectId) -> String {
    format!("{} (blob {})", show::path(path), blob.to_hex_with_len(7))
}
