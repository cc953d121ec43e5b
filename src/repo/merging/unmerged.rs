//! The tables that git's index holds as unmerged, and the changes to the index that settle them.
//!
//! The index keeps the base, ours and theirs of such a table until it is staged, whatever happens to the file. So it,
//! and not the file, says what each side has.

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::VersionInMerge;
use super::layouts::{is_moved_up_from, moved_aside_from};
use crate::format::{Part, Record, has_table_extension, is_split_marker, split_table_of, table_of};
use crate::merge::{Side, Sides, Version};
use crate::repo::split::entries_in_index;
use crate::repo::table::Table;
use crate::repo::{Error, IndexEntry, ObjectId, Repo};
use crate::support::bytes::Bytes;
use crate::support::text;

/// A table that git has not merged yet.
#[derive(Clone)]
pub struct Unmerged {
    /// From the top of the repository.
    pub path: PathBuf,
    /// The file that git has as unmerged. For a split table, it is the first such file.
    pub(super) file: PathBuf,
    /// The versions of that file. `None` for a version that has no such file.
    pub blobs: Sides<Option<ObjectId>>,
    pub files: Files,
}

/// How the files that git has as unmerged make up a table.
#[derive(Clone, Copy, PartialEq)]
pub enum Files {
    /// Its one file.
    One,
    /// Some of its parts, each with all three versions.
    Parts,
    /// It is split in some version, and the versions don't have the same files.
    Mismatched { deleted_by: Option<Side> },
}

/// A conflict about the file itself, for which git runs no driver and writes no markers.
#[derive(Clone, Copy, PartialEq)]
pub enum FileConflict {
    /// This side deleted the table, or renamed it beyond recognition, and the other side changed it.
    DeletedBy(Side),
    /// Each side gave the table a new name. This is its name in this version.
    NameIn(Version),
    /// The versions have different layouts, so the table has not been merged by record yet.
    Layouts,
}

impl Unmerged {
    /// The unmerged files among these entries of the index, each as a table of its own.
    fn files_among(entries: &[IndexEntry]) -> Vec<Self> {
        let mut files = Vec::new();
        for stages in entries.chunk_by(|a, b| a.path == b.path) {
            let blobs = Sides::from(Version::ALL).map(|version| {
                let entry = stages.iter().find(|entry| entry.stage == stage_of(version))?;
                Some(entry.blob)
            });
            if blobs != Sides::default() {
                files.push(Self {
                    path: stages[0].path.clone(),
                    file: stages[0].path.clone(),
                    blobs,
                    files: Files::One,
                });
            }
        }
        files
    }

    /// `None` if both sides have the file, so that only its content is in dispute.
    pub fn file_conflict(&self) -> Option<FileConflict> {
        if let Files::Mismatched { deleted_by } = self.files {
            return Some(deleted_by.map_or(FileConflict::Layouts, FileConflict::DeletedBy));
        }
        match self.blobs.into_array() {
            [_, Some(_), Some(_)] => None,
            [Some(_), None, Some(_)] => Some(FileConflict::DeletedBy(Side::Ours)),
            [Some(_), Some(_), None] => Some(FileConflict::DeletedBy(Side::Theirs)),
            [None, Some(_), None] => Some(FileConflict::NameIn(Version::Ours)),
            [None, None, Some(_)] => Some(FileConflict::NameIn(Version::Theirs)),
            [_, None, None] => Some(FileConflict::NameIn(Version::Base)),
        }
    }

    /// The three names of a table that both sides renamed, if `self` is one, and no other table in `all` is like it.
    pub fn names<'a>(&self, all: &'a [Self]) -> Option<Sides<&'a Self>> {
        let names = Sides::try_from_fn(|version| {
            let wanted = Some(FileConflict::NameIn(version));
            let found: Vec<_> = all.iter().filter(|table| table.file_conflict() == wanted).collect();
            if let [only] = found[..] { Ok(only) } else { Err(()) }
        });
        let names = names.ok()?;
        if names.into_array().iter().any(|name| name.path == self.path) {
            Some(names)
        } else {
            None
        }
    }
}

