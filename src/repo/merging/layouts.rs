//! A merge of two sides that keep one table in different layouts.
//!
//! Git sees only files, so it takes a part for the renamed table, and may merge a few records and pass over the rest.
//! The driver therefore stops such a merge. The index is then no guide to what each side has, so the three versions are
//! read from their commits, in [`super::versions`].

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use bstr::ByteSlice;

use super::{Unmerged, VersionsInMerge};
use crate::format::{Part, has_table_extension, line, split_table_of};
use crate::merge::{Markers, Sides};
use crate::repo::git::nul_terminated;
use crate::repo::{Error, IndexEntry, ObjectId, Repo};
use crate::store;
use crate::store::split::{Layout, has_foreign_record};
use crate::support::bytes::{Bytes, next_line};
use crate::support::{FileContext, SPLIT_MARKER, os};

/// Ends the first conflict marker in a file that the driver has refused to merge.
const LABEL_ENDING: &str = " (in another layout)";

/// Whether the three `texts` that git hands the driver for the file at `path` are from different layouts.
pub(super) fn crosses_layouts(repo: Option<&Repo>, path: &Path, texts: &Sides<Arc<Bytes>>, markers: &Markers) -> bool {
    // After a rename, each label ends in a colon and the file's path in that version.
    let labels = markers.labels.as_ref().into_array().into_iter();
    let mut other_paths = labels.filter_map(|label| Some(Path::new(label.rsplit_once(':')?.1)));
    if other_paths.any(|other| has_table_extension(other) && Layout::of_file(other) != Layout::of_file(path)) {
        return true;
    }
    // The base was made by a merge of merge bases, which was refused.
    if is_refused(&texts.base) {
        return true;
    }
    let Some(part) = Part::at(path) else {
        // To git, two sides that each joined the parts have each added the file.
        let was_split = |repo: &Repo| repo.path_in_repo(path).is_ok_and(|table| repo.was_ever_split(&table));
        return texts.base.is_empty() && has_table_extension(path) && repo.is_some_and(was_split);
    };
    // Even an empty part has a blank line. So both sides have added this one, and a record that one of them deleted
    // before it split the table would come back.
    texts.base.is_empty()
        || texts
            .as_ref()
            .into_array()
            .iter()
            .any(|text| has_foreign_record(text, part))
}

/// Whether `text` is what [`as_one_conflict`] gives.
pub(super) fn is_refused(text: &[u8]) -> bool {
    text.starts_with(b"<") && line::trim(&text[..next_line(text, 0)]).ends_with(LABEL_ENDING.as_bytes())
}

/// Whether the file at `path` has been moved out of the folder of `table`. When a part seems to have been renamed to the
/// table's one file, git takes the folder for renamed too, and moves the other side's new parts along.
pub(super) fn is_moved_up_from(path: &Path, table: &Path) -> bool {
    let in_table = table.join(path.file_name().unwrap_or_default());
    path.parent() == table.parent() && split_table_of(&in_table).is_some()
}

/// One conflict with all three texts in it, so that the file can't be committed as it is.
pub(super) fn as_one_conflict(texts: &Sides<Arc<Bytes>>, markers: &Markers) -> Vec<u8> {
    let mut markers = markers.clone();
    markers.labels.ours += LABEL_ENDING;
    let mut text = Vec::new();
    markers.write(texts.as_ref().map(|text| &text[..]), &mut text);
    text
}

/// The table that git has moved to `path` because a folder of its name was in the way, as in `users.dov~topic`.
pub(super) fn moved_aside_from(path: &Path) -> Option<PathBuf> {
    let name = path.file_name()?.as_encoded_bytes();
    let mut tables = name
        .find_iter("~")
        .map(|at| path.with_file_name(os::os_string(&name[..at])));
    tables.find(|table| has_table_extension(table))
}

