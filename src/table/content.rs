//! The text and the table that a blob stands for, where a filter such as git-crypt or Git LFS lies between the two.

use std::path::Path;
use std::sync::Arc;

use gix::ObjectId;

use super::{Error, Kind, Table};
use crate::git::Repo;
use crate::store::Loaded;
use crate::support::buffer::Bytes;

/// The text that `blob` stands for, as a version of the file at `path`, from the top of the repository.
pub fn content(repo: &Repo, blob: ObjectId, path: &Path) -> Result<Arc<Bytes>, Error> {
    if !repo.is_filtered(path)? {
        return Ok(repo.blob(blob)?);
    }
    let smudged = repo.smudge(blob, path).map_err(Error::from);
    if smudged.as_ref().is_ok_and(is_dotsv) {
        return smudged;
    }
    // A version from before the filter was set up is stored as it is, and some filters mangle such a one.
    let stored = repo.blob(blob)?;
    if !stored.is_empty() && is_dotsv(&stored) {
        Ok(stored)
    } else {
        smudged
    }
}

/// Like [`content`], for the bytes of a blob, which is what git hands to a merge driver.
pub fn content_of_stored(repo: &Repo, stored: &Arc<Bytes>, path: &Path) -> Result<Arc<Bytes>, Error> {
    if stored.is_empty() || !repo.is_filtered(path)? {
        return Ok(Arc::clone(stored));
    }
    content(repo, repo.write_blob(stored)?, path)
}

fn is_dotsv(text: &Arc<Bytes>) -> bool {
    Loaded::parse("", text).is_ok()
}

/// The table in `blob`, a version of the file at `path` from the top of the repository. No blob is an empty table.
pub fn table_in(repo: &Repo, name: String, path: &Path, blob: Option<ObjectId>, kind: Kind) -> Result<Table, Error> {
    let bytes = match blob {
        Some(blob) => content(repo, blob, path)?,
        None => Arc::new(Vec::new().into()),
    };
    Ok(Table::of_bytes(name, bytes, kind))
}
