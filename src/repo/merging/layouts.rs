//! A merge of two sides that keep one table in different layouts.
//!
//! Git sees only files, so it takes a part for the renamed table, and may merge a few records and pass over the rest.
//! The driver therefore stops such a merge. The index is then no guide to what each side has, so the three versions are
//! read from their commits.

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use bstr::ByteSlice;

use super::Unmerged;
use crate::format::{Part, has_table_extension, line};
use crate::merge::{Markers, Sides, Version};
use crate::repo::git::nul_terminated;
use crate::repo::split::Stored;
use crate::repo::{Error, IndexEntry, ObjectId, Repo};
use crate::store::split::{Layout, has_foreign_record};
use crate::support::bytes::{Bytes, next_line};
use crate::support::{FileContext, os, text};

/// Ends the first conflict marker in a file that the driver has refused to merge.
const LABEL_ENDING: &str = " (in another layout)";

/// Whether the three `texts` that git hands the driver for the file at `path` are from different layouts.
pub(super) fn crosses_layouts(path: &Path, texts: &Sides<Arc<Bytes>>, markers: &Markers) -> bool {
    // After a rename, each label ends in a colon and the file's path in that version.
    let labels = markers.labels.as_ref().into_array().into_iter();
    let mut other_paths = labels.filter_map(|label| Some(Path::new(label.rsplit_once(':')?.1)));
    if other_paths.any(|other| has_table_extension(other) && Layout::of_file(other) != Layout::of_file(path)) {
        return true;
    }
    let Some(part) = Part::at(path) else { return false };
    // Even an empty part has a blank line. So both sides have added this one, and a record that one of them deleted
    // before it split the table would come back.
    texts.base.is_empty()
        || texts
            .as_ref()
            .into_array()
            .iter()
            .any(|text| has_foreign_record(text, part))
}

