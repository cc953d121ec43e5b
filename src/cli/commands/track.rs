use std::path::Path;

use crate::cli::{CommandError, Exit, Outcome, message};
use crate::repo::{Repo, setup};
use crate::support::text::quoted;

/// Treat more files as databases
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
    pub fn run(self) -> Outcome {
        let repo = Repo::current()?;
        repo.work_dir()?;
        let patterns: Vec<&str> = self
            .patterns
            .iter()
            .map(|pattern| pattern.trim_start_matches("./"))
            .collect();
        let is_unusable = |pattern: &&&str| {
            pattern.is_empty()
                || pattern.starts_with('!')
                || pattern.starts_with("../")
                || pattern.ends_with('/')
                || pattern.contains(['\n', '\r'])
        };
        if let Some(pattern) = patterns.iter().find(is_unusable) {
            return Err(CommandError::usage(
                format!("git can't use the pattern {}", quoted(pattern)),
                "name files in or below this folder, as in 'data/*.db'",
            ));
        }
        if !super::install::report(setup::track(Path::new("."), &patterns, self.no_stamp)?) {
            message::note("Already tracked; nothing changed.");
        } else if self.no_stamp {
            message::hint("run `git tsdb compact` to drop the stamps, and commit that with .gitattributes");
        }
        if repo.lacks_driver(Path::new(".")) {
            message::hint("this clone would merge databases by line; run `git tsdb install`");
        }
        Ok(Exit::Success)
    }
}
