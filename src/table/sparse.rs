//! What the index holds of a table that a sparse checkout has left out of the work tree.

use std::path::Path;

use super::Error;
use super::content::content;
use super::stored_parts::entries_in_index;
use crate::git::Repo;
use crate::git::trees::FolderEntry;
use crate::model::split_table_of;
use crate::schema::{self, Schema};
use crate::store;
use crate::support::show;

/// The schema of the table that the user called `table`, if a sparse checkout has left it out of the work tree.
pub fn sparse_schema(repo: &Repo, table: &Path) -> Result<Option<Schema>, Error> {
    let path = schema::path_of(table);
    let Some(blob) = repo.sparse_blob(&path)? else {
        return Ok(None);
    };
    let schema = Schema::parse(&show::path(&path), &content(repo, blob, &repo.path_in_repo(&path)?)?);
    Ok(Some(schema.map_err(store::Error::from)?))
}

/// Like [`Repo::sparse_blob`], for the files of a split table.
pub(super) fn sparse_folder(repo: &Repo, path: &Path) -> Result<Option<Vec<FolderEntry>>, Error> {
    let Some((path, entries)) = repo.left_out(path)? else {
        return Ok(None);
    };
    let is_split = entries.iter().any(|entry| split_table_of(&entry.path) == Some(&path));
    Ok(if is_split {
        Some(entries_in_index(&path, &entries))
    } else {
        None
    })
}
