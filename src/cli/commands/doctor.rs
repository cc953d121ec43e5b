//! `git tsdb doctor`: checks the set-up of a clone, and changes nothing.
//!
//! An error is something that doesn't work, and makes the command fail. A warning is something that works but is unsafe
//! in some cases, such as parts of the set-up that version 0.1.0 wrote.

use std::io::{self, Write};

use super::install::TEXTCONV_RISK;
use crate::cli::out::Out;
use crate::cli::render::{COMMIT, NEW, OLD, UNSTYLED};
use crate::cli::{CommandError, Exit, Outcome};
use crate::git::Repo;
use crate::ops::merging::file::favor;
use crate::setup;
use crate::setup::DriverState;
use crate::setup::hooks::{Hook, Hooks, in_config};
use crate::support::{Hint, show};
use crate::table::ids::split_tables;
use crate::table::listing::schema_entries;
use crate::table::writing::store_settings;

const INSTALL: &str = "run `git tsdb install`";
const INSTALL_HERE_OR_FOR_ALL: &str = "run `git tsdb install`, or for every clone `git tsdb install --global`";

/// Check the set-up, and say how to fix each error
#[derive(clap::Args)]
#[command(
    after_long_help = "Exits 1 if there is an error. A warning alone does not make it fail.\n\nExample:\n  git tsdb doctor"
)]
pub struct Args {}

/// One part of the set-up, and what is wrong with it.
struct Check {
    name: &'static str,
    findings: Vec<Finding>,
}

struct Finding {
    is_error: bool,
    message: String,
    hint: String,
}

impl Args {
    /// Prints a line for each check.
    pub fn run(self) -> Outcome {
        let repo = Repo::current()?;
        let mut checks = vec![check_binary(), check_drivers(&repo)?, check_settings(&repo)];
        if repo.is_bare() {
            checks.push(check_bare_attributes(&repo)?);
        } else {
            checks.push(check_attributes(&repo)?);
            checks.push(check_ignore_rules(&repo)?);
            checks.push(check_hooks(&Hooks::of(&repo)?));
            checks.extend(check_split_tables(&repo)?);
        }
        let mut out = Out::new();
        for check in &checks {
            check.print(&mut out)?;
        }
        out.finish()?;
        let mut findings = checks.iter().flat_map(|check| &check.findings);
        Ok(Exit::failure_if(findings.any(|finding| finding.is_error)))
    }
}

impl Check {
    fn new(name: &'static str) -> Self {
        Self {
            name,
            findings: Vec::new(),
        }
    }

    fn error(&mut self, message: impl Into<String>, hint: impl Into<String>) {
        self.findings.push(Finding {
            is_error: true,
            message: message.into(),
            hint: hint.into(),
        });
    }

    fn warning(&mut self, message: impl Into<String>, hint: impl Into<String>) {
        self.findings.push(Finding {
            is_error: false,
            message: message.into(),
            hint: hint.into(),
        });
    }

    fn print(&self, out: &mut Out) -> io::Result<()> {
        if self.findings.is_empty() {
            out.paint(NEW, "ok    ")?;
            writeln!(out, "{}", self.name)?;
        }
        for finding in &self.findings {
            if finding.is_error {
                out.paint(OLD, "FAULT ")?;
            } else {
                out.paint(COMMIT, "warn  ")?;
            }
            out.paint(UNSTYLED, format!("{}: {}", self.name, finding.message))?;
            writeln!(out, "\n      hint: {}", finding.hint)?;
        }
        Ok(())
    }
}

/// The first few names, with commas between them.
fn listed(names: &[impl AsRef<str>]) -> String {
    let first: Vec<&str> = names.iter().map(AsRef::as_ref).take(10).collect();
    first.join(", ")
}

fn check_binary() -> Check {
    let mut check = Check::new("binary");
    if !setup::is_on_path() {
        check.error("git-tsdb is not on PATH", "add its folder to PATH");
    }
    check
}

fn check_drivers(repo: &Repo) -> Result<Check, CommandError> {
    let mut check = Check::new("drivers");
    let state = DriverState::of(repo);
    if !state.wrong_keys.is_empty() {
        let keys = listed(&state.wrong_keys);
        check.error(format!("missing or changed in git config: {keys}"), INSTALL);
    }
    if state.lacks_schema_driver && state.wrong_keys.is_empty() && !schema_entries(repo)?.is_empty() {
        check.warning("git merges schemas by line in this clone", INSTALL);
    }
    if state.lacks_diff_fallback {
        check.warning("`git diff` fails wherever git-tsdb is not on PATH", INSTALL);
    }
    if state.has_textconv {
        let command = if state.has_global_textconv {
            "git tsdb install --global && git tsdb install"
        } else {
            "git tsdb install"
        };
        check.warning(TEXTCONV_RISK, format!("to remove it, run `{command}`"));
    }
    Ok(check)
}

