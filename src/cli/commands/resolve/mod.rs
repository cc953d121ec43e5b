mod settle;
mod walk;

use std::io::{IsTerminal, Write};
use std::path::{Path, PathBuf};

use super::merge_driver::{merge_file, report_conflicts};
use crate::cli::out::Out;
use crate::cli::writing::Queue;
use crate::cli::{CommandError, Exit, Outcome, args, message};
use crate::format::Key;
use crate::merge::{Choice, ConflictedFile, Markers};
use crate::repo::Repo;
use crate::store::{Database, Replacement, Settings, Writer, sidecar};
use crate::support::folder_of;
use crate::support::rope::write_pieces;
use crate::support::text::{self, counted};
use settle::{Decision, Scope};

/// Settle conflicts by file, record or field
#[derive(clap::Args)]
#[command(
    after_long_help = "With no choice, it asks about each field. It stages the file when the last marker is gone.

Examples:
  git tsdb resolve users.dov
  git tsdb resolve users.dov NGk26cHcv001 --key city --theirs
  git tsdb resolve users.dov NGk26cHcv001 --set city=Nara
  git mergetool --tool=tsdb"
)]
#[command(group = clap::ArgGroup::new("choice").args(["ours", "theirs", "base", "set", "both"]))]
pub struct Args {
    /// The database
    db: PathBuf,
    /// Only these records
    #[arg(value_name = "ID")]
    ids: Vec<String>,
    /// Only this field
    #[arg(long = "key", value_name = "KEY", value_parser = args::key, conflicts_with = "both")]
    keys: Vec<Key<'static>>,
    /// Keep our side
    #[arg(long)]
    ours: bool,
    /// Keep their side
    #[arg(long)]
    theirs: bool,
    /// Go back to the common ancestor
    #[arg(long)]
    base: bool,
    /// Give these fields new values
    #[arg(long, num_args = 1.., value_name = "KEY=VALUE")]
    set: Vec<String>,
    /// For add/add: keep both records, and print the new id of theirs
    #[arg(long)]
    both: bool,
    /// First merge again by record, from the index; the present file is kept beside it
    #[arg(long)]
    redo: bool,
}

pub fn merged_by_line(path: &Path) -> CommandError {
    CommandError::new(
        format!("{} was merged by line, not by record", text::path(path)),
        format!(
            "run `git tsdb resolve {} --redo` to redo the merge from the index, and `git tsdb install` for next time",
            text::shell_path(path)
        ),
    )
}

/// The file being resolved.
struct Target<'a> {
    path: &'a Path,
    repo: Option<Repo>,
    settings: Settings,
}

impl Args {
    pub fn run(self) -> Outcome {
        let scope = Scope {
            ids: args::sorted_ids(&self.ids)?.into_iter().map(Some).collect(),
            keys: self.keys.clone(),
        };
        let choices = [
            (self.ours, Choice::Ours),
            (self.theirs, Choice::Theirs),
            (self.base, Choice::Base),
        ];
        let decision = match choices.into_iter().find(|(is_given, _)| *is_given) {
            Some((_, choice)) => Some(Decision::Take(choice)),
            None if self.set.is_empty() => self.both.then_some(Decision::Both),
            None => Some(Decision::Set(
                args::fields(&self.db, &self.set, &[])?
                    .into_iter()
                    .map(|(key, value)| (key.into_owned(), Some(value.into_owned())))
                    .collect(),
            )),
        };
        let is_by_line = ConflictedFile::parse(&text::path(&self.db), Database::open(&self.db)?.bytes())
            .and_then(|marked| Ok(marked.conflicts()?.is_none()));
        let target = Target {
            path: &self.db,
            repo: Repo::containing(folder_of(&self.db))?,
            settings: Queue::default().settings(&self.db)?,
        };
        let can_ask = decision.is_none() && std::io::stdin().is_terminal();
        if self.redo || is_by_line? {
            if !(self.redo || can_ask && walk::confirm_redo(&self.db)?) {
                return Err(merged_by_line(&self.db));
            }
            target.redo(decision.is_none() && !can_ask)?;
        }
        let left = match decision {
            _ if target.conflicts()?.is_empty() => target.settle(&Scope::default(), &Decision::Both)?.left,
            Some(decision) => {
                let settled = target.settle(&scope, &decision)?;
                let mut out = Out::new();
                settled.new_ids.iter().try_for_each(|id| writeln!(out, "{id}"))?;
                out.finish()?;
                settled.left
            }
            None if can_ask => {
                return walk::run(&target, &scope)
                    .and_then(|left| target.conclude(left).map(|()| Exit::failure_if(left > 0)));
            }
            None if self.redo => return Ok(Exit::Failure),
            None => {
                let hint = "add --ours, --theirs, --base, --set key=value or --both; `git tsdb conflicts` shows what is in dispute";
                return Err(CommandError::usage(
                    "there is no choice, and no terminal to ask on",
                    hint,
                ));
            }
        };
        target.conclude(left).map(|()| Exit::Success)
    }
}

