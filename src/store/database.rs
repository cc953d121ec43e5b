//! A table on disk, open for reading at one consistent state, whether it is one file or a folder of parts.

use std::path::Path;
use std::sync::Arc;

use super::beside_git::wait_out_checkout;
use super::split::{Folder, is_split};
use super::{Error, Loaded, Snapshot, TableFile};
use crate::model::{Id, SplitMarker};
use crate::support::bytes::Bytes;
use crate::support::os::Charset;

/// Whether there is a table's file or folder at `path`.
pub fn is_table(path: &Path) -> bool {
    path.is_file() || is_split(path)
}

/// Whether `path` is a folder that may hold tables, and is not one itself.
pub fn is_folder(path: &Path) -> bool {
    path.is_dir() && !is_split(path)
}

/// An open table. Its records are verified when they are first asked for.
pub enum Database {
    File(Box<TableFile>),
    Split(Box<Folder>),
}

impl Database {
    /// Opens a table in UTF-8, or in UTF-16 with a byte-order mark.
    pub fn open(path: &Path) -> Result<Self, Error> {
        Self::open_encoded(path, None)
    }

    /// Opens a table that git keeps in this encoding in the work tree. From then on its bytes are UTF-8.
    pub fn open_encoded(path: &Path, encoding: Option<&Charset>) -> Result<Self, Error> {
        super::finish_interrupted_above(path)?;
        if is_split(path) {
            Ok(Self::Split(Box::new(Folder::open(path)?)))
        } else {
            Ok(Self::File(Box::new(TableFile::open_encoded(path, encoding)?)))
        }
    }

    /// Like [`Self::open_encoded`], in the work tree whose index is in `git_dir`. A split table waits out a checkout
    /// there: git replaces parts one by one, and nothing in them shows that it is half way.
    pub fn open_beside_git(path: &Path, encoding: Option<&Charset>, git_dir: &Path) -> Result<Self, Error> {
        let index_lock = git_dir.join("index.lock");
        let mut database = match Self::open_encoded(path, encoding) {
            // Git removes each part before it writes it.
            Err(_) if path.is_dir() => {
                wait_out_checkout(path, &index_lock)?;
                Self::open_encoded(path, encoding)?
            }
            opened => opened?,
        };
        if let Self::Split(folder) = &mut database {
            folder.index_lock = Some(index_lock);
        }
        Ok(database)
    }

    /// `None` unless it is split.
    pub fn split_marker(&self) -> Option<&SplitMarker> {
        match self {
            Self::File(_) => None,
            Self::Split(folder) => Some(&folder.marker),
        }
    }

    /// Its text, which need not be valid. For a split table, it is the text that one file would have.
    pub fn bytes(&self) -> Result<&Arc<Bytes>, Error> {
        match self {
            Self::File(file) => Ok(file.bytes()),
            Self::Split(folder) => folder.parts()?.text(),
        }
    }

    /// All of the table, verified now unless this very version was verified before.
    pub fn load(&self) -> Result<&Loaded, Error> {
        match self {
            Self::File(file) => file.load(),
            Self::Split(folder) => folder.verified_parts()?.load(),
        }
    }

    /// All its records.
    pub fn snapshot(&self) -> Result<&Snapshot, Error> {
        Ok(&self.load()?.snapshot)
    }

    /// Whether compaction would leave it as it is.
    pub fn is_compact(&self, keep_stamp: bool) -> Result<bool, Error> {
        match self {
            Self::File(file) => Ok(file.compacted(keep_stamp)?.is_none()),
            Self::Split(folder) => folder.is_compact(),
        }
    }

    /// A snapshot that holds at least those of the sorted `ids` that exist. For a few ids, its cost doesn't depend
    /// on the size of the table.
    pub fn select(&self, ids: &[Id]) -> Result<Snapshot, Error> {
        match self {
            Self::File(file) => file.select(ids),
            Self::Split(folder) => folder.select(ids),
        }
    }

    /// A number that no other content of this table has, if one is to be had. Index files are tied to it.
    pub fn version(&self) -> Result<Option<u128>, Error> {
        match self {
            Self::File(file) => file.version(),
            Self::Split(folder) => folder.version(),
        }
    }

    /// Whether the name still leads to what was opened. A split table's parts are looked at when they are replaced.
    pub(super) fn is_unchanged(&self) -> bool {
        match self {
            Self::File(file) => file.is_unchanged(),
            Self::Split(folder) => folder.is_unchanged(),
        }
    }

    /// Fails if another program cut a file while it was mapped: what was read from it may be wrong.
    pub fn confirm(&self) -> Result<(), Error> {
        match self {
            Self::File(file) => file.confirm(),
            Self::Split(folder) => folder.confirm(),
        }
    }
}
