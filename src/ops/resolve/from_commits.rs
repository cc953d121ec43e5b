//! Resolves a table whose files git could not pair, by merging it from its commits.
//!
//! What git has left in the work tree is then a mix of the versions' files, under one name or several. It is replaced as
//! a whole, and kept as a backup if any of it is in no commit.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::{ConflictedTable, Error, FileChoice, Redone};
use crate::git::Repo;
use crate::merge::{Sides, Version};
use crate::ops::layout_change::LayoutChange;
use crate::ops::merging::leftovers::{clear_moved_files, has_only_committed_files};
use crate::ops::merging::rescheduled::keep_result_of_stopped_pick;
use crate::ops::merging::staging::{set_unmerged, unstage_whole};
use crate::ops::merging::unmerged_texts::{paired_of, paired_texts};
use crate::ops::merging::versions::{layout_of, newer_layout, text_in_merge};
use crate::ops::merging::{Fate, PairedTable, Unmerged};
use crate::store;
use crate::store::free_sidecar;
use crate::store::split::{Layout, Old, TableFiles};
use crate::support::bytes::Bytes;
use crate::support::{FileContext, folder_of, os};

/// What merging a table from its commits gives.
pub enum WholeResult {
    /// A table at this path from the current folder.
    At(PathBuf),
    /// No table, since no side wants one.
    Deleted,
}

impl ConflictedTable {
    /// The repository and the index's entries, if git could not pair the table's files.
    pub(super) fn with_mismatched_files(&self) -> Option<(&Repo, &Unmerged)> {
        self.in_index().filter(|(_, unmerged)| unmerged.is_mismatched())
    }

    /// `None` unless the table is to be merged from its commits, and it is clear under which name. The user may have
    /// given that as a path to merge `into`, or as the `version` to take it from.
    pub fn result_of_commits(
        &self,
        into: Option<&Path>,
        version: Option<Version>,
    ) -> Result<Option<WholeResult>, Error> {
        let Some((repo, unmerged)) = self.with_mismatched_files() else {
            return Ok(None);
        };
        let table = paired_of(repo, unmerged)?;
        let into = into.map(|path| repo.path_in_repo(path)).transpose()?;
        let name = match (table.fate(), &into) {
            (Fate::DeletedAndChanged(_), _) => None,
            (Fate::Deleted, _) => return Ok(Some(WholeResult::Deleted)),
            (_, Some(into)) => table.names().get(into.as_path()).copied(),
            (Fate::Named(name), None) => Some(name),
            (Fate::RenamedTwice, None) => version.and_then(|version| table.versions.get(version).path()),
        };
        Ok(name.map(|name| WholeResult::At(repo.path_from_here(name))))
    }

    /// Merges the three tables by record, into the newer layout and under this name. It is then unmerged like any other.
    pub fn merge_from_commits(&self) -> Result<Redone, Error> {
        let Some((repo, unmerged)) = self.with_mismatched_files() else {
            return Err(Error::NoMergeInIndex(self.path.clone()));
        };
        let table = paired_of(repo, unmerged)?;
        let layout = newer_layout(repo, &table.versions)?.unwrap_or(Layout::OneFile);
        let texts = paired_texts(repo, table)?;
        let mut redone = self.merge(repo, &texts)?;
        let new = TableFiles::of_text(&Arc::new(redone.merged.text.joined().spilling()?), layout)?;
        self.require_filters_kept(repo, table, &new)?;
        redone.backups = self.put_in_place(repo, table, &new, &texts)?;
        Ok(redone)
    }

    /// One side may have encrypted the table while the other split or renamed it.
    fn require_filters_kept(&self, repo: &Repo, table: &PairedTable, new: &TableFiles) -> Result<(), Error> {
        let has_comments = new
            .marker()
            .is_some_and(|marker| !marker.header.is_empty() || !marker.footer.is_empty());
        let path = store::follow_links(&self.path);
        for side in [&table.versions.ours, &table.versions.theirs] {
            if let (Some(old_path), Some(old)) = (side.path(), layout_of(repo, side)?) {
                let change = LayoutChange::new(repo, &path, old, Layout::of_marker(new.marker()))?;
                change.require_filter_kept(old_path, has_comments)?;
            }
        }
        Ok(())
    }