pub(super) fn stage_of(version: Version) -> usize {
    match version {
        Version::Base => 1,
        Version::Ours => 2,
        Version::Theirs => 3,
    }
}

impl Repo {
    /// Every unmerged table, in the order of their paths.
    pub fn unmerged_tables(&self) -> Result<Vec<Unmerged>, Error> {
        if self.is_bare() {
            return Ok(Vec::new());
        }
        let mut entries = self.database_entries()?;
        // These lack the attribute of a table.
        let others = self.unmerged_entries()?.into_iter();
        let known: HashSet<PathBuf> = entries.iter().map(|entry| entry.path.clone()).collect();
        entries.extend(others.filter(|entry| {
            let is_beside_parts = |table: PathBuf| known.iter().any(|file| split_table_of(file) == Some(&table));
            !known.contains(&entry.path)
                && (is_split_marker(&entry.path) || moved_aside_from(&entry.path).is_some_and(is_beside_parts))
        }));
        self.tables_among(&entries)
    }

    /// The unmerged tables among these entries of the index, with a split table as one.
    fn tables_among(&self, entries: &[IndexEntry]) -> Result<Vec<Unmerged>, Error> {
        let split: HashSet<&Path> = entries.iter().filter_map(|entry| split_table_of(&entry.path)).collect();
        let mut tables: Vec<Unmerged> = Vec::new();
        for mut found in Unmerged::files_among(entries) {
            let moved_from = moved_aside_from(&found.file).filter(|table| split.contains(table.as_path()));
            found.path = moved_from.unwrap_or_else(|| table_of(&found.file).into());
            let is_whole_part = Part::at(&found.file).is_some() && !found.blobs.into_array().contains(&None);
            let is_mismatched = (split.contains(found.path.as_path()) && !is_whole_part)
                || (has_table_extension(&found.file) && self.has_met_other_layout(&found.file, &found.blobs)?);
            if is_mismatched {
                found.files = Files::Mismatched { deleted_by: None };
            } else if is_whole_part {
                found.files = Files::Parts;
            }
            match tables.iter_mut().rfind(|known| known.path == found.path) {
                Some(known) if is_mismatched => known.files = found.files,
                Some(_) => {}
                None => tables.push(found),
            }
        }
        for path in self
            .try_resolve("MERGE_HEAD")
            .map_or(Ok(Vec::new()), |theirs| self.tables_over_wrong_base(theirs))?
        {
            tables.retain(|table| table.path != path);
            tables.push(Unmerged {
                file: path.clone(),
                path,
                blobs: Sides::default(),
                files: Files::Mismatched { deleted_by: None },
            });
        }
        let mismatched = tables
            .iter()
            .filter(|table| matches!(table.files, Files::Mismatched { .. }));
        let mismatched: Vec<PathBuf> = mismatched.map(|table| table.path.clone()).collect();
        tables.retain(|found| !mismatched.iter().any(|table| is_moved_up_from(&found.path, table)));
        for table in &mut tables {
            if let Files::Mismatched { deleted_by } = &mut table.files
                && let Ok(versions) = self.versions_in_merge(&table.path)
            {
                *deleted_by = Side::BOTH
                    .into_iter()
                    .find(|&side| *versions.get(side) == VersionInMerge::Absent);
            }
        }
        tables.sort_by(|a, b| a.path.as_os_str().cmp(b.path.as_os_str()));
        Ok(tables)
    }

    /// The file that the user called `path`, if it is unmerged. It need not have the attribute of a table.
    pub fn unmerged(&self, path: &Path) -> Result<Option<Unmerged>, Error> {
        if self.is_bare() {
            return Ok(None);
        }
        let path = self.path_in_repo(path)?;
        let mut entries = self.entries_of(&[&path])?;
        if entries.iter().any(|entry| split_table_of(&entry.path).is_some()) {
            entries = self.entries_of_table(&path)?;
        }
        let found = self.tables_among(&entries)?;
        Ok(found.into_iter().find(|table| table.path == path))
    }

