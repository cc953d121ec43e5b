//! Finds the tables in a folder or a repository: in the work tree, or in a commit.
//!
//! A table is a file with the attribute `merge=tsdb`, or one whose name ends in `.dov` or `.dotsv`. A split table is
//! found once, by the name of its folder.

use std::io;
use std::path::{Path, PathBuf};

use super::attributes::Attributes;
use super::{Error, Kind};
use crate::git::{IndexEntry, Repo, items};
use crate::model::{EXTENSIONS, has_table_extension, table_of};
use crate::support::{FileContext, os, without_dots};
use crate::{schema, store};

/// Every tracked table, as paths from the current folder: in the commit `revision`, or else in the index.
pub fn tracked_tables(revision: Option<&str>) -> Result<Vec<PathBuf>, Error> {
    os::raise_open_file_limit();
    let repo = Repo::current()?;
    let Some(revision) = revision else {
        return databases(&repo);
    };
    let commit = repo.resolve(revision)?;
    let files = repo.files_at(commit)?;
    // A file that was tracked as a table only later was one all along.
    let attributes_now = Attributes::of_all(&repo, files.iter().map(PathBuf::as_path))?;
    let attributes_then = Attributes::at(&repo, commit, &files)?;
    let mut tables = Vec::new();
    for ((file, now), then) in files.iter().zip(attributes_now).zip(attributes_then) {
        if now.is_table || then.is_table || has_table_extension(file) {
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
        let mut maybe_tables = Vec::new();
        walk(&folder, &mut found, &mut maybe_tables)?;
        if let Some(repo) = &repo {
            let attributes = Attributes::of_each(repo, &maybe_tables)?;
            let tables = maybe_tables
                .into_iter()
                .zip(attributes)
                .filter(|(_, found)| !found.kind.is_dotsv());
            found.extend(tables.map(|(path, _)| path));
        }
    }
    if let Some(repo) = &repo {
        // Otherwise a table whose name the index and the folder spell in two ways would be listed twice.
        found = found.into_iter().map(|path| repo.spelled_as_in_index(path)).collect();
    }
    found.sort();
    found.dedup();
    Ok(found)
}

/// Adds the DOTSV tables to `found`, and the files that are named like other kinds to `maybe_tables`.
/// Hidden names, symbolic links and our own files, such as backups, are passed over.
fn walk(folder: &Path, found: &mut Vec<PathBuf>, maybe_tables: &mut Vec<PathBuf>) -> Result<(), Error> {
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
            walk(&path, found, maybe_tables)?;
        } else if kind.is_file() && has_table_extension(&path) {
            found.push(path);
        } else if kind.is_file() && Kind::named_like(&path).is_some() {
            maybe_tables.push(path);
        }
    }
    Ok(())
}

/// The pathspec for every file that git takes for a table.
const TABLES: &str = ":(attr:merge=tsdb)";

/// Every stage of every tracked table. Symbolic links are left out.
pub fn database_entries(repo: &Repo) -> Result<Vec<IndexEntry>, Error> {
    Ok(repo.entries_matching(&[TABLES.into()])?)
}

/// Every stage of every tracked schema.
pub fn schema_entries(repo: &Repo) -> Result<Vec<IndexEntry>, Error> {
    Ok(repo.entries_matching(&[format!("*.{}", schema::EXTENSION)])?)
}

/// The schemas that git has as unmerged, as paths from the current folder.
pub fn unmerged_schemas(repo: &Repo) -> Result<Vec<PathBuf>, Error> {
    let entries = repo.unmerged_entries()?;
    let schemas = entries.iter().filter(|entry| schema::is_schema_path(&entry.path));
    let mut paths = Vec::from_iter(schemas.map(|entry| repo.path_from_here(&entry.path)));
    paths.dedup();
    Ok(paths)
}

/// The tracked tables, as paths from the current folder: the files with `merge=tsdb`, and any other `.dov` file,
/// since a clone may not be set up. One that a sparse checkout leaves out counts; one that was deleted doesn't.
pub fn databases(repo: &Repo) -> Result<Vec<PathBuf>, Error> {
    let mut pathspecs = vec![TABLES.into()];
    pathspecs.extend(EXTENSIONS.map(|extension| format!("*.{extension}")));
    let mut paths = Vec::new();
    for files in repo
        .entries_matching(&pathspecs)?
        .chunk_by(|a, b| table_of(&a.path) == table_of(&b.path))
    {
        let path = repo.path_from_here(table_of(&files[0].path));
        if files[0].is_left_out || (store::is_table(&path) && !os::is_symlink(&path)) {
            paths.push(path);
        }
    }
    paths.dedup();
    Ok(paths)
}

/// The tables that are neither tracked nor ignored.
pub fn untracked_databases(repo: &Repo) -> Result<Vec<PathBuf>, Error> {
    // With a pathspec for the attribute, git would not look inside a folder that is untracked as a whole.
    let out = repo.git(["ls-files", "-z", "--others", "--exclude-standard"]).run()?;
    let paths: Vec<PathBuf> = items(&out).map(os::path_from).collect();
    let attributes = Attributes::of_all(repo, paths.iter().map(PathBuf::as_path))?;
    let tables = paths.into_iter().zip(attributes).filter(|(_, found)| found.is_table);
    Ok(tables.map(|(path, _)| path).collect())
}
