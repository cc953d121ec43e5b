//! Resolves a table that one side deleted or renamed, for which git runs no driver and writes no markers.
//!
//! A choice here is about which file exists. A file with work in it that git doesn't have is saved before it goes.

use std::path::PathBuf;
use std::sync::Arc;

use super::{ConflictedTable, Error, Redone};
use crate::merge::Version;
use crate::ops::merging::FileConflict;
use crate::ops::merging::staging::set_unmerged;
use crate::ops::merging::unmerged::{check_out, remove_unmerged, unmerged_tables};
use crate::ops::merging::unmerged_texts::{paired_of, unmerged_texts};
use crate::store::Writer;

/// What choosing a version did to one file.
pub struct FileChoice {
    /// Otherwise the file is deleted, and that is staged.
    pub is_kept: bool,
    /// Where the files as they were have been saved.
    pub backups: Vec<PathBuf>,
}

impl ConflictedTable {
    /// The paths, from the current folder, that this table has in the other versions, if both sides renamed it.
    pub fn other_names(&self) -> Result<Vec<PathBuf>, Error> {
        let Some((repo, unmerged)) = self.in_index() else {
            return Ok(Vec::new());
        };
        let all = unmerged_tables(repo)?;
        let names = unmerged.names(&all).into_iter().flat_map(|names| names.into_array());
        let others = names.filter(|name| name.path != unmerged.path);
        Ok(others.map(|name| repo.path_from_here(&name.path)).collect())
    }

    /// Makes the file what it is in `version`: there, or deleted. A file that is kept is not staged yet.
    pub fn choose_file(&self, version: Version) -> Result<FileChoice, Error> {
        let Some((repo, unmerged)) = self.in_index() else {
            return Err(Error::NoMergeInIndex(self.path.clone()));
        };
        if self.with_mismatched_files().is_some() {
            return self.choose_whole_table(repo, unmerged, version);
        }
        let mut choice = FileChoice {
            is_kept: unmerged.blobs.get(version).is_some(),
            backups: Vec::new(),
        };
        // Git leaves the file of the side that has one in the work tree, and hand edits of it stay.
        if choice.is_kept && version != Version::Base && self.path.exists() {
            return Ok(choice);
        }
        choice.backups.extend(self.back_up_hand_work()?);
        if choice.is_kept {
            check_out(repo, unmerged, version)?;
        } else {
            remove_unmerged(repo, unmerged)?;
        }
        Ok(choice)
    }

    fn back_up_hand_work(&self) -> Result<Option<PathBuf>, Error> {
        if !self.path.exists() || self.is_as_in_index()? {
            return Ok(None);
        }
        let writer = Writer::begin(&self.path, &[], &self.settings)?;
        Ok(Some(writer.back_up("before-resolve")?))
    }

    /// Takes the deletion of this table for a rename to `target`: merges the other side's changes into that table, and
    /// deletes this one. `target` is left unmerged, to be resolved and staged like any other table.
    pub fn merge_into(&self, target: &ConflictedTable) -> Result<Redone, Error> {
        let (Some((repo, unmerged)), Some(FileConflict::DeletedBy(side))) = (self.in_index(), self.file_conflict())
        else {
            return Err(Error::NotDeleted(self.path.clone()));
        };
        if target.unmerged.is_some() {
            return Err(Error::TargetUnmerged(target.path.clone()));
        }
        let mut texts = unmerged_texts(repo, unmerged)?;
        if self.path.exists() && self.with_mismatched_files().is_none() {
            // The file may have been edited since git left it here.
            *texts.get_mut(side.other()) = self.bytes()?;
        }
        let writer = Writer::begin(&target.path, &[], &target.settings)?;
        *texts.get_mut(side) = Arc::clone(writer.existing()?.bytes()?);
        let mut redone = target.merge(repo, &texts)?;
        // The index goes first, so that from here on --redo can repeat the merge. The old file goes last.
        set_unmerged(
            repo,
            &repo.path_in_repo(&target.path)?,
            &texts,
            writer.existing()?.split_marker(),
            None,
        )?;
        target.write_merged(repo, writer, &redone.merged.text)?;
        if self.with_mismatched_files().is_some() {
            redone.backups = self.remove_whole_table(repo, paired_of(repo, unmerged)?)?;
        } else {
            remove_unmerged(repo, unmerged)?;
        }
        Ok(redone)
    }
}
