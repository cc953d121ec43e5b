//! A table that git has as unmerged, and what its conflict is about.

use std::path::{Path, PathBuf};

use gix::ObjectId;

use super::pairing::{Fate, PairedTable};
use super::versions::VersionInMerge;
use crate::git::merging::OwnWork;
use crate::git::{IndexEntry, Repo};
use crate::merge::Version;
use crate::support::sides::{Side, Sides};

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
    /// The table in the commits of the merge, if those are known.
    pub paired: Option<PairedTable>,
}

/// How the files that git has as unmerged make up a table.
#[derive(Clone, Copy, PartialEq)]
pub enum Files {
    /// Its one file.
    One,
    /// Some of its parts, each with all three versions.
    Parts,
    /// Git could not pair the files of its versions, so what it has left of the table means nothing.
    Mismatched(FileConflict),
}

/// A conflict about the file itself, for which git runs no driver and writes no markers.
#[derive(Clone, Copy, PartialEq)]
pub enum FileConflict {
    /// This side deleted the table, or renamed it beyond recognition, and the other side changed it.
    DeletedBy(Side),
    /// Each side gave the table a new name. This is its name in this version.
    NameIn(Version),
    /// The versions have different layouts or names, so the table has not been merged by record yet.
    Layouts,
    /// One side renamed a field, and git has taken parts of the split table in which the other side uses the old name.
    OldNames,
}

impl Unmerged {
    /// The unmerged files among these entries of the index, each as a table of its own.
    pub fn files_among(entries: &[IndexEntry]) -> Vec<Self> {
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
                    paired: None,
                });
            }
        }
        files
    }

    /// The conflicts that `table` is, if it must be merged from its commits: one, or one for each of three names.
    pub fn conflicts_of(table: &PairedTable, in_index: Option<&Self>) -> Vec<Self> {
        let paths = table.versions.as_ref().map(VersionInMerge::path);
        let conflicts = match table.fate() {
            Fate::Named(path) => vec![(Some(path), FileConflict::Layouts)],
            Fate::Deleted => vec![(paths.base, FileConflict::Layouts)],
            Fate::DeletedAndChanged(side) => vec![(*paths.get(side.other()), FileConflict::DeletedBy(side))],
            Fate::RenamedTwice => Vec::from(Version::ALL.map(|one| (*paths.get(one), FileConflict::NameIn(one)))),
        };
        let named = conflicts
            .into_iter()
            .filter_map(|(path, conflict)| Some((path?, conflict)));
        let unmerged = named.map(|(path, conflict)| Self {
            path: path.into(),
            file: in_index.map_or(path.into(), |found| found.file.clone()),
            blobs: in_index.map(|found| found.blobs).unwrap_or_default(),
            files: Files::Mismatched(conflict),
            paired: Some(table.clone()),
        });
        unmerged.collect()
    }

    /// Whether their side of it is the user's own work.
    pub fn own_work(&self, repo: &Repo) -> Option<OwnWork> {
        repo.own_work(&self.file, self.blobs)
    }

    /// Whether what git has left of it is to be replaced as a whole.
    pub fn is_mismatched(&self) -> bool {
        matches!(self.files, Files::Mismatched(_))
    }

    /// Whether `path`, from the top of the repository, is its name, or is another name of a mismatched table.
    pub fn is_called(&self, path: &Path) -> bool {
        let paired = self.paired.as_ref().filter(|_| self.is_mismatched());
        self.path == path || paired.is_some_and(|table| table.names().contains(path))
    }

    /// `None` if both sides have the file, so that only its content is in dispute.
    pub fn file_conflict(&self) -> Option<FileConflict> {
        if let Files::Mismatched(conflict) = self.files {
            return Some(conflict);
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
            let is_like = |table: &&Self| table.file_conflict() == wanted && table.paired == self.paired;
            let found: Vec<_> = all.iter().filter(is_like).collect();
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
