//! Two versions of one table, as a diff takes them.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use gix::ObjectId;

use crate::diff::renames::{NewNames, with_renames};
use crate::diff::{FieldChange, FormChange};
use crate::git::{FileChange, Repo};
use crate::store::{self, Snapshot};
use crate::support::bytes::Bytes;
use crate::support::{FileContext, show};
use crate::table::content::{content, table_in};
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

/// A file that has rules for tables.
#[derive(Clone, Copy)]
pub enum RuleFile {
    Schema,
    Attributes,
}

/// Such a file that differs between two states.
pub struct RulesPair {
    pub kind: RuleFile,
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
    /// The attributes and the schemas, of other tables too.
    pub rules: Vec<RulesPair>,
    /// Those that are in conflict, and so have no one version to compare.
    pub unmerged: Vec<PathBuf>,
}

pub(super) fn version_of(repo: &Repo, path: &Path, blob: Option<ObjectId>, kind: Kind) -> Result<Table, Error> {
    let name = match blob {
        Some(id) if id.is_null() => return in_work_tree(&repo.path_from_here(path), kind),
        Some(id) => name_of_blob(path, id),
        None => show::path(path),
    };
    table_in(repo, name, path, blob, kind)
}

/// The file that the user would call `path`, as a table of this `kind` even if its attributes have just been taken away.
fn in_work_tree(path: &Path, kind: Kind) -> Result<Table, Error> {
    let table = Table::open(path, None)?;
    if table.kind().is_dotsv() && !kind.is_dotsv() {
        return Ok(Table::of_bytes(table.name(), Arc::clone(table.bytes()?), kind));
    }
    Ok(table)
}

pub fn name_of_blob(path: &Path, blob: ObjectId) -> String {
    format!("{} (blob {})", show::path(path), blob.to_hex_with_len(7))
}

/// The version of the file at `path` that `blob` stands for in a [`FileChange`].
pub(super) fn text_of(repo: &Repo, path: &Path, blob: Option<ObjectId>) -> Result<Option<Arc<Bytes>>, Error> {
    Ok(match blob {
        None => None,
        Some(blob) if blob.is_null() => Some(store::read_whole(&repo.path_from_here(path))?),
        Some(blob) => Some(content(repo, blob, path)?),
    })
}

/// Whether the file at `path` is in conflict. Git may list it a second time among the `files`, as changed.
pub(super) fn is_unmerged(path: &Path, files: &[FileChange]) -> bool {
    files.iter().any(|file| file.path == path && file.is_unmerged)
}
