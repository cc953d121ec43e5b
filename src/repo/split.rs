//! A split table as git stores it: a tree of blobs in a commit, or entries below one folder in the index.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use gix::objs::{Kind, TreeRefIter};

use super::blobs::Blobs;
use super::table::Table;
use super::trees::CommittedFile;
use super::{Error, IndexEntry, ObjectId, Repo};
use crate::format::{Part, SplitMarker};
use crate::plain::Spec;
use crate::store::split::{PartFile, Parts, in_order_of_parts, missing_file};
use crate::store::{self, decode};
use crate::support::bytes::{Bytes, Shelf};
use crate::support::{FileContext, SPLIT_MARKER, os, parallel, text};

/// One version of a table in git's objects.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Stored {
    /// The blob of its one file.
    File(ObjectId),
    /// The tree of its folder.
    Split(ObjectId),
}

/// A name in a split table's folder, and its blob. Anything but a regular file has none.
pub(super) type FolderEntry = (OsString, Option<ObjectId>);

/// One version of a split table that has all its parts, none of which has been read.
pub(super) struct StoredParts {
    /// For errors.
    name: String,
    /// From the top of the repository.
    pub path: PathBuf,
    pub marker: SplitMarker,
    /// The blob of each part.
    pub blobs: Vec<ObjectId>,
}

/// Those of `files` that are in the folder of `table`. What lies deeper stands as the folder that it is in.
pub(super) fn folder_entries<'a>(
    table: &Path,
    files: impl IntoIterator<Item = (&'a Path, ObjectId)>,
) -> Vec<FolderEntry> {
    let mut entries = Vec::new();
    for (path, blob) in files {
        let mut names = path.strip_prefix(table).into_iter().flatten();
        if let Some(name) = names.next() {
            entries.push((name.into(), if names.next().is_none() { Some(blob) } else { None }));
        }
    }
    entries
}

/// Like [`folder_entries`], for the index.
pub(super) fn entries_in_index<'a>(table: &Path, index: impl IntoIterator<Item = &'a IndexEntry>) -> Vec<FolderEntry> {
    folder_entries(table, index.into_iter().map(|entry| (entry.path.as_path(), entry.blob)))
}

impl Repo {
    /// The table in `stored`, a version of the one at `path` from the top of the repository. `name` is for errors.
    pub(super) fn table_stored(
        &self,
        name: String,
        path: &Path,
        stored: Stored,
        spec: Option<Spec>,
    ) -> Result<Table, Error> {
        match stored {
            Stored::File(blob) => self.table_in(name, path, Some(blob), spec),
            Stored::Split(tree) => self.table_of_entries(name, path, self.entries_of_tree(tree)?),
        }
    }

    /// The split table at `path` whose folder has these `entries`.
    pub(super) fn table_of_entries(
        &self,
        name: String,
        path: &Path,
        entries: Vec<FolderEntry>,
    ) -> Result<Table, Error> {
        let stored = self.stored_parts(name.clone(), path, entries)?;
        let files = self.read_parts(&stored, &Vec::from_iter(Part::all(stored.marker.count)))?;
        Ok(Table::of_parts(name, Parts::new(stored.marker, files)))
    }

    /// What a tree holds.
    pub(super) fn entries_of_tree(&self, tree: ObjectId) -> Result<Vec<FolderEntry>, Error> {
        let mut entries = Vec::new();
        for entry in TreeRefIter::from_bytes(&self.object(Kind::Tree, tree)?, tree.kind()) {
            let entry = entry.map_err(|_| Error::Damaged(tree))?;
            let blob = if entry.mode.is_blob() {
                Some(entry.oid.into())
            } else {
                None
            };
            entries.push((os::os_string(entry.filename), blob));
        }
        Ok(entries)
    }

    /// The marker of `table`. `None` if it is one file.
    pub(super) fn marker_of(&self, table: &CommittedFile) -> Result<Option<SplitMarker>, Error> {
        let Stored::Split(tree) = table.stored else {
            return Ok(None);
        };
        let name = text::path(&table.path);
        let blob = self.blob_in_tree(tree, Path::new(SPLIT_MARKER))?;
        let blob = blob.ok_or_else(|| missing_file(&name, SPLIT_MARKER))?;
        self.marker_in(&name, &table.path, blob).map(Some)
    }

