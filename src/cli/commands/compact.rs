//! `git tsdb compact`: brings tables to their compact form. No record changes.

use std::io::Write;
use std::path::{Path, PathBuf};

use crate::cli::out::Out;
use crate::cli::source::Revision;
use crate::cli::writing::Queue;
use crate::cli::{CommandError, Exit, Outcome, message, table_names};
use crate::git::Repo;
use crate::store;
use crate::store::Database;
use crate::support::{parallel, show};
use crate::table::Attributes;

/// Fold the pending actions into the sorted records, and tidy the file
#[derive(clap::Args)]
#[command(after_long_help = "The pre-commit hook does this for you.\n\nExample:\n  git tsdb compact --check")]
pub struct Args {
    /// The tables, or folders of them [default: every tracked one]
    #[arg(value_parser = table_names::parser(), value_name = "DB")]
    dbs: Vec<PathBuf>,
    /// Change nothing; list those that aren't compact and exit 1 if there is one
    #[arg(long)]
    check: bool,
    #[command(flatten)]
    queue: Queue,
}

impl Args {
    pub(super) fn run(self) -> Outcome {
        let paths = Revision::default().named_or_tracked(&self.dbs)?;
        let attributes = match Repo::containing(Path::new("."))? {
            Some(repo) => Attributes::of_each(&repo, &paths)?,
            None => vec![Attributes::default(); paths.len()],
        };
        let results = parallel::map(paths.iter().zip(&attributes), |(path, attributes)| {
            self.compact(path, attributes)
        });
        let mut out = Out::new();
        let mut exit = Exit::Success;
        for (path, was_untidy) in paths.iter().zip(results) {
            match was_untidy {
                Ok(false) => {}
                Ok(true) if self.check => {
                    writeln!(out, "{}", show::path(path))?;
                    exit = Exit::Failure;
                }
                Ok(true) => message::note(format!("Compacted: {}", show::path(path))),
                Err(error) => exit = error.report(),
            }
        }
        out.finish()?;
        if self.check && exit == Exit::Failure {
            let named: String = self
                .dbs
                .iter()
                .map(|path| format!(" {}", show::shell_path(path)))
                .collect();
            message::hint(format!("`git tsdb compact{named}` brings a table to its compact form"));
        }
        Ok(exit)
    }

    /// Says whether the table wasn't compact.
    fn compact(&self, path: &Path, attributes: &Attributes) -> Result<bool, CommandError> {
        if !attributes.kind.is_dotsv() {
            if self.dbs.iter().any(|named| named == path) {
                message::note(format!(
                    "{} is a plain table, which is never rewritten.",
                    show::path(path)
                ));
            }
            return Ok(false);
        }
        if self.check {
            let database = Database::open_encoded(path, attributes.encoding.as_ref())?;
            return Ok(!database.is_compact(attributes.keeps_stamp)?);
        }
        Ok(store::compact(
            path,
            attributes.keeps_stamp,
            &self.queue.settings(path)?,
        )?)
    }
}