impl Target<'_> {
    /// The index's entries for the file, if git has it as unmerged.
    fn stages(&self) -> Result<Option<(&Repo, Vec<crate::repo::IndexEntry>)>, CommandError> {
        let Some(repo) = self.repo.as_ref().filter(|repo| !repo.is_bare()) else {
            return Ok(None);
        };
        let entries = repo.entries_of(&[&repo.path_in_repo(self.path)?])?;
        Ok(entries.iter().any(|entry| entry.stage > 0).then_some((repo, entries)))
    }

    fn redo(&self, list_conflicts: bool) -> Result<(), CommandError> {
        let no_merge = || {
            CommandError::new(
                format!("the index holds no merge of {}", text::path(self.path)),
                "`git checkout --merge` with the file brings back one that was staged too early",
            )
        };
        let (repo, entries) = self.stages()?.ok_or_else(no_merge)?;
        let stage = |number| {
            entries
                .iter()
                .find(|entry| entry.stage == number)
                .map(|entry| repo.blob(entry.blob))
                .transpose()
        };
        let (base, Some(ours), Some(theirs)) = (stage(1)?, stage(2)?, stage(3)?) else {
            return Err(CommandError::new(
                format!("one side deleted {}", text::path(self.path)),
                "keep it with `git add`, or delete it with `git rm`",
            ));
        };
        let markers = Markers {
            size: repo.attributes_of(self.path)?.marker_size.unwrap_or(7).clamp(1, 1000),
            ..Markers::default()
        };
        let merged = merge_file(
            Some(repo),
            self.path,
            &[
                base.unwrap_or_else(|| std::sync::Arc::new(Vec::new().into())),
                ours,
                theirs,
            ],
            markers,
        )?;
        let (writer, backup_path) = (
            Writer::begin(self.path, &[], &self.settings)?,
            sidecar(self.path, "before-redo"),
        );
        let before = writer.existing()?;
        Replacement::write(&backup_path, |file| file.write_all(before.bytes()))?;
        writer.replace_text(|out| write_pieces(out, merged.text.pieces()))?;
        message::note(format!(
            "Merged {} again by record. The file as it was is in {}.",
            text::path(self.path),
            text::path(&backup_path)
        ));
        if list_conflicts && merged.conflict_count > 0 {
            report_conflicts(self.path, &merged);
        }
        Ok(())
    }

    /// Stages the file if no conflict is left, and names the next step.
    fn conclude(&self, left: usize) -> Result<(), CommandError> {
        let name = text::path(self.path);
        if left > 0 {
            message::note(format!("{name}: {} left.", counted(left, "conflict")));
            message::hint(crate::cli::render::conflict::next_step(self.path));
            return Ok(());
        }
        let Some((repo, entries)) = self.stages()? else {
            message::note(format!("{name}: no conflict is left."));
            return Ok(());
        };
        repo.stage(&entries[0].path)?;
        message::note(format!("{name}: no conflict is left; staged."));
        let other = repo.database_entries()?.into_iter().find(|entry| entry.stage > 0);
        message::hint(match (other, repo.operation()) {
            (Some(other), _) => crate::cli::render::conflict::next_step(&repo.path_from_here(&other.path)),
            (None, Some("merge") | None) => "run `git commit` to finish".into(),
            (None, Some(operation)) => format!("run `git {operation} --continue` to go on"),
        });
        Ok(())
    }
}
