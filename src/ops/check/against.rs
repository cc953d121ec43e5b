//! Tells new errors from those that an earlier commit has too, so that an old error fails nobody else's work.
//!
//! Errors are counted: a key that was there twice and now is there three times is one new error.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use super::{Checker, Finding, Report};
use crate::git::Repo;
use crate::model::table_of;
use crate::support::show;
use crate::syntax::Warning;
use crate::table::Error;

/// The commit whose errors are let through.
pub struct Baseline {
    commit: String,
    /// The names that tables had in it, by the ones that they have now. Both are from the current folder.
    former_paths: HashMap<PathBuf, PathBuf>,
}

impl Baseline {
    /// The commit `revision`, as the yardstick for what `checker` finds.
    pub fn new(revision: &str, checker: Checker) -> Result<Self, Error> {
        let repo = Repo::current()?;
        let commit = repo.resolve(revision)?.to_string();
        let mut states = vec![commit.clone()];
        if let Some(checked) = checker.revision {
            states.push(repo.resolve(checked)?.to_string());
        }
        let mut former_paths = HashMap::new();
        for file in repo.changed_files(&states, false, &[])? {
            let [old, new] = [&file.old_path, &file.path].map(|path| repo.path_from_here(table_of(path)));
            if old != new {
                former_paths.insert(new, old);
            }
        }
        Ok(Self { commit, former_paths })
    }

    fn checker(&self) -> Checker<'_> {
        Checker {
            revision: Some(&self.commit),
        }
    }

    /// Takes the old errors out of the `report` on the table at `path`, and gives their number.
    pub fn excuse_table(&self, path: &Path, report: &mut Report) -> Result<usize, Error> {
        if report.findings.is_empty() {
            return Ok(0);
        }
        let repo = Repo::current()?;
        let path = repo.path_from_here(&repo.path_in_repo(path)?);
        let former = self.former_paths.get(&path).unwrap_or(&path);
        let old = match self.checker().check_all(std::slice::from_ref(former))?.remove(0) {
            Err(Error::NotInRevision { .. }) => return Ok(0),
            old => old?,
        };
        let count = remove_known(&mut report.findings, &old.findings);
        if report.is_incomplete && report.findings.is_empty() {
            report.warnings.push(Warning {
                message: format!("an old error keeps {} from being checked in full", show::path(&path)),
                hint: Some("`git tsdb check` without --against shows it".into()),
            });
        }
        if old.is_incomplete && !report.is_incomplete && !report.findings.is_empty() {
            report.warnings.push(Warning {
                message: format!(
                    "the old version of {} could not be checked in full, so errors that it hid count as new",
                    show::path(&path)
                ),
                hint: None,
            });
        }
        Ok(count)
    }

    /// Like [`Self::excuse_table`], for what [`Checker::check_orphans`] has found among the `named` paths.
    pub fn excuse_orphans(&self, named: &[PathBuf], report: &mut Report) -> Result<usize, Error> {
        if report.findings.is_empty() {
            return Ok(0);
        }
        let old = self.checker().check_orphans(named)?;
        Ok(remove_known(&mut report.findings, &old.findings))
    }
}

/// Removes one of `findings` for each of the `known` that is the same error, and gives how many it removed.
fn remove_known(findings: &mut Vec<Finding>, known: &[Finding]) -> usize {
    let before = findings.len();
    // Those on unchanged lines go first, so that the one that stays is on the line that is new.
    let unmatched = remove_matches(findings, Vec::from_iter(known), |finding| finding.line_fingerprint);
    remove_matches(findings, unmatched, |finding| finding.fingerprint);
    before - findings.len()
}

/// Removes one of `findings` for each of the `known` that has the same `mark`, and gives the rest of those back.
fn remove_matches<'a>(
    findings: &mut Vec<Finding>,
    known: Vec<&'a Finding>,
    mark: fn(&Finding) -> u64,
) -> Vec<&'a Finding> {
    let mut by_mark: HashMap<u64, Vec<&Finding>> = HashMap::new();
    for old in known {
        by_mark.entry(mark(old)).or_default().push(old);
    }
    findings.retain(|new| by_mark.get_mut(&mark(new)).and_then(Vec::pop).is_none());
    by_mark.into_values().flatten().collect()
}
