//! Finds the tables that git has merged wrongly without stopping. No driver saw them, so only a hook can stop the commit.
//!
//! With one merge base, and labels in the parts, git stops at any table whose files it can't pair. That leaves a table
//! that both sides took away from its old name, a base that git built wrongly, and parts with the same bytes.
//! A table at which git did stop is never among these: what the user then staged is their decision.

use std::collections::{BTreeSet, HashSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::schemas::checked_out_rules;
use super::unmerged_texts::paired_texts;
use super::versions::{BlobsByName, blobs_by_name, blobs_of, layout_of};
use super::{Fate, FileMerge, PairedTable, VersionInMerge};
use crate::diff::changes;
use crate::dotsv::merge::Inputs;
use crate::git::{GitCommand, IndexEntry, ObjectId, Repo};
use crate::merge::{Markers, Sides};
use crate::model::{Record, table_of};
use crate::store;
use crate::store::Loaded;
use crate::support::{FileContext, show};
use crate::table::content::table_in;
use crate::table::stored_parts::{entries_in_index, table_of_entries};
use crate::table::{Error, Kind};

impl PairedTable {
    fn may_be_merged_wrongly(&self) -> bool {
        let paths = self.versions.as_ref().map(VersionInMerge::path);
        let is_renamed_by_both = paths.base.is_some() && paths.ours != paths.base && paths.theirs != paths.base;
        let has_moved_parts = self.is_ever_split() && self.has_moved();
        self.is_contested() && (has_moved_parts || is_renamed_by_both || self.has_doubtful_base())
    }
}

/// What the check of each table needs.
struct Review<'a> {
    repo: &'a Repo,
    index: Vec<IndexEntry>,
    /// The files that were unmerged, and have been staged since.
    resolved: Vec<PathBuf>,
    /// The blobs that the commits have in tables that moved. Unlike an edit by hand, a mix-up puts one of these in the
    /// wrong place.
    committed: HashSet<ObjectId>,
}

/// Those of `tables` that the index has as merged, and wrongly.
pub(super) fn wrongly_merged<'a>(repo: &Repo, tables: &'a [PairedTable]) -> Result<Vec<&'a PairedTable>, Error> {
    if !tables.iter().any(PairedTable::may_be_merged_wrongly) || GitCommand::merges_in_another_way() {
        return Ok(Vec::new());
    }
    let moved: Vec<&PairedTable> = tables.iter().filter(|table| table.has_moved()).collect();
    let mut review = Review {
        repo,
        index: repo.all_entries()?,
        resolved: repo.resolved_files()?,
        committed: HashSet::new(),
    };
    for version in moved.iter().flat_map(|table| table.versions.as_ref().into_array()) {
        review.committed.extend(blobs_of(repo, version)?);
    }
    let mut wrong = Vec::new();
    for table in moved {
        match review.is_wrong(table) {
            Ok(true) => wrong.push(table),
            // Of a table that this clone can't read, as when it lacks the key, nothing can be said.
            Ok(false) | Err(Error::Store(store::Error::Invalid(_))) => {}
            Err(error) => return Err(error),
        }
    }
    Ok(wrong)
}