/// One conflict with all three texts in it, so that the file can't be committed as it is.
pub(super) fn as_one_conflict(texts: &Sides<Arc<Bytes>>, markers: &Markers) -> Vec<u8> {
    let mut markers = markers.clone();
    markers.labels.ours += LABEL_ENDING;
    let mut text = Vec::new();
    markers.write(texts.as_ref().map(|text| &text[..]), &[], &mut text);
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

/// One version of a table in a merge.
#[derive(Clone, Copy)]
pub struct VersionInMerge {
    stored: Stored,
    pub layout: Layout,
}

/// The base and theirs of a merge that may be the one that has stopped.
struct Candidate {
    base: Option<ObjectId>,
    theirs: ObjectId,
}

impl Repo {
    /// Whether the file at `path`, which is unmerged between `blobs`, shows that it met a file of another layout.
    pub(super) fn has_met_other_layout(&self, path: &Path, blobs: &Sides<Option<ObjectId>>) -> Result<bool, Error> {
        let is_refused = crate::store::read_whole(&self.path_from_here(path))
            .is_ok_and(|text| line::trim(&text[..next_line(&text, 0)]).ends_with(LABEL_ENDING.as_bytes()));
        let (false, Some(part)) = (is_refused, Part::at(path)) else {
            return Ok(is_refused);
        };
        // A clone without our driver has merged it by line.
        for blob in blobs.into_array().into_iter().flatten() {
            if has_foreign_record(&self.content(blob, path)?, part) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// The table in each of the commits that are being merged. A commit may lack it.
    pub fn versions_in_merge(&self, table: &Path) -> Result<Sides<Option<VersionInMerge>>, Error> {
        let ours = self.version_in(self.try_resolve("HEAD"), table)?;
        let (candidates, is_sure) = self.candidates()?;
        let mut fitting: Vec<Sides<Option<VersionInMerge>>> = Vec::new();
        for Candidate { base, theirs } in candidates {
            let versions = Sides {
                base: self.version_in(base, table)?,
                ours,
                theirs: self.version_in(Some(theirs), table)?,
            };
            if is_sure || self.fits_index(table, &versions)? {
                fitting.push(versions);
            }
        }
        // A guess between two different bases could bring a deleted record back.
        fitting.dedup_by_key(|versions| {
            versions
                .map(|version| version.map(|version| version.stored))
                .into_array()
        });
        match fitting[..] {
            [only] => Ok(only),
            _ => Err(Error::UnknownMerge(self.path_from_here(table))),
        }
    }

    /// What may have been merged, and whether that is sure without a look at the index.
    fn candidates(&self) -> Result<(Vec<Candidate>, bool), Error> {
        if let Some(theirs) = self.try_resolve("MERGE_HEAD") {
            return Ok((self.merges_with(theirs), true));
        }
        if let Some(reverted) = self.try_resolve("REVERT_HEAD") {
            let parents = self.parents_of(reverted)?;
            let base = Some(reverted);
            return Ok((
                parents.iter().map(|&theirs| Candidate { base, theirs }).collect(),
                parents.len() == 1,
            ));
        }
        if let Some(theirs) = self.incoming_commit() {
            let mut bases: Vec<Option<ObjectId>> = self.parents_of(theirs)?.into_iter().map(Some).collect();
            if bases.is_empty() {
                bases.push(None);
            }
            let is_sure = bases.len() == 1;
            return Ok((
                bases.into_iter().map(|base| Candidate { base, theirs }).collect(),
                is_sure,
            ));
        }
        // `git merge --squash` and `git stash pop` keep no state, but they leave these.
        let message = std::fs::read(self.git_dir.join("SQUASH_MSG")).unwrap_or_default();
        let squashed = message
            .lines()
            .find_map(|line| ObjectId::from_hex(line.strip_prefix(b"commit ")?).ok());
        let mut candidates = squashed.map_or(Vec::new(), |theirs| self.merges_with(theirs));
        for stash in self.git(["stash", "list", "--format=%H"]).run()?.lines() {
            if let Ok(theirs) = ObjectId::from_hex(stash) {
                let base = self.parents_of(theirs)?.first().copied();
                candidates.push(Candidate { base, theirs });
            }
        }
        Ok((candidates, false))
    }

    /// One candidate for each merge base of `HEAD` and `theirs`.
    fn merges_with(&self, theirs: ObjectId) -> Vec<Candidate> {
        let listed = self
            .git(["merge-base", "--all", "HEAD", &theirs.to_string()])
            .line()
            .unwrap_or_default();
        let bases = listed.split_str("\n").map(|line| ObjectId::from_hex(line).ok());
        bases.map(|base| Candidate { base, theirs }).collect()
    }

    fn version_in(&self, commit: Option<ObjectId>, table: &Path) -> Result<Option<VersionInMerge>, Error> {
        let Some(commit) = commit else { return Ok(None) };
        let Some(stored) = self.stored_in_tree(self.commit(commit)?.tree, table)? else {
            return Ok(None);
        };
        let layout = self.layout_of(stored)?;
        Ok(Some(VersionInMerge { stored, layout }))
    }

    /// Whether each unmerged file of `table` in the index is from the version that its stage stands for.
    fn fits_index(&self, table: &Path, versions: &Sides<Option<VersionInMerge>>) -> Result<bool, Error> {
        let blobs = Sides::try_from_fn(|version| self.blobs_of(*versions.get(version)))?;
        let entries = self.entries_of_table(table)?;
        let mut unmerged = entries.iter().filter(|entry| entry.stage > 0);
        Ok(unmerged.all(|entry| blobs.get(Version::ALL[entry.stage - 1]).contains(&entry.blob)))
    }

    fn blobs_of(&self, version: Option<VersionInMerge>) -> Result<HashSet<ObjectId>, Error> {
        Ok(match version.map(|version| version.stored) {
            None => HashSet::new(),
            Some(Stored::File(blob)) => HashSet::from([blob]),
            Some(Stored::Split(tree)) => self
                .entries_of_tree(tree)?
                .into_iter()
                .filter_map(|(_, blob)| blob)
                .collect(),
        })
    }

    /// The text that `version` of `table` would have as one file. It is empty if there is no such version.
    pub fn text_in_merge(&self, table: &Path, version: Option<VersionInMerge>) -> Result<Arc<Bytes>, Error> {
        let table = match version {
            Some(version) => self.table_stored(text::path(table), table, version.stored, None)?,
            None => self.table_in(text::path(table), table, None, None)?,
        };
        Ok(Arc::clone(table.bytes()?))
    }

    /// The entries of the index at and below `table`, and those of its file if git has moved that aside.
    pub(super) fn entries_of_table(&self, table: &Path) -> Result<Vec<IndexEntry>, Error> {
        let mut entries = self.entries_of(&[table])?;
        let unmerged = self.unmerged_entries()?.into_iter();
        entries.extend(unmerged.filter(|entry| moved_aside_from(&entry.path).is_some_and(|from| from == table)));
        Ok(entries)
    }

    /// Whether every file of the table in the work tree is in one of `versions`, so that removing them loses nothing.
    pub fn has_only_committed_files(
        &self,
        table: &Unmerged,
        versions: &Sides<Option<VersionInMerge>>,
    ) -> Result<bool, Error> {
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
        for version in versions.into_array() {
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

    /// Removes the copies of `table` that git has moved aside in the work tree, but for any that has been edited.
    pub fn remove_moved_aside(&self, table: &Unmerged) -> Result<(), Error> {
        for entry in self.entries_of_table(&table.path)? {
            if !entry.path.starts_with(&table.path)
                && self.hashes_of(std::slice::from_ref(&entry.path)) == Some(vec![entry.blob])
            {
                let file = self.path_from_here(&entry.path);
                std::fs::remove_file(&file).context("remove", &file)?;
            }
        }
        Ok(())
    }
}