    /// The text of each version of the table. It is empty for a version that has no such file.
    pub fn unmerged_texts(&self, table: &Unmerged) -> Result<Sides<Arc<Bytes>>, Error> {
        match table.files {
            Files::One => Sides::try_from_fn(|version| match table.blobs.get(version) {
                Some(blob) => self.content(*blob, &table.path),
                None => Ok(Arc::new(Vec::new().into())),
            }),
            // The index no longer tells which side changed the parts that merged cleanly, but the commits do.
            Files::Parts
                if let Ok(versions) = self.versions_in_merge(&table.path)
                    && self.fits_index(&table.path, &versions)? =>
            {
                Sides::try_from_fn(|version| self.text_in_merge(&table.path, versions.get(version)))
            }
            Files::Parts => {
                let index = self.entries_of(&[&table.path])?;
                Sides::try_from_fn(|version| {
                    // A part that is merged counts as the same in all versions.
                    let entries = index
                        .iter()
                        .filter(|entry| [0, stage_of(version)].contains(&entry.stage));
                    let entries = entries_in_index(&table.path, entries);
                    Ok(Arc::clone(
                        self.table_of_entries(text::path(&table.path), &table.path, entries)?
                            .bytes()?,
                    ))
                })
            }
            Files::Mismatched { .. } => {
                let versions = self.versions_in_merge(&table.path)?;
                Sides::try_from_fn(|version| self.text_in_merge(&table.path, versions.get(version)))
            }
        }
    }

    /// Puts one version of the table in the work tree. The table stays unmerged.
    pub fn check_out(&self, table: &Unmerged, version: Version) -> Result<(), Error> {
        let stage = format!("--stage={}", stage_of(version));
        let command = self.git(["checkout-index", "--force", &stage, "--"]);
        command.args([&table.path]).run()?;
        Ok(())
    }

    /// Settles the table as deleted: removes it from the index and from the work tree.
    pub fn remove(&self, table: &Unmerged) -> Result<(), Error> {
        let command = self.git(["rm", "--quiet", "--force", "--sparse", "-r"]);
        command.paths([&table.path]).run()?;
        Ok(())
    }

    /// The table that a deleted one was probably renamed to, as a path from the current folder: one that only the
    /// deleting side has, with most of the same ids. Git misses a rename when most lines changed too.
    pub fn renamed_to(&self, table: &Unmerged) -> Option<PathBuf> {
        const SAMPLE: usize = 100;
        let FileConflict::DeletedBy(side) = table.file_conflict()? else {
            return None;
        };
        let keeping_commit = match side {
            Side::Ours => self.incoming_commit(),
            Side::Theirs => self.try_resolve("HEAD"),
        };
        let base = match table.files {
            Files::One => self
                .table_in(text::path(&table.path), &table.path, table.blobs.base, None)
                .ok()?,
            _ => Table::of_bytes(text::path(&table.path), self.unmerged_texts(table).ok()?.base, None),
        };
        let ids: Vec<_> = base.snapshot().ok()?.records().take(SAMPLE).map(Record::id).collect();
        let mut entries = self.database_entries().ok()?;
        entries.dedup_by(|a, b| split_table_of(&a.path).is_some() && table_of(&a.path) == table_of(&b.path));
        for entry in entries {
            let is_old = keeping_commit.is_some_and(|commit| matches!(self.blob_in(commit, &entry.path), Ok(Some(_))));
            if entry.stage > 0 || is_old {
                continue;
            }
            let path = self.path_from_here(table_of(&entry.path));
            if let Ok(candidate) = Table::open(&path, None)
                && let Ok(candidate) = candidate.snapshot()
                && 2 * ids.iter().filter(|&&id| candidate.get(id).is_some()).count() >= ids.len().max(1)
            {
                return Some(path);
            }
        }
        None
    }
}
