//! The tables that git's index holds as unmerged, and the changes to the index that settle them.
//!
//! The index keeps the base, ours and theirs of such a table until it is staged, whatever happens to the file. So it,
//! and not the file, says what each side has.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::format::Record;
use crate::merge::{Side, Sides, Version};
use crate::repo::table::Table;
use crate::repo::{Error, IndexEntry, ObjectId, Repo};
use crate::support::bytes::Bytes;
use crate::support::text;

/// A table that git has not merged yet.
#[derive(Clone)]
pub struct Unmerged {
    /// From the top of the repository.
    pub path: PathBuf,
    /// `None` for a version that has no such file.
    pub blobs: Sides<Option<ObjectId>>,
}

/// A conflict about the file itself, for which git runs no driver and writes no markers.
#[derive(Clone, Copy, PartialEq)]
pub enum FileConflict {
    /// This side deleted the table, or renamed it beyond recognition, and the other side changed it.
    DeletedBy(Side),
    /// Each side gave the table a new name. This is its name in this version.
    NameIn(Version),
}

impl Unmerged {
    /// The unmerged tables among these entries of the index.
    pub fn among(entries: &[IndexEntry]) -> Vec<Self> {
        let mut tables = Vec::new();
        for stages in entries.chunk_by(|a, b| a.path == b.path) {
            let blobs = Sides::from(Version::ALL).map(|version| {
                let entry = stages.iter().find(|entry| entry.stage == stage_of(version))?;
                Some(entry.blob)
            });
            if blobs != Sides::default() {
                let path = stages[0].path.clone();
                tables.push(Self { path, blobs });
            }
        }
        tables
    }

    /// `None` if both sides have the file, so that only its content is in dispute.
    pub fn file_conflict(&self) -> Option<FileConflict> {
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

fn stage_of(version: Version) -> usize {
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
        Ok(Unmerged::among(&self.database_entries()?))
    }

    /// The file that the user called `path`, if it is unmerged. It need not have the attribute of a table.
    pub fn unmerged(&self, path: &Path) -> Result<Option<Unmerged>, Error> {
        if self.is_bare() {
            return Ok(None);
        }
        let path = self.path_in_repo(path)?;
        let found = Unmerged::among(&self.entries_of(&[&path])?);
        Ok(found.into_iter().find(|table| table.path == path))
    }

    /// The text of each version of the table. It is empty for a version that has no such file.
    pub fn unmerged_texts(&self, table: &Unmerged) -> Result<Sides<Arc<Bytes>>, Error> {
        Sides::try_from_fn(|version| match table.blobs.get(version) {
            Some(blob) => self.content(*blob, &table.path),
            None => Ok(Arc::new(Vec::new().into())),
        })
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
        let command = self.git(["rm", "--quiet", "--force", "--sparse"]);
        command.paths([&table.path]).run()?;
        Ok(())
    }

    /// Makes the tracked file at `path`, from the top of the repository, unmerged between these three texts.
    pub fn set_unmerged(&self, path: &Path, texts: &Sides<Arc<Bytes>>) -> Result<(), Error> {
        let mode = self
            .entries_of(&[path])?
            .pop()
            .map_or("100644".into(), |entry| entry.mode);
        let blobs = Sides::try_from_fn(|version| self.write_content(texts.get(version), path))?;
        // A mode of 0 removes the merged entry, which can't stand beside the others.
        let mut entries = vec![format!("0 {} 0\t", blobs.base.kind().null())];
        for version in Version::ALL {
            entries.push(format!("{mode} {} {}\t", blobs.get(version), stage_of(version)));
        }
        let mut input = Vec::new();
        for entry in entries {
            input.extend([entry.as_bytes(), path.as_os_str().as_encoded_bytes(), b"\0"].concat());
        }
        self.git(["update-index", "-z", "--index-info"]).feed(&input)?;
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
        let base = self
            .table_in(text::path(&table.path), &table.path, table.blobs.base, None)
            .ok()?;
        let ids: Vec<_> = base.snapshot().ok()?.records().take(SAMPLE).map(Record::id).collect();
        for entry in self.database_entries().ok()? {
            let is_old = keeping_commit.is_some_and(|commit| matches!(self.blob_in(commit, &entry.path), Ok(Some(_))));
            if entry.stage > 0 || is_old {
                continue;
            }
            let path = self.path_from_here(&entry.path);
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
