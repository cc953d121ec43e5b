//! What `resolve` tells the user after each step.
//!
//! Anything that a step removed or saved elsewhere is said, and the last line names the next command to run.

use std::io::Write;
use std::path::PathBuf;

use crate::cli::out::Out;
use crate::cli::render::file_conflict::FileConflictView;
use crate::cli::render::{UNSTYLED, conflict};
use crate::cli::{CommandError, Exit, Outcome, message};
use crate::git::Repo;
use crate::git::merging::OwnWork;
use crate::ops::merging::FileConflict;
use crate::ops::merging::unmerged::unmerged_tables;
use crate::ops::resolve::{Conclusion, ConflictedTable, FileChoice, Redone, Sample, Settled};
use crate::support::show;
use crate::support::show::counted;
use crate::table::listing::unmerged_schemas;

/// After a merge from the index. Its conflicts are listed if nothing else will be done about them.
pub(super) fn redone(table: &ConflictedTable, redone: &Redone, lists_conflicts: bool) {
    message::note(format!("Merged {} again by record.", table.name()));
    what_was_merged(table, redone, lists_conflicts);
}

fn what_was_merged(table: &ConflictedTable, redone: &Redone, lists_conflicts: bool) {
    backups(&redone.backups);
    conflict::report_remarks(&table.path, &redone.merged);
    if lists_conflicts {
        conflict::report_conflicts(&table.path, &redone.merged, &redone.rules);
    }
}

/// After a look at what spans the parts. New conflicts are listed if nothing else will be done about them.
pub(super) fn merged_across_parts(table: &ConflictedTable, redone: &Redone, lists_conflicts: bool) {
    message::note(format!(
        "Compared the unique fields of {} across its parts.",
        table.name()
    ));
    what_was_merged(table, redone, lists_conflicts);
}

/// After a merge from the commits. Its conflicts are listed if nothing else will be done about them.
pub(super) fn merged_from_commits(table: &ConflictedTable, redone: &Redone, lists_conflicts: bool) {
    let place = match table.file_conflict() {
        Some(FileConflict::OldNames) => "under the new names of its fields",
        _ => "into the newer layout",
    };
    message::note(format!("Merged {} by record, {place}.", table.name()));
    what_was_merged(table, redone, lists_conflicts);
}

/// After --into.
pub(super) fn merged_into(table: &ConflictedTable, target: &ConflictedTable, redone: &Redone) {
    message::note(format!(
        "Merged the changes to {0} into {1}, and deleted {0}.",
        table.name(),
        target.name()
    ));
    what_was_merged(target, redone, true);
}

/// After a choice about the file itself.
pub(super) fn file_choice(table: &ConflictedTable, choice: &FileChoice) {
    if !choice.is_kept {
        message::note(format!("{}: deleted; staged.", table.name()));
    }
    backups(&choice.backups);
}

fn backups(paths: &[PathBuf]) {
    for path in paths {
        message::note(format!("The file as it was is in {}.", show::path(path)));
    }
}

/// After a choice on the command line: prints the new ids and keys as data, and fails if the choice made new conflicts.
pub(super) fn settled(table: &ConflictedTable, settled: &Settled) -> Outcome {
    let mut out = Out::new();
    for id in settled.moved.new_ids() {
        writeln!(out, "{id}")?;
    }
    for (_, new) in &settled.new_keys {
        out.paint(UNSTYLED, new)?;
        writeln!(out)?;
    }
    out.finish()?;
    side_effects(table, settled);
    Ok(Exit::failure_if(settled.clashing.count > 0))
}

