//! Reads the base, ours and theirs of an unmerged table: from the index, or from the commits where only those are right.

use std::collections::HashSet;
use std::path::Path;
use std::sync::Arc;

use super::unmerged_table::stage_of;
use super::versions::{blobs_of, text_in_merge};
use super::{Files, PairedTable, Unmerged};
use crate::git::{ObjectId, Repo};
use crate::merge::{Side, Sides};
use crate::support::bytes::Bytes;
use crate::support::show;
use crate::table::Error;
use crate::table::content::content;
use crate::table::stored_parts::{entries_in_index, table_of_entries};

/// The three versions that the index has of one file. One that is missing is empty.
pub(super) fn stage_texts(repo: &Repo, found: &Unmerged) -> Result<Sides<Arc<Bytes>>, Error> {
    Sides::try_from_fn(|version| match found.blobs.get(version) {
        Some(blob) => content(repo, *blob, &found.file),
        None => Ok(Arc::new(Vec::new().into())),
    })
}

/// The commits' versions of a mismatched table. It is an error if those are not known.
pub fn paired_of<'a>(repo: &Repo, table: &'a Unmerged) -> Result<&'a PairedTable, Error> {
    let unknown = || Error::UnknownMerge(repo.path_from_here(&table.path));
    table.paired.as_ref().ok_or_else(unknown)
}

/// The text of each version of `table` as one file.
pub fn paired_texts(repo: &Repo, table: &PairedTable) -> Result<Sides<Arc<Bytes>>, Error> {
    Sides::try_from_fn(|version| text_in_merge(repo, table.versions.get(version)))
}

/// The text of each version of the table. It is empty for a version that has no such file.
pub fn unmerged_texts(repo: &Repo, table: &Unmerged) -> Result<Sides<Arc<Bytes>>, Error> {
    if table.is_mismatched() {
        return paired_texts(repo, paired_of(repo, table)?);
    }
    // The index no longer tells which side changed the parts that merged cleanly, but the commits do.
    if let Some(paired) = table.paired.as_ref().filter(|paired| paired.is_contested())
        && (table.files == Files::Parts || paired.has_doubtful_base())
        && has_sides_of(repo, paired, &table.path)?
    {
        return paired_texts(repo, paired);
    }
    if table.files == Files::One {
        return stage_texts(repo, table);
    }
    let index = repo.entries_of(&[&table.path])?;
    Sides::try_from_fn(|version| {
        // A part that is merged counts as the same in all versions.
        let stages = [0, stage_of(version)];
        let entries = entries_in_index(&table.path, index.iter().filter(|entry| stages.contains(&entry.stage)));
        let parts = table_of_entries(repo, show::path(&table.path), &table.path, entries)?;
        Ok(Arc::clone(parts.bytes()?))
    })
}

/// Whether ours and theirs of each unmerged file at or in `path` are files of those sides of `table`.
fn has_sides_of(repo: &Repo, table: &PairedTable, path: &Path) -> Result<bool, Error> {
    let entries = repo.entries_of(&[path])?;
    for side in Side::BOTH {
        let blobs: HashSet<ObjectId> = blobs_of(repo, table.versions.get(side))?.into_iter().collect();
        let mut of_side = entries.iter().filter(|entry| entry.stage == stage_of(side.into()));
        if !of_side.all(|entry| blobs.contains(&entry.blob)) {
            return Ok(false);
        }
    }
    Ok(true)
}
