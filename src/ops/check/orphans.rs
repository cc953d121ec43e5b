//! Reports the schemas that have no table.

use std::path::{Path, PathBuf};

use super::{Checker, Finding, Report};
use crate::git::Repo;
use crate::model::LocatedError;
use crate::store::{self, rules};
use crate::support::show;
use crate::syntax::Warning;
use crate::table::committed::schema_in;
use crate::table::orphans::{Among, former_table, orphans};
use crate::table::{Error, TableGone};

impl Checker<'_> {
    /// The schemas without a table: all of them, or those in the folders among the paths that the user `named`.
    pub fn check_orphans(self, named: &[PathBuf]) -> Result<Report, Error> {
        let mut report = Report::default();
        let folders = Vec::from_iter(named.iter().filter(|path| store::is_folder(path)));
        if folders.is_empty() && !named.is_empty() {
            return Ok(report);
        }
        let Some(repo) = Repo::containing(Path::new("."))? else {
            return Ok(report);
        };
        let (among, commit) = match self.revision {
            Some(revision) => {
                let commit = repo.resolve(revision)?;
                (Among::Commit(commit), Some(commit))
            }
            None => (Among::WorkTree, repo.try_resolve("HEAD")),
        };
        let folders = Vec::from_iter(folders.iter().flat_map(|folder| repo.path_in_repo(folder)));
        let is_wanted = |schema: &Path| named.is_empty() || folders.iter().any(|folder| schema.starts_with(folder));
        for orphan in orphans(&repo, among, is_wanted)? {
            let schema = repo.path_from_here(&orphan);
            let former = commit.map(|commit| former_table(&repo, commit, &orphan));
            if let Some(table) = former.transpose()?.flatten() {
                let error = TableGone {
                    schema: schema.clone(),
                    table: repo.path_from_here(&table),
                };
                let located = LocatedError::new(&show::path(&schema), 1, b"", error);
                report.findings.push(Finding::of_file(&schema, located));
                continue;
            }
            // Other tools have files with such names too.
            let is_ours = match among {
                Among::Commit(commit) => schema_in(&repo, Some(commit), &orphan).is_ok(),
                Among::WorkTree | Among::Index => rules::read_schema(&schema).is_ok(),
            };
            if is_ours {
                report.warnings.push(unused_schema(&schema));
            }
        }
        Ok(report)
    }
}

/// For a schema that has never had a table, as far as the history shows.
fn unused_schema(path: &Path) -> Warning {
    let hint = "a schema has the name of its table and stands beside it, or is named to `git tsdb track --schema`";
    Warning {
        message: format!(
            "{} is the schema of no table, so its rules hold nowhere",
            show::path(path)
        ),
        hint: Some(hint.into()),
    }
}
