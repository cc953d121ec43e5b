//! A table that is open for reading.
//!
//! How it is spelled is its [`Kind`], and where its bytes are is its storage. A command that reads a table needs to know
//! neither. Filters and `working-tree-encoding` have been applied.

use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use super::Kind;
use crate::merge::ConflictedFile;
use crate::model::{FormatError, Id};
use crate::search::{Narrowed, Predicate};
use crate::store::split::Parts;
use crate::store::{self, Database, Error, Snapshot};
use crate::support::buffer::Bytes;
use crate::support::os::Charset;
use crate::support::{get_or_try, show};
use crate::syntax::{Content, Readable, TableText};

/// A table that is open for reading. Its records are verified when they are first asked for.
pub struct Table {
    name: String,
    kind: Kind,
    storage: Storage,
    /// What its kind has read from its bytes, if the storage doesn't give records itself.
    content: OnceLock<Box<dyn Content>>,
}

enum Storage {
    /// A DOTSV file or folder, with the name that the user gave it, which is where its index files are.
    Database(Database, PathBuf),
    /// A split table from git's objects.
    Parts(Box<Parts>),
    /// A DOTSV file that may be temporary, so nothing is left beside it.
    Passing(PathBuf, OnceLock<Arc<Bytes>>),
    /// A blob, a pipe, or a mapped file.
    Bytes(Arc<Bytes>),
}

impl Table {
    fn new(name: String, kind: Kind, storage: Storage) -> Self {
        Self {
            name,
            kind,
            storage,
            content: OnceLock::new(),
        }
    }

    pub(super) fn of_database(database: Database, path: &Path) -> Self {
        Self::new(show::path(path), Kind::Dotsv, Storage::Database(database, path.into()))
    }

    /// The split table that `parts` make. `name` is for errors.
    pub fn of_parts(name: String, parts: Parts) -> Self {
        Self::new(name, Kind::Dotsv, Storage::Parts(Box::new(parts)))
    }

    /// The table that `bytes` hold. `name` is for errors.
    pub fn of_bytes(name: String, bytes: Arc<Bytes>, kind: Kind) -> Self {
        Self::new(name, kind, Storage::Bytes(bytes))
    }

    /// The table in a file that may be temporary or a pipe, such as one that git hands to a driver. If the file is not in the
    /// `encoding` that its attributes name, its bytes are taken as they are.
    pub fn of_passing_file(name: String, path: &Path, kind: Kind, encoding: Option<&Charset>) -> Result<Self, Error> {
        if kind.is_dotsv() && encoding.is_none() && store::is_table(path) {
            return Ok(Self::new(name, kind, Storage::Passing(path.into(), OnceLock::new())));
        }
        let bytes = store::read_whole(path)?;
        let decoded = encoding.and_then(|charset| Bytes::decoded(&bytes, charset).ok());
        Ok(Self::of_bytes(name, decoded.map_or(bytes, Arc::new), kind))
    }

    /// Its name in messages.
    pub fn name(&self) -> String {
        self.name.clone()
    }

    /// How it is spelled.
    pub fn kind(&self) -> &Kind {
        &self.kind
    }

    /// The DOTSV file or folder in the work tree, if that is where the table came from.
    pub fn file(&self) -> Option<&Database> {
        match &self.storage {
            Storage::Database(database, _) => Some(database),
            Storage::Parts(_) | Storage::Passing(..) | Storage::Bytes(_) => None,
        }
    }

    /// Whether it is stored as many files.
    pub fn is_split(&self) -> bool {
        match &self.storage {
            Storage::Database(Database::Split(_), _) | Storage::Parts(_) => true,
            Storage::Passing(path, _) => path.is_dir(),
            Storage::Database(Database::File(_), _) | Storage::Bytes(_) => false,
        }
    }

    /// Its parts, which need not be valid, if it is a split table.
    pub fn parts(&self) -> Result<Option<&Parts>, Error> {
        match &self.storage {
            Storage::Database(Database::Split(folder), _) => folder.parts().map(Some),
            Storage::Parts(parts) => Ok(Some(parts)),
            Storage::Database(Database::File(_), _) | Storage::Passing(..) | Storage::Bytes(_) => Ok(None),
        }
    }

    /// Its text, which need not be valid. For a split table, it is the text that one file would have.
    pub fn bytes(&self) -> Result<&Arc<Bytes>, Error> {
        match &self.storage {
            Storage::Database(database, _) => database.bytes(),
            Storage::Parts(parts) => parts.text(),
            Storage::Passing(path, bytes) => get_or_try(bytes, || store::read_whole(path)),
            Storage::Bytes(bytes) => Ok(bytes),
        }
    }

    /// What its text means.
    pub fn content(&self) -> Result<&dyn Content, Error> {
        self.content_like(None)
    }

    fn content_like(&self, similar: Option<&Snapshot>) -> Result<&dyn Content, Error> {
        Ok(match &self.storage {
            Storage::Database(database, _) => database,
            Storage::Parts(parts) => &**parts,
            Storage::Passing(..) | Storage::Bytes(_) => {
                &**get_or_try(&self.content, || self.kind.read(self.text()?, similar))?
            }
        })
    }

    /// All its records.
    pub fn snapshot(&self) -> Result<&Snapshot, Error> {
        self.content()?.snapshot()
    }

    /// Its text, as one that may have conflict markers.
    pub fn with_markers(&self) -> Result<ConflictedFile, Error> {
        self.kind.conflicts(&self.text()?)
    }

    /// Whether its text has conflict markers, whole or not.
    pub fn has_markers(&self) -> bool {
        // Valid parts have none, which spares putting them together.
        if matches!(self.file(), Some(Database::Split(folder)) if folder.verified_parts().is_ok()) {
            return false;
        }
        match self.text().and_then(|text| self.kind.require_resolved(&text)) {
            Err(Error::Invalid(located)) => {
                matches!(located.error, FormatError::ConflictMarker | FormatError::StrayMarker)
            }
            checked => checked.is_err(),
        }
    }

    /// At least those records of the sorted `ids` that exist.
    pub fn select(&self, ids: &[Id]) -> Result<Snapshot, Error> {
        match self.file() {
            Some(database) => database.select(ids),
            None => self.snapshot().cloned(),
        }
    }

    /// At least the records that meet `predicate`, found through the index files if those are current.
    pub fn narrow(&self, predicate: &Predicate) -> Result<Narrowed, Error> {
        match &self.storage {
            Storage::Database(database, path) => Narrowed::of(database, path, predicate),
            Storage::Parts(parts) => Narrowed::by_scanning_parts(parts, predicate),
            Storage::Passing(..) | Storage::Bytes(_) => Ok(Narrowed::by_scanning(self.snapshot()?.clone(), predicate)),
        }
    }

    /// To be called after reading: fails if another program cut the file meanwhile.
    pub fn confirm(&self) -> Result<(), Error> {
        self.file().map_or(Ok(()), Database::confirm)
    }
}

impl Readable for Table {
    fn text(&self) -> Result<TableText, Error> {
        Ok(TableText::new(&self.name, Arc::clone(self.bytes()?)))
    }

    fn snapshot_like(&self, similar: Option<&Snapshot>) -> Result<Snapshot, Error> {
        match &self.storage {
            Storage::Passing(path, _) => store::read_once(&self.name, path, similar),
            Storage::Database(..) | Storage::Parts(_) | Storage::Bytes(_) => {
                self.content_like(similar)?.snapshot().cloned()
            }
        }
    }
}
