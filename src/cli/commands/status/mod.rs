//! `git tsdb status`, which sums up what has changed in each table of the repository.
//!
//! It changes nothing, and a table that can't be read is a line of the summary, not an error.

mod summary;

use std::collections::{BTreeMap, HashSet};
use std::ffi::OsString;
use std::path::{Path, PathBuf};

use summary::{Changed, Summary};

use crate::cli::args::TextOrJson;
use crate::cli::out::Out;
use crate::cli::render::conflict;
use crate::cli::render::file_conflict::FileConflictView;
use crate::cli::terminal::Like;
use crate::cli::{CommandError, Outcome, message, table_names};
use crate::diff::renames::{FormerNames, followed};
use crate::git::{FileChange, ObjectId, Repo};
use crate::model::{split_table_of, table_of};
use crate::ops::comparison::compare_tables;
use crate::ops::merging::Unmerged;
use crate::ops::merging::unmerged::unmerged_tables;
use crate::ops::resolve;
use crate::store;
use crate::store::Snapshot;
use crate::support::FileContext;
use crate::support::{os, show};
use crate::table::content::table_in;
use crate::table::listing::{database_entries, untracked_databases};
use crate::table::{Attributes, Table, comparable_by};

/// Summarise each table: changed records, pending actions, conflicts
#[derive(clap::Args)]
#[command(after_long_help = "Examples:\n  git tsdb status\n  git tsdb status data --format jsonl")]
pub struct Args {
    /// Only these tables, or folders of them
    #[arg(value_parser = table_names::parser(), value_name = "PATH")]
    paths: Vec<PathBuf>,
    /// `jsonl` has one line for each table
    #[arg(long, default_value = "text")]
    format: TextOrJson,
}

/// What git knows about one table.
#[derive(Default)]
struct GitState {
    /// `None` if the table is untracked, or its deletion is staged.
    in_index: Option<ObjectId>,
    staged: Option<FileChange>,
    /// The file differs from the index. One that a sparse checkout has left out doesn't.
    is_modified: bool,
    /// It is a split table in `HEAD`, in the index or in the work tree. The other fields are then about any of its files.
    is_split: bool,
}

