//! Keeps a commit from leaving a schema behind without its table.

use std::collections::HashSet;
use std::path::Path;

use crate::git::{FileChange, Repo};
use crate::model::LocatedError;
use crate::support::show;
use crate::table::orphans::{Among, former_table, orphans, tables_among};
use crate::table::{Error, TableGone};
use crate::{schema, store};

/// Fails if the staged `files` take a table away from its schema. Otherwise it gives an error for each schema among them
/// whose table went earlier. That is not this commit's doing, so it must not stop it.
pub(super) fn check_orphans(repo: &Repo, files: &[FileChange]) -> Result<Vec<Error>, Error> {
    let (deleted, written): (Vec<_>, Vec<_>) = files.iter().partition(|file| file.new.is_none());
    let deleted_tables = tables_among(repo, deleted.iter().map(|file| file.path.clone()).collect())?;
    let mut concerned = HashSet::new();
    for table in &deleted_tables {
        concerned.insert(schema::path_of(table));
    }
    for file in written.iter().filter(|file| schema::is_schema_path(&file.path)) {
        concerned.insert(file.path.clone());
    }
    if concerned.is_empty() {
        return Ok(Vec::new());
    }
    let Some(head) = repo.try_resolve("HEAD") else {
        return Ok(Vec::new());
    };
    let mut earlier = Vec::new();
    for schema in orphans(repo, Among::Index, |schema| concerned.contains(schema))? {
        let Some(table) = former_table(repo, head, &schema)? else {
            continue;
        };
        // A table that git has only stopped tracking still has its rules.
        if store::is_table(&repo.path_from_here(&table)) {
            continue;
        }
        if deleted_tables.contains(&table) {
            return Err(left_behind(repo, &schema, &table));
        }
        earlier.push(left_behind(repo, &schema, &table));
    }
    Ok(earlier)
}

fn left_behind(repo: &Repo, schema: &Path, table: &Path) -> Error {
    let [schema, table] = [schema, table].map(|path| repo.path_from_user(path));
    let name = show::path(&schema);
    Error::SchemaLeftBehind(LocatedError::new(&name, 0, b"", TableGone { schema, table }).into())
}