/// What a step did beyond what was asked for.
pub(super) fn side_effects(table: &ConflictedTable, settled: &Settled) {
    const MOST_NAMED: usize = 20;
    for (old, new) in settled.new_keys.iter().take(MOST_NAMED) {
        message::note(format!(
            "{}: their {} is now {}.",
            table.name(),
            show::quoted(old),
            show::quoted(new)
        ));
    }
    if let Some((old, new)) = settled.new_keys.first()
        && table.repo.as_ref().is_some_and(Repo::has_commits_to_come)
    {
        message::warning(format!(
            "in the commits that are still to be applied, a reference to {} stays as it is, and then means the other record",
            show::quoted(old)
        ));
        message::hint(format!("afterwards, set such references to {}", show::quoted(new)));
    }
    for (path, is_staged) in &settled.followed {
        let state = if *is_staged { "staged" } else { "it has conflicts left" };
        message::note(format!(
            "{}: their references have followed; {state}.",
            show::path(path)
        ));
    }
    if settled.dropped.count > 0 {
        message::note(format!(
            "{}: dropped {}, which the chosen side doesn't have, and which can't do without the unique field: {}",
            table.name(),
            counted(settled.dropped.count, "record"),
            listed(&settled.dropped)
        ));
    }
    if settled.clashing.count > 0 {
        message::warning(format!(
            "{}: that choice gives two records the same value in a unique field, so there is a new conflict in {}",
            table.name(),
            listed(&settled.clashing)
        ));
    }
}

fn listed(sample: &Sample) -> String {
    let ids: Vec<_> = sample.first.iter().map(|name| show::excerpt(name.as_bytes())).collect();
    let more = if sample.count > ids.len() { ", …" } else { "" };
    format!("{}{more}", ids.join(", "))
}

/// For a choice about a table that has no conflict.
pub(super) fn choice_unused(table: &ConflictedTable) {
    if table.repo.as_ref().is_some_and(|repo| repo.operation().is_some()) {
        message::warning(format!(
            "{} is merged already, so the choice changed nothing; if it had conflicts, `git checkout --merge {}` brings them back",
            table.name(),
            show::shell_path(&table.path)
        ));
    }
}

/// Where the table stands now.
pub(super) fn conclusion(table: &ConflictedTable, conclusion: &Conclusion) {
    let state = match conclusion {
        Conclusion::Left(count) => format!("{} left", counted(*count, "conflict")),
        Conclusion::FileUndecided => "no marker is left, but its name is still in conflict".into(),
        Conclusion::Staged {
            removed_columns,
            backup,
        } => {
            if let Some(backup) = backup {
                message::note(format!(
                    "{}: parts without a conflict had changes too, which are staged with the rest. The table is also saved as {}.",
                    table.name(),
                    show::path(backup)
                ));
            }
            for column in removed_columns {
                message::note(format!(
                    "{}: removed the column {}, as one side did, because no new value is left in it.",
                    table.name(),
                    show::quoted(column)
                ));
            }
            "no conflict is left; staged".into()
        }
        Conclusion::NothingToStage => "no conflict is left".into(),
    };
    message::note(format!("{}: {state}.", table.name()));
}

/// Names the schemas that git has as unmerged, which `resolve` leaves to an editor.
pub(super) fn schemas_left(repo: &Repo) -> Result<(), CommandError> {
    for path in unmerged_schemas(repo)? {
        message::hint(conflict::schema_step(&path));
    }
    Ok(())
}

/// Names the next command, once `table` has had its turn.
pub(super) fn next_step(table: &ConflictedTable) -> Result<(), CommandError> {
    if table.read().is_ok_and(|file| file.hunk_count() > 0) {
        message::hint(conflict::next_step(&table.path, table.own_work()));
        return Ok(());
    }
    let Some(repo) = table.repo.as_ref().filter(|_| table.was_in_merge()) else {
        return Ok(());
    };
    let unmerged = unmerged_tables(repo)?;
    if unmerged.is_empty() && !unmerged_schemas(repo)?.is_empty() {
        return schemas_left(repo);
    }
    message::hint(match unmerged.first() {
        Some(next) => match FileConflictView::of(repo, next, &unmerged) {
            Some(view) => view.next_step(),
            None => conflict::next_step(&repo.path_from_here(&next.path), next.own_work(repo)),
        },
        None => match repo.operation() {
            None if table.own_work() == Some(OwnWork::Uncommitted) => {
                "your changes are now staged on this branch".into()
            }
            None if table.own_work().is_some() => "git has kept the stash; `git stash drop` removes it".into(),
            Some("merge") | None => "run `git commit` to finish".into(),
            Some(operation) => format!("run `git {operation} --continue` to go on"),
        },
    });
    Ok(())
}
