//! Rows from any format, sorted on disk, then matched to records by id or by key.
//!
//! A row is *placed* if the id of its record is known, *keyed* while it waits to be matched by its `--key` fields, and
//! *fresh* if it makes a new record. Nothing here writes to the table: the result is a plan, which the caller writes
//! whole. A bad row is set aside, so that one error can list many, and then there is no plan.

mod bad_rows;
mod cell;
mod file_columns;
mod key;
mod matching;
mod options;
mod plan;

pub use bad_rows::BadRows;
pub use cell::{EMPTY, NULL, Spelling};
pub use file_columns::{FileColumn, FileColumns};
pub use options::{Comments, JsonShape, Options};
pub use plan::Target;

use self::key::KeyWriter;
use super::{DataError, Error};
use crate::model::{Field, FormatError, Id, Key, LocatedError, Record, write_record};
use crate::support::FileContext;
use crate::support::sorter::{Sorter, number_bytes};
pub use crate::text::csv::Quoting;
pub use crate::text::sheet::header::Header;

/// The rows of one file. A row's cells are held as a record's line without its id.
#[derive(Default)]
pub struct Rows {
    /// The file's name, for errors.
    pub source: String,
    /// The keys that the database has already, sorted.
    pub(super) known: Vec<Key<'static>>,
    /// The fields that match a row to a record.
    pub keys: Vec<Key<'static>>,
    /// The table's own key, which is used if the user names none and the file has its columns.
    pub table_key: Vec<Key<'static>>,
    /// The table has no ids, so any in the file say nothing about its rows.
    pub ignores_ids: bool,
    /// The name of the sheet to read from a workbook that has several, unless the user names another.
    pub table_name: String,
    /// What the file says about the versions that it was exported from.
    pub origins: Vec<String>,
    /// A row without a key is a new record, and no error.
    is_key_optional: bool,
    /// How much of a value the file's format keeps.
    pub(super) spelling: Spelling,
    /// What a reader assumed, and the user should know.
    pub notes: Vec<String>,
    /// A reader fills this in if it is there.
    pub columns: Option<FileColumns>,
    bad: BadRows,
    has_ids: bool,
    has_keys: bool,
    /// Id, number, cells.
    placed: Sorter,
    /// Key, number, cells. A row that is placed is here without cells, so that repeats are found.
    keyed: Sorter,
    /// Number, cells.
    fresh: Sorter,
    /// Only kept to be used again.
    line: Vec<u8>,
    key_writer: KeyWriter,
}

impl Rows {
    /// No rows yet. `source` names the file, and `known` are the keys of the table, sorted.
    pub fn new(source: &str, known: Vec<Key<'static>>) -> Self {
        Self {
            source: source.into(),
            known,
            placed: Sorter::with_help(),
            keyed: Sorter::with_help(),
            fresh: Sorter::with_help(),
            ..Self::default()
        }
    }

    /// Matches rows by the fields that the user `named`, or else by the table's key if that is among the file's `columns`.
    pub(super) fn choose_keys(&mut self, named: Vec<Key<'static>>, columns: &[Key<'static>]) {
        self.is_key_optional = named.is_empty() && self.table_key.iter().all(|key| columns.contains(key));
        self.keys = if self.is_key_optional {
            self.table_key.clone()
        } else {
            named
        };
    }

    /// Whether any row says which record it is.
    pub fn can_match(&self) -> bool {
        self.has_ids || !self.keys.is_empty()
    }

    /// Whether a row has been set aside, so that [`Self::plan`] is sure to fail.
    pub fn has_bad_rows(&self) -> bool {
        self.bad.count() > 0
    }

    /// An error in row number `row`, or in the file as a whole if `row` is zero.
    pub(super) fn error(&self, row: usize, error: impl Into<DataError>) -> Error {
        Error::at(&self.source, row, error)
    }

    /// Sets row number `row` aside.
    #[cold]
    pub(super) fn reject(&mut self, row: usize, error: impl Into<DataError>) {
        self.bad.add(LocatedError::new(&self.source, row, b"", error.into()));
    }

    /// Sets the row aside that `error` is about. An error of another kind, such as a full disk, is handed back.
    #[cold]
    pub(super) fn reject_for(&mut self, error: Error) -> Result<(), Error> {
        let Error::Invalid(located) = error else {
            return Err(error);
        };
        self.bad.add(*located);
        Ok(())
    }

    /// Adds row number `row`. `cells` are in key order, and may be [`EMPTY`] or [`NULL`].
    #[inline]
    pub(super) fn push<'a>(
        &mut self,
        row: usize,
        id: Option<Id>,
        cells: impl IntoIterator<Item = Field<'a>>,
    ) -> Result<(), Error> {
        let id = id.filter(|_| !self.ignores_ids);
        self.line.clear();
        match write_record(id.unwrap_or(Id::PLACEHOLDER), cells, &mut self.line) {
            // A row with an id and no cell is fine: it keeps its record from being pruned.
            Ok(()) | Err(FormatError::NothingLeft(_)) => {}
            Err(error) => {
                self.reject(row, error);
                return Ok(());
            }
        }
        let number = number_bytes(row);
        let cells = &self.line[Id::LEN..];
        let key = if self.keys.is_empty() {
            None
        } else {
            self.key_writer.text_of(&self.keys, Record::first_of(cells))
        };
        if let Some(id) = id {
            self.has_ids = true;
            self.placed.push(&[id.as_bytes(), &number, cells]).spilling()?;
            if let Some(key) = key {
                self.keyed.push(&[key, &number]).spilling()?;
            }
        } else if let Some(key) = key {
            self.has_keys = true;
            self.keyed.push(&[key, &number, cells]).spilling()?;
        } else if let Some(key) = self.keys.first().filter(|_| !self.is_key_optional) {
            self.reject(row, DataError::BlankKey(key.name()));
        } else {
            self.fresh.push(&[&number, cells]).spilling()?;
        }
        Ok(())
    }
}