fn check_settings(repo: &Repo) -> Check {
    let mut check = Check::new("settings");
    let errors = [store_settings(&repo.config).err(), favor(&repo.config).err()];
    for error in errors.into_iter().flatten() {
        check.error(error.to_string(), error.hint().unwrap_or_default());
    }
    check
}

fn check_bare_attributes(repo: &Repo) -> Result<Check, CommandError> {
    let mut check = Check::new("attributes");
    if !setup::is_merged_by_record_when_bare(repo)? {
        check.warning(
            "`git merge-tree` merges tables by line in this bare repository",
            INSTALL,
        );
    }
    Ok(check)
}

fn check_attributes(repo: &Repo) -> Result<Check, CommandError> {
    let mut check = Check::new("attributes");
    let by_line = setup::merged_by_line(repo)?;
    if !by_line.is_empty() {
        check.error(
            format!("no merge=tsdb for: {}", listed(&by_line)),
            "run `git tsdb install`; if a later rule overrides ours, remove it, or see `git tsdb help track`",
        );
    }
    let schemas = setup::schemas_merged_by_line(repo)?;
    if !schemas.is_empty() {
        check.warning(format!("no merge=tsdb_schema for: {}", listed(&schemas)), INSTALL);
    }
    let released = setup::files_with_released_attributes(repo)?;
    if !released.is_empty() {
        check.warning(
            format!(
                "the old rules in {} let git change bytes in UTF-16 and encrypted tables",
                listed(&released)
            ),
            INSTALL,
        );
    }
    Ok(check)
}

fn check_ignore_rules(repo: &Repo) -> Result<Check, CommandError> {
    let mut check = Check::new("ignore rules");
    let shown = setup::unignored(repo);
    if !shown.is_empty() {
        check.error(format!("git would show files such as: {}", listed(&shown)), INSTALL);
    } else if setup::lacks_excludes(repo)? {
        check.warning(
            "lock and index files would show on a branch without .gitignore",
            INSTALL,
        );
    }
    Ok(check)
}

/// `None` if there is no split table.
fn check_split_tables(repo: &Repo) -> Result<Option<Check>, CommandError> {
    let mut check = Check::new("split tables");
    let tables = split_tables(repo)?;
    for (place, table) in tables.iter().enumerate() {
        let path = repo.path_from_here(&table.path);
        let (name, command) = (show::path(&path), format!("git tsdb split {}", show::shell_path(&path)));
        if table.id.is_none() {
            check.warning(
                format!("{name} has layout 1, in which git can take one part for another in a merge"),
                format!("once everyone has git-tsdb 0.2.0 or later, run `{command}` and commit"),
            );
        } else if let Some(twin) = tables[..place].iter().find(|other| other.id == table.id) {
            let twin = show::path(&repo.path_from_here(&twin.path));
            check.warning(
                format!("{name} and {twin} have the same id, so git can take a part of one for a part of the other"),
                format!("run `{command}` and commit"),
            );
        }
    }
    Ok(if tables.is_empty() { None } else { Some(check) })
}

fn check_hooks(hooks: &Hooks) -> Check {
    let mut check = Check::new("hooks");
    if hooks.are_disabled() {
        check.error(
            "core.hooksPath is not a folder, so git runs no hooks",
            "unset it where `git config --show-origin core.hooksPath` says, then run `git tsdb install`",
        );
        return check;
    }
    let missing = hooks.missing();
    if !missing.is_empty() {
        let names: Vec<&str> = missing.iter().map(|hook| hook.name()).collect();
        let message = format!("git does not run ours for: {}", listed(&names));
        let (hint, is_error) = match hooks.manager() {
            // Version 0.1.0 installed all but this one, and its set-up goes on working.
            None => {
                let hint = if in_config::is_supported() {
                    INSTALL_HERE_OR_FOR_ALL
                } else {
                    INSTALL
                };
                (hint, missing != [Hook::PrepareCommitMsg])
            }
            // The user chooses what a manager runs, and the merge driver has checked each file of a merge already.
            Some(_) => (
                "run `git tsdb install`, and add the lines that it prints",
                missing.contains(&Hook::PreCommit),
            ),
        };
        if is_error {
            check.error(message, hint);
        } else {
            check.warning(message, hint);
        }
    }
    let released = hooks.released();
    if !released.is_empty() {
        check.warning(
            format!(
                "these scripts are from version 0.1.0, and can hinder Git LFS and your own hooks: {}",
                listed(&released)
            ),
            INSTALL,
        );
    }
    if let Some(file) = hooks.edited_post_commit() {
        check.warning(
            format!("git-tsdb no longer needs {file}, and `git lfs install` fails while it is there"),
            "take the lines of git-tsdb out of it, with the comment at its top",
        );
    }
    check
}