    /// Reads the marker among `entries`, and fails unless the others are just its parts.
    pub(super) fn stored_parts(
        &self,
        name: String,
        path: &Path,
        entries: Vec<FolderEntry>,
    ) -> Result<StoredParts, Error> {
        let Some(&(_, Some(blob))) = entries.iter().find(|(file, _)| file == SPLIT_MARKER) else {
            return Err(missing_file(&name, SPLIT_MARKER).into());
        };
        let marker = self.marker_in(&name, path, blob)?;
        Ok(StoredParts {
            blobs: in_order_of_parts(&name, marker.count, entries)?,
            name,
            path: path.into(),
            marker,
        })
    }

    /// The marker in `blob`, of the table at `path` that is called `name`.
    pub(super) fn marker_in(&self, name: &str, path: &Path, blob: ObjectId) -> Result<SplitMarker, Error> {
        let name = format!("{name}/{SPLIT_MARKER}");
        let parse = |text| Ok(SplitMarker::parse(&name, &decode(&text)?).map_err(store::Error::from)?);
        // A version from before the filter was set up is stored as it is, and some filters mangle such a one.
        parse(self.content(blob, &path.join(SPLIT_MARKER))?)
            .or_else(|error: Error| parse(self.blob(blob)?).or(Err(error)))
    }

    /// The `wanted` parts of a version.
    pub(super) fn read_parts(&self, stored: &StoredParts, wanted: &[Part]) -> Result<Vec<PartFile>, Error> {
        let blobs: Vec<(Part, ObjectId)> = wanted.iter().map(|&part| (part, stored.blobs[part.number])).collect();
        self.read_part_blobs(&stored.name, &stored.path, &blobs)
    }

    /// Asks git once for the filters of all `files`, and fetches in one go those of their blobs that a partial clone lacks.
    pub(super) fn prepare_to_read(&self, files: &[(PathBuf, ObjectId)]) -> Result<(), Error> {
        if self.config.may_have_section("filter") {
            let paths: Vec<PathBuf> = files.iter().map(|(path, _)| path.clone()).collect();
            self.learn_attributes(&paths)?;
        }
        self.prefetch(files.iter().map(|(_, blob)| *blob));
        Ok(())
    }

    /// Reads versions of parts of the table at `path`, on all cores. `name` is the table's, for errors.
    pub(super) fn read_part_blobs(
        &self,
        name: &str,
        path: &Path,
        blobs: &[(Part, ObjectId)],
    ) -> Result<Vec<PartFile>, Error> {
        const AT_ONCE: usize = 16;
        /// For fewer, a second reader and its thread cost more than they save.
        const WORTH_SHARING: usize = 4;
        let files = blobs.iter().map(|(part, blob)| (path.join(part.name()), *blob));
        self.prepare_to_read(&Vec::from_iter(files))?;
        let reader = if blobs.len() < WORTH_SHARING {
            None
        } else {
            Blobs::of(self)
        };
        let mut texts = Shelf::default();
        for wave in blobs.chunks(AT_ONCE) {
            let ids = wave.iter().map(|(_, blob)| self.objects().replaced(*blob));
            let read: Vec<Option<Vec<u8>>> = match &reader {
                Some(reader) => parallel::map(ids, |id| reader.read_small(id)),
                None => vec![None; wave.len()],
            };
            for (&(part, blob), stored) in wave.iter().zip(read) {
                let file = path.join(part.name());
                let text = match stored {
                    Some(stored) if !self.is_filtered(&file)? => Arc::new(Bytes::from(stored)),
                    _ => self.content(blob, &file)?,
                };
                texts.push(&text).spilling()?;
                texts.end_text();
            }
        }
        let files = blobs.iter().zip(texts.finish().spilling()?);
        Ok(files
            .map(|(&(part, _), text)| PartFile::new(part, format!("{name}/{}", part.name()), text))
            .collect())
    }
}
