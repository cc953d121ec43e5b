//! A split table as git stores it: a tree of blobs in a commit, or entries below one folder in the index.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::committed::{CommittedFile, Stored};
use super::content::{content, table_in};
use super::{Error, Kind, Table};
use crate::git::trees::FolderEntry;
use crate::git::{Blobs, IndexEntry, ObjectId, Repo};
use crate::model::{Part, SplitMarker};
use crate::store;
use crate::store::decode;
use crate::store::split::{PartFile, Parts, in_order_of_parts, missing_file};
use crate::support::bytes::{Bytes, Shelf};
use crate::support::{FileContext, SPLIT_MARKER, parallel, show};

/// One version of a split table that has all its parts, none of which has been read.
pub struct StoredParts {
    /// For errors.
    name: String,
    /// From the top of the repository.
    pub path: PathBuf,
    pub marker: SplitMarker,
    /// The blob of each part.
    pub blobs: Vec<ObjectId>,
}

/// Those of `files` that are in the folder of `table`. What lies deeper stands as the folder that it is in.
pub fn folder_entries<'a>(table: &Path, files: impl IntoIterator<Item = (&'a Path, ObjectId)>) -> Vec<FolderEntry> {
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
pub fn entries_in_index<'a>(table: &Path, index: impl IntoIterator<Item = &'a IndexEntry>) -> Vec<FolderEntry> {
    folder_entries(table, index.into_iter().map(|entry| (entry.path.as_path(), entry.blob)))
}

/// The table in `stored`, a version of the one at `path` from the top of the repository. `name` is for errors.
pub fn table_stored(repo: &Repo, name: String, path: &Path, stored: Stored, kind: Kind) -> Result<Table, Error> {
    match stored {
        Stored::File(blob) => table_in(repo, name, path, Some(blob), kind),
        Stored::Split(tree) => table_of_entries(repo, name, path, repo.entries_of_tree(tree)?),
    }
}

/// The split table at `path` whose folder has these `entries`.
pub fn table_of_entries(repo: &Repo, name: String, path: &Path, entries: Vec<FolderEntry>) -> Result<Table, Error> {
    let stored = stored_parts(repo, name.clone(), path, entries)?;
    let files = read_parts(repo, &stored, &Vec::from_iter(Part::all(stored.marker.count)))?;
    Ok(Table::of_parts(name, Parts::new(stored.marker, files)))
}

/// The marker of `table`. `None` if it is one file.
pub fn marker_of(repo: &Repo, table: &CommittedFile) -> Result<Option<SplitMarker>, Error> {
    let Stored::Split(tree) = table.stored else {
        return Ok(None);
    };
    let name = show::path(&table.path);
    let blob = repo.blob_in_tree(tree, Path::new(SPLIT_MARKER))?;
    let blob = blob.ok_or_else(|| missing_file(&name, SPLIT_MARKER))?;
    marker_in(repo, &name, &table.path, blob).map(Some)
}

/// Reads the marker among `entries`, and fails unless the others are just its parts.
pub fn stored_parts(repo: &Repo, name: String, path: &Path, entries: Vec<FolderEntry>) -> Result<StoredParts, Error> {
    let Some(&(_, Some(blob))) = entries.iter().find(|(file, _)| file == SPLIT_MARKER) else {
        return Err(missing_file(&name, SPLIT_MARKER).into());
    };
    let marker = marker_in(repo, &name, path, blob)?;
    Ok(StoredParts {
        blobs: in_order_of_parts(&name, marker.count, entries)?,
        name,
        path: path.into(),
        marker,
    })
}

/// The marker in `blob`, of the table at `path` that is called `name`.
pub fn marker_in(repo: &Repo, name: &str, path: &Path, blob: ObjectId) -> Result<SplitMarker, Error> {
    let name = format!("{name}/{SPLIT_MARKER}");
    let parse = |text| Ok(SplitMarker::parse(&name, &decode(&text)?).map_err(store::Error::from)?);
    // A version from before the filter was set up is stored as it is, and some filters mangle such a one.
    parse(content(repo, blob, &path.join(SPLIT_MARKER))?).or_else(|error: Error| parse(repo.blob(blob)?).or(Err(error)))
}

/// The `wanted` parts of a version.
pub fn read_parts(repo: &Repo, stored: &StoredParts, wanted: &[Part]) -> Result<Vec<PartFile>, Error> {
    let blobs: Vec<(Part, ObjectId)> = wanted.iter().map(|&part| (part, stored.blobs[part.number])).collect();
    read_part_blobs(repo, &stored.name, &stored.path, &blobs)
}

/// Reads versions of parts of the table at `path`, on all cores. `name` is the table's, for errors.
pub fn read_part_blobs(
    repo: &Repo,
    name: &str,
    path: &Path,
    blobs: &[(Part, ObjectId)],
) -> Result<Vec<PartFile>, Error> {
    const AT_ONCE: usize = 16;
    /// For fewer, a second reader and its thread cost more than they save.
    const WORTH_SHARING: usize = 4;
    let files = blobs.iter().map(|(part, blob)| (path.join(part.name()), *blob));
    repo.prepare_to_read(&Vec::from_iter(files))?;
    let reader = if blobs.len() < WORTH_SHARING {
        None
    } else {
        Blobs::of(repo)
    };
    let mut texts = Shelf::default();
    for wave in blobs.chunks(AT_ONCE) {
        let ids = wave.iter().map(|(_, blob)| repo.objects().replaced(*blob));
        let read: Vec<Option<Vec<u8>>> = match &reader {
            Some(reader) => parallel::map(ids, |id| reader.read_small(id)),
            None => vec![None; wave.len()],
        };
        for (&(part, blob), stored) in wave.iter().zip(read) {
            let file = path.join(part.name());
            let text = match stored {
                Some(stored) if !repo.is_filtered(&file)? => Arc::new(Bytes::from(stored)),
                _ => content(repo, blob, &file)?,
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
