//! The old and the new version of each table that `git diff` would show.

use std::path::{Path, PathBuf};

use super::table::Table;
use super::{Error, ObjectId, Repo};
use crate::store::Snapshot;
use crate::support::{os, text};

/// Two versions of one table. One that is missing is empty.
pub struct TablePair {
    /// The name of the old version, which differs from `path` after a rename.
    pub old_path: PathBuf,
    /// The name of the new version.
    pub path: PathBuf,
    /// The old version.
    pub old: Snapshot,
    /// The new version.
    pub new: Snapshot,
}

/// The tables that differ between two states. Paths are from the top of the repository.
#[derive(Default)]
pub struct Comparison {
    /// Those whose two versions could be read.
    pub pairs: Vec<TablePair>,
    /// Those that are in conflict, and so have no one version to compare.
    pub unmerged: Vec<PathBuf>,
}

impl Repo {
    /// Compares what `git diff` compares, given these revisions or ranges. `paths` are git pathspecs from here.
    pub fn compare(&self, revisions: &[String], cached: bool, paths: &[PathBuf]) -> Result<Comparison, Error> {
        os::raise_open_file_limit();
        let files = self.changed_files(revisions, cached, paths)?;
        let attributes = self.attributes(files.iter().flat_map(|file| [file.old_path.as_path(), &file.path]))?;
        let mut tables = Vec::new();
        for (file, old_and_new) in files.into_iter().zip(attributes.chunks(2)) {
            if old_and_new.iter().any(|attributes| attributes.is_database) {
                tables.push(file);
            }
        }
        // Git may list a conflicted file a second time, as changed.
        let unmerged: Vec<_> = tables
            .iter()
            .filter(|file| file.is_unmerged)
            .map(|file| file.path.clone())
            .collect();
        let mut pairs = Vec::new();
        for file in tables.into_iter().filter(|file| !unmerged.contains(&file.path)) {
            pairs.push(TablePair {
                old: self.version_of(&file.old_path, file.old)?,
                new: self.version_of(&file.path, file.new)?,
                old_path: file.old_path,
                path: file.path,
            });
        }
        Ok(Comparison { pairs, unmerged })
    }

    fn version_of(&self, path: &Path, blob: Option<ObjectId>) -> Result<Snapshot, Error> {
        match blob {
            None => Ok(Snapshot::default()),
            Some(id) if id.is_null() => Ok(Table::open(&self.path_from_here(path), None)?.snapshot()?.clone()),
            Some(id) => self.snapshot_of(
                &format!("{} (blob {})", text::path(path), id.to_hex_with_len(7)),
                path,
                blob,
            ),
        }
    }
}
