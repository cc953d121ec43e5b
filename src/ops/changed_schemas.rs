//! The schemas that are not the same in the two states of a diff: their rules, and the former names of their fields.

use std::path::{Path, PathBuf};

use super::table_pair::{is_unmerged, text_of};
use super::{RuleFile, RulesPair};
use crate::diff::changed_rules;
use crate::diff::renames::FormerNames;
use crate::git::{FileChange, Repo};
use crate::schema::{self, Schema};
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

/// The schemas among the changed `files`, each with the rules that differ. One in conflict has no new version to compare.
pub(super) fn schema_pairs(repo: &Repo, files: &[FileChange]) -> Result<Vec<RulesPair>, Error> {
    let mut pairs = Vec::new();
    for file in files.iter().flat_map(|file| as_seen_by_its_table(file, files)) {
        if !schema::is_schema_path(&file.path) || is_unmerged(&file.path, files) {
            continue;
        }
        let old = text_of(repo, &file.old_path, file.old)?;
        let new = text_of(repo, &file.path, file.new)?;
        let texts = [&old, &new].map(|text| text.as_ref().map(|text| &text[..]));
        if let Some(rules) = changed_rules(&show::path(&file.path), texts) {
            pairs.push(RulesPair {
                kind: RuleFile::Schema,
                old_path: file.old_path,
                path: file.path,
                rules,
            });
        }
    }
    Ok(pairs)
}

/// A schema belongs to a table by its name. So if it is renamed without that table, it is deleted, and another is added.
fn as_seen_by_its_table(file: &FileChange, all: &[FileChange]) -> Vec<FileChange> {
    let names = [&file.old_path, &file.path];
    if !names.iter().any(|path| schema::is_schema_path(path)) {
        return Vec::new();
    }
    let is_its_table = |other: &FileChange| {
        [&other.old_path, &other.path]
            .map(|path| schema::path_of(path))
            .each_ref()
            == names
    };
    if file.old_path == file.path || all.iter().any(is_its_table) {
        return vec![file.clone()];
    }
    let deleted = FileChange {
        path: file.old_path.clone(),
        new: None,
        ..file.clone()
    };
    let added = FileChange {
        old_path: file.path.clone(),
        old: None,
        ..file.clone()
    };
    vec![deleted, added]
}