impl Review<'_> {
    fn is_wrong(&self, table: &PairedTable) -> Result<bool, Error> {
        let staged: Vec<&IndexEntry> = self.index.iter().filter(|entry| table.owns(&entry.path)).collect();
        if staged.iter().any(|entry| entry.stage > 0) {
            return Ok(false);
        }
        // This is what `git commit -a` makes of a conflict that nobody has looked at.
        if staged.iter().any(|entry| !table.has_in_place(&entry.path)) {
            return Ok(true);
        }
        let was_resolved = |path: &PathBuf| table.has_in_place(path) || table.has_moved_aside(path);
        if self.resolved.iter().any(was_resolved) {
            return Ok(false);
        }
        if let Some(side) = table.versions.winner() {
            return Ok(self.has_misplaced_blob(&staged, &self.blobs(table.versions.get(side))?));
        }
        // With one base and with labels, git leaves our table as it was only if the user has chosen that, or has given the
        // merge up.
        if !table.has_doubtful_base() && !self.has_layout_1(table)? && self.is_just_ours(table, &staged)? {
            return Ok(false);
        }
        let Fate::Named(name) = table.fate() else {
            return Ok(true);
        };
        if BTreeSet::from_iter(staged.iter().map(|entry| table_of(&entry.path))) != [name].into() {
            return Ok(true);
        }
        if table.layouts_agree() && !table.has_doubtful_base() {
            return Ok(self.has_misplaced_blob(&staged, &self.settled_by_ids(table)?));
        }
        if !table.has_doubtful_base() && table.names().len() == 1 && !self.has_layout_1(table)? {
            return Ok(false);
        }
        self.departs_from_merge_by_record(table, name, &staged)
    }

    fn blobs(&self, version: &VersionInMerge) -> Result<BlobsByName, Error> {
        match version {
            VersionInMerge::Committed(table) => blobs_by_name(self.repo, table),
            VersionInMerge::Absent | VersionInMerge::Merged(_) => Ok(BlobsByName::new()),
        }
    }

    fn is_just_ours(&self, table: &PairedTable, staged: &[&IndexEntry]) -> Result<bool, Error> {
        let Some(name) = table.versions.ours.path() else {
            return Ok(staged.is_empty());
        };
        let mut in_index = BlobsByName::new();
        for entry in staged {
            match entry.path.strip_prefix(name) {
                Ok(in_folder) => in_index.insert(in_folder.into(), entry.blob),
                Err(_) => return Ok(false),
            };
        }
        Ok(in_index == self.blobs(&table.versions.ours)?)
    }

    /// The files of `table` that need no driver, because two of their versions are equal.
    fn settled_by_ids(&self, table: &PairedTable) -> Result<BlobsByName, Error> {
        let blobs = Sides::try_from_fn(|version| self.blobs(table.versions.get(version)))?;
        let mut settled = BlobsByName::new();
        for name in blobs.ours.keys() {
            if let Some(Some(&blob)) = blobs.as_ref().map(|of_version| of_version.get(name)).merged() {
                settled.insert(name.clone(), blob);
            }
        }
        Ok(settled)
    }

    /// Whether a `staged` file is not the `expected` blob, but another one from the commits.
    fn has_misplaced_blob(&self, staged: &[&IndexEntry], expected: &BlobsByName) -> bool {
        staged.iter().any(|entry| {
            let name = entry.path.strip_prefix(table_of(&entry.path)).unwrap_or(&entry.path);
            let is_other = expected.get(name.as_os_str()).is_some_and(|blob| *blob != entry.blob);
            is_other && self.committed.contains(&entry.blob)
        })
    }

    fn has_layout_1(&self, table: &PairedTable) -> Result<bool, Error> {
        for version in table.versions.as_ref().into_array() {
            let layout = layout_of(self.repo, version)?;
            if layout.is_some_and(|layout| layout.part_count().is_some() && layout.table_id().is_none()) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Whether what is `staged` at `name` has a record as one of the commits has it, where merging them gives another.
    /// Any other difference is an edit that the user has made since.
    fn departs_from_merge_by_record(
        &self,
        table: &PairedTable,
        name: &Path,
        staged: &[&IndexEntry],
    ) -> Result<bool, Error> {
        let repo = self.repo;
        let texts = paired_texts(repo, table)?;
        let here = repo.path_from_here(name);
        let mut merge = FileMerge::new(Some(repo), &here, Markers::default())?;
        merge.options.rules = checked_out_rules(repo, name);
        let merged = merge.run(&texts, &[])?;
        let in_index = match staged {
            [file] if file.path == name => table_in(repo, show::path(name), name, Some(file.blob), Kind::Dotsv),
            parts => table_of_entries(
                repo,
                show::path(name),
                name,
                entries_in_index(name, parts.iter().copied()),
            ),
        };
        let (0, Ok(in_index)) = (merged.conflict_count, in_index) else {
            return Ok(true);
        };
        let right = Loaded::parse("", &Arc::new(merged.text.joined().spilling()?))?.snapshot;
        let inputs = Inputs::parse(&Sides::default(), &texts, &merge.options)?;
        for change in changes(&right, in_index.snapshot()?) {
            let in_commits = inputs.records(change.id).map(|record| record.map(Record::text));
            if in_commits.into_array().contains(&change.new.map(Record::text)) {
                return Ok(true);
            }
        }
        Ok(false)
    }
}
