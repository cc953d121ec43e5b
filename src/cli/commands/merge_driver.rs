//! `git tsdb merge-driver`, which git calls for each table or schema that both sides changed.
//!
//! Git keeps whatever is in the ours file. So if that file could not be written, the exit code tells the command that
//! `install` configured to step in with git's own line merge.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use crate::cli::render::conflict;
use crate::cli::{CommandError, Exit, Outcome, message};
use crate::git::Repo;
use crate::merge::{Markers, Sides, Version};
use crate::model::table_of;
use crate::ops::merging::{Driver, DriverOutcome, SchemaDriver, SchemaOutcome};
use crate::schema::is_schema_path;
use crate::support::{FileContext, Hint, show};
use crate::table;

/// Merge three versions of a table (git and Jujutsu call this)
#[derive(clap::Args)]
#[command(
    after_long_help = "It exits with 0 if the merge is clean, and with 1 if it has conflicts.

Examples:
  git tsdb merge-driver base.dov ours.dov theirs.dov
  git tsdb merge-driver --output merged.csv base.csv ours.csv theirs.csv 7 data/cities.csv"
)]
pub struct Args {
    /// The common ancestor; empty or missing if there is none
    base: PathBuf,
    /// Our version, which the result replaces unless --output is given
    ours: PathBuf,
    /// Their version
    theirs: PathBuf,
    /// The length of conflict markers
    #[arg(default_value_t = 7, value_parser = clap::value_parser!(u16).range(1..))]
    marker_size: u16,
    /// The file's real path, for its schema, its attributes and messages
    #[arg(allow_hyphen_values = true)]
    path: Option<PathBuf>,
    /// The markers' labels for the base, ours and theirs
    #[arg(num_args = 0..=3, allow_hyphen_values = true, value_name = "LABEL")]
    labels: Vec<OsString>,
    /// The files are versions of a schema, and are merged rule by rule
    #[arg(long)]
    schema: bool,
    /// Write the result here, and leave the three versions alone. PATH is then from the top of the repository
    #[arg(long, value_name = "FILE")]
    output: Option<PathBuf>,
}

impl Args {
    /// Runs the command.
    pub fn run(self) -> Outcome {
        self.merge_any().or_else(|error| {
            error.report();
            Ok(Exit::DriverFailed)
        })
    }

    fn merge_any(mut self) -> Outcome {
        if self.output.is_some() && self.path.is_some() {
            self.go_to_top()?;
        }
        // Another caller than git has one tool for all files.
        if self.schema || self.path.as_deref().is_some_and(is_schema_path) {
            self.merge_schema()
        } else {
            self.merge()
        }
    }

    /// Git starts its driver at the top of the repository. Jujutsu names the path from there too, but stays where the user is.
    fn go_to_top(&mut self) -> Result<(), CommandError> {
        let Some(repo) = Repo::containing(Path::new("."))?.filter(|repo| !repo.is_bare()) else {
            return Ok(());
        };
        let inputs = [&mut self.base, &mut self.ours, &mut self.theirs];
        for file in inputs.into_iter().chain(&mut self.output) {
            *file = std::path::absolute(&*file).context("find", &*file)?;
        }
        let top = repo.work_dir()?;
        Ok(std::env::set_current_dir(top).context("enter", top)?)
    }

    /// A next step that takes git's index and git's markers for granted, which another caller doesn't have.
    fn hint_for_git(&self, step: String) {
        if self.output.is_none() {
            message::hint(step);
        }
    }

    fn output(&self) -> &Path {
        self.output.as_deref().unwrap_or(&self.ours)
    }