impl Repo {
    /// Whether the file at `path`, which is unmerged between `blobs`, shows that it met a file of another layout.
    pub(super) fn has_met_other_layout(&self, path: &Path, blobs: &Sides<Option<ObjectId>>) -> Result<bool, Error> {
        if store::read_whole(&self.path_from_here(path)).is_ok_and(|text| is_refused(&text)) {
            return Ok(true);
        }
        // A clone without our driver has merged it by line.
        let Some(part) = Part::at(path) else {
            return Ok(blobs.base.is_none()
                && blobs.ours.is_some()
                && blobs.theirs.is_some()
                && self.was_ever_split(path));
        };
        for blob in blobs.into_array().into_iter().flatten() {
            if has_foreign_record(&self.content(blob, path)?, part) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Whether any commit has a split table at `table`, from the top of the repository. In doubt, it has.
    fn was_ever_split(&self, table: &Path) -> bool {
        let command = self.git(["rev-list", "--all", "--full-history", "--max-count=1"]);
        !command
            .paths([table.join(SPLIT_MARKER)])
            .run()
            .is_ok_and(|commit| commit.is_empty())
    }

    /// The entries of the index at and below `table`, and those of its files that git has moved elsewhere.
    pub(super) fn entries_of_table(&self, table: &Path) -> Result<Vec<IndexEntry>, Error> {
        let mut entries = self.entries_of(&[table])?;
        let unmerged = self.unmerged_entries()?.into_iter();
        entries.extend(unmerged.filter(|entry| {
            moved_aside_from(&entry.path).is_some_and(|from| from == table) || is_moved_up_from(&entry.path, table)
        }));
        Ok(entries)
    }

    /// Whether every file of the table in the work tree is in one of `versions`, so that removing them loses nothing.
    pub fn has_only_committed_files(&self, table: &Unmerged, versions: &VersionsInMerge) -> Result<bool, Error> {
        let here = self.path_from_here(&table.path);
        let mut files = Vec::new();
        if here.is_dir() {
            for entry in here.read_dir().context("read", &here)? {
                files.push(table.path.join(entry.context("read", &here)?.file_name()));
            }
        } else if here.exists() {
            files.push(table.path.clone());
        }
        let mut known = HashSet::new();
        for version in [&versions.ours, &versions.theirs] {
            known.extend(self.blobs_of(version)?);
        }
        Ok(self
            .hashes_of(&files)
            .is_some_and(|blobs| blobs.iter().all(|blob| known.contains(blob))))
    }

    /// The blobs that git would make of these files. `None` if one is no regular file, or can't be read.
    fn hashes_of(&self, files: &[PathBuf]) -> Option<Vec<ObjectId>> {
        let lines = nul_terminated(files.iter().map(PathBuf::as_path)).replace("\0", "\n");
        let out = self.git(["hash-object", "--stdin-paths"]).feed(&lines).ok()?;
        out.lines().map(|line| ObjectId::from_hex(line).ok()).collect()
    }

    /// Clears away the files of `table` that git has moved elsewhere in the work tree. One that differs from what the index
    /// has is kept under another name, and those names are given.
    pub fn clear_moved_files(&self, table: &Unmerged) -> Result<Vec<PathBuf>, Error> {
        let entries = self.entries_of_table(&table.path)?;
        let mut backups = Vec::new();
        for stages in entries.chunk_by(|a, b| a.path == b.path) {
            let path = &stages[0].path;
            let file = self.path_from_here(path);
            if path.starts_with(&table.path) || !file.is_file() {
                continue;
            }
            let hashes = self.hashes_of(std::slice::from_ref(path)).unwrap_or_default();
            if stages.iter().any(|entry| hashes.contains(&entry.blob)) {
                std::fs::remove_file(&file).context("remove", &file)?;
            } else {
                let backup = store::free_sidecar(&self.path_from_here(&table.path), "moved-aside");
                os::rename(&file, &backup).context("create", &backup)?;
                backups.push(backup);
            }
        }
        Ok(backups)
    }
}
