//! `git tsdb diff`: compares what `git diff` compares, by record and field.

use std::path::{Path, PathBuf};

use crate::cli::diff_output::DiffOutput;
use crate::cli::terminal::Like;
use crate::cli::{CommandError, Outcome, message};
use crate::diff::renames::{FormerNames, left_to_follow, new_names};
use crate::git::Repo;
use crate::ops::comparison::compare_tables;
use crate::ops::{Comparison, TablePair};
use crate::store;
use crate::support::{folder_of, show};
use crate::syntax::Compared;
use crate::table::{Kind, Table, compared_with_form};

/// Show changes by record, field and rule
#[derive(clap::Args)]
#[command(after_long_help = "Examples:
  git tsdb diff
  git tsdb diff main...topic --stat
  git tsdb diff main...topic --ignore-field updated_at
  git tsdb diff HEAD~3 HEAD --format html -- users.dov > review.html
  git tsdb diff --no-index old.dov new.dov --format atv")]
pub struct Args {
    /// Commits or a range such as A..B, A...B or A^!, as for `git diff`; with --no-index, two files
    #[arg(value_name = "REV")]
    revisions: Vec<String>,
    /// Only these files or folders
    #[arg(last = true, value_name = "PATH")]
    paths: Vec<PathBuf>,
    /// Compare with the index, not the work tree
    #[arg(long, visible_alias = "staged")]
    cached: bool,
    /// Compare two files, in a repository or not
    #[arg(long, conflicts_with = "cached")]
    no_index: bool,
    #[command(flatten)]
    output: DiffOutput,
}

impl Args {
    pub(super) fn run(self) -> Outcome {
        let comparison = if self.no_index {
            Comparison {
                pairs: vec![self.two_files()?],
                ..Comparison::default()
            }
        } else {
            self.in_repository()?
        };
        let to_show = self.output.select(comparison, !self.no_index)?;
        self.output.write(self.output.open(Like::Diff), &self.title(), &to_show)
    }

    fn title(&self) -> String {
        match &self.revisions[..] {
            [] if self.cached => "Staged changes".into(),
            [] => "Unstaged changes".into(),
            [range] if ["..", "^!", "^-"].iter().any(|sign| range.contains(sign)) => format!("Changes in {range}"),
            [old] => format!("Changes since {old}"),
            [old, new, ..] => format!("Changes from {old} to {new}"),
        }
    }

    fn two_files(&self) -> Result<TablePair, CommandError> {
        let files: Vec<PathBuf> = self
            .revisions
            .iter()
            .map(PathBuf::from)
            .chain(self.paths.clone())
            .collect();
        let Ok([old_path, path]) = <[PathBuf; 2]>::try_from(files) else {
            return Err(CommandError::usage(
                "--no-index compares two files",
                "name the old file and then the new one",
            ));
        };
        let Compared {
            versions: [old, mut new],
            form,
        } = read_files(&old_path, &path)?;
        new.key = Table::key(&path, None);
        let new_names = new_names(&left_to_follow(&old, &new, [&FormerNames::default(); 2]));
        Ok(TablePair {
            new_names,
            old_path,
            path,
            old,
            new,
            is_partial: false,
            form,
        })
    }

    fn in_repository(&self) -> Result<Comparison, CommandError> {
        let repo = Repo::current()?;
        let mut paths = self.paths.clone();
        let mut revisions = Vec::new();
        let mut room_for_revisions = if self.cached { 1 } else { 2 };
        for argument in &self.revisions {
            match repo.diff_arguments(argument) {
                Ok(_) if room_for_revisions == 0 => {
                    let hint = "give two, or one with --cached; put paths after --";
                    return Err(CommandError::usage("too many revisions", hint));
                }
                Ok(arguments) => {
                    revisions.extend(arguments);
                    room_for_revisions -= 1;
                }
                Err(_) if Path::new(argument).exists() => paths.push(argument.into()),
                Err(unknown) => return Err(unknown.into()),
            }
        }
        let comparison = compare_tables(&repo, &revisions, self.cached, &paths)?;
        for path in &comparison.unmerged {
            message::warning(format!(
                "{} is unmerged; `git tsdb conflicts` lists what is in dispute",
                show::path(path)
            ));
        }
        if comparison.pairs.is_empty() && comparison.broken.is_empty() {
            refuse_mistyped(&paths)?;
        }
        Ok(comparison)
    }
}

/// Git shows nothing for a path that matches nothing. Beside a file of nearly that name, it was a slip.
pub(super) fn refuse_mistyped(paths: &[PathBuf]) -> Result<(), CommandError> {
    for path in paths {
        let is_pattern = path.to_string_lossy().contains([':', '*', '?', '[']);
        if !is_pattern && !path.exists() && show::similar_file(path).is_some() {
            Table::open(path, None)?;
        }
    }
    Ok(())
}

/// Two files that no attribute says anything about are DOTSV, or if they are not valid as such, what their names suggest.
fn read_files(old_path: &Path, path: &Path) -> Result<Compared, CommandError> {
    let mut kind = Table::kind_of(path, None)?;
    if kind.is_dotsv() {
        kind = Table::kind_of(old_path, None)?;
    }
    let read_as = |kind: &Kind| {
        let (old, new) = (open_file(old_path, kind)?, open_file(path, kind)?);
        Ok(compared_with_form(&old, &new, [&FormerNames::default(); 2])?)
    };
    match (read_as(&kind), Kind::named_like(old_path), Kind::named_like(path)) {
        (Err(_), Some(old), Some(new)) if kind.is_dotsv() && !old.is_dotsv() && !new.is_dotsv() => read_as(&new),
        (read, ..) => read,
    }
}

fn open_file(path: &Path, kind: &Kind) -> Result<Table, CommandError> {
    if path == "-" {
        return Ok(Table::of_bytes("-".into(), store::read_stdin()?, kind.clone()));
    }
    let encoding = match Repo::containing(folder_of(path))? {
        Some(repo) => repo.encoding_of(path)?,
        None => None,
    };
    Ok(Table::of_passing_file(
        show::path(path),
        path,
        kind.clone(),
        encoding.as_ref(),
    )?)
}
