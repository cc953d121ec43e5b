//! Finds the split tables in which a merge has left a renamed field under its old name.
//!
//! Git takes a part that only one side changed as it is, and the driver sees no rename in a part that never had the field.
//! So a record that the other side gave the old field keeps it. The hooks then stop the commit, and `resolve` merges the
//! table from its commits.

use std::path::Path;

use super::former_names::former_names_in;
use super::schemas::checked_out_rules;
use super::unmerged_texts::paired_texts;
use super::versions::{BlobsByName, blobs_by_name};
use super::{Fate, FileMerge, PairedTable, VersionInMerge};
use crate::diff::renames::{FormerNames, has_sign};
use crate::dotsv::merge::Inputs;
use crate::dotsv::read_conflicts;
use crate::git::merging::Sources;
use crate::git::{GitCommand, IndexEntry, ObjectId, Repo};
use crate::merge::{Markers, Side, Sides};
use crate::model::{Key, Part, Record, RecordBuf, Value};
use crate::store::{self, Loaded, Snapshot};
use crate::support::show;
use crate::table::Error;
use crate::table::sample::SAMPLE_SIZE;
use crate::table::stored_parts::read_part_blobs;

/// A split table with one name and one layout, which both sides have changed.
struct Contested<'a> {
    repo: &'a Repo,
    table: &'a PairedTable,
    /// From the top of the repository.
    path: &'a Path,
    part_count: usize,
    former_names: Sides<FormerNames>,
}

/// Whether the index has a record of `table` as merged, in which a rename of the merge from `sources` was not followed.
pub(super) fn has_old_names(repo: &Repo, sources: &Sources, table: &PairedTable) -> Result<bool, Error> {
    let (Fate::Named(path), Some(&Some(part_count))) = (table.fate(), table.part_counts().first()) else {
        return Ok(false);
    };
    if !table.is_contested() || !table.layouts_agree() || table.versions.base == VersionInMerge::Absent {
        return Ok(false);
    }
    let contested = Contested {
        repo,
        table,
        path,
        part_count,
        former_names: former_names_in(repo, sources, &repo.path_from_here(path)),
    };
    match contested.has_old_names() {
        // Of a table that this clone can't read, as when it lacks the key, nothing can be said.
        Err(Error::Store(store::Error::Invalid(_))) => Ok(false),
        found => found,
    }
}

impl Contested<'_> {
    fn has_old_names(&self) -> Result<bool, Error> {
        let may_have_renamed = self.may_have_renamed(Side::Ours)? || self.may_have_renamed(Side::Theirs)?;
        if !may_have_renamed || GitCommand::merges_in_another_way() {
            return Ok(false);
        }
        let here = self.repo.path_from_here(self.path);
        let mut options = FileMerge::new(Some(self.repo), &here, Markers::default())?.options;
        options.rules = checked_out_rules(self.repo, self.path);
        options.rules.former_names = self.former_names.clone();
        let inputs = Inputs::parse(&Sides::default(), &paired_texts(self.repo, self.table)?, &options)?;
        let names = inputs.renaming.names_concerned().into_iter();
        let keys = Vec::from_iter(names.map(|name| Key::from_text(name.as_bytes())));
        if keys.is_empty() {
            return Ok(false);
        }
        for entry in self.undecided_parts()? {
            let is_staged = entry.stage == 0;
            let records = match Part::at(&entry.path) {
                Some(part) if is_staged => self.read(part, entry.blob)?,
                Some(_) => self.outside_markers(&entry.path).unwrap_or_default(),
                None => continue,
            };
            for record in records
                .records()
                .filter(|record| keys.iter().any(|key| record.get(key).is_some()))
            {
                let merged = inputs.merged_record(record.id(), &options);
                // In a part that is being resolved, the user may have settled the conflict.
                if (is_staged || merged.is_some()) && is_outdated(record, merged, &keys, &inputs) {
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }

    /// Whether the schema of `side` records a rename, or a sample of its parts has a sign of one.
    fn may_have_renamed(&self, side: Side) -> Result<bool, Error> {
        let names = [&self.former_names.base, self.former_names.get(side)];
        if !names[0].renames_to(names[1], &|_| false, &|_| false).is_empty() {
            return Ok(true);
        }
        for base in self.table.versions.base.committed() {
            let blobs = [blobs_by_name(self.repo, base)?, self.blobs_of(side)?];
            let mut size = 0;
            for part in Part::all(self.part_count) {
                if let [Some(&old), Some(&new)] = blobs
                    .each_ref()
                    .map(|blobs| blobs.get(Path::new(&part.name()).as_os_str()))
                    && old != new
                    && has_sign(&self.read(part, old)?, &self.read(part, new)?, names)
                {
                    return Ok(true);
                }
                // The work tree tells the size without any blob being read.
                let file = self.repo.path_from_here(&self.path.join(part.name()));
                size += file.metadata().map_or(0, |file| file.len());
                if size >= SAMPLE_SIZE as u64 {
                    break;
                }
            }
        }
        Ok(false)
    }

    fn blobs_of(&self, side: Side) -> Result<BlobsByName, Error> {
        match self.table.versions.get(side) {
            VersionInMerge::Committed(table) => blobs_by_name(self.repo, table),
            VersionInMerge::Absent | VersionInMerge::Merged(_) => Ok(BlobsByName::new()),
        }
    }

    /// An entry for each file that the user has not staged. There are none if they have taken one side's table whole.
    fn undecided_parts(&self) -> Result<Vec<IndexEntry>, Error> {
        let mut entries = self.repo.entries_of(&[self.path])?;
        for side in Side::BOTH {
            let blobs = self.blobs_of(side)?;
            if entries
                .iter()
                .all(|entry| entry.path.file_name().and_then(|name| blobs.get(name)) == Some(&entry.blob))
            {
                return Ok(Vec::new());
            }
        }
        let resolved = self.repo.resolved_files()?;
        entries.retain(|entry| entry.stage > 0 || !resolved.contains(&entry.path));
        entries.dedup_by(|a, b| a.path == b.path);
        Ok(entries)
    }

    /// The records that are not in conflict in the work tree's file at `path`. `None` if it can't be read.
    fn outside_markers(&self, path: &Path) -> Option<Snapshot> {
        let file = read_conflicts("", &store::read_whole(&self.repo.path_from_here(path)).ok()?).ok()?;
        let settled = file.replace_hunks(|_| Ok::<_, store::Error>(Vec::new())).ok()?;
        Some(Loaded::parse("", &settled).ok()?.snapshot)
    }

    fn read(&self, part: Part, blob: ObjectId) -> Result<Snapshot, Error> {
        let files = read_part_blobs(self.repo, &show::path(self.path), self.path, &[(part, blob)])?;
        Ok(Snapshot::of_some(files[0].content()?.records.clone(), None))
    }
}

/// Whether `record` has a value from the commits under one of `keys`, where the `merged` one doesn't. Any other
/// difference is an edit that the user has made since.
fn is_outdated(record: Record, merged: Option<RecordBuf>, keys: &[Key], inputs: &Inputs) -> bool {
    let merged = merged.as_ref().map(RecordBuf::as_record);
    let is_committed = |value: &Value| {
        let versions = inputs.records(record.id()).into_array().into_iter().flatten();
        versions
            .flat_map(Record::fields)
            .any(|(_, committed)| committed == *value)
    };
    let mut fields = record.fields().filter(|(key, _)| keys.contains(key));
    fields
        .any(|(key, value)| merged.and_then(|merged| merged.get(&key)).as_ref() != Some(&value) && is_committed(&value))
}
