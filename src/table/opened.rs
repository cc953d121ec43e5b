//! A table that is open for reading. [`open`] is the one place that opens one by its name and revision.
//!
//! A command that reads a table doesn't know where it came from: a file, a pipe, a commit, or the index of a sparse
//! checkout. Filters and `working-tree-encoding` have been applied, so its text is always UTF-8 or marked UTF-16.
//! Nor does it know whether the table is one DOTSV file, a split table or a plain one, since all give records.

use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use crate::merge::ConflictedFile;
use crate::model::{Id, LocatedError};
use crate::plain::{Format, PlainTable, Spec};
use crate::schema::Violation;
use crate::search::{Narrowed, Predicate};
use crate::store::split::Parts;
use crate::store::{Database, Loaded, Snapshot};
use crate::support::bytes::Bytes;
use crate::support::{get_or_try, show};
use crate::{plain, store};

/// A table that is open for reading. Its records are verified when they are first asked for.
pub struct Table(Source);

enum Source {
    /// A file or a folder, with the name that the user gave it, which is where its index files are.
    File(Database, PathBuf),
    /// A split table from git's objects, with its name in messages.
    Parts(Box<Parts>, String),
    Text(Box<Text>),
    Plain(Box<Plain>),
}

/// A CSV, TSV or JSON Lines file.
struct Plain {
    name: String,
    bytes: Arc<Bytes>,
    spec: Spec,
    table: OnceLock<PlainTable>,
    snapshot: OnceLock<Snapshot>,
}

impl Plain {
    fn table(&self) -> Result<&PlainTable, store::Error> {
        get_or_try(&self.table, || PlainTable::open(&self.name, &self.bytes, &self.spec))
    }
}

/// A table that has no file of its own.
struct Text {
    name: String,
    bytes: Arc<Bytes>,
    loaded: OnceLock<Loaded>,
}

impl Text {
    fn load(&self) -> Result<&Loaded, store::Error> {
        get_or_try(&self.loaded, || Loaded::parse(&self.name, &self.bytes))
    }
}

impl Table {
    pub fn of_file(database: Database, path: &Path) -> Self {
        Self(Source::File(database, path.into()))
    }

    /// The table that `bytes` hold: a plain one if there is a `spec`, and otherwise DOTSV. `name` is for errors.
    pub fn of_bytes(name: String, bytes: Arc<Bytes>, spec: Option<Spec>) -> Self {
        let Some(spec) = spec else {
            return Self::of_text(name, bytes);
        };
        Self(Source::Plain(Box::new(Plain {
            name,
            bytes,
            spec,
            table: OnceLock::new(),
            snapshot: OnceLock::new(),
        })))
    }

    /// The split table that `parts` make. `name` is for errors.
    pub fn of_parts(name: String, parts: Parts) -> Self {
        Self(Source::Parts(Box::new(parts), name))
    }

    pub fn of_text(name: String, bytes: Arc<Bytes>) -> Self {
        Self(Source::Text(Box::new(Text {
            name,
            bytes,
            loaded: OnceLock::new(),
        })))
    }

    /// The file in the work tree, if that is where the table came from.
    pub fn file(&self) -> Option<&Database> {
        match &self.0 {
            Source::File(database, _) => Some(database),
            Source::Parts(..) | Source::Text(_) | Source::Plain(_) => None,
        }
    }

    /// Its name in messages.
    pub fn name(&self) -> String {
        match &self.0 {
            Source::File(_, path) => show::path(path),
            Source::Parts(_, name) => name.clone(),
            Source::Text(text) => text.name.clone(),
            Source::Plain(plain) => plain.name.clone(),
        }
    }

    /// How it is read, if it is a plain table.
    pub fn spec(&self) -> Option<&Spec> {
        match &self.0 {
            Source::Plain(plain) => Some(&plain.spec),
            Source::File(..) | Source::Parts(..) | Source::Text(_) => None,
        }
    }

    /// Its rows as they are written, if it is a plain table.
    pub fn plain(&self) -> Result<Option<&PlainTable>, store::Error> {
        match &self.0 {
            Source::Plain(plain) => plain.table().map(Some),
            Source::File(..) | Source::Parts(..) | Source::Text(_) => Ok(None),
        }
    }

    /// Its parts, which need not be valid, if it is a split table.
    pub fn parts(&self) -> Result<Option<&Parts>, store::Error> {
        match &self.0 {
            Source::File(Database::Split(folder), _) => folder.parts().map(Some),
            Source::Parts(parts, _) => Ok(Some(parts)),
            Source::File(Database::File(_), _) | Source::Text(_) | Source::Plain(_) => Ok(None),
        }
    }

