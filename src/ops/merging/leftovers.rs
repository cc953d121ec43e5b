//! The files that git leaves of a table which it could not merge: under each of its names, and moved beside them.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use bstr::ByteSlice;

use super::PairedTable;
use super::moved_names::moved_aside_from;
use super::versions::blobs_of;
use crate::git::{IndexEntry, ObjectId, Repo, nul_terminated};
use crate::model::{Part, table_of};
use crate::store;
use crate::support::{FileContext, SPLIT_MARKER, os};
use crate::table::Error;

impl PairedTable {
    /// Whether the file at `path` is the table under one of its names, or is in its folder.
    pub(super) fn has_in_place(&self, path: &Path) -> bool {
        self.names().contains(table_of(path))
    }

    /// Whether git has moved a file of the table to `path`, because a folder was in the way.
    pub(super) fn has_moved_aside(&self, path: &Path) -> bool {
        let has_its_name = moved_aside_from(path).is_some_and(|from| self.names().contains(from.as_path()));
        has_its_name && self.is_ever_split() && !self.lookalikes.contains(path)
    }

    /// Whether git has moved a file of the table out of its folder, to `path`. When a part seems to have been renamed to
    /// the table's one file, git takes the folder for renamed too, and moves the other side's new parts along.
    fn has_moved_up(&self, path: &Path) -> bool {
        let name = path.file_name().unwrap_or_default();
        let counts = self.part_counts();
        let is_own = name == SPLIT_MARKER || Part::named(name).is_some_and(|part| counts.contains(&Some(part.count)));
        let is_beside_it = self.names().iter().any(|table| table.parent() == path.parent());
        is_own && is_beside_it && !self.layouts_agree() && !self.lookalikes.contains(path)
    }

    /// Whether the file at `path` is one of the table's, wherever git has put it.
    pub(super) fn owns(&self, path: &Path) -> bool {
        self.has_in_place(path) || self.has_moved_aside(path) || self.has_moved_up(path)
    }
}

/// The entries of the index that are files of `table`.
pub(super) fn entries_of_table(repo: &Repo, table: &PairedTable) -> Result<Vec<IndexEntry>, Error> {
    let mut entries = repo.all_entries()?;
    entries.retain(|entry| table.owns(&entry.path));
    Ok(entries)
}

/// Whether every file at or in `path`, one of the names of `table`, is in one of its commits. Then removing them
/// loses nothing.
pub fn has_only_committed_files(repo: &Repo, table: &PairedTable, path: &Path) -> Result<bool, Error> {
    let here = repo.path_from_here(path);
    let mut files = Vec::new();
    if here.is_dir() {
        for entry in here.read_dir().context("read", &here)? {
            files.push(path.join(entry.context("read", &here)?.file_name()));
        }
    } else if here.exists() {
        files.push(path.into());
    }
    are_committed(repo, table, &files)
}

/// Whether a side of `table` has each of `files` as it is. The index doesn't count: it may hold staged edits.
fn are_committed(repo: &Repo, table: &PairedTable, files: &[PathBuf]) -> Result<bool, Error> {
    let mut known = HashSet::new();
    for version in [&table.versions.ours, &table.versions.theirs] {
        known.extend(blobs_of(repo, version)?);
    }
    let blobs = hashes_of(repo, files);
    Ok(blobs.is_some_and(|blobs| blobs.iter().all(|blob| known.contains(blob))))
}

/// The blobs that git would make of these files. `None` if one is no regular file, or can't be read.
fn hashes_of(repo: &Repo, files: &[PathBuf]) -> Option<Vec<ObjectId>> {
    let lines = nul_terminated(files.iter().map(PathBuf::as_path)).replace("\0", "\n");
    let out = repo.git(["hash-object", "--stdin-paths"]).feed(&lines).ok()?;
    out.lines().map(|line| ObjectId::from_hex(line).ok()).collect()
}

/// Clears away the files of `table` that git has moved elsewhere in the work tree. One that no side has
/// is kept beside `path`, which is from the current folder, and those names are given.
pub fn clear_moved_files(repo: &Repo, table: &PairedTable, path: &Path) -> Result<Vec<PathBuf>, Error> {
    let entries = entries_of_table(repo, table)?;
    let mut backups = Vec::new();
    for stages in entries.chunk_by(|a, b| a.path == b.path) {
        let moved = &stages[0].path;
        let file = repo.path_from_here(moved);
        if table.has_in_place(moved) || !file.is_file() {
            continue;
        }
        if are_committed(repo, table, std::slice::from_ref(moved))? {
            std::fs::remove_file(&file).context("remove", &file)?;
        } else {
            let backup = store::free_sidecar(path, "moved-aside");
            os::rename(&file, &backup).context("create", &backup)?;
            backups.push(backup);
        }
    }
    Ok(backups)
}
