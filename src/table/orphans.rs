//! Finds schemas that hold for no table. After a bare `git mv` of a table, its rules would silently stop counting.
//!
//! A schema may also be written before its table, so only the history shows that a table is gone.
//! All paths are from the top of the repository.

use std::collections::{BTreeSet, HashSet};
use std::path::{Path, PathBuf};

use super::{Attributes, Error, Kind};
use crate::git::{ObjectId, Repo, items};
use crate::model::table_of;
use crate::support::{folder_of, os};
use crate::{schema, store};

/// Where to look for schemas and their tables.
#[derive(Clone, Copy, PartialEq)]
pub enum Among {
    /// The schemas are the tracked ones, and a table need not be tracked.
    WorkTree,
    Index,
    Commit(ObjectId),
}

/// The schemas that `is_wanted` picks, and that neither stand beside a table nor are named by a file's attribute.
pub fn orphans(repo: &Repo, among: Among, is_wanted: impl Fn(&Path) -> bool) -> Result<Vec<PathBuf>, Error> {
    let files = files_among(repo, among)?;
    let schemas = files.iter().filter(|file| is_schema(file) && is_wanted(file));
    let mut orphans = BTreeSet::from_iter(schemas.cloned());
    if orphans.is_empty() {
        return Ok(Vec::new());
    }
    let mut beside = Vec::from_iter(
        files
            .iter()
            .filter(|file| orphans.contains(&schema::path_of(file)))
            .cloned(),
    );
    if among == Among::WorkTree {
        beside.extend(neighbours_on_disk(repo, &orphans));
    }
    for table in tables_among(repo, beside)? {
        orphans.remove(&schema::path_of(&table));
    }
    if orphans.is_empty() {
        return Ok(Vec::new());
    }
    let mut attributes = Attributes::of_all(repo, files.iter().map(PathBuf::as_path))?;
    if let Among::Commit(commit) = among {
        for (file, then) in files.iter().zip(Attributes::at(repo, commit, &files)?) {
            if then.is_table {
                orphans.remove(&schema::path_of(file));
            }
            attributes.push(then);
        }
    }
    for shared in attributes.iter().filter_map(|found| found.shared_schema.as_ref()) {
        orphans.remove(shared);
    }
    Ok(orphans.into_iter().collect())
}

/// The table that stood beside `schema` in `commit` or before it, if there ever was one.
pub fn former_table(repo: &Repo, commit: ObjectId, schema: &Path) -> Result<Option<PathBuf>, Error> {
    let log = repo.git([
        "log",
        "-z",
        "--format=",
        "--name-only",
        "--no-renames",
        "--diff-filter=D",
    ]);
    let log = log.args(["--no-show-signature", &commit.to_string(), "--"]);
    let deleted = log.args([pathspec_beside(schema)]).run()?;
    let mut files = repo.files_at(commit)?;
    files.extend(items(&deleted).map(os::path_from));
    files.retain(|file| schema::path_of(file) == schema);
    Ok(tables_among(repo, files)?.into_iter().next())
}

/// The tables that these files are, or are parts of.
pub fn tables_among(repo: &Repo, files: Vec<PathBuf>) -> Result<Vec<PathBuf>, Error> {
    let (mut tables, others): (Vec<_>, Vec<_>) = files
        .into_iter()
        .partition(|file| Kind::named_like(table_of(file)).is_some());
    if !others.is_empty() {
        let attributes = Attributes::of_all(repo, others.iter().map(PathBuf::as_path))?;
        tables.extend(
            others
                .into_iter()
                .zip(attributes)
                .filter(|(_, found)| found.is_table)
                .map(|(file, _)| file),
        );
    }
    let mut tables = Vec::from_iter(tables.iter().map(|file| table_of(file).to_owned()));
    tables.dedup();
    Ok(tables)
}

fn is_schema(path: &Path) -> bool {
    path.to_string_lossy().ends_with(&format!(".{}", schema::EXTENSION))
}

/// With symbolic links, which can have a schema too.
fn files_among(repo: &Repo, among: Among) -> Result<Vec<PathBuf>, Error> {
    if let Among::Commit(commit) = among {
        let listed = repo
            .git(["ls-tree", "-r", "-z", "--name-only", "--full-tree", &commit.to_string()])
            .run()?;
        return Ok(items(&listed).map(os::path_from).collect());
    }
    let listed = repo.git(["ls-files", "-z", "-t"]).run()?;
    let mut files = Vec::new();
    for item in items(&listed) {
        let path = os::path_from(item.get("H ".len()..).unwrap_or_default());
        let is_left_out = item.starts_with(b"S");
        if among == Among::Index || is_left_out || !may_be_gone(repo, &path) {
            files.push(path);
        }
    }
    Ok(files)
}

/// Only the files that can matter are looked for, since a work tree may have very many.
fn may_be_gone(repo: &Repo, path: &Path) -> bool {
    let can_matter = is_schema(path) || Kind::named_like(table_of(path)).is_some();
    can_matter && repo.path_from_here(path).symlink_metadata().is_err()
}

/// The files in the work tree, tracked or not, whose schema would be one of `schemas`.
fn neighbours_on_disk(repo: &Repo, schemas: &BTreeSet<PathBuf>) -> Vec<PathBuf> {
    let mut found = Vec::new();
    let mut seen = HashSet::new();
    for schema in schemas.iter().filter(|schema| seen.insert(schema.parent())) {
        let here = repo.path_from_here(schema);
        for entry in folder_of(&here).read_dir().into_iter().flatten().flatten() {
            let path = schema.with_file_name(entry.file_name());
            if schemas.contains(&schema::path_of(&path)) && store::is_table(&entry.path()) {
                found.push(path);
            }
        }
    }
    found
}

/// It matches at least every file whose schema this would be.
fn pathspec_beside(schema: &Path) -> PathBuf {
    let path = os::git_bytes(schema);
    let stem = &path[..path.len().saturating_sub(schema::EXTENSION.len() + 1)];
    let mut pathspec = b":(top)".to_vec();
    for &byte in stem {
        if b"*?[\\".contains(&byte) {
            pathspec.push(b'\\');
        }
        pathspec.push(byte);
    }
    pathspec.push(b'*');
    os::path_from(&pathspec)
}
