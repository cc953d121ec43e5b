//! Reads the base, ours and theirs of an unmerged table: from the index, or from the commits where only those are right.

use std::collections::HashSet;
use std::path::Path;
use std::sync::Arc;

use super::unmerged::stage_of;
use super::{Files, PairedTable, Unmerged};
use crate::merge::{Side, Sides};
use crate::repo::split::entries_in_index;
use crate::repo::{Error, ObjectId, Repo};
use crate::support::bytes::Bytes;
use crate::support::text;

impl Repo {
    /// The three versions that the index has of one file. One that is missing is empty.
    pub(super) fn stage_texts(&self, found: &Unmerged) -> Result<Sides<Arc<Bytes>>, Error> {
        Sides::try_from_fn(|version| match found.blobs.get(version) {
            Some(blob) => self.content(*blob, &found.file),
            None => Ok(Arc::new(Vec::new().into())),
        })
    }

    /// The commits' versions of a mismatched table. It is an error if those are not known.
    pub fn paired_of<'a>(&self, table: &'a Unmerged) -> Result<&'a PairedTable, Error> {
        let unknown = || Error::UnknownMerge(self.path_from_here(&table.path));
        table.paired.as_ref().ok_or_else(unknown)
    }

    /// The text of each version of `table` as one file.
    pub fn paired_texts(&self, table: &PairedTable) -> Result<Sides<Arc<Bytes>>, Error> {
        Sides::try_from_fn(|version| self.text_in_merge(table.versions.get(version)))
    }

    /// The text of each version of the table. It is empty for a version that has no such file.
    pub fn unmerged_texts(&self, table: &Unmerged) -> Result<Sides<Arc<Bytes>>, Error> {
        if table.is_mismatched() {
            return self.paired_texts(self.paired_of(table)?);
        }
        // The index no longer tells which side changed the parts that merged cleanly, but the commits do.
        if let Some(paired) = table.paired.as_ref().filter(|paired| paired.is_contested())
            && (table.files == Files::Parts || paired.has_doubtful_base())
            && self.has_sides_of(paired, &table.path)?
        {
            return self.paired_texts(paired);
        }
        if table.files == Files::One {
            return self.stage_texts(table);
        }
        let index = self.entries_of(&[&table.path])?;
        Sides::try_from_fn(|version| {
            // A part that is merged counts as the same in all versions.
            let stages = [0, stage_of(version)];
            let entries = entries_in_index(&table.path, index.iter().filter(|entry| stages.contains(&entry.stage)));
            let parts = self.table_of_entries(text::path(&table.path), &table.path, entries)?;
            Ok(Arc::clone(parts.bytes()?))
        })
    }

    /// Whether ours and theirs of each unmerged file at or in `path` are files of those sides of `table`.
    fn has_sides_of(&self, table: &PairedTable, path: &Path) -> Result<bool, Error> {
        let entries = self.entries_of(&[path])?;
        for side in Side::BOTH {
            let blobs: HashSet<ObjectId> = self.blobs_of(table.versions.get(side))?.into_iter().collect();
            let mut of_side = entries.iter().filter(|entry| entry.stage == stage_of(side.into()));
            if !of_side.all(|entry| blobs.contains(&entry.blob)) {
                return Ok(false);
            }
        }
        Ok(true)
    }
}
