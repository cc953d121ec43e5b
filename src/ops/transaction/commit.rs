//! Writes what a transaction has drafted.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::{Member, Transaction};
use crate::git::Repo;
use crate::setup::AttributeEdits;
use crate::store::{self, Draft, FileWrite, Prepared, TableWrite};
use crate::support::folder_of;
use crate::support::rope::Rope;
use crate::table::Error;

impl Transaction {
    /// The files besides tables that change: schemas and attributes.
    pub fn other_files(&self) -> Result<Vec<FileWrite>, Error> {
        let mut attributes = AttributeEdits::default();
        for Member { first, now, .. } in &self.members {
            let has_new_key = now.kind.named_key() != first.kind.named_key();
            if (has_new_key || now.path != first.path)
                && let Some(repo) = Repo::containing(folder_of(&first.path))?
            {
                let key = has_new_key.then(|| now.kind.named_key());
                attributes.follow(&repo, &first.path, &now.path, key)?;
            }
        }
        let mut files = self.schemas.writes();
        files.extend(attributes.into_writes());
        Ok(files)
    }

    /// Writes all changes or none, and ends the turns. Gives the new files that git could not be told of.
    pub fn commit(mut self) -> Result<Vec<PathBuf>, Error> {
        let files = self.other_files()?;
        self.members
            .retain(|member| member.now.draft.is_some() || member.has_moved());
        if let [only] = &self.members[..]
            && files.is_empty()
            && !only.has_moved()
        {
            self.members.swap_remove(0).write_alone()?;
            return Ok(Vec::new());
        }
        let first_paths = self.members.iter().map(|member| &member.first.path);
        let Some(any_path) = first_paths.chain(files.iter().map(|file| &file.path)).next() else {
            return Ok(Vec::new());
        };
        let repo = Repo::containing(folder_of(any_path))?;
        let new_paths = repo.as_ref().map(|repo| self.paths_to_announce(repo, &files));
        let mut tables = Vec::new();
        for member in self.members {
            let moved_to = member.has_moved().then_some(member.now.path);
            let draft = member.now.draft.map(Arc::unwrap_or_clone);
            tables.extend(member.editing.into_writer().map(|writer| TableWrite {
                writer,
                draft,
                moved_to,
            }));
        }
        let top = repo.as_ref().map_or(Ok(Path::new(".")), Repo::work_dir)?;
        store::write_together(top, tables, &files)?;
        let mut unannounced = new_paths.unwrap_or_default();
        unannounced.retain(|path| repo.as_ref().is_some_and(|repo| repo.intend_to_add(path).is_err()));
        Ok(unannounced)
    }

    /// The files that are created for tables which git tracks. Unless it is told of them, `git commit -a` would delete a
    /// renamed table, and leave out its new file.
    fn paths_to_announce(&self, repo: &Repo, files: &[FileWrite]) -> Vec<PathBuf> {
        let created = files
            .iter()
            .filter(|file| file.old.is_none())
            .map(|file| file.path.as_path());
        let mut paths = Vec::from_iter(created.chain(self.new_paths()).map(PathBuf::from));
        let is_tracked = |member: &Member| repo.tracks(&member.first.path);
        if !paths.is_empty() && !self.members.is_empty() && !self.members.iter().any(is_tracked) {
            paths.clear();
        }
        paths
    }
}

impl Member {
    /// Writes the table as any other command does.
    fn write_alone(self) -> Result<(), store::Error> {
        let change = match (self.only_change, self.now.draft.as_deref()) {
            (Some(change), _) => change,
            (None, Some(Draft::Records(records))) => Prepared::Table(records.clone()),
            (None, Some(Draft::Text(text))) => Prepared::Text(Rope::of(text, 0..text.len())),
            (None, None) => Prepared::Nothing,
        };
        self.editing.finish(&change).map(drop)
    }
}
