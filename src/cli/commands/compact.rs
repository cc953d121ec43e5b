use std::io::Write;
use std::path::{Path, PathBuf};

use crate::cli::out::Out;
use crate::cli::source::Revision;
use crate::cli::writing::Queue;
use crate::cli::{CommandError, Exit, Outcome, message};
use crate::repo::Repo;
use crate::store::{self, Database};
use crate::support::{parallel, text};

/// Fold in the pending actions and tidy the file
#[derive(clap::Args)]
#[command(after_long_help = "The pre-commit hook does this for you.\n\nExample:\n  git tsdb compact --check")]
pub struct Args {
    /// The databases, or folders of them [default: every tracked one]
    #[arg(value_name = "DB")]
    dbs: Vec<PathBuf>,
    /// Change nothing; list those that aren't compact and exit 1 if there is one
    #[arg(long)]
    check: bool,
    #[command(flatten)]
    queue: Queue,
}

impl Args {
    pub fn run(self) -> Outcome {
        let paths = Revision::default().named_or_tracked(&self.dbs)?;
        let attributes = Repo::containing(Path::new("."))?
            .map(|repo| repo.attributes_of_each(&paths))
            .transpose()?;
        let keeps_stamp = |index: usize| attributes.as_ref().is_none_or(|all| all[index].keeps_stamp);
        let results = parallel::map(paths.iter().enumerate(), |(index, path)| {
            self.compact(path, keeps_stamp(index))
        });
        let (mut out, mut exit) = (Out::new(), Exit::Success);
        for (path, result) in paths.iter().zip(results) {
            match result {
                Ok(false) => {}
                Ok(true) if self.check => {
                    writeln!(out, "{}", text::path(path))?;
                    exit = Exit::Failure;
                }
                Ok(true) => message::note(format!("Compacted: {}", text::path(path))),
                Err(failure) => exit = failure.report(),
            }
        }
        out.finish()?;
        if self.check && exit == Exit::Failure {
            message::hint("`git tsdb compact` brings a database to its compact form");
        }
        Ok(exit)
    }

    /// Whether it wasn't compact.
    fn compact(&self, path: &Path, keeps_stamp: bool) -> Result<bool, CommandError> {
        match self.check {
            true => Ok(Database::open(path)?.compacted(keeps_stamp)?.is_some()),
            false => Ok(store::compact(path, keeps_stamp, &self.queue.settings(path)?)?),
        }
    }
}
