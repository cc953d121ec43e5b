//! `git tsdb track`: gives more files the attributes of a table.

use std::path::Path;

use super::install::Report;
use crate::cli::{CommandError, Exit, Outcome, message};
use crate::repo::Repo;
use crate::repo::setup::{self, Stamps};
use crate::support::text::quoted;

/// Treat more files as tables
#[derive(clap::Args)]
#[command(after_long_help = "Examples:\n  git tsdb track 'data/*.db'\n  git tsdb track --no-stamp '*.dov'")]
pub struct Args {
    /// Patterns as in .gitattributes, from the current folder
    #[arg(required = true, value_name = "PATTERN")]
    patterns: Vec<String>,
    /// Commit them without a stamp, so that a forge can merge them by line
    #[arg(long)]
    no_stamp: bool,
}

impl Args {
    /// Writes nothing unless git can use every pattern.
    pub fn run(self) -> Outcome {
        let repo = Repo::current()?;
        repo.work_dir()?;
        let mut patterns = Vec::new();
        for typed in &self.patterns {
            patterns.push(checked_pattern(typed)?);
        }
        let stamps = if self.no_stamp { Stamps::Drop } else { Stamps::Keep };
        let changes = setup::track(&repo, &patterns, stamps)?;
        let mut report = Report::default();
        report.print(&changes.to_commit);
        report.print(&changes.private);
        if !report.has_news {
            message::note("Already tracked; nothing changed.");
        } else if self.no_stamp {
            message::hint("run `git tsdb compact` to drop the stamps, and commit that with .gitattributes");
        }
        if repo.lacks_driver(Path::new(".")) {
            message::hint("this clone would merge tables by line; run `git tsdb install`");
        }
        Ok(Exit::Success)
    }
}

/// The pattern as `.gitattributes` needs it.
fn checked_pattern(typed: &str) -> Result<&str, CommandError> {
    let pattern = typed.trim_start_matches("./");
    let is_unusable = pattern.is_empty()
        || pattern.starts_with('!')
        || pattern.starts_with("../")
        || pattern.ends_with('/')
        || pattern.contains(['\n', '\r']);
    if is_unusable {
        return Err(CommandError::usage(
            format!("git can't use the pattern {}", quoted(typed)),
            "name files in or below this folder, as in 'data/*.db'",
        ));
    }
    Ok(pattern)
}