impl Args {
    /// Runs the command.
    pub fn run(self) -> Outcome {
        let repo = Repo::current()?;
        let entries = database_entries(&repo)?;
        let unmerged = unmerged_tables(&repo)?;
        let mut tables = git_states(&repo, entries.into_iter().map(|entry| (entry.path, entry.blob)))?;
        self.keep_named(&repo, &mut tables)?;
        // What keeps a table from being read shows in its own lines.
        let with_repeats = resolve::tables_with_repeats_across_parts(&repo).unwrap_or_default();
        let mut out = match self.format {
            TextOrJson::Text => Out::paged_like(Like::Status),
            TextOrJson::Jsonl => Out::new(),
        };
        let mut next_step = None;
        for (path, state) in &tables {
            let mut summary = Summary::default();
            if let Err(error) = summary.describe(&repo, path, state, &unmerged) {
                summary.invalid = error.message.lines().next().map(String::from);
            }
            let here = repo.path_from_here(path);
            if with_repeats.contains(&here) {
                summary.has_repeats = true;
                summary.next_step = Some(conflict::repeats_step(&here));
            }
            match self.format {
                TextOrJson::Text => summary.write_text(&mut out, &here)?,
                TextOrJson::Jsonl => summary.write_json(&mut out, path)?,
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

    /// Drops the tables that the arguments don't name. A path that names nothing is an error.
    fn keep_named(&self, repo: &Repo, tables: &mut BTreeMap<PathBuf, GitState>) -> Result<(), CommandError> {
        let mut named = Vec::new();
        for path in &self.paths {
            let in_repo = table_of(&repo.path_in_repo(path)?).to_owned();
            if !store::is_folder(path) && !tables.keys().any(|table| table.starts_with(&in_repo)) {
                // For a file that isn't there, this suggests the one that was meant.
                Table::open(path, None)?;
                return Err(CommandError::new(
                    format!("git doesn't take {} for a table", show::path(path)),
                    format!("`git tsdb track {}` makes it one", show::shell_path(path)),
                ));
            }
            named.push(in_repo);
        }
        tables.retain(|table, _| named.is_empty() || named.iter().any(|path| table.starts_with(path)));
        Ok(())
    }
}

/// Every table that is `tracked`, staged or untracked, by its path from the top of the repository.
fn git_states(
    repo: &Repo,
    tracked: impl Iterator<Item = (PathBuf, ObjectId)>,
) -> Result<BTreeMap<PathBuf, GitState>, CommandError> {
    let mut tables = BTreeMap::<PathBuf, GitState>::new();
    for (path, blob) in tracked {
        state_of(&mut tables, &path).in_index = Some(blob);
    }
    for path in untracked_databases(repo)? {
        state_of(&mut tables, &path);
    }
    let staged = repo.changed_files(&[], true, &[])?;
    // One question to git for all paths. The repository remembers the answers for each table's filter.
    let paths = staged.iter().map(|file| &file.path).chain(tables.keys());
    let attributes = Attributes::of_all(repo, paths.map(PathBuf::as_path))?;
    for (file, attributes) in staged.into_iter().zip(attributes) {
        if attributes.is_table {
            let state = state_of(&mut tables, &file.path);
            state.is_split |= split_table_of(&file.old_path).is_some();
            state.staged = Some(file);
        }
    }
    let unstaged = repo.changed_files(&[], false, &[])?;
    let modified: HashSet<PathBuf> = unstaged.into_iter().map(|file| table_of(&file.path).into()).collect();
    for (path, state) in &mut tables {
        state.is_modified = modified.contains(path);
    }
    Ok(tables)
}

/// The state of the table that `file` is, or belongs to.
fn state_of<'a>(tables: &'a mut BTreeMap<PathBuf, GitState>, file: &Path) -> &'a mut GitState {
    let state = tables.entry(table_of(file).into()).or_default();
    state.is_split |= split_table_of(file).is_some();
    state
}

impl Summary {
    /// `path` is from the top of the repository.
    fn describe(&mut self, repo: &Repo, path: &Path, state: &GitState, all: &[Unmerged]) -> Result<(), CommandError> {
        let here = repo.path_from_here(path);
        let called_so = all.iter().filter(|table| table.is_called(path));
        let unmerged = called_so.max_by_key(|table| table.path == path);
        if let Some(table) = unmerged
            && let Some(view) = FileConflictView::of(repo, table, all)
        {
            let reason = if table.path == path {
                view.reason()
            } else {
                format!(
                    "it is another name of {}",
                    show::path(&repo.path_from_here(&table.path))
                )
            };
            self.unmerged = Some(reason);
            self.next_step = Some(view.next_step());
            return Ok(());
        }
        let mut in_work_tree = None;
        if store::is_table(&here) && !os::is_symlink(&here) {
            in_work_tree = Some(Table::open(&here, None)?);
        }
        // A table that git has as merged is only searched for markers if it is not valid.
        if let Some(table) = &in_work_tree
            && (unmerged.is_some() || count_pending(table).is_err())
        {
            let file = table.with_markers()?;
            if file.hunk_count() > 0 {
                self.conflicts = file.hunk_count();
                self.next_step = if file.is_merged_by_line() {
                    CommandError::from(resolve::Error::MergedByLine(here)).hint
                } else {
                    Some(conflict::next_step(
                        &here,
                        unmerged.and_then(|table| table.own_work(repo)),
                    ))
                };
                return Ok(());
            }
        }
        if unmerged.is_some() {
            self.unmerged = Some("no marker is left, but it is not staged".into());
            self.next_step = Some(conflict::staging_step(&here));
            return Ok(());
        }
        if state.is_split {
            self.describe_split_changes(repo, path, state, in_work_tree.as_ref())?;
        } else {
            self.describe_changes(repo, path, state, in_work_tree.as_ref())?;
        }
        self.pending = in_work_tree.as_ref().map_or(Ok(0), count_pending)?;
        Ok(())
    }

