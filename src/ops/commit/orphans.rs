//! Keeps a commit from leaving a schema behind without its table.

use std::collections::HashSet;
use std::path::Path;

use crate::git::{FileChange, Repo};
use crate::model::LocatedError;
use crate::support::show;
use crate::table::orphans::{Among, former_table, orphans, tables_among};
use crate::table::{Error, TableGone};
use crate::{schema, store};

/// Fails if the staged `files` take a table away from its schema, or have a schema whose table is gone.
pub(super) fn refuse_orphans(repo: &Repo, files: &[FileChange]) -> Result<(), Error> {
    let (deleted, written): (Vec<_>, Vec<_>) = files.iter().partition(|file| file.new.is_none());
    let mut concerned = HashSet::new();
    for table in tables_among(repo, deleted.iter().map(|file| file.path.clone()).collect())? {
        concerned.insert(schema::path_of(&table));
    }
    for file in written.iter().filter(|file| schema::is_schema_path(&file.path)) {
        concerned.insert(file.path.clone());
    }
    if concerned.is_empty() {
        return Ok(());
    }
    let Some(head) = repo.try_resolve("HEAD") else {
        return Ok(());
    };
    for schema in orphans(repo, Among::Index, |schema| concerned.contains(schema))? {
        // A table that git has only stopped tracking still has its rules.
        if let Some(table) = former_table(repo, head, &schema)?
            && !store::is_table(&repo.path_from_here(&table))
        {
            return Err(left_behind(repo, &schema, &table));
        }
    }
    Ok(())
}

fn left_behind(repo: &Repo, schema: &Path, table: &Path) -> Error {
    let [schema, table] = [schema, table].map(|path| repo.path_from_user(path));
    let name = show::path(&schema);
    Error::SchemaLeftBehind(LocatedError::new(&name, 0, b"", TableGone { schema, table }).into())
}
