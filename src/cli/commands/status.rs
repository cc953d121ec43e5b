//! `git tsdb status`, which sums up what has changed in each table of the repository.
//!
//! It changes nothing, and a table that can't be read is a line of the summary, not an error.

use std::collections::{BTreeMap, HashSet};
use std::io::Write;
use std::path::{Path, PathBuf};

use anstyle::Style;

use crate::cli::out::Out;
use crate::cli::render::conflict::{self, FileConflictView};
use crate::cli::render::{BOLD, NEW, OLD, PLAIN};
use crate::cli::terminal::Like;
use crate::cli::{CommandError, Outcome, message};
use crate::diff::{ColumnChange, Tally, changes};
use crate::repo::comparison::comparable;
use crate::repo::merging::Unmerged;
use crate::repo::table::Table;
use crate::repo::{FileChange, ObjectId, Repo};
use crate::support::text::{self, counted};

/// Summarise each table: changed records, pending actions, conflicts
#[derive(clap::Args)]
#[command(after_long_help = "Example:\n  git tsdb status")]
pub struct Args {}

/// What git knows about one table.
#[derive(Default)]
struct GitState {
    /// `None` if the table is untracked, or its deletion is staged.
    in_index: Option<ObjectId>,
    staged: Option<FileChange>,
    /// The file differs from the index. One that a sparse checkout has left out doesn't.
    is_modified: bool,
}

/// What is said about one table.
#[derive(Default)]
struct Summary {
    lines: Vec<Line>,
    /// The way out of its conflicts.
    next_step: Option<String>,
}

struct Line {
    style: Style,
    label: &'static str,
    text: String,
}

impl Args {
    /// Runs the command.
    pub fn run(self) -> Outcome {
        let repo = Repo::current()?;
        let entries = repo.database_entries()?;
        let unmerged = Unmerged::among(&entries);
        let tables = git_states(&repo, entries.into_iter().map(|entry| (entry.path, entry.blob)))?;
        let mut out = Out::paged_like(Like::Status);
        let mut next_step = None;
        for (path, state) in &tables {
            let mut summary = Summary::default();
            if let Err(error) = summary.describe(&repo, path, state, &unmerged) {
                summary.add(OLD, "invalid", error.message.lines().next().unwrap_or_default());
            }
            out.paint(BOLD, text::path(&repo.path_from_here(path)))?;
            writeln!(out, "{}", if summary.lines.is_empty() { ": clean" } else { "" })?;
            for Line { style, label, text } in summary.lines {
                out.paint(style, format!("  {label:<10} {text}"))?;
                writeln!(out)?;
            }
            next_step = next_step.or(summary.next_step);
        }
        let exit = out.finish()?;
        if let Some(next_step) = next_step {
            message::hint(next_step);
        } else if tables.is_empty() {
            message::hint(
                "there is no table here; `git tsdb install`, then `git tsdb add users.dov name=Ada`, makes one",
            );
        }
        Ok(exit)
    }
}

/// Every table that is `tracked`, staged or untracked, by its path from the top of the repository.
fn git_states(
    repo: &Repo,
    tracked: impl Iterator<Item = (PathBuf, ObjectId)>,
) -> Result<BTreeMap<PathBuf, GitState>, CommandError> {
    let mut tables = BTreeMap::<PathBuf, GitState>::new();
    for (path, blob) in tracked {
        tables.entry(path).or_default().in_index = Some(blob);
    }
    for path in repo.untracked_databases()? {
        tables.entry(path).or_default();
    }
    let staged = repo.changed_files(&[], true, &[])?;
    // One question to git for all paths. The repository remembers the answers for each table's filter.
    let paths = staged.iter().map(|file| &file.path).chain(tables.keys());
    let attributes = repo.attributes(paths.map(PathBuf::as_path))?;
    for (file, attributes) in staged.into_iter().zip(attributes) {
        if attributes.is_database {
            let state = tables.entry(file.path.clone()).or_default();
            state.staged = Some(file);
        }
    }
    let unstaged = repo.changed_files(&[], false, &[])?;
    let modified: HashSet<PathBuf> = unstaged.into_iter().map(|file| file.path).collect();
    for (path, state) in &mut tables {
        state.is_modified = modified.contains(path);
    }
    Ok(tables)
}

