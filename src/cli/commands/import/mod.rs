//! `git tsdb import`: works out which file goes into which table. Nothing is written until every file has been read.

mod arguments;
mod job;
mod reading;

use std::path::{Path, PathBuf};

pub use arguments::Args;
use job::{Input, Job};

use crate::cli::{CommandError, Exit, Outcome, message, progress, table_names};
use crate::exchange::any_file::{ImportFormat, unpacked_name};
use crate::exchange::csvs::Dataset;
use crate::model::has_table_extension;
use crate::support::show::quoted;
use crate::support::{FileContext, parallel, show};
use crate::table::{Table, ensure_safe_to_write};

impl Args {
    pub(super) fn run(self) -> Outcome {
        let mut datasets = Vec::new();
        for file in &self.files {
            let is_dataset = crate::store::is_folder(file) || self.format == Some(ImportFormat::Csvs);
            datasets.push(if is_dataset { Some(Dataset::open(file)?) } else { None });
        }
        let jobs = self.jobs(&datasets)?;
        let shows_progress = jobs.len() == 1;
        let rows = reporting_panics_as_damage(|| parallel::map(&jobs, |job| job.read(&self, shows_progress)));
        let rows = rows.into_iter().collect::<Result<Vec<_>, _>>()?;
        let work = jobs.iter().zip(rows);
        let results = if self.writing.dry_run {
            work.map(|(job, rows)| job.write(&self, rows)).collect()
        } else {
            if self.is_into_folder() {
                ensure_safe_to_write(&self.target)?;
                std::fs::create_dir_all(&self.target).context("create", &self.target)?;
            }
            parallel::map(work, |(job, rows)| job.write(&self, rows))
        };
        progress::clear();
        let mut exit = Exit::Success;
        for result in results {
            exit = exit.max(result.unwrap_or_else(CommandError::report));
        }
        Ok(exit)
    }

    fn is_into_folder(&self) -> bool {
        if crate::store::split::is_split(&self.target) {
            return false;
        }
        self.target.is_dir()
            || self.target.as_os_str().as_encoded_bytes().ends_with(b"/")
            || !self.target.exists() && self.target.extension().is_none()
    }

    /// The table that gets the file or the collection of this `name`.
    fn table_for(&self, name: &str) -> PathBuf {
        if self.is_into_folder() {
            self.target.join(format!("{name}.dov"))
        } else {
            self.target.clone()
        }
    }

    /// One job for each table. `datasets` has an entry for each of the files.
    fn jobs<'a>(&'a self, datasets: &'a [Option<Dataset>]) -> Result<Vec<Job<'a>>, CommandError> {
        if !self.is_into_folder() {
            self.check_single_target()?;
        }
        let mut jobs = Vec::new();
        for (file, dataset) in self.files.iter().zip(datasets) {
            let Some(dataset) = dataset else {
                jobs.push(self.file_job(file)?);
                continue;
            };
            if self.schema {
                return Err(CommandError::usage(
                    "--schema is not for a csvs dataset",
                    "import it into a folder, which gives each table a schema",
                ));
            }
            let is_whole = self.is_into_folder() && self.base.is_none();
            let collections = if is_whole {
                dataset.tables()
            } else {
                vec![dataset.choose(self.base.as_deref(), &table_names::stem_of(&self.target))?]
            };
            for note in dataset.left_out(&collections)? {
                message::warning(format!("{}: {note}", show::path(file)));
            }
            for name in collections {
                jobs.push(Job {
                    table: self.table_for(&name),
                    file,
                    input: Input::Collection {
                        dataset,
                        name,
                        is_whole,
                    },
                });
            }
        }
        let mut tables = std::collections::HashSet::new();
        if let Some(job) = jobs.iter().find(|job| !tables.insert(&job.table)) {
            let message = format!("two files would go into {}", quoted(show::path(&job.table)));
            return Err(CommandError::usage(message, "import them one by one"));
        }
        Ok(jobs)
    }

    fn check_single_target(&self) -> Result<(), CommandError> {
        if self.files.len() > 1 {
            let message = "several files can't go into one table at once";
            return Err(CommandError::usage(message, "import them one by one, or name a folder"));
        }
        if ImportFormat::of(&self.target).is_some() && Table::kind_of(&self.target, None)?.is_dotsv() {
            let message = format!("{} is not the name of a table", show::path(&self.target));
            return Err(CommandError::usage(
                message,
                "the table comes first, as in: import users.dov users.csv; `git tsdb track` makes a CSV file a table",
            ));
        }
        Ok(())
    }

    fn file_job<'a>(&self, file: &'a Path) -> Result<Job<'a>, CommandError> {
        if self.is_into_folder() && file == Path::new("-") {
            return Err(CommandError::usage(
                "stdin has no name to give its table",
                "name the table instead of the folder",
            ));
        }
        let table = self.table_for(&table_names::stem_of(&unpacked_name(file)));
        if self.format.is_none() && has_table_extension(file) {
            let export = format!("git tsdb export {} --format jsonl", show::shell_path(file));
            let hint = format!("run `{export} | git tsdb import {} -`", show::shell_path(&table));
            return Err(CommandError::usage(
                format!("{} is a table already", show::path(file)),
                hint,
            ));
        }
        Ok(Job {
            table,
            file,
            input: Input::File,
        })
    }
}

/// Runs `read`. The libraries for binary formats panic on some damaged files, and a release build can't catch that, so
/// for this long a panic ends the command with an error. Nothing has been written yet.
fn reporting_panics_as_damage<T>(read: impl FnOnce() -> T) -> T {
    let usual = std::panic::take_hook();
    std::panic::set_hook(Box::new(|panic| {
        let reason = show::excerpt(panic.payload_as_str().unwrap_or_default().as_bytes());
        let error = CommandError::new(
            format!("the file can't be read, and is probably damaged ({reason})"),
            "check that the file is complete, or save it again",
        );
        std::process::exit(error.report() as i32);
    }));
    let result = read();
    std::panic::set_hook(usual);
    result
}
