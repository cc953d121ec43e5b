//! Finds the tables in a folder or a repository: in the work tree, or in a commit.
//!
//! A table is a file with the attribute `merge=tsdb`, or one whose name ends in `.dov` or `.dotsv`. A split table is
//! found once, by the name of its folder.

use std::io;
use std::path::{Path, PathBuf};

use super::{Error, Repo};
use crate::format::{has_table_extension, table_of};
use crate::plain::Format;
use crate::store;
use crate::support::{FileContext, os, without_dots};

/// Every tracked table, as paths from the current folder: in the commit `revision`, or else in the index.
pub fn tracked_tables(revision: Option<&str>) -> Result<Vec<PathBuf>, Error> {
    os::raise_open_file_limit();
    let repo = Repo::current()?;
    let Some(revision) = revision else {
        return repo.databases();
    };
    let commit = repo.resolve(revision)?;
    let files = repo.files_at(commit)?;
    // A file that was tracked as a table only later was one all along.
    let attributes_now = repo.attributes(files.iter().map(PathBuf::as_path))?;
    let attributes_then = repo.attributes_at(commit, &files)?;
    let mut tables = Vec::new();
    for ((file, now), then) in files.iter().zip(attributes_now).zip(attributes_then) {
        if now.is_database || then.is_database || has_table_extension(file) {
            tables.push(repo.path_from_here(table_of(file)));
        }
    }
    tables.dedup();
    Ok(tables)
}

/// The tables in and below `folder`, in order. Without a `revision`, untracked ones count too.
pub fn tables_in(folder: &Path, revision: Option<&str>) -> Result<Vec<PathBuf>, Error> {
    os::raise_open_file_limit();
    let folder = without_dots(folder);
    if revision.is_none() && store::split::is_split(&folder) {
        return Err(io::Error::from(io::ErrorKind::NotADirectory)).context("read", &folder)?;
    }
    let mut found = Vec::new();
    let repo = match revision {
        Some(_) => Some(Repo::current()?),
        None => Repo::containing(Path::new("."))?.filter(|repo| !repo.is_bare()),
    };
    if let Some(repo) = &repo
        && let Ok(folder_in_repo) = repo.path_in_repo(&Path::new(".").join(&folder))
    {
        for table in tracked_tables(revision)? {
            if let Ok(inside) = repo.path_in_repo(&table)?.strip_prefix(&folder_in_repo) {
                found.push(folder.join(inside));
            }
        }
    }
    // A folder that a sparse checkout leaves out has tables, but isn't there.
    if revision.is_none() && (found.is_empty() || Path::new(".").join(&folder).exists()) {
        let mut maybe_plain = Vec::new();
        walk(&folder, &mut found, &mut maybe_plain)?;
        if let Some(repo) = &repo {
            let attributes = repo.attributes_of_each(&maybe_plain)?;
            let plain = maybe_plain
                .into_iter()
                .zip(attributes)
                .filter(|(_, found)| found.plain.is_some());
            found.extend(plain.map(|(path, _)| path));
        }
    }
    found.sort();
    found.dedup();
    Ok(found)
}

/// Adds the DOTSV tables to `found`, and the files that are named like plain ones to `maybe_plain`.
/// Hidden names, symbolic links and our own files, such as backups, are passed over.
fn walk(folder: &Path, found: &mut Vec<PathBuf>, maybe_plain: &mut Vec<PathBuf>) -> Result<(), Error> {
    let listed = if folder.as_os_str().is_empty() {
        Path::new(".")
    } else {
        folder
    };
    store::finish_interrupted(listed)?;
    for entry in listed.read_dir().context("read", listed)? {
        let entry = entry.context("read", listed)?;
        let name = entry.file_name().to_string_lossy().into_owned();
        if name.starts_with('.') || name.contains(store::SIDECAR_MARK) {
            continue;
        }
        let path = folder.join(entry.file_name());
        let kind = entry.file_type().context("read", &path)?;
        if kind.is_dir() && has_table_extension(&path) && store::split::is_split(&path) {
            found.push(path);
        } else if kind.is_dir() {
            walk(&path, found, maybe_plain)?;
        } else if kind.is_file() && has_table_extension(&path) {
            found.push(path);
        } else if kind.is_file() && Format::of_path(&path).is_some() {
            maybe_plain.push(path);
        }
    }
    Ok(())
}