    /// Makes the table what it is in `version`: there, or deleted. One that is kept is not staged yet.
    pub(super) fn choose_whole_table(
        &self,
        repo: &Repo,
        unmerged: &Unmerged,
        version: Version,
    ) -> Result<FileChoice, Error> {
        let table = paired_of(repo, unmerged)?;
        let chosen = table.versions.get(version);
        let (Some(layout), false) = (layout_of(repo, chosen)?, table.fate() == Fate::Deleted) else {
            return Ok(FileChoice {
                is_kept: false,
                backups: self.remove_whole_table(repo, table)?,
            });
        };
        let text = text_in_merge(repo, chosen)?;
        let texts = Sides::from(Version::ALL).map(|_| Arc::clone(&text));
        Ok(FileChoice {
            is_kept: true,
            backups: self.put_in_place(repo, table, &TableFiles::of_text(&text, layout)?, &texts)?,
        })
    }

    /// Settles the table as deleted, and gives the names of any backups.
    pub(super) fn remove_whole_table(&self, repo: &Repo, table: &PairedTable) -> Result<Vec<PathBuf>, Error> {
        let backups = self.clear_work_tree(repo, table, None)?;
        unstage_whole(repo, table, &repo.path_in_repo(&store::follow_links(&self.path))?)?;
        keep_result_of_stopped_pick(repo)?;
        Ok(backups)
    }

    /// The index goes last. Until then it shows the same conflict, so a command that is stopped can be run again.
    fn put_in_place(
        &self,
        repo: &Repo,
        table: &PairedTable,
        new: &TableFiles,
        texts: &Sides<Arc<Bytes>>,
    ) -> Result<Vec<PathBuf>, Error> {
        let path = store::follow_links(&self.path);
        let name = repo.path_in_repo(&path)?;
        // Git removes the folder of a name that only the base has.
        std::fs::create_dir_all(folder_of(&path)).context("create", folder_of(&path))?;
        let backup = backup_path(repo, table, &name)?;
        store::replace_unread(
            &path,
            new,
            backup.as_deref().map_or(Old::Removed, Old::KeptAt),
            &self.settings,
        )?;
        let mut backups = Vec::from_iter(backup);
        backups.extend(self.clear_work_tree(repo, table, Some(&name))?);
        set_unmerged(repo, &name, texts, new.marker(), Some(table))?;
        Ok(backups)
    }

    /// Removes what git has left of `table`, but for what has the name `kept`, and gives the names of any backups.
    fn clear_work_tree(&self, repo: &Repo, table: &PairedTable, kept: Option<&Path>) -> Result<Vec<PathBuf>, Error> {
        let mut backups = clear_moved_files(repo, table, &store::follow_links(&self.path))?;
        for name in table.names().into_iter().filter(|name| Some(*name) != kept) {
            // What git doesn't track under an old name is no part of this merge.
            if repo.entries_of(&[name])?.is_empty() {
                continue;
            }
            let path = repo.path_from_here(name);
            match backup_path(repo, table, name)? {
                Some(backup) => {
                    os::rename(&path, &backup).context("create", &backup)?;
                    backups.push(backup);
                }
                None => os::remove_file_or_folder(&path).context("remove", &path)?,
            }
        }
        Ok(backups)
    }
}

/// Where to keep what the work tree has under `name`, from the top of the repository. `None` if git has all of it.
fn backup_path(repo: &Repo, table: &PairedTable, name: &Path) -> Result<Option<PathBuf>, Error> {
    if has_only_committed_files(repo, table, name)? {
        return Ok(None);
    }
    Ok(Some(free_sidecar(&repo.path_from_here(name), "before-resolve")))
}
