//! `git tsdb check`: reports every error in tables and their schemas, with its line.

use std::collections::BTreeSet;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::cli::out::Out;
use crate::cli::render::json::Object;
use crate::cli::source::Revision;
use crate::cli::{CommandError, Exit, Outcome, message, table_names};
use crate::git::Repo;
use crate::model::{Key, LocatedError, has_table_extension};
use crate::schema::{Schema, Together, is_schema_path};
use crate::search;
use crate::store::split::Parts;
use crate::store::{self, Snapshot, rules};
use crate::support::show::{self, counted};
use crate::support::{Hint, parallel};
use crate::syntax::{Faults, TableText, Warning};
use crate::table::committed::schema_in;
use crate::table::orphans::{Among, former_table, orphans};
use crate::table::{self, Table, TableGone};

/// Past this many errors, a file is not a damaged table but something else.
const MOST_ERRORS: usize = 100_000;

#[derive(Clone, Copy, clap::ValueEnum)]
enum ReportFormat {
    Text,
    Jsonl,
    Github,
}

/// Report every error in tables, with its line; exit 1 if there is one
#[derive(clap::Args)]
#[command(after_long_help = "It needs no set-up, so it suits CI.\n\nExample:\n  git tsdb check --format github")]
pub struct Args {
    /// The tables, or folders of them [default: every tracked one]
    #[arg(value_parser = table_names::parser(), value_name = "DB")]
    dbs: Vec<PathBuf>,
    /// `github` writes annotations for GitHub Actions
    #[arg(long, default_value = "text")]
    format: ReportFormat,
    #[command(flatten)]
    revision: Revision,
}

/// One error, of whatever kind, ready to be printed.
struct Finding {
    path: PathBuf,
    line: usize,
    message: String,
    excerpt: String,
    hint: String,
}

impl Finding {
    /// An error in the table at `path`. In a split table, it is about one of the files in its folder.
    fn new(path: &Path, located: LocatedError<impl Hint>) -> Self {
        let folder = format!("{}/", show::path(path.components().as_path()));
        let file_in_folder = located.file.replace("//", "/");
        Self {
            path: match file_in_folder.rsplit_once(&folder) {
                Some((_, file)) if has_table_extension(path) => path.join(file),
                _ => path.into(),
            },
            line: located.line,
            message: located.error.to_string(),
            excerpt: located.excerpt,
            hint: located.error.hint().unwrap_or_default(),
        }
    }
}

impl Args {
    pub(super) fn run(self) -> Outcome {
        let paths = self.revision.named_or_all(&self.dbs)?;
        if paths.is_empty() {
            message::warning("no tracked file is a table, so nothing was checked");
            message::hint("name the tables, or add them to git first");
        }
        let mut findings = Vec::new();
        let mut exit = Exit::Success;
        for result in parallel::map(&paths, |path| self.check(path)) {
            match result {
                Ok(found) => findings.extend(found),
                Err(error) => exit = error.report(),
            }
        }
        match self.check_orphans() {
            Ok(found) => findings.extend(found),
            Err(error) => exit = error.report(),
        }
        // A reader that has gone away is no failure, but doesn't make the files valid.
        exit = exit.max(self.print(&findings).unwrap_or_else(CommandError::report));
        if exit == Exit::Success {
            let errors = if findings.is_empty() {
                "no error".into()
            } else {
                counted(findings.len(), "error")
            };
            message::note(format!("Checked {}: {errors}.", counted(paths.len(), "table")));
        }
        Ok(exit.max(Exit::failure_if(!findings.is_empty())))
    }