    /// Verifies all of it, and gives the number of its pending actions.
    pub fn count_pending(&self) -> Result<usize, store::Error> {
        match &self.0 {
            Source::File(Database::Split(folder), _) => folder.verified_parts()?.pending(),
            Source::Plain(plain) => plain.table().map(|_| 0),
            _ => Ok(self.load()?.map_or(0, |loaded| loaded.pending)),
        }
    }

    /// Its text, as one that may have conflict markers.
    pub fn with_markers(&self) -> Result<ConflictedFile, store::Error> {
        ConflictedFile::parse_as(&self.name(), self.bytes()?, self.spec())
    }

    /// Whether its text has conflict markers, whole or not.
    pub fn has_markers(&self) -> bool {
        match &self.0 {
            Source::Plain(plain) => plain::check::refuse_markers("", &plain.bytes, &plain.spec).is_err(),
            // Valid parts have none, which spares putting them together.
            Source::File(Database::Split(folder), _) if folder.verified_parts().is_ok() => false,
            _ => self.with_markers().map_or(true, |file| file.hunk_count() > 0),
        }
    }

    /// Gives each violation among its records the line that it is on. `name` is for errors.
    pub fn locate(&self, name: &str, violations: Vec<Violation>) -> Result<Vec<LocatedError<Violation>>, store::Error> {
        match (self.plain()?, self.parts()?) {
            (Some(table), _) => Ok(plain::check::locate(table, violations)),
            (None, Some(parts)) => parts.locate(violations),
            (None, None) => store::locate(name, self.bytes()?, violations),
        }
    }

    /// Its text, which need not be valid. For a split table, it is the text that one file would have.
    pub fn bytes(&self) -> Result<&Arc<Bytes>, store::Error> {
        match &self.0 {
            Source::File(database, _) => database.bytes(),
            Source::Parts(parts, _) => parts.text(),
            Source::Text(text) => Ok(&text.bytes),
            Source::Plain(plain) => Ok(&plain.bytes),
        }
    }

    /// All of it, verified, with what was noticed on the way. `None` for a plain table.
    pub fn load(&self) -> Result<Option<&Loaded>, store::Error> {
        match &self.0 {
            Source::File(database, _) => database.load().map(Some),
            Source::Parts(parts, _) => parts.load().map(Some),
            Source::Text(text) => text.load().map(Some),
            Source::Plain(_) => Ok(None),
        }
    }

    /// All its records.
    pub fn snapshot(&self) -> Result<&Snapshot, store::Error> {
        match &self.0 {
            Source::File(database, _) => database.snapshot(),
            Source::Parts(parts, _) => Ok(&parts.load()?.snapshot),
            Source::Text(text) => Ok(&text.load()?.snapshot),
            Source::Plain(plain) => get_or_try(&plain.snapshot, || plain.table()?.snapshot()),
        }
    }

    /// At least those records of the sorted `ids` that exist.
    pub fn select(&self, ids: &[Id]) -> Result<Snapshot, store::Error> {
        match self.file() {
            Some(database) => database.select(ids),
            None => self.snapshot().cloned(),
        }
    }

    /// At least the records that meet `predicate`, found through the index files if those are current.
    pub fn narrow(&self, predicate: &Predicate) -> Result<Narrowed, store::Error> {
        match &self.0 {
            Source::File(database, path) => Narrowed::of(database, path, predicate),
            Source::Parts(parts, _) => Narrowed::by_scanning_parts(parts, predicate),
            Source::Text(_) | Source::Plain(_) => Ok(Narrowed::by_scanning(self.snapshot()?.clone(), predicate)),
        }
    }

    /// To be called after reading: fails if another program cut the file meanwhile.
    pub fn confirm(&self) -> Result<(), store::Error> {
        self.file().map_or(Ok(()), Database::confirm)
    }
}

/// The old and the new snapshot, in which the same record has the same id.
pub fn comparable(old: &Table, new: &Table) -> Result<[Snapshot; 2], store::Error> {
    match (old.spec(), new.spec()) {
        (Some(old_spec), Some(spec)) if (old_spec.format == Format::Jsonl) == (spec.format == Format::Jsonl) => {
            plain::compare((&old.name(), old.bytes()?), (&new.name(), new.bytes()?), spec)
        }
        _ => Ok([old.snapshot()?.clone(), new.snapshot()?.clone()]),
    }
}
