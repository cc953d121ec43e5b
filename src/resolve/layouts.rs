//! Resolves a split table whose versions don't have the same files: they have different layouts, or one side deleted it.
//!
//! What git has left in the work tree is then a mix of those files. It is replaced as a whole, and kept as a backup if
//! any of it is in no commit.

use std::path::PathBuf;
use std::sync::Arc;

use super::{ConflictedTable, Error, FileChoice, Redone};
use crate::merge::{Sides, Version};
use crate::repo::Repo;
use crate::repo::layout_change::LayoutChange;
use crate::repo::merging::{Files, Unmerged, VersionsInMerge};
use crate::store::split::{Laid, Layout, Old};
use crate::store::{self, free_sidecar};
use crate::support::bytes::Bytes;
use crate::support::{FileContext, os};

impl ConflictedTable {
    /// The repository and the index's entries, if the table's versions don't have the same files.
    pub(super) fn with_mismatched_files(&self) -> Option<(&Repo, &Unmerged)> {
        self.in_index()
            .filter(|(_, unmerged)| matches!(unmerged.files, Files::Mismatched { .. }))
    }

    /// Merges the three tables by record, into the newer layout. The table is then unmerged like any other.
    pub fn merge_layouts(&self) -> Result<Redone, Error> {
        let Some((repo, unmerged)) = self.with_mismatched_files() else {
            return Err(Error::NoMergeInIndex(self.path.clone()));
        };
        let versions = repo.versions_in_merge(&unmerged.path)?;
        let layout = versions.newer_layout().unwrap_or(Layout::OneFile);
        let texts = repo.unmerged_texts(unmerged)?;
        let mut redone = self.merge(repo, &texts)?;
        let merged = Arc::new(redone.merged.text.joined().spilling()?);
        let new = Laid::of_text(&merged, layout)?;
        // One side may have encrypted the table while the other split it.
        let has_comments = new
            .marker()
            .is_some_and(|marker| !marker.header.is_empty() || !marker.footer.is_empty());
        for old in [&versions.ours, &versions.theirs]
            .into_iter()
            .filter_map(|side| side.layout())
        {
            LayoutChange::new(repo, &store::follow_links(&self.path), old, layout)?
                .require_filter_kept(has_comments)?;
        }
        redone.backup = self.put_in_place(repo, unmerged, &versions, &new, &texts)?;
        Ok(redone)
    }

    /// Makes the table what it is in `version`: there, or deleted. One that is kept is not staged yet.
    pub(super) fn choose_whole_table(
        &self,
        repo: &Repo,
        unmerged: &Unmerged,
        version: Version,
    ) -> Result<FileChoice, Error> {
        let versions = repo.versions_in_merge(&unmerged.path)?;
        let Some(layout) = versions.get(version).layout() else {
            let backup = self.remove_whole_table(repo, unmerged, &versions)?;
            return Ok(FileChoice { is_kept: false, backup });
        };
        let text = repo.text_in_merge(&unmerged.path, versions.get(version))?;
        let texts = Sides::from(Version::ALL).map(|_| Arc::clone(&text));
        let backup = self.put_in_place(repo, unmerged, &versions, &Laid::of_text(&text, layout)?, &texts)?;
        Ok(FileChoice { is_kept: true, backup })
    }

    /// Settles the table as deleted, and gives the name of any backup.
    pub(super) fn remove_whole_table(
        &self,
        repo: &Repo,
        unmerged: &Unmerged,
        versions: &VersionsInMerge,
    ) -> Result<Option<PathBuf>, Error> {
        let path = store::follow_links(&self.path);
        let backup = self.backup_path(repo, unmerged, versions)?;
        match &backup {
            Some(backup) => os::rename(&path, backup).context("create", backup)?,
            None => store::split::remove_file_or_folder(&path).context("remove", &path)?,
        }
        let other_backups = repo.clear_moved_files(unmerged)?;
        repo.unstage_whole(&unmerged.path)?;
        repo.note_merged_from_commits(&unmerged.path)?;
        Ok(backup.or(other_backups.into_iter().next()))
    }

    /// The index goes last. Until then it shows the same conflict, so a command that is stopped can be run again.
    fn put_in_place(
        &self,
        repo: &Repo,
        unmerged: &Unmerged,
        versions: &VersionsInMerge,
        new: &Laid,
        texts: &Sides<Arc<Bytes>>,
    ) -> Result<Option<PathBuf>, Error> {
        let backup = self.backup_path(repo, unmerged, versions)?;
        let old = backup.as_deref().map_or(Old::Removed, Old::KeptAt);
        store::replace_unread(&store::follow_links(&self.path), new, old, &self.settings)?;
        let other_backups = repo.clear_moved_files(unmerged)?;
        repo.set_unmerged(&unmerged.path, texts, new.marker())?;
        repo.note_merged_from_commits(&unmerged.path)?;
        Ok(backup.or(other_backups.into_iter().next()))
    }

    /// Where to keep what is in the work tree. `None` if git has all of it.
    fn backup_path(
        &self,
        repo: &Repo,
        unmerged: &Unmerged,
        versions: &VersionsInMerge,
    ) -> Result<Option<PathBuf>, Error> {
        if repo.has_only_committed_files(unmerged, versions)? {
            return Ok(None);
        }
        Ok(Some(free_sidecar(&store::follow_links(&self.path), "before-resolve")))
    }
}
