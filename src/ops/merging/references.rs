//! Finds the fields that hold ids of a table, by reading every schema on both sides of a merge.
//!
//! An id may only go, or change, when none of them can be left pointing at it.

use std::path::{Path, PathBuf};

use crate::git::{ObjectId, Repo};
use crate::model::Key;
use crate::schema::Schema;
use crate::store::rules;
use crate::support::{FileContext, folder_of, show, without_dots};
use crate::table::Error;
use crate::table::committed::schema_in;
use crate::{schema, store};

/// A field whose schema says that it refers to records by their ids.
#[derive(PartialEq)]
pub struct ReferringField {
    /// The schema's file, from the current folder.
    pub schema: PathBuf,
    pub key: Key<'static>,
}

/// The fields that refer to ids of the table that the user called `table`. It reads the schemas in the table's folder,
/// and all of those in `HEAD` and in `commits`.
pub fn referring_fields(repo: Option<&Repo>, table: &Path, commits: &[ObjectId]) -> Result<Vec<ReferringField>, Error> {
    let mut found = Vec::new();
    let folder = folder_of(table);
    // A sparse checkout or a bare repository has no such folder.
    for entry in folder.read_dir().into_iter().flatten() {
        let path = table.with_file_name(entry.context("read", folder)?.file_name());
        if schema::is_schema_path(&path) {
            let schema = Schema::parse(&show::path(&path), &store::read_whole(&path)?).map_err(store::Error::from)?;
            let keys = keys_referring_to(table, &path, &schema);
            add_fields(&mut found, &path, keys);
        }
    }
    let Some(repo) = repo else {
        return Ok(found);
    };
    let table = repo.path_in_repo(table)?;
    for commit in repo.try_resolve("HEAD").iter().chain(commits) {
        for path in repo.files_at(*commit)? {
            if schema::is_schema_path(&path)
                && let Some(schema) = schema_in(repo, Some(*commit), &path)?
            {
                let keys = keys_referring_to(&table, &path, &schema);
                add_fields(&mut found, &repo.path_from_here(&path), keys);
            }
        }
    }
    Ok(found)
}

/// The keys in the schema at `path` that refer to ids of `table`. Both paths start from the same folder.
fn keys_referring_to(table: &Path, path: &Path, schema: &Schema) -> Vec<Key<'static>> {
    let table = without_dots(table);
    let references = schema.references();
    references
        .filter(|(_, reference)| reference.key.is_none() && rules::target_of(path, reference) == table)
        .map(|(key, _)| key.clone())
        .collect()
}

fn add_fields(found: &mut Vec<ReferringField>, schema: &Path, keys: Vec<Key<'static>>) {
    for key in keys {
        let schema = without_dots(schema);
        let field = ReferringField { schema, key };
        if !found.contains(&field) {
            found.push(field);
        }
    }
}

/// Whether there may be any [`referring_fields`]. A schema that can't be read may refer to the table too.
pub fn may_be_referenced(repo: Option<&Repo>, table: &Path, commits: &[ObjectId]) -> bool {
    !referring_fields(repo, table, commits).is_ok_and(|fields| fields.is_empty())
}
