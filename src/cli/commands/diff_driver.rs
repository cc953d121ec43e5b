//! `git tsdb diff-driver`: what `git diff` runs for a table.
//!
//! Git stops a whole diff when its driver fails, so a version that is no valid table is shown by line.

use std::ffi::OsString;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::Arc;

use crate::cli::out::Out;
use crate::cli::render::FileDiff;
use crate::cli::render::changes::{self, note};
use crate::cli::terminal::Like;
use crate::cli::{CommandError, Exit, Outcome};
use crate::diff::Wanted;
use crate::diff::renames::{FormerNames, followed};
use crate::git::Repo;
use crate::model::table_of;
use crate::ops::comparison::forget_converted_line_ends;
use crate::store;
use crate::support::{FileContext, show};
use crate::syntax::Compared;
use crate::table::listing::database_entries;
use crate::table::{Attributes, Kind, Table, compared_with_form};

/// `git difftool` names this as git's external diff, which a driver from `.gitattributes` would override.
const DIFFTOOL_HELPER: &str = "git-difftool--helper";
/// The mode of a version that doesn't exist.
const NO_FILE: &str = ".";

/// Show what changed in a table (`git diff` calls this)
#[derive(clap::Args)]
#[command(after_long_help = "Example, in git config:\n  diff.tsdb.command = git-tsdb diff-driver --")]
pub struct Args {
    /// The path; then the old and the new file, each with its hash and mode; then a new path and a note
    #[arg(required = true, allow_hyphen_values = true, value_name = "ARG")]
    arguments: Vec<OsString>,
}

impl Args {
    /// Prints the changes of one file.
    pub fn run(self) -> Outcome {
        if std::env::var_os("GIT_EXTERNAL_DIFF").is_some_and(|command| command == DIFFTOOL_HELPER) {
            let status = Command::new(DIFFTOOL_HELPER).args(&self.arguments).status();
            return Ok(Exit::failure_if(!status.context("run", DIFFTOOL_HELPER)?.success()));
        }
        let arguments: Vec<PathBuf> = self.arguments.into_iter().map(PathBuf::from).collect();
        let mut out = Out::unpaged_like(Like::Diff);
        match &arguments[..] {
            [path] => writeln!(
                out,
                "* Unmerged path {}: `git tsdb conflicts` lists what is in dispute",
                show::path(path)
            )?,
            [path, old_file, _, old_mode, new_file, _, new_mode, rename @ ..] => {
                // `git diff --no-index` runs the driver outside a repository too.
                let repo = Repo::current().ok();
                let new_path = rename.first().unwrap_or(path);
                let [old, new] = [path, new_path].map(|path| {
                    repo.as_ref()
                        .and_then(|repo| attributes_of(repo, path))
                        .unwrap_or_default()
                });
                let [old_kind, new_kind] = Attributes::kinds_of_pair(&old, &new);
                let old = open_version(path, old_file, old_mode, old_kind, &old)?;
                let new = open_version(new_path, new_file, new_mode, new_kind, &new)?;
                changes::file_heading(&mut out, &old.name(), &new.name())?;
                print_modes(&mut out, &show::path(old_mode), &show::path(new_mode))?;
                print_changes(&mut out, &old, &new, repo.as_ref(), new_path)?;
            }
            _ => {
                return Err(CommandError::usage(
                    "git passes 1, 7 or 9 arguments",
                    "to compare two files, use diff --no-index; `git tsdb help diff` shows how",
                ));
            }
        }
        out.finish()
    }
}

/// The attributes of the table that git calls `path`. With `--relative`, git leaves out the folders at its start.
fn attributes_of(repo: &Repo, path: &Path) -> Option<Attributes> {
    let as_named = Attributes::in_driver(repo, path).ok()?;
    if as_named.is_table {
        return Some(as_named);
    }
    // Without a value, the option means the folder in which the user stands.
    let mut candidates = Vec::from_iter(std::env::var_os("GIT_PREFIX").map(|prefix| Path::new(&prefix).join(path)));
    for entry in database_entries(repo).unwrap_or_default() {
        if entry.path.ends_with(path) {
            candidates.push(repo.path_from_here(&entry.path));
        }
    }
    let of_candidates = Attributes::of_each(repo, &candidates).unwrap_or_default();
    of_candidates
        .into_iter()
        .find(|attributes| attributes.is_table)
        .or(Some(as_named))
}

/// The version of the table at `path` that git has put in `file`.
fn open_version(
    path: &Path,
    file: &Path,
    mode: &Path,
    kind: Kind,
    attributes: &Attributes,
) -> Result<Table, store::Error> {
    // For a version that doesn't exist git passes `/dev/null`, which is no file on Windows.
    if mode == NO_FILE {
        return Ok(Table::of_bytes(show::path(path), Arc::new(Vec::new().into()), kind));
    }
    Table::of_passing_file(show::path(path), file, kind, attributes.encoding.as_ref())
}

fn print_modes(out: &mut Out, old: &str, new: &str) -> io::Result<()> {
    match (old, new) {
        (NO_FILE, _) => note(out, "new file"),
        (_, NO_FILE) => note(out, "deleted file"),
        _ if old != new => note(out, &format!("mode {old} → {new}")),
        _ => Ok(()),
    }
}

fn print_changes(
    out: &mut Out,
    old: &Table,
    new: &Table,
    repo: Option<&Repo>,
    path: &Path,
) -> Result<(), CommandError> {
    // Git doesn't say which commits the files are from, so the present schema stands for both.
    let schema = Table::schema(table_of(path), None).ok().flatten();
    let former_names = FormerNames::of(schema.as_ref());
    let names = [&former_names; 2];
    match compared_with_form(old, new, names) {
        Ok(Compared {
            versions: [old, new],
            mut form,
        }) => {
            if let Some(repo) = repo {
                // With --no-index, the file may be outside the repository.
                let _ = forget_converted_line_ends(repo, path, &mut form);
            }
            let old = followed(&old, &new, names).spilling()?;
            let new = new.keyed_by(schema.as_ref());
            let diff = FileDiff::of_table(&old, &new, &form, Wanted::default());
            changes::file(out, &diff)?;
            if diff.is_empty() {
                note(out, "no record changed")?;
            }
        }
        Err(error) => {
            let error = error.to_string();
            let reason = error.lines().next().unwrap_or_default();
            note(out, &format!("shown by line, because of {reason}"))?;
            changes::lines(out, old.bytes()?, new.bytes()?)?;
        }
    }
    Ok(())
}