    fn check(&self, path: &Path) -> Result<Vec<Finding>, CommandError> {
        let name = show::path(path);
        let table = match Table::open(path, self.revision.rev.as_deref()) {
            // The folder of a split table lacks a file, or has a wrong one.
            Err(table::Error::Store(store::Error::Invalid(error))) if has_table_extension(path) => {
                return Ok(vec![Finding::new(path, error)]);
            }
            opened => opened?,
        };
        if let Some(parts) = table.parts()? {
            return self.check_split(path, &table, parts);
        }
        // A schema that can't be read is reported below.
        let schema = self.revision.schema(path).ok().flatten();
        let text = TableText::new(&name, Arc::clone(table.bytes()?));
        let Faults {
            errors,
            warnings,
            records,
        } = table.kind().faults(&text, schema.as_ref(), MOST_ERRORS)?;
        warn(&warnings);
        if errors.len() == MOST_ERRORS {
            message::warning(format!("{name}: stopped after {MOST_ERRORS} errors"));
        }
        let mut findings: Vec<Finding> = errors.into_iter().map(|error| Finding::new(path, error)).collect();
        if let Some(snapshot) = records {
            findings.extend(self.check_schema(path, &table, &snapshot)?);
        }
        Ok(findings)
    }

    fn check_split(&self, path: &Path, table: &Table, parts: &Parts) -> Result<Vec<Finding>, CommandError> {
        let errors = parts.errors(MOST_ERRORS)?;
        if errors.len() == MOST_ERRORS {
            message::warning(format!("{}: stopped after {MOST_ERRORS} errors", show::path(path)));
        }
        // Only a schema needs the records in one order.
        if errors.is_empty() && !matches!(self.revision.schema(path), Ok(None)) {
            return self.check_schema(path, table, table.snapshot()?);
        }
        Ok(errors.into_iter().map(|error| Finding::new(path, error)).collect())
    }

    fn check_schema(&self, path: &Path, table: &Table, records: &Snapshot) -> Result<Vec<Finding>, CommandError> {
        let schema = match self.revision.schema(path) {
            Ok(Some(schema)) => schema,
            Ok(None) => return Ok(Vec::new()),
            Err(table::Error::Store(store::Error::Schema(error))) => {
                return Ok(vec![Finding::new(&Table::schema_path(path), *error)]);
            }
            Err(error) => return Err(error.into()),
        };
        warn_of_unknown_groups(path, &schema, records);
        let violations = rules::audit(
            path,
            &schema,
            records,
            |other| self.referenced_table(other),
            MOST_ERRORS,
        )?;
        let errors = table.content()?.locate(&show::path(path), violations)?;
        Ok(errors.into_iter().map(|error| Finding::new(path, error)).collect())
    }

    /// Reports the schemas without a table: all of them, or those in the folders that were named.
    fn check_orphans(&self) -> Result<Vec<Finding>, CommandError> {
        let folders = Vec::from_iter(self.dbs.iter().filter(|path| store::is_folder(path)));
        if folders.is_empty() && !self.dbs.is_empty() {
            return Ok(Vec::new());
        }
        let Some(repo) = Repo::containing(Path::new("."))? else {
            return Ok(Vec::new());
        };
        let (among, commit) = match &self.revision.rev {
            Some(revision) => repo
                .resolve(revision)
                .map(|commit| (Among::Commit(commit), Some(commit)))?,
            None => (Among::WorkTree, repo.try_resolve("HEAD")),
        };
        let folders = Vec::from_iter(folders.iter().flat_map(|folder| repo.path_in_repo(folder)));
        let is_wanted = |schema: &Path| self.dbs.is_empty() || folders.iter().any(|folder| schema.starts_with(folder));
        let mut findings = Vec::new();
        for orphan in orphans(&repo, among, is_wanted)? {
            let schema = repo.path_from_here(&orphan);
            let former = commit.map(|commit| former_table(&repo, commit, &orphan));
            if let Some(table) = former.transpose()?.flatten() {
                let table = repo.path_from_here(&table);
                let name = show::path(&schema);
                let error = TableGone {
                    schema: schema.clone(),
                    table,
                };
                findings.push(Finding::new(&schema, LocatedError::new(&name, 1, b"", error)));
                continue;
            }
            // Other tools have files with such names too.
            let is_ours = match among {
                Among::Commit(commit) => schema_in(&repo, Some(commit), &orphan).is_ok(),
                Among::WorkTree | Among::Index => rules::read_schema(&schema).is_ok(),
            };
            if is_ours {
                warn_of_unused_schema(&schema);
            }
        }
        Ok(findings)
    }

