//! Finds the fields that were renamed between the two versions in a diff.

use std::path::{Path, PathBuf};

use super::TablePair;
use crate::diff::renames::{FormerNames, Rename, has_sign, in_records, left_to_follow};
use crate::git::{FileChange, Repo};
use crate::schema::{self, Schema};
use crate::store::Snapshot;
use crate::store::split::replaced;
use crate::support::{FileContext, show};
use crate::table::content::content;
use crate::table::{Error, Table};

/// The schemas that are not the same in the two states of a diff.
pub(super) struct ChangedSchemas(Vec<FileChange>);

impl ChangedSchemas {
    /// The pathspecs for the schemas of the tables that `pathspecs` match.
    pub fn pathspecs(pathspecs: &[PathBuf]) -> impl Iterator<Item = PathBuf> {
        let of_files = pathspecs.iter().filter(|spec| spec.extension().is_some());
        of_files.map(|spec| schema::path_of(spec))
    }

    /// Those among the changed `files`.
    pub fn among(files: &[FileChange]) -> Self {
        let schemas = files.iter().filter(|file| schema::is_schema_path(&file.path));
        Self(schemas.cloned().collect())
    }

    /// Those in the old and the new schema of the table at `path` from the top. One that can't be read has none.
    pub fn former_names(&self, repo: &Repo, path: &Path) -> [FormerNames; 2] {
        let here = repo.path_from_here(path);
        let present = || Table::schema(&here, repo.is_bare().then_some("HEAD")).ok().flatten();
        let is_own = |file: &&FileChange| {
            repo.path_in_repo(&Table::schema_path(&here))
                .is_ok_and(|own| own == file.path)
        };
        let schemas = match self.0.iter().find(is_own) {
            None => {
                let schema = present();
                [schema.clone(), schema]
            }
            Some(file) => [(&file.old_path, file.old), (&file.path, file.new)].map(|(path, blob)| match blob? {
                blob if blob.is_null() => present(),
                blob => Schema::parse(&show::path(path), &content(repo, blob, path).ok()?).ok(),
            }),
        };
        schemas.map(|schema| FormerNames::of(schema.as_ref()))
    }
}

/// The renames in `pair`. `whole` reads either version of it, in case it only has what differs.
pub(super) fn renames_in(
    pair: &TablePair,
    names: [&FormerNames; 2],
    whole: impl FnOnce() -> Result<Table, Error>,
) -> Result<Vec<Rename>, Error> {
    if !pair.is_partial {
        return Ok(left_to_follow(&pair.old, &pair.new, names));
    }
    if !has_sign(&pair.old, &pair.new, names) {
        return Ok(Vec::new());
    }
    let Ok(whole) = whole().and_then(|table| Ok(table.snapshot()?.clone())) else {
        return Ok(Vec::new());
    };
    let with = |own: &Snapshot, other: &Snapshot| {
        let records = replaced(whole.rope(), other.rope(), own.rope()).spilling()?;
        Ok::<_, Error>(Snapshot::of_some(records, None))
    };
    Ok(in_records(
        &with(&pair.old, &pair.new)?,
        &with(&pair.new, &pair.old)?,
        names,
    ))
}
