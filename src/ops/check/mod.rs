//! Finds every error in tables and their schemas, in the work tree or in a commit. It needs no set-up, and writes nothing.

mod against;
mod finding;
mod orphans;

use std::path::{Path, PathBuf};
use std::sync::Arc;

pub use against::Baseline;
pub use finding::Finding;

use crate::git::Repo;
use crate::model::{Key, has_table_extension};
use crate::schema::{Schema, Together, Violation};
use crate::search;
use crate::store::{self, Snapshot, rules};
use crate::support::{parallel, show};
use crate::syntax::{Content, TableText, Warning};
use crate::table::committed::schema_or_shared_at;
use crate::table::{Attributes, Error, Table};

/// Past this many errors, a file is not a damaged table but something else.
const MOST_ERRORS: usize = 100_000;

/// What there is to say about one table and its schema.
#[derive(Default)]
pub struct Report {
    pub findings: Vec<Finding>,
    pub warnings: Vec<Warning>,
    /// An error has kept some of the checks from running, so it may hide others.
    pub is_incomplete: bool,
    /// How many errors a [`Baseline`] has taken out of the findings.
    pub old_count: usize,
}

impl Report {
    fn stopped_by(finding: Finding) -> Self {
        Self {
            findings: vec![finding],
            is_incomplete: true,
            ..Self::default()
        }
    }

    fn note_limit(&mut self, path: &Path) {
        if self.findings.len() >= MOST_ERRORS {
            self.is_incomplete = true;
            let message = format!("{}: stopped after {MOST_ERRORS} errors", show::path(path));
            self.warnings.push(Warning { message, hint: None });
        }
    }
}

/// Checks the tables of one state of the repository. Paths are as the user would type them.
#[derive(Clone, Copy)]
pub struct Checker<'a> {
    /// The commit, or none for the work tree.
    pub revision: Option<&'a str>,
}

impl Checker<'_> {
    /// A report for each of `paths`, in their order, or why that table could not be opened.
    pub fn check_all(self, paths: &[PathBuf]) -> Result<Vec<Result<Report, Error>>, Error> {
        let tables = paths.iter().zip(self.committed_attributes(paths)?);
        Ok(parallel::map(tables, |(path, attributes)| {
            self.check(path, attributes.as_ref())
        }))
    }

    /// The commit's own attributes, since one that names another key or schema must be held to that. There are
    /// none for the work tree, whose tables know theirs.
    fn committed_attributes(self, paths: &[PathBuf]) -> Result<Vec<Option<Attributes>>, Error> {
        let Some(revision) = self.revision else {
            return Ok(vec![None; paths.len()]);
        };
        let repo = Repo::current()?;
        let in_repo: Vec<PathBuf> = Result::from_iter(paths.iter().map(|path| repo.path_in_repo(path)))?;
        let attributes = Attributes::at(&repo, repo.resolve(revision)?, &in_repo)?;
        Ok(attributes.into_iter().map(Some).collect())
    }

    fn schema(self, path: &Path, committed: Option<&Attributes>) -> Result<Option<Schema>, Error> {
        match (self.revision, committed.and_then(|own| own.shared_schema.as_ref())) {
            (Some(revision), Some(shared)) => schema_or_shared_at(&Repo::current()?, revision, path, Some(shared)),
            _ => Table::schema(path, self.revision),
        }
    }

    fn check(self, path: &Path, committed: Option<&Attributes>) -> Result<Report, Error> {
        let table = match Table::open(path, self.revision) {
            // The folder of a split table lacks a file, or has a wrong one.
            Err(Error::Store(store::Error::Invalid(error))) if has_table_extension(path) => {
                return Ok(Report::stopped_by(Finding::of_text(path, error)));
            }
            opened => opened?,
        };
        let schema = self.schema(path, committed);
        let mut report = Report::default();
        let lenient_content;
        let (errors, content) = if let Some(parts) = table.parts()? {
            let errors = parts.errors(MOST_ERRORS)?;
            // The records of damaged parts can't be put in one order, which a schema needs.
            let content = errors.is_empty().then(|| table.content()).transpose()?;
            report.is_incomplete = content.is_none() && !matches!(schema, Ok(None));
            (errors, content)
        } else {
            let text = TableText::new(show::path(path), Arc::clone(table.bytes()?));
            // A file that the commit doesn't call a plain table may have been tracked as one since.
            let own_kind = committed.map(|own| &own.kind).filter(|kind| !kind.is_dotsv());
            let kind = own_kind.unwrap_or(table.kind());
            let faults = kind.faults(&text, schema.as_ref().ok().and_then(Option::as_ref), MOST_ERRORS)?;
            report.warnings = faults.warnings;
            report.is_incomplete = faults.hides_others;
            lenient_content = faults.content;
            (faults.errors, lenient_content.as_deref())
        };
        report.findings = Vec::from_iter(errors.into_iter().map(|error| Finding::of_text(path, error)));
        report.note_limit(path);
        match (schema, content) {
            (Ok(Some(schema)), Some(content)) => self.audit(path, &schema, content, &mut report)?,
            (Ok(_), _) => {}
            (Err(Error::Store(store::Error::Schema(error))), _) => {
                report
                    .findings
                    .push(Finding::of_file(&Table::schema_path(path), *error));
                report.is_incomplete = true;
            }
            (Err(error), _) => return Err(error),
        }
        Ok(report)
    }

    /// Holds the records to their `schema`.
    fn audit(self, path: &Path, schema: &Schema, content: &dyn Content, report: &mut Report) -> Result<(), Error> {
        let records = content.snapshot()?;
        report.warnings.extend(unknown_groups(path, schema, records));
        let referenced = |other: &Path| Ok::<_, Error>(self.referenced_table(other));
        let violations = rules::audit(path, schema, records, referenced, MOST_ERRORS)?;
        report.is_incomplete |= violations.len() >= MOST_ERRORS || violations.iter().any(Violation::hides_others);
        for error in content.locate(&show::path(path), violations)? {
            report.findings.push(Finding::of_violation(path, error));
        }
        Ok(())
    }

    /// What a schema names may be any file, so why it can't be read is not repeated, and a pipe is never opened.
    fn referenced_table(self, path: &Path) -> Option<Snapshot> {
        let is_special = path == "-" || (path.exists() && !store::is_table(path));
        if is_special && self.revision.is_none() {
            return None;
        }
        Table::open(path, self.revision).ok()?.snapshot().ok().cloned()
    }
}

/// A mistyped name in `together` would silently let the fields merge apart.
fn unknown_groups(path: &Path, schema: &Schema, records: &Snapshot) -> Vec<Warning> {
    let groups = match &schema.together {
        Together::Groups(groups) if !groups.is_empty() => groups,
        _ => return Vec::new(),
    };
    let mut known: Vec<String> = search::keys_of(records).iter().map(Key::name).collect();
    known.extend(records.columns.iter().flat_map(|columns| &columns.keys).map(Key::name));
    known.extend(schema.rules.keys().map(Key::name));
    let names = groups.iter().flatten().map(Key::name);
    let warning = |name: String| Warning {
        message: format!(
            "{}: `together` names {}, and the table has no such field",
            show::path(&Table::schema_path(path)),
            show::quoted(&name)
        ),
        hint: show::did_you_mean(&name, &known).or(Some("only whole fields can merge together".into())),
    };
    names.filter(|name| !known.contains(name)).map(warning).collect()
}