impl Summary {
    fn add(&mut self, style: Style, label: &'static str, text: impl Into<String>) {
        let text = text.into();
        self.lines.push(Line { style, label, text });
    }

    /// `path` is from the top of the repository.
    fn describe(&mut self, repo: &Repo, path: &Path, state: &GitState, all: &[Unmerged]) -> Result<(), CommandError> {
        let here = repo.path_from_here(path);
        let unmerged = all.iter().find(|table| table.path == path);
        if let Some(view) = unmerged.and_then(|table| FileConflictView::of(repo, table, all)) {
            self.add(OLD, "unmerged", view.reason());
            self.next_step = Some(view.next_step());
            return Ok(());
        }
        let mut in_work_tree = None;
        if here.symlink_metadata().is_ok_and(|meta| meta.is_file()) {
            in_work_tree = Some(Table::open(&here, None)?);
        }
        // A table that git has as merged is only searched for markers if it is not valid.
        if let Some(table) = &in_work_tree
            && (unmerged.is_some() || table.load().is_err() || table.plain().is_err())
        {
            let file = table.with_markers()?;
            if file.hunk_count() > 0 {
                self.add(OLD, "conflicts", counted(file.hunk_count(), "conflict"));
                self.next_step = if file.is_merged_by_line() {
                    CommandError::from(crate::resolve::Error::MergedByLine(here)).hint
                } else {
                    Some(conflict::next_step(
                        &here,
                        unmerged.and_then(|table| repo.own_work(table)),
                    ))
                };
                return Ok(());
            }
        }
        if unmerged.is_some() {
            self.add(OLD, "unmerged", "no marker is left, but it is not staged");
            self.next_step = Some(conflict::staging_step(&here));
            return Ok(());
        }
        self.describe_changes(repo, path, state, in_work_tree.as_ref())
    }

    fn describe_changes(
        &mut self,
        repo: &Repo,
        path: &Path,
        state: &GitState,
        in_work_tree: Option<&Table>,
    ) -> Result<(), CommandError> {
        let name = text::path(&repo.path_from_here(path));
        let spec = repo.attributes_of(&repo.path_from_here(path))?.plain;
        let nothing = repo.table_in(name.clone(), path, None, spec.clone())?;
        let is_untracked = state.in_index.is_none() && in_work_tree.is_some();
        let blob_to_compare = if state.staged.is_some() || state.is_modified {
            state.in_index
        } else {
            None
        };
        let in_index = repo.table_in(format!("{name} (staged)"), path, blob_to_compare, spec.clone())?;
        if let Some(file) = &state.staged {
            let in_head = repo.table_in(format!("{name} (HEAD)"), &file.old_path, file.old, spec)?;
            let mut text = tally(&in_head, &in_index)?;
            if file.old_path != file.path {
                text += &format!(" (was {})", text::path(&file.old_path));
            }
            self.add(NEW, "staged", text);
        }
        let now = in_work_tree.unwrap_or(&nothing);
        now.plain()?;
        let loaded = now.load()?;
        if state.is_modified || is_untracked {
            let label = if is_untracked { "untracked" } else { "unstaged" };
            self.add(OLD, label, tally(&in_index, now)?);
        }
        if let Some(loaded) = loaded
            && loaded.pending > 0
        {
            self.add(PLAIN, "pending", counted(loaded.pending, "action"));
        }
        Ok(())
    }
}

fn tally(old: &Table, new: &Table) -> Result<String, CommandError> {
    let [old, new] = comparable(old, new)?;
    let tally = Tally::of(changes(&old, &new).filter(|change| change.touches(&[])));
    let mut text = if tally.is_empty() {
        "no record changed".into()
    } else {
        tally.to_string()
    };
    if ColumnChange::between(&old, &new).is_some() {
        text += "; the columns changed";
    }
    Ok(text)
}
