//! A folder is a database, and each .dov file in or below it a table.

use std::path::{Path, PathBuf};

use super::CommandError;
use super::source::Revision;
use crate::repo::Repo;
use crate::support::{FileContext, os, without_dots};

pub use crate::format::{EXTENSIONS, has_table_extension as has_extension};

/// The path of a table from `folder`, without its extension.
pub fn name_of(folder: &Path, path: &Path) -> String {
    let path = path.strip_prefix(without_dots(folder)).unwrap_or(path);
    if has_extension(path) {
        path.with_extension("")
    } else {
        path.into()
    }
    .to_string_lossy()
    .into_owned()
}

/// The name of a table that stands alone.
pub fn stem_of(path: &Path) -> String {
    path.file_stem().unwrap_or_default().to_string_lossy().into_owned()
}

impl Revision {
    /// Whether the user means a folder of tables by `path`, and not one table.
    pub fn is_folder(&self, path: &Path) -> bool {
        match &self.rev {
            None => path.is_dir(),
            Some(revision) => {
                !has_extension(path) && Repo::current().and_then(|repo| repo.bytes_at(revision, path)).is_err()
            }
        }
    }

    /// The databases that the user named, with each folder's tables in its place. If none, every tracked one.
    pub fn named_or_tracked(&self, named: &[PathBuf]) -> Result<Vec<PathBuf>, CommandError> {
        let mut paths = if named.is_empty() {
            self.databases()?
        } else {
            Vec::new()
        };
        for path in named {
            paths.extend(if path.is_dir() {
                self.tables(path)?
            } else {
                vec![path.clone()]
            });
        }
        Ok(paths)
    }

    /// The tables in and below `folder`, in order: those that git takes for databases, and any other .dov file.
    pub fn tables(&self, folder: &Path) -> Result<Vec<PathBuf>, CommandError> {
        os::raise_open_file_limit();
        let (mut found, folder) = (Vec::new(), without_dots(folder));
        let repo = Repo::containing(Path::new("."))?;
        if self.rev.is_none() {
            walk(&folder, &mut found)?;
        }
        if let Some(repo) = repo.as_ref().filter(|repo| self.rev.is_some() || !repo.is_bare()) {
            let in_folder = |path: PathBuf| {
                Some(
                    folder.join(
                        repo.path_in_repo(&path)
                            .ok()?
                            .strip_prefix(repo.path_in_repo(&Path::new(".").join(&folder)).ok()?)
                            .ok()?,
                    ),
                )
            };
            found.extend(self.databases()?.into_iter().filter_map(in_folder));
        } else if self.rev.is_some() {
            Repo::current()?;
        }
        found.sort();
        found.dedup();
        Ok(found)
    }
}

/// Hidden names and symbolic links are passed over.
fn walk(folder: &Path, found: &mut Vec<PathBuf>) -> Result<(), CommandError> {
    let listed = if folder.as_os_str().is_empty() {
        Path::new(".")
    } else {
        folder
    };
    for entry in listed.read_dir().context("read", listed)? {
        let entry = entry.context("read", listed)?;
        let (path, kind) = (
            folder.join(entry.file_name()),
            entry.file_type().context("read", entry.path())?,
        );
        if entry.file_name().as_encoded_bytes().starts_with(b".") {
            continue;
        } else if kind.is_dir() {
            walk(&path, found)?;
        } else if kind.is_file() && has_extension(&path) {
            found.push(path);
        }
    }
    Ok(())
}