    fn merge(&self) -> Outcome {
        let repo = Repo::containing(Path::new("."))?;
        let markers = self.markers();
        let driver = Driver {
            files: self.files(),
            output: self.output(),
            path: self.path.as_deref(),
            markers: &markers,
        };
        let (merged, rules, schema_error) = match driver.run(repo.as_ref())? {
            DriverOutcome::ByRecord {
                merged,
                rules,
                schema_error,
            } => (merged, rules, schema_error),
            DriverOutcome::ByLine(error) => {
                CommandError::from(error).report();
                let path = path_for_user(repo.as_ref(), &driver);
                message::note(format!(
                    "{} was merged by line instead, so that it holds both sides.",
                    show::path(&path)
                ));
                self.hint_for_git(format!(
                    "fix it in an editor, run `git tsdb check {0}`, and then `git add {0}`",
                    show::shell_path(&path)
                ));
                return Ok(Exit::Failure);
            }
            DriverOutcome::Refused => {
                if !markers.are_of_merge_bases() {
                    report_layouts(&table_for_user(repo.as_ref(), &driver));
                }
                return Ok(Exit::Failure);
            }
            DriverOutcome::AsGit { error, has_conflicts } => {
                let path = path_for_user(repo.as_ref(), &driver);
                report_merge_as_git(&path, &error);
                if has_conflicts {
                    let path = show::shell_path(&path);
                    self.hint_for_git(format!(
                        "resolve its conflicts in an editor, and then run `git add {path}`"
                    ));
                }
                return Ok(Exit::failure_if(has_conflicts));
            }
        };
        if let Some(error) = schema_error {
            message::warning(format!("merging without the schema, because of {error}"));
        }
        if merged.fold_count > 0 || !merged.rewritten_columns.is_empty() {
            conflict::report_remarks(&table_for_user(repo.as_ref(), &driver), &merged);
        }
        // The conflicts of a merge of two bases are not the user's to resolve.
        if merged.conflict_count > 0 && !markers.are_of_merge_bases() {
            let path = table_for_user(repo.as_ref(), &driver);
            conflict::report_conflicts(&path, &merged, &rules);
            let own_work = repo.and_then(|repo| repo.own_work_in_driver(&markers.labels.theirs));
            if let Some(own_work) = own_work {
                message::note(conflict::own_work_note(own_work));
            }
            self.hint_for_git(conflict::next_step(&path, own_work));
        }
        Ok(Exit::failure_if(merged.conflict_count > 0))
    }

    fn merge_schema(&self) -> Outcome {
        let repo = Repo::current()?;
        let markers = self.markers();
        let driver = SchemaDriver {
            repo: &repo,
            files: self.files(),
            output: self.output(),
            path: self.path.as_deref().unwrap_or(&self.ours),
            markers: &markers,
        };
        let outcome = driver.run()?;
        // The conflicts of a merge of two bases are not the user's to resolve.
        if !markers.are_of_merge_bases() {
            let path = repo.path_from_user(driver.path);
            report_schema_merge(&path, &outcome);
            if !outcome.is_clean() {
                self.hint_for_git(conflict::schema_step(&path));
            }
        }
        Ok(Exit::failure_if(!outcome.is_clean()))
    }

    fn files(&self) -> Sides<&Path> {
        Sides {
            base: &self.base,
            ours: &self.ours,
            theirs: &self.theirs,
        }
    }

    fn markers(&self) -> Markers {
        let mut markers = Markers {
            size: self.marker_size.into(),
            ..Markers::default()
        };
        for (version, label) in Version::ALL.into_iter().zip(&self.labels) {
            // Git before 2.44 passes its placeholders as they are.
            if !["%S", "%X", "%Y"].iter().any(|placeholder| label == placeholder) {
                *markers.labels.get_mut(version) = show::printable(label.as_encoded_bytes()).into_owned();
            }
        }
        markers
    }
}

/// Like [`path_for_user`], but a part stands for its split table.
fn table_for_user(repo: Option<&Repo>, driver: &Driver) -> PathBuf {
    match (repo, driver.path) {
        (Some(repo), Some(path)) => repo.path_from_user(table_of(path)),
        _ => driver.table().into(),
    }
}

fn report_layouts(table: &Path) {
    message::note(format!(
        "{}: the two sides and their base don't all keep the table in the same layout and under the same name, so git can't merge it.",
        show::path(table)
    ));
    message::hint(format!(
        "`git tsdb resolve {}` merges it by record",
        show::shell_path(table)
    ));
}

/// The file's path as the user would type it.
fn path_for_user(repo: Option<&Repo>, driver: &Driver) -> PathBuf {
    match (repo, driver.path) {
        (Some(repo), Some(path)) => repo.path_from_user(path),
        _ => driver.table().into(),
    }
}

fn report_schema_merge(path: &Path, outcome: &SchemaOutcome) {
    let name = show::path(path);
    match outcome {
        SchemaOutcome::ByRule(disputes) => {
            for dispute in disputes {
                message::note(format!("{name}: conflict in {dispute}"));
            }
        }
        SchemaOutcome::ByLine { error, .. } => {
            message::warning(format!("{name} was merged by line, as git does, because of {error}"));
        }
        SchemaOutcome::Invalid(error) => {
            message::error(format!(
                "{name} was merged by line, and the result is not a valid schema: {error}"
            ));
        }
    }
}

fn report_merge_as_git(path: &Path, error: &table::Error) {
    message::warning(format!(
        "{} was merged by line, as git does, because of {error}",
        show::path(path)
    ));
    if let Some(hint) = error.hint() {
        message::hint(hint);
    }
}
