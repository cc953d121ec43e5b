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

    /// Takes the old errors out of the `reports` on the tables at `paths`.
    pub fn excuse_tables(&self, paths: &[PathBuf], reports: &mut [Result<Report, Error>]) -> Result<(), Error> {
        let repo = Repo::current()?;
        let mut failing = Vec::new();
        let mut former_paths = Vec::new();
        for (path, report) in paths.iter().zip(reports) {
            if report.as_ref().is_ok_and(|report| !report.findings.is_empty()) {
                let path = repo.path_from_here(&repo.path_in_repo(path)?);
                former_paths.push(self.former_paths.get(&path).unwrap_or(&path).clone());
                failing.push((path, report));
            }
        }
        if failing.is_empty() {
            return Ok(());
        }
        for ((path, report), old) in failing.into_iter().zip(self.checker().check_all(&former_paths)?) {
            match (report.as_mut(), old) {
                (Ok(report), Ok(old)) => excuse(&path, report, &old),
                (Err(_), _) | (_, Err(Error::NotInRevision { .. })) => {}
                (Ok(_), Err(error)) => *report = Err(error),
            }
        }
        Ok(())
    }

    /// Like [`Self::excuse_tables`], for what [`Checker::check_orphans`] has found among the `named` paths.
    pub fn excuse_orphans(&self, named: &[PathBuf], mut report: Report) -> Result<Report, Error> {
        if !report.findings.is_empty() {
            let old = self.checker().check_orphans(named)?;
            report.old_count = remove_known(&mut report.findings, &old.findings);
        }
        Ok(report)
    }
}

/// Takes the errors of the `old` version out of the `report` on the table at `path`, and says what either may have hidden.
fn excuse(path: &Path, report: &mut Report, old: &Report) {
    report.old_count = remove_known(&mut report.findings, &old.findings);
    let name = show::path(path);
    if report.is_incomplete && report.findings.is_empty() {
        report.warnings.push(Warning {
            message: format!("an old error keeps {name} from being checked in full"),
            hint: Some("`git tsdb check` without --against shows it".into()),
        });
    }
    if old.is_incomplete && !report.is_incomplete && !report.findings.is_empty() {
        report.warnings.push(Warning {
            message: format!(
                "the old version of {name} could not be checked in full, so errors that it hid count as new"
            ),
            hint: None,
        });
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
