//! `git tsdb show`: one commit's changes, exactly as `diff` prints them.

use std::io::Write;
use std::path::{Path, PathBuf};

use super::diff::refuse_mistyped;
use super::log::write_heading;
use crate::cli::diff_output::DiffOutput;
use crate::cli::terminal::Like;
use crate::cli::{Outcome, message};
use crate::git::Repo;
use crate::ops::comparison::compare_tables;

/// Show one commit's changes by record and field
#[derive(clap::Args)]
#[command(after_long_help = "A merge commit is compared with its first parent.

Examples:
  git tsdb show
  git tsdb show main~2 --stat -- users.dov")]
pub struct Args {
    /// The commit
    #[arg(value_name = "REV", default_value = "HEAD")]
    revision: String,
    /// Only these files or folders
    #[arg(last = true, value_name = "PATH")]
    paths: Vec<PathBuf>,
    #[command(flatten)]
    output: DiffOutput,
}

impl Args {
    pub(super) fn run(mut self) -> Outcome {
        let repo = Repo::current()?;
        if repo.try_resolve(&self.revision).is_none() && Path::new(&self.revision).exists() {
            self.paths
                .push(std::mem::replace(&mut self.revision, "HEAD".into()).into());
        }
        let commit = repo.commit_with_mailmap(repo.resolve(&self.revision)?)?;
        let parents = repo.parents_of(commit.id)?;
        let before = match parents.first() {
            Some(&parent) => parent,
            None => repo.empty_tree()?,
        };
        let comparison = compare_tables(&repo, &[before.to_string(), commit.id.to_string()], false, &self.paths)?;
        if comparison.pairs.is_empty() {
            refuse_mistyped(&self.paths)?;
        }
        let to_show = self.output.select(comparison, true)?;
        if parents.len() > 1 {
            message::note("This is a merge commit. It is compared with its first parent.");
        }
        if repo.shallow_commits().contains(&commit.id) {
            message::warning("this is the oldest commit of a shallow clone, so it seems to add every record");
        }
        let mut out = self.output.open(Like::Show);
        // A script gets the changes alone.
        if self.output.is_text() && out.terminal_width().is_some() {
            write_heading(&mut out, &commit)?;
            writeln!(out)?;
        }
        self.output
            .write(out, &format!("Changes in {}", self.revision), &to_show)
    }
}
