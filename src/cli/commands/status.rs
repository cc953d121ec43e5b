use std::collections::BTreeSet;
use std::io::Write;
use std::path::{Path, PathBuf};

use crate::cli::out::Out;
use crate::cli::render::{BOLD, NEW, OLD, PLAIN, conflict};
use crate::cli::{CommandError, Outcome, message};
use crate::diff::{Tally, changes};
use crate::merge::ConflictedFile;
use crate::repo::{FileChange, IndexEntry, Repo};
use crate::store::{Database, Snapshot};
use crate::support::text::{self, counted};

/// Summarise each database: changed records, pending actions, conflicts
#[derive(clap::Args)]
#[command(after_long_help = "Example:\n  git tsdb status")]
pub struct Args {}

type Line = (anstyle::Style, &'static str, String);

impl Args {
    pub fn run(self) -> Outcome {
        let repo = Repo::current()?;
        let entries = repo.database_entries()?;
        let (staged, unstaged) = (
            repo.changed_files(&[], true, &[])?,
            repo.changed_files(&[], false, &[])?,
        );
        let attributes = repo.attributes(staged.iter().map(|file| file.path.as_path()))?;
        let mut paths: BTreeSet<PathBuf> = entries
            .iter()
            .map(|entry| entry.path.clone())
            .chain(repo.untracked_databases()?)
            .collect();
        paths.extend(
            staged
                .iter()
                .zip(attributes)
                .filter(|(_, found)| found.is_database)
                .map(|(file, _)| file.path.clone()),
        );
        let (mut out, mut first_conflicted) = (Out::paged(), None);
        for path in &paths {
            let here = repo.path_from_here(path);
            let find = |files: &'_ [FileChange]| files.iter().position(|file| file.path == *path);
            let entry = entries
                .get(entries.partition_point(|entry| entry.path.as_os_str() < path.as_os_str()))
                .filter(|entry| entry.path == *path);
            let mut lines = Vec::new();
            if let Err(failure) = describe(
                &repo,
                &here,
                entry,
                find(&staged).map(|at| &staged[at]),
                find(&unstaged).is_some(),
                &mut lines,
            ) {
                lines.push((
                    OLD,
                    "invalid",
                    failure.message.lines().next().unwrap_or_default().into(),
                ));
            }
            if lines.iter().any(|(_, label, _)| *label == "conflicts") {
                first_conflicted.get_or_insert(here.clone());
            }
            out.paint(BOLD, text::path(&here))?;
            writeln!(out, "{}", if lines.is_empty() { ": clean" } else { "" })?;
            for (style, label, text) in lines {
                out.paint(style, format!("  {label:<10} {text}"))?;
                writeln!(out)?;
            }
        }
        let exit = out.finish()?;
        match first_conflicted {
            Some(path) => message::hint(conflict::next_step(&path)),
            None if paths.is_empty() => message::hint(
                "there is no database here; `git tsdb install`, then `git tsdb add users.dov name=Ada`, makes one",
            ),
            None => {}
        }
        Ok(exit)
    }
}

fn describe(
    repo: &Repo,
    path: &Path,
    entry: Option<&IndexEntry>,
    staged: Option<&FileChange>,
    is_modified: bool,
    lines: &mut Vec<Line>,
) -> Result<(), CommandError> {
    let name = text::path(path);
    let tally = |old: &Snapshot, new: &Snapshot| match Tally::of(changes(old, new)) {
        tally if tally.is_empty() => "no record changed".into(),
        tally => tally.to_string(),
    };
    let database = path
        .symlink_metadata()
        .is_ok_and(|meta| meta.is_file())
        .then(|| Database::open(path))
        .transpose()?;
    let is_unmerged = entry.is_some_and(|entry| entry.stage > 0);
    if let Some(database) = database.as_ref().filter(|database| database.load().is_err())
        && let count @ 1.. = ConflictedFile::parse(&name, database.bytes())?.hunks.len()
    {
        lines.push((OLD, "conflicts", counted(count, "conflict")));
        return Ok(());
    }
    if is_unmerged {
        lines.push((
            OLD,
            "unmerged",
            format!("no marker is left; `git add {}` settles it", text::shell_path(path)),
        ));
        return Ok(());
    }
    let in_repo = repo.path_in_repo(path)?;
    let in_index = || repo.snapshot_of(&format!("{name} (staged)"), &in_repo, entry.map(|entry| entry.blob));
    if let Some(file) = staged {
        let renamed = if file.old_path == file.path {
            String::new()
        } else {
            format!(" (was {})", text::path(&file.old_path))
        };
        lines.push((
            NEW,
            "staged",
            tally(
                &repo.snapshot_of(&format!("{name} (HEAD)"), &file.old_path, file.old)?,
                &in_index()?,
            ) + &renamed,
        ));
    }
    let loaded = database.as_ref().map(Database::load).transpose()?;
    if is_modified || entry.is_none() && loaded.is_some() {
        let now = loaded.map(|loaded| loaded.snapshot.clone()).unwrap_or_default();
        lines.push((
            OLD,
            if entry.is_some() { "unstaged" } else { "untracked" },
            tally(&in_index()?, &now),
        ));
    }
    lines.extend(
        loaded
            .filter(|loaded| loaded.pending > 0)
            .map(|loaded| (PLAIN, "pending", counted(loaded.pending, "action"))),
    );
    Ok(())
}
