//! `git tsdb resolve`: the order of the steps for each table.
//!
//! What each step does to the file and to git's index is in [`crate::ops::resolve`].

mod arguments;
mod report;
mod select;
mod walk;

use std::io::IsTerminal;
use std::path::Path;

pub use arguments::Args;

use crate::cli::render::file_conflict::FileConflictView;
use crate::cli::writing::Queue;
use crate::cli::{CommandError, Exit, Outcome, args, message};
use crate::git::Repo;
use crate::merge::{Assignment, Version};
use crate::ops::merging::unmerged::unmerged_tables;
use crate::ops::resolve::{Conclusion, ConflictedTable, Decision, Error, WholeResult};

fn open(path: &Path) -> Result<ConflictedTable, CommandError> {
    Ok(ConflictedTable::open(
        path,
        Queue::default().settings_for_any_kind(path)?,
    )?)
}

impl Args {
    /// Runs the command.
    pub fn run(mut self) -> Outcome {
        let paths = self.tables()?;
        if paths.is_empty() {
            message::note("No table has conflicts.");
            if let Some(repo) = Repo::containing(Path::new("."))? {
                report::schemas_left(&repo)?;
            }
            return Ok(Exit::Success);
        }
        let mut exit = Exit::Success;
        let mut last = None;
        for path in &paths {
            let table = open(path)?;
            // An error shows again when the table is resolved.
            let was_in_conflict = table.has_conflicts().unwrap_or(true);
            // Choosing one name of a renamed table has resolved its other names too.
            if self.db.is_none() && !was_in_conflict {
                continue;
            }
            let outcome = self.resolve(&table);
            if outcome.is_ok() && was_in_conflict {
                last = Some(table);
            }
            exit = exit.max(outcome.unwrap_or_else(CommandError::report));
        }
        if let Some(table) = last {
            report::next_step(&table)?;
        }
        Ok(exit)
    }

    fn resolve(&self, table: &ConflictedTable) -> Outcome {
        let into = self.into.as_deref().map(select::locate);
        let decision = self.decision(&table.path)?;
        let version = self.version().filter(|_| !self.is_narrowed());
        match (table.result_of_commits(into.as_deref(), version)?, into) {
            (Some(WholeResult::At(path)), _) => return self.merge_from_commits(&open(&path)?, decision),
            (Some(WholeResult::Deleted), _) => return choose_file(table, Version::Ours),
            (None, Some(target)) => return merge_into(table, &target),
            (None, None) => {}
        }
        if table.file_conflict().is_some() && !self.redo {
            if let Some(version) = version {
                return choose_file(table, version);
            }
            if !table.path.is_file() || table.read()?.hunk_count() == 0 {
                return refuse_undecided_file(table);
            }
        }
        if !self.redo
            && let Some(redone) = table.settle_across_parts()?
        {
            report::merged_across_parts(table, &redone, !can_go_on(decision.as_ref()));
            return self.go_on(&table.path, decision);
        }
        self.resolve_records(table, decision)
    }

    fn resolve_records(&self, table: &ConflictedTable, decision: Option<Decision>) -> Outcome {
        let can_ask = decision.is_none() && std::io::stdin().is_terminal();
        let needs_listing = decision.is_none() && !can_ask;
        if self.needs_redo(table, can_ask)? {
            report::redone(table, &table.redo()?, needs_listing);
        } else if decision.is_some() && table.unmerged.is_some() && !has_markers(table)? {
            report::redone(table, &table.restore_markers()?, false);
        }

        let mut exit = Exit::Success;
        if has_markers(table)? {
            let scope = self.scope(table)?;
            exit = match &decision {
                Some(decision) => report::settled(table, &table.settle(&scope, decision)?)?,
                None if can_ask => walk::run(table, &scope)?,
                None if self.redo => Exit::Failure,
                None => {
                    return Err(CommandError::usage(
                        "there is no choice, and no terminal to ask on",
                        "add --ours, --theirs, --base, --set key=value or --both; `git tsdb conflicts` shows what is in dispute",
                    ));
                }
            };
        } else if decision.is_some() && table.unmerged.is_none() {
            report::choice_unused(table);
        }
        let conclusion = table.conclude(false)?;
        report::conclusion(table, &conclusion);
        // `git mergetool` stages the file after an exit code of 0.
        let is_unfinished = can_ask && matches!(conclusion, Conclusion::Left(_));
        Ok(exit.max(Exit::failure_if(is_unfinished)))
    }

