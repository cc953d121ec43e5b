//! `git tsdb diff-driver`: what `git diff` runs for a table.
//!
//! Git stops a whole diff when its driver fails, so a version that is no valid table is shown by line.

use std::ffi::OsString;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::Arc;

use super::textconv::VersionFile;
use crate::cli::out::Out;
use crate::cli::render::{DIM, changes};
use crate::cli::terminal::Like;
use crate::cli::{CommandError, Exit, Outcome};
use crate::git::Repo;
use crate::plain::Spec;
use crate::store::Snapshot;
use crate::support::bytes::Bytes;
use crate::support::{FileContext, show};
use crate::table::Attributes;
use crate::table::listing::database_entries;
use crate::{plain, store};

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

/// One side of the comparison.
struct Version {
    /// From the top of the repository.
    name: String,
    mode: String,
    /// `None` if this version doesn't exist. Git then passes `/dev/null`, which is no file on Windows.
    file: Option<VersionFile>,
    /// `None` for DOTSV.
    spec: Option<Spec>,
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
                let old = Version::new(repo.as_ref(), path, old_file, old_mode);
                let new = Version::new(repo.as_ref(), rename.first().unwrap_or(path), new_file, new_mode);
                print_heading(&mut out, &old, &new)?;
                print_changes(&mut out, &old, &new)?;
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

impl Version {
    fn new(repo: Option<&Repo>, path: &Path, file: &Path, mode: &Path) -> Self {
        let attributes = repo.and_then(|repo| attributes_of(repo, path)).unwrap_or_default();
        let file = VersionFile {
            path: file.into(),
            encoding: attributes.encoding,
        };
        Self {
            name: show::path(path),
            mode: show::path(mode),
            file: if mode == NO_FILE { None } else { Some(file) },
            spec: attributes.plain,
        }
    }

    fn text(&self) -> Result<Arc<Bytes>, store::Error> {
        self.file
            .as_ref()
            .map_or(Ok(Arc::new(Vec::new().into())), VersionFile::text)
    }

    /// A `similar` version makes reading quicker.
    fn table(&self, similar: Option<&Snapshot>) -> Result<Snapshot, store::Error> {
        match &self.file {
            Some(file) => file.table(&self.name, similar),
            None => Ok(Snapshot::default()),
        }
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

fn print_heading(out: &mut Out, old: &Version, new: &Version) -> io::Result<()> {
    changes::file_heading(out, &old.name, &new.name)?;
    if old.mode == NO_FILE {
        print_note(out, "new file")?;
    } else if new.mode == NO_FILE {
        print_note(out, "deleted file")?;
    } else if old.mode != new.mode {
        print_note(out, &format!("mode {} → {}", old.mode, new.mode))?;
    }
    Ok(())
}

fn print_changes(out: &mut Out, old: &Version, new: &Version) -> Result<(), CommandError> {
    match read_both(old, new) {
        Ok(tables) if changes::any_between(&tables.old, &tables.new, &[]) => {
            changes::between(out, &tables.old, &tables.new, &[])?;
        }
        Ok(_) => print_note(out, "no record changed")?,
        Err(error) => {
            let error = error.to_string();
            let reason = error.lines().next().unwrap_or_default();
            print_note(out, &format!("shown by line, because of {reason}"))?;
            changes::lines(out, &old.text()?, &new.text()?)?;
        }
    }
    Ok(())
}

struct Tables {
    old: Snapshot,
    new: Snapshot,
}

fn read_both(old: &Version, new: &Version) -> Result<Tables, store::Error> {
    if let Some(spec) = new.spec.as_ref().or(old.spec.as_ref()) {
        let [old, new] = plain::compare((&old.name, &old.text()?), (&new.name, &new.text()?), spec)?;
        return Ok(Tables { old, new });
    }
    let old = old.table(None)?;
    let new = new.table(Some(&old))?;
    Ok(Tables { old, new })
}

fn print_note(out: &mut Out, note: &str) -> io::Result<()> {
    out.paint(DIM, note)?;
    writeln!(out)
}
