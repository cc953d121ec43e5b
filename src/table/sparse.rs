//! What the index holds of a table that a sparse checkout has left out of the work tree.

use std::path::Path;

use super::Error;
use super::attributes::shared_schema_path;
use super::content::content;
use super::stored_parts::entries_in_index;
use crate::git::Repo;
use crate::git::trees::FolderEntry;
use crate::model::split_table_of;
use crate::schema::Schema;
use crate::support::show;
use crate::{schema, store};

/// The schema of the table that the user called `table`, which has none beside it in the work tree: one that a sparse
/// checkout has left out, or the one that it shares with others.
pub fn schema_elsewhere(repo: &Repo, table: &Path) -> Result<Option<Schema>, Error> {
    if let Some(schema) = left_out_schema(repo, &schema::path_of(table))? {
        return Ok(Some(schema));
    }
    let Some(shared) = shared_schema_path(repo, table)? else {
        return Ok(None);
    };
    let path = repo.path_from_here(&shared);
    let schema = match left_out_schema(repo, &path)? {
        Some(schema) => schema,
        None => store::rules::read_schema(&path)?,
    };
    Ok(Some(schema.shared_with(&repo.path_in_repo(table)?, &shared)))
}

fn left_out_schema(repo: &Repo, path: &Path) -> Result<Option<Schema>, Error> {
    let Some(blob) = repo.sparse_blob(path)? else {
        return Ok(None);
    };
    let schema = Schema::parse(&show::path(path), &content(repo, blob, &repo.path_in_repo(path)?)?);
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