    fn merge_from_commits(&self, table: &ConflictedTable, decision: Option<Decision>) -> Outcome {
        let redone = table.merge_from_commits()?;
        report::merged_from_commits(table, &redone, !can_go_on(decision.as_ref()));
        self.go_on(&table.path, decision)
    }

    /// After a step that has left the table at `path` unmerged like any other: settles its conflicts, or stages it.
    fn go_on(&self, path: &Path, decision: Option<Decision>) -> Outcome {
        let table = open(path)?;
        let has_conflicts = has_markers(&table)?;
        if has_conflicts && can_go_on(decision.as_ref()) {
            return self.resolve_records(&table, decision);
        }
        report::conclusion(&table, &table.conclude(false)?);
        Ok(Exit::failure_if(has_conflicts))
    }

    /// Whether the merge is to be made again: because that was asked for, or because git merged by line.
    fn needs_redo(&self, table: &ConflictedTable, can_ask: bool) -> Result<bool, CommandError> {
        if self.redo {
            return Ok(true);
        }
        if !table.path.exists() || !table.read()?.is_merged_by_line() {
            return Ok(false);
        }
        if can_ask && walk::confirm_redo(&table.path)? {
            return Ok(true);
        }
        Err(Error::MergedByLine(table.path.clone()).into())
    }

    /// The version that --ours, --theirs or --base names.
    fn version(&self) -> Option<Version> {
        if self.ours {
            Some(Version::Ours)
        } else if self.theirs {
            Some(Version::Theirs)
        } else if self.base {
            Some(Version::Base)
        } else {
            None
        }
    }

    fn decision(&self, table: &Path) -> Result<Option<Decision>, CommandError> {
        if self.set.is_empty() && !self.both {
            return Ok(self.version().map(Decision::Take));
        }
        let mut values = Vec::new();
        for (key, value) in args::fields(table, &self.set, &[])? {
            values.push(Assignment {
                key: key.into_owned(),
                value: Some(value.into_owned()),
            });
        }
        Ok(Some(if self.both {
            Decision::Both(values)
        } else {
            Decision::Set(values)
        }))
    }
}

/// Whether the conflicts that a step has brought to light can be settled by this command.
fn can_go_on(decision: Option<&Decision>) -> bool {
    decision.is_some() || std::io::stdin().is_terminal()
}

/// An unmerged table whose file was removed has none. Any other missing file is an error.
fn has_markers(table: &ConflictedTable) -> Result<bool, CommandError> {
    if table.unmerged.is_some() && !table.path.exists() {
        return Ok(false);
    }
    Ok(table.read()?.hunk_count() > 0)
}

/// Keeps or deletes the table, under each of its names, as `version` has it.
fn choose_file(table: &ConflictedTable, version: Version) -> Outcome {
    let mut others = Vec::new();
    for path in table.other_names()? {
        others.push(open(&path)?);
    }
    let mut exit = Exit::Success;
    for table in others.iter().chain([table]) {
        let choice = table.choose_file(version)?;
        report::file_choice(table, &choice);
        if !choice.is_kept {
            continue;
        }
        // Git merges the content of a table that both sides renamed, so it may have conflicts of its own.
        if has_markers(table)? {
            let settled = table.settle(&Default::default(), &Decision::Take(version))?;
            exit = exit.max(report::settled(table, &settled)?);
        }
        report::conclusion(table, &table.conclude(true)?);
    }
    Ok(exit)
}

fn merge_into(table: &ConflictedTable, target: &Path) -> Outcome {
    let redone = table.merge_into(&open(target)?)?;
    // The index holds the target as unmerged now.
    let target = open(target)?;
    report::merged_into(table, &target, &redone);
    report::conclusion(&target, &target.conclude(false)?);
    Ok(Exit::failure_if(redone.merged.conflict_count > 0))
}

/// Refuses a command that doesn't say what becomes of a deleted or renamed table.
fn refuse_undecided_file(table: &ConflictedTable) -> Outcome {
    if let Some((repo, unmerged)) = table.in_index()
        && let Some(view) = FileConflictView::of(repo, unmerged, &unmerged_tables(repo)?)
    {
        return Err(CommandError::new(view.describe(), view.next_step()));
    }
    Err(Error::NoMergeInIndex(table.path.clone()).into())
}