    /// What a schema names may be any file, so why it can't be read is not repeated, and a pipe is never opened.
    fn referenced_table(&self, path: &Path) -> Result<Option<Snapshot>, CommandError> {
        let is_special = path == "-" || (path.exists() && !store::is_table(path));
        if is_special && self.revision.rev.is_none() {
            return Ok(None);
        }
        let table = self.revision.open(path).ok();
        Ok(table.and_then(|table| table.snapshot().ok().cloned()))
    }

    fn print(&self, findings: &[Finding]) -> Outcome {
        let repo = match self.format {
            ReportFormat::Github => Repo::containing(Path::new("."))?,
            _ => None,
        };
        let mut out = Out::new();
        for finding in findings {
            let Finding {
                path,
                line,
                message,
                excerpt,
                hint,
            } = finding;
            match self.format {
                ReportFormat::Text if excerpt.is_empty() && is_schema_path(path) => {
                    writeln!(out, "{}:{line}: {message}\n  hint: {hint}", show::path(path))?;
                }
                ReportFormat::Text => writeln!(
                    out,
                    "{}:{line}: {message}\n  {excerpt}\n  hint: {hint}",
                    show::path(path)
                )?,
                ReportFormat::Jsonl => {
                    let object = Object::new(&mut out)
                        .path(path)?
                        .number("line", *line)?
                        .string("message", message)?;
                    object.string("text", excerpt)?.string("hint", hint)?.end_line()?;
                }
                ReportFormat::Github => write_annotation(&mut out, repo.as_ref(), finding)?,
            }
        }
        out.finish()
    }
}

/// For a schema that has never had a table, as far as the history shows.
fn warn_of_unused_schema(path: &Path) {
    message::warning(format!(
        "{} is the schema of no table, so its rules hold nowhere",
        show::path(path)
    ));
    message::hint("a schema has the name of its table and stands beside it, or is named to `git tsdb track --schema`");
}

/// A mistyped name in `together` would silently let the fields merge apart.
fn warn_of_unknown_groups(path: &Path, schema: &Schema, records: &Snapshot) {
    let Together::Groups(groups) = &schema.together else {
        return;
    };
    if groups.is_empty() {
        return;
    }
    let mut known: Vec<String> = search::keys_of(records).iter().map(Key::name).collect();
    known.extend(records.columns.iter().flat_map(|columns| &columns.keys).map(Key::name));
    known.extend(schema.rules.keys().map(Key::name));
    for name in groups
        .iter()
        .flatten()
        .map(Key::name)
        .filter(|name| !known.contains(name))
    {
        message::warning(format!(
            "{}: `together` names {}, and the table has no such field",
            show::path(&Table::schema_path(path)),
            show::quoted(&name)
        ));
        message::hint(show::did_you_mean(&name, &known).unwrap_or("only whole fields can merge together".into()));
    }
}

/// Prints the first warnings, and then each hint once.
fn warn(warnings: &[Warning]) {
    const MOST_SHOWN: usize = 20;
    for warning in warnings.iter().take(MOST_SHOWN) {
        message::warning(&warning.message);
    }
    if warnings.len() > MOST_SHOWN {
        message::note(format!("… and {}", counted(warnings.len() - MOST_SHOWN, "more row")));
    }
    for hint in BTreeSet::from_iter(warnings.iter().flat_map(|warning| &warning.hint)) {
        message::hint(hint);
    }
}

fn write_annotation(out: &mut Out, repo: Option<&Repo>, finding: &Finding) -> io::Result<()> {
    // An annotation's path is from the top of the repository.
    let in_repo = repo.and_then(|repo| repo.path_in_repo(&finding.path).ok());
    let path = in_repo.as_ref().unwrap_or(&finding.path);
    let file = escape_for_github(&path.to_string_lossy())
        .replace(':', "%3A")
        .replace(',', "%2C");
    let text = escape_for_github(&format!("{}\nhint: {}", finding.message, finding.hint));
    writeln!(out, "::error file={file},line={}::{text}", finding.line)
}

fn escape_for_github(text: &str) -> String {
    text.replace('%', "%25").replace('\r', "%0D").replace('\n', "%0A")
}
