//! The three versions of a table in a merge that has stopped, read from their commits.
//!
//! A wrong base could bring a deleted record back, so where the commits can't be learned for certain, that is an error.

use std::collections::{BTreeSet, HashSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use bstr::ByteSlice;

use super::FileMerge;
use super::layouts::is_refused;
use crate::format::{has_table_extension, table_of};
use crate::merge::{Markers, Sides, Version};
use crate::repo::git::items;
use crate::repo::split::Stored;
use crate::repo::{Error, ObjectId, Repo};
use crate::store::split::Layout;
use crate::support::bytes::Bytes;
use crate::support::{FileContext, os, text};

/// The base and the two sides of one table.
pub type VersionsInMerge = Sides<VersionInMerge>;

/// One version of a table in a merge.
#[derive(Clone, PartialEq)]
pub enum VersionInMerge {
    Absent,
    Committed {
        /// From the top of the repository.
        path: PathBuf,
        stored: Stored,
        layout: Layout,
    },
    /// The base where there are several merge bases, which git merges with each other first.
    Merged(Box<VersionsInMerge>),
}

impl VersionInMerge {
    /// `None` if there is no table.
    pub fn layout(&self) -> Option<Layout> {
        match self {
            Self::Absent => None,
            Self::Committed { layout, .. } => Some(*layout),
            Self::Merged(versions) => versions.newer_layout(),
        }
    }

    /// Whether git has made this version by a merge across layouts, and so has made it wrongly.
    fn is_merged_across_layouts(&self) -> bool {
        let Self::Merged(versions) = self else { return false };
        let all = versions.as_ref().as_ref().into_array();
        let layouts: Vec<Layout> = all.iter().filter_map(|version| version.layout()).collect();
        layouts.iter().any(|layout| *layout != layouts[0]) || all.into_iter().any(Self::is_merged_across_layouts)
    }
}

impl VersionsInMerge {
    /// The layout of the side that changed it. If both did, it is ours.
    pub fn newer_layout(&self) -> Option<Layout> {
        let Sides { base, ours, theirs } = self.as_ref().map(VersionInMerge::layout);
        let newer = if ours == base { theirs } else { ours };
        newer.or(ours).or(theirs)
    }
}

/// What git takes for the base of a merge.
enum Base {
    /// `None` for sides without a common ancestor.
    Commit(Option<ObjectId>),
    Merged(Box<Sides<Base>>),
}

/// The base and theirs of a merge that may be the one that has stopped.
struct Candidate {
    base: Base,
    theirs: ObjectId,
}

impl Candidate {
    fn new(base: Option<ObjectId>, theirs: ObjectId) -> Self {
        let base = Base::Commit(base);
        Self { base, theirs }
    }
}

/// In the git directory: the tables that `resolve` has merged over a wrong base, after the commits that it was for.
const SETTLED_FILE: &str = "tsdb-merged";

impl Repo {
    /// The table at `table`, from the top of the repository, in each of the commits that are being merged.
    pub fn versions_in_merge(&self, table: &Path) -> Result<VersionsInMerge, Error> {
        let of_operation = self.versions_of_candidates(table, self.candidates_of_operation()?)?;
        if let Some(fitting) = self.only_fitting(table, &of_operation)? {
            return Ok(fitting);
        }
        // A stash can also be popped while another operation has stopped.
        if let Some(fitting) = self.only_fitting(
            table,
            &self.versions_of_candidates(table, self.candidates_without_state()?)?,
        )? {
            return Ok(fitting);
        }
        match <[VersionsInMerge; 1]>::try_from(of_operation) {
            // A rebase that has stopped for the user to edit a commit is merging nothing.
            Ok([only]) if !self.git_dir.join("rebase-merge/amend").exists() => Ok(only),
            _ => Err(Error::UnknownMerge(self.path_from_here(table))),
        }
    }

    /// What each of the `candidates` has of `table`, without repeats.
    fn versions_of_candidates(&self, table: &Path, candidates: Vec<Candidate>) -> Result<Vec<VersionsInMerge>, Error> {
        let mut all = Vec::new();
        for Candidate { base, theirs } in candidates {
            let names = Vec::from_iter([table.into()].into_iter().chain(self.name_in_base(table, &base)?));
            let versions = Sides {
                base: self.version_in(&base, &names)?,
                ours: self.version_in(&Base::Commit(self.try_resolve("HEAD")), &names)?,
                theirs: self.version_in(&Base::Commit(Some(theirs)), &names)?,
            };
            if !all.contains(&versions) {
                all.push(versions);
            }
        }
        Ok(all)
    }

    /// The one of `all` that fits the index, if just one does.
    fn only_fitting(&self, table: &Path, all: &[VersionsInMerge]) -> Result<Option<VersionsInMerge>, Error> {
        let mut fitting = Vec::new();
        for versions in all {
            if self.fits_index(table, versions)? {
                fitting.push(versions);
            }
        }
        Ok(if let [only] = fitting[..] {
            Some(only.clone())
        } else {
            None
        })
    }

    /// What the merge, rebase, cherry-pick or revert that has stopped is merging. For a merge commit that is picked or
    /// reverted, git doesn't keep which parent it goes by.
    fn candidates_of_operation(&self) -> Result<Vec<Candidate>, Error> {
        if let Some(theirs) = self.try_resolve("MERGE_HEAD") {
            return Ok(vec![self.merge_with(theirs)]);
        }
        if let Some(reverted) = self.try_resolve("REVERT_HEAD") {
            let parents = self.parents_of(reverted)?.into_iter();
            return Ok(parents.map(|theirs| Candidate::new(Some(reverted), theirs)).collect());
        }
        let Some(theirs) = self.incoming_commit() else {
            return Ok(Vec::new());
        };
        Ok(match &self.parents_of(theirs)?[..] {
            [] => vec![Candidate::new(None, theirs)],
            parents => parents.iter().map(|&base| Candidate::new(Some(base), theirs)).collect(),
        })
    }

    /// `git merge --squash` and `git stash pop` keep no state, but they leave a message, and the stash.
    fn candidates_without_state(&self) -> Result<Vec<Candidate>, Error> {
        let message = std::fs::read(self.git_dir.join("SQUASH_MSG")).unwrap_or_default();
        let squashed = message
            .lines()
            .find_map(|line| ObjectId::from_hex(line.strip_prefix(b"commit ")?).ok());
        let mut candidates = Vec::from_iter(squashed.map(|theirs| self.merge_with(theirs)));
        for stash in self.git(["stash", "list", "--format=%H"]).run()?.lines() {
            if let Ok(theirs) = ObjectId::from_hex(stash) {
                candidates.push(Candidate::new(self.parents_of(theirs)?.first().copied(), theirs));
            }
        }
        Ok(candidates)
    }

    fn merge_with(&self, theirs: ObjectId) -> Candidate {
        let base = self.base_between(self.try_resolve("HEAD").as_slice(), theirs);
        Candidate { base, theirs }
    }

    /// The base for merging `theirs` into what merging the commits `ours` gives. Like git, it starts with the oldest.
    fn base_between(&self, ours: &[ObjectId], theirs: ObjectId) -> Base {
        let command = self.git(["merge-base", "--all", &theirs.to_string()]);
        let listed = command
            .args(ours.iter().map(ObjectId::to_string))
            .line()
            .unwrap_or_default();
        let bases: Vec<ObjectId> = listed
            .lines()
            .rev()
            .filter_map(|line| ObjectId::from_hex(line).ok())
            .collect();
        let mut merged = Base::Commit(bases.first().copied());
        for (count, &next) in bases.iter().enumerate().skip(1) {
            merged = Base::Merged(Box::new(Sides {
                base: self.base_between(&bases[..count], next),
                ours: merged,
                theirs: Base::Commit(Some(next)),
            }));
        }
        merged
    }

    /// The name that `table` had in the base, if git has taken it for renamed.
    fn name_in_base(&self, table: &Path, base: &Base) -> Result<Option<PathBuf>, Error> {
        let &Base::Commit(Some(commit)) = base else {
            return Ok(None);
        };
        if self.stored_in_tree(self.commit(commit)?.tree, table)?.is_some() {
            return Ok(None);
        }
        let Some(entry) = self.entries_of_table(table)?.into_iter().find(|entry| entry.stage == 1) else {
            return Ok(None);
        };
        for side in self.try_resolve("HEAD").into_iter().chain(self.incoming_commit()) {
            let mut removed = self.deleted_files(commit, side)?.into_iter();
            if let Some(file) = removed.find(|file| file.old == Some(entry.blob)) {
                return Ok(Some(table_of(&file.path).into()));
            }
        }
        Ok(None)
    }

    /// The table under the first of `names` that a commit has.
    fn version_in(&self, commits: &Base, names: &[PathBuf]) -> Result<VersionInMerge, Error> {
        let commit = match commits {
            Base::Commit(None) => return Ok(VersionInMerge::Absent),
            Base::Commit(Some(commit)) => self.commit(*commit)?,
            Base::Merged(sides) => {
                let versions = Sides::try_from_fn(|version| self.version_in(sides.get(version), names))?;
                return Ok(versions
                    .clone()
                    .merged()
                    .unwrap_or(VersionInMerge::Merged(Box::new(versions))));
            }
        };
        for path in names {
            if let Some(stored) = self.stored_in_tree(commit.tree, path)? {
                let layout = self.layout_of(stored)?;
                let path = path.clone();
                return Ok(VersionInMerge::Committed { path, stored, layout });
            }
        }
        Ok(VersionInMerge::Absent)
    }

    /// Whether each unmerged file of `table` in the index is from the version that its stage stands for.
    pub(super) fn fits_index(&self, table: &Path, versions: &VersionsInMerge) -> Result<bool, Error> {
        let blobs = Sides::try_from_fn(|version| self.blobs_of(versions.get(version)))?;
        for entry in self.entries_of_table(table)?.iter().filter(|entry| entry.stage > 0) {
            // Of a file that both sides renamed, git puts what the driver gave in the index.
            if !blobs.get(Version::ALL[entry.stage - 1]).contains(&entry.blob)
                && !is_refused(&self.content(entry.blob, &entry.path)?)
            {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// The blobs of a version that is in a commit.
    pub(super) fn blobs_of(&self, version: &VersionInMerge) -> Result<HashSet<ObjectId>, Error> {
        let VersionInMerge::Committed { stored, .. } = version else {
            return Ok(HashSet::new());
        };
        Ok(match *stored {
            Stored::File(blob) => HashSet::from([blob]),
            Stored::Split(tree) => self
                .entries_of_tree(tree)?
                .into_iter()
                .filter_map(|(_, blob)| blob)
                .collect(),
        })
    }

    /// The text that `version` of `table` would have as one file. It is empty if there is no such version.
    pub fn text_in_merge(&self, table: &Path, version: &VersionInMerge) -> Result<Arc<Bytes>, Error> {
        self.text_at_depth(table, version, 1)
    }

    fn text_at_depth(&self, table: &Path, version: &VersionInMerge, depth: usize) -> Result<Arc<Bytes>, Error> {
        let versions = match version {
            VersionInMerge::Absent => return Ok(Arc::new(Vec::new().into())),
            VersionInMerge::Committed { path, stored, .. } => {
                return Ok(Arc::clone(
                    self.table_stored(text::path(path), path, *stored, None)?.bytes()?,
                ));
            }
            VersionInMerge::Merged(versions) => versions,
        };
        let texts = Sides::try_from_fn(|version| self.text_at_depth(table, versions.get(version), depth + 1))?;
        let here = self.path_from_here(table);
        // As git does, this lengthens the markers at each depth, which also tells the merge that it makes a base.
        let markers = Markers {
            size: self.attributes_of(&here)?.marker_size.unwrap_or(Markers::DEFAULT_SIZE) + 2 * depth,
            ..Markers::default()
        };
        let merged = FileMerge::new(Some(self), &here, markers)?.run(&texts, &[])?;
        Ok(Arc::new(merged.text.joined().spilling()?))
    }

    /// The tables for which git has merged `theirs` over a wrong base, and which `resolve` has not merged since.
    ///
    /// Git passes over the conflicts of a merge of merge bases. If that crossed layouts, the base lacks some edits, and
    /// undoing one of them looks like no change. No driver is called then, so only a hook can stop the merge.
    pub fn tables_over_wrong_base(&self, theirs: ObjectId) -> Result<Vec<PathBuf>, Error> {
        let base @ Base::Merged(_) = self.merge_with(theirs).base else {
            return Ok(Vec::new());
        };
        let command = self.git(["diff-tree", "-r", "-z", "--name-only", "--no-renames", "HEAD"]);
        let differing = command.args([theirs.to_string()]).run()?;
        let tables = items(&differing).map(|file| table_of(&os::path_from(file)).to_owned());
        let settled = std::fs::read(self.git_dir.join(SETTLED_FILE)).unwrap_or_default();
        let mut found = Vec::new();
        for table in BTreeSet::from_iter(tables.filter(|table| has_table_extension(table))) {
            if self
                .version_in(&base, std::slice::from_ref(&table))?
                .is_merged_across_layouts()
                && !self.settled_line(&table).is_some_and(|line| settled.contains_str(line))
            {
                found.push(table);
            }
        }
        Ok(found)
    }

    /// Names `table` in this very merge. One that is aborted and begun again has a new `MERGE_HEAD`.
    fn settled_line(&self, table: &Path) -> Option<Vec<u8>> {
        let merge = os::Fingerprint::of_path(&self.git_dir.join("MERGE_HEAD"))?.digest();
        Some([format!("{merge:032x} ").as_bytes(), &os::git_bytes(table), b"\n"].concat())
    }

    /// Notes that `table` has been merged from its commits, so that the hook lets the merge be committed.
    pub fn note_merged_from_commits(&self, table: &Path) -> Result<(), Error> {
        let Some(line) = self.settled_line(table) else {
            return Ok(());
        };
        let path = self.git_dir.join(SETTLED_FILE);
        let earlier = std::fs::read(&path).unwrap_or_default();
        let of_this_merge = earlier
            .lines_with_terminator()
            .filter(|other| other.starts_with(&line[..32]));
        let text = [&of_this_merge.collect::<Vec<_>>().concat()[..], &line].concat();
        Ok(std::fs::write(&path, text).context("write", &path)?)
    }
}
