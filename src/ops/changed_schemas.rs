//! The schemas that are not the same in the two states of a diff: their rules, and the former names of their fields.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::SchemaPair;
use crate::diff::changed_rules;
use crate::diff::renames::FormerNames;
use crate::git::{FileChange, ObjectId, Repo};
use crate::schema::{self, Schema};
use crate::store;
use crate::support::bytes::Bytes;
use crate::support::show;
use crate::table::content::content;
use crate::table::{Error, Table};

/// The schemas that are not the same in the two states of a diff.
pub(super) struct ChangedSchemas(Vec<FileChange>);

impl ChangedSchemas {
    /// The pathspecs for the schemas of the tables that `pathspecs` match.
    pub fn pathspecs(pathspecs: &[PathBuf]) -> impl Iterator<Item = PathBuf> {
        let of_files = pathspecs.iter().filter(|spec| spec.extension().is_some());
        of_files.map(|spec| Table::schema_path(spec))
    }

    /// Those among the changed `files`.
    pub fn among(files: &[FileChange]) -> Self {
        let schemas = files.iter().filter(|file| schema::is_schema_path(&file.path));
        Self(schemas.cloned().collect())
    }

    /// Each with the rules that differ. One that is in conflict has no new version to compare.
    pub fn pairs(&self, repo: &Repo) -> Result<Vec<SchemaPair>, Error> {
        let is_unmerged = |path: &Path| self.0.iter().any(|file| file.path == path && file.is_unmerged);
        let mut pairs = Vec::new();
        for file in self.0.iter().filter(|file| !is_unmerged(&file.path)) {
            let old = text_of(repo, &file.old_path, file.old)?;
            let new = text_of(repo, &file.path, file.new)?;
            let texts = [&old, &new].map(|text| text.as_ref().map(|text| &text[..]));
            if let Some(rules) = changed_rules(&show::path(&file.path), texts) {
                pairs.push(SchemaPair {
                    old_path: file.old_path.clone(),
                    path: file.path.clone(),
                    rules,
                });
            }
        }
        Ok(pairs)
    }

    /// The former names in the old and the new schema of the table at `path` from the top. One that can't be read has none.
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

/// The version of the file at `path` that `blob` stands for in a [`FileChange`].
fn text_of(repo: &Repo, path: &Path, blob: Option<ObjectId>) -> Result<Option<Arc<Bytes>>, Error> {
    Ok(match blob {
        None => None,
        Some(blob) if blob.is_null() => Some(store::read_whole(&repo.path_from_here(path))?),
        Some(blob) => Some(content(repo, blob, path)?),
    })
}
