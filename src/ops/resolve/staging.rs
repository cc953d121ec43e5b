//! The last step of resolving a table: checking it against its schema, and staging it.
//!
//! A table is only staged when it has no marker left, is valid, and keeps its schema.

use std::path::PathBuf;
use std::sync::Arc;

use super::table::other_table;
use super::{ConflictedTable, Error, tables_with_repeats_across_parts};
use crate::git::Repo;
use crate::ops::merging::Files;
use crate::ops::merging::rescheduled::keep_result_of_stopped_pick;
use crate::ops::merging::unmerged::unmerged_tables;
use crate::schema::Schema;
use crate::store;
use crate::store::{Writer, rules};
use crate::support::rope::write_pieces;
use crate::syntax::Finished;
use crate::table::Table;
use crate::table::content::content;
use crate::table::listing::databases;

/// Where a table stands at the end of a command.
pub enum Conclusion {
    /// It still has this many conflicts between markers.
    Left(usize),
    /// It has no markers, but which side's file stays is still to be chosen.
    FileUndecided,
    Staged {
        /// The columns of a plain table that went with the last conflict.
        removed_columns: Vec<String>,
        /// Where a split table has been saved, because parts that had no conflict had changes that were not staged.
        backup: Option<PathBuf>,
    },
    /// It has no conflict, and git doesn't have it as unmerged.
    NothingToStage,
}

impl ConflictedTable {
    /// Compacts and stages the table if no conflict is left. `is_file_chosen` says that a conflict about the file
    /// itself has been decided in its favor.
    pub fn conclude(&self, is_file_chosen: bool) -> Result<Conclusion, Error> {
        let writer = Writer::begin(&self.path, &[], &self.settings)?;
        let file = self.reread(writer.existing()?.bytes()?)?;
        if file.hunk_count() > 0 {
            return Ok(Conclusion::Left(file.hunk_count()));
        }
        let Some((repo, path)) = self.entry_to_stage()? else {
            // There is nothing to resolve, so the file is only checked, and stays as it is.
            if self.kind.is_dotsv() {
                self.version(Arc::clone(file.text())).snapshot()?;
            }
            return Ok(Conclusion::NothingToStage);
        };
        let resolved = self.text(writer.existing()?.bytes()?);
        self.kind.require_resolved(&resolved)?;
        let finished = match self.past_merge()? {
            Some(past) => past.finish(&resolved)?,
            None => Finished::default(),
        };
        match &finished.file {
            Some(last) => writer.replace_text(|out| write_pieces(out, last.pieces()))?,
            None => self.kind.save(writer, &file)?,
        }
        if self.file_conflict().is_some() && !is_file_chosen {
            return Ok(Conclusion::FileUndecided);
        }
        if let Some(schema) = self.schema()? {
            // In a split table, a violation is on a line of one of its parts.
            let table = if self.path.is_dir() {
                Table::open(&self.path, None)?
            } else {
                self.version(self.bytes()?)
            };
            self.check(schema, &table)?;
        }
        if let Some(repeat) = finished.surplus_key {
            return Err(Error::RepeatsKey {
                path: self.path.clone(),
                repeat: repeat.into(),
            });
        }
        let backup = self.back_up_unstaged_parts(repo)?;

        repo.stage(&path)?;
        keep_result_of_stopped_pick(repo)?;
        Ok(Conclusion::Staged {
            removed_columns: finished.removed_columns,
            backup,
        })
    }

    /// Git starts a merge although other parts have edits. Once those are staged, `git merge --abort` would drop them.
    fn back_up_unstaged_parts(&self, repo: &Repo) -> Result<Option<PathBuf>, Error> {
        let Some(unmerged) = self.unmerged.as_ref().filter(|table| table.files == Files::Parts) else {
            return Ok(None);
        };
        if !repo.has_unstaged_edits_beside_conflicts(&unmerged.path)? {
            return Ok(None);
        }
        Ok(Some(
            Writer::begin(&self.path, &[], &self.settings)?.back_up("before-staging")?,
        ))
    }

    /// The repository and the table's path in it, if git's index still holds the conflict: as unmerged, or after an
    /// early `git add`, as a text with markers that the next commit would take.
    fn entry_to_stage(&self) -> Result<Option<(&Repo, PathBuf)>, Error> {
        let Some(repo) = self.repo.as_ref().filter(|repo| !repo.is_bare()) else {
            return Ok(None);
        };
        let path = repo.path_in_repo(&store::follow_links(&self.path))?;
        let mut holds_conflict = self.unmerged.is_some();
        for entry in repo.entries_of(&[&path])? {
            holds_conflict = holds_conflict || self.version(content(repo, entry.blob, &entry.path)?).has_markers();
        }
        Ok(if holds_conflict { Some((repo, path)) } else { None })
    }

    fn check(&self, mut schema: Schema, table: &Table) -> Result<(), Error> {
        // A table that is referred to may still have conflicts itself. The commit hook checks those references.
        for rule in schema.rules.values_mut() {
            let references = &mut rule.references;
            references.take_if(|reference| other_table(&rules::target_of(&self.path, reference)).is_none());
        }
        let violations = rules::audit(
            &self.path,
            &schema,
            table.snapshot()?,
            |path| Ok::<_, Error>(other_table(path)),
            1,
        )?;
        match table.content()?.locate(&self.name(), violations)?.pop() {
            Some(violation) => Err(Error::BreaksSchema {
                path: self.path.clone(),
                violation: violation.into(),
            }),
            None => Ok(()),
        }
    }
}

/// The tracked tables that have conflicts, as paths from the current folder: those that git has as unmerged, and those
/// that have markers, or a repeat across their parts, though git doesn't know it.
pub fn conflicted_tables(repo: &Repo) -> Result<Vec<PathBuf>, Error> {
    let unmerged = unmerged_tables(repo)?;
    let mut paths: Vec<_> = unmerged.iter().map(|table| repo.path_from_here(&table.path)).collect();
    for path in databases(repo)? {
        // What git has left under the other names of an unmerged table is no table.
        let in_repo = repo.path_in_repo(&path)?;
        let is_listed = unmerged.iter().any(|table| table.is_called(&in_repo));
        if store::is_table(&path) && !is_listed && Table::open(&path, None)?.has_markers() {
            paths.push(path);
        }
    }
    for path in tables_with_repeats_across_parts(repo)? {
        if !paths.contains(&path) {
            paths.push(path);
        }
    }
    Ok(paths)
}