    /// Like [`Self::describe_changes`], but reads only the parts that changed.
    fn describe_split_changes(
        &mut self,
        repo: &Repo,
        path: &Path,
        state: &GitState,
        in_work_tree: Option<&Table>,
    ) -> Result<(), CommandError> {
        let old_path = state.staged.as_ref().map_or(path, |file| table_of(&file.old_path));
        if state.staged.is_some() {
            self.staged = Some(changes_in_split(repo, true, old_path, path)?);
        }
        match in_work_tree {
            Some(table) if state.in_index.is_none() => {
                self.untracked = Some(Changed::between(&Snapshot::default(), table.snapshot()?));
            }
            _ if state.is_modified => self.unstaged = Some(changes_in_split(repo, false, path, path)?),
            _ => {}
        }
        Ok(())
    }

    fn describe_changes(
        &mut self,
        repo: &Repo,
        path: &Path,
        state: &GitState,
        in_work_tree: Option<&Table>,
    ) -> Result<(), CommandError> {
        let name = show::path(&repo.path_from_here(path));
        let kind = Attributes::of(repo, &repo.path_from_here(path))?.kind;
        let nothing = table_in(repo, name.clone(), path, None, kind.clone())?;
        let is_untracked = state.in_index.is_none() && in_work_tree.is_some();
        let blob_to_compare = if state.staged.is_some() || state.is_modified {
            state.in_index
        } else {
            None
        };
        let in_index = table_in(repo, format!("{name} (staged)"), path, blob_to_compare, kind.clone())?;
        let names = FormerNames::of(Table::schema(&repo.path_from_here(path), None).ok().flatten().as_ref());
        if let Some(file) = &state.staged {
            let in_head = table_in(repo, format!("{name} (HEAD)"), &file.old_path, file.old, kind)?;
            let mut changed = changes_between(&in_head, &in_index, &names)?;
            changed.renamed_from = (file.old_path != file.path).then(|| file.old_path.clone());
            self.staged = Some(changed);
        }
        let now = in_work_tree.unwrap_or(&nothing);
        count_pending(now)?;
        if is_untracked {
            self.untracked = Some(changes_between(&in_index, now, &names)?);
        } else if state.is_modified {
            self.unstaged = Some(changes_between(&in_index, now, &names)?);
        }
        Ok(())
    }
}

fn changes_between(old: &Table, new: &Table, names: &FormerNames) -> Result<Changed, CommandError> {
    let [old, new] = comparable_by(old, new, [names; 2])?;
    Ok(Changed::between(&followed(&old, &new, [names; 2]).spilling()?, &new))
}

/// The staged or the unstaged changes of a split table, which may have been renamed from `old_path`.
fn changes_in_split(repo: &Repo, is_staged: bool, old_path: &Path, path: &Path) -> Result<Changed, CommandError> {
    let pathspecs = [old_path, path].map(|path| {
        let mut pathspec = OsString::from(":(top,literal)");
        pathspec.push(path);
        PathBuf::from(pathspec)
    });
    let mut pairs = compare_tables(repo, &[], is_staged, &pathspecs)?.pairs;
    let Some(pair) = pairs.iter_mut().find(|pair| pair.path == path) else {
        return Ok(Changed::default());
    };
    pair.follow_renames()?;
    let mut changed = Changed::between(&pair.old, &pair.new);
    changed.renamed_from = (pair.old_path != path).then(|| pair.old_path.clone());
    Ok(changed)
}

/// Verifies all of `table`, and gives the number of its pending actions.
fn count_pending(table: &Table) -> Result<usize, store::Error> {
    Ok(table.content()?.pending()?.actions)
}
