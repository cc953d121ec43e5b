//! Rows from any format, sorted on disk, then matched to records by id or by key.
//!
//! A row is *placed* if the id of its record is known, *keyed* while it waits to be matched by its `--key` fields, and
//! *fresh* if it makes a new record. Nothing here writes to the table: the result is a plan, which the caller writes
//! whole.

mod cell;
mod matching;

pub use cell::{EMPTY, NULL, Spelling};

use super::{DataError, Error};
use crate::format::{Field, FormatError, Id, Key, Record, escape, write_record};
use crate::support::FileContext;
use crate::support::sorter::{Sorter, number_bytes};

/// What the user said about the file.
#[derive(Clone, Default)]
pub struct Options {
    /// The columns that tell which record a row is.
    pub keys: Vec<String>,
    /// Strip the white space around each cell.
    pub trim: bool,
    /// Store an empty cell as an empty value, instead of removing the field.
    pub keep_empty: bool,
    /// Leave the apostrophes that guard formulas.
    pub raw: bool,
    pub delimiter: Option<u8>,
    pub encoding: Option<&'static encoding_rs::Encoding>,
    /// The number of the row with the names of the columns, counted from 1.
    pub header_row: Option<usize>,
    /// The name or the number of a worksheet.
    pub sheet: Option<String>,
}

/// The rows of one file. A row's cells are held as a record's line without its id.
pub struct Rows {
    /// The file's name, for errors.
    pub(super) source: String,
    /// The keys that the database has already, sorted.
    pub(super) known: Vec<Key<'static>>,
    /// The fields that match a row to a record.
    pub(super) keys: Vec<Key<'static>>,
    /// How much of a value the file's format keeps.
    pub(super) spelling: Spelling,
    /// What a reader assumed, and the user should know.
    pub notes: Vec<String>,
    has_ids: bool,
    /// Id, number, cells.
    placed: Sorter,
    /// Key, a zero byte, number, cells. A row that is placed is here without cells, so that repeats are found.
    keyed: Sorter,
    /// Number, cells.
    fresh: Sorter,
    /// This and `key_text` are only kept to be used again.
    line: Vec<u8>,
    key_text: Vec<u8>,
}

impl Rows {
    /// No rows yet. `source` names the file, and `known` are the keys of the table, sorted.
    pub fn new(source: &str, known: Vec<Key<'static>>) -> Self {
        Self {
            source: source.into(),
            known,
            keys: Vec::new(),
            spelling: Spelling::Exact,
            notes: Vec::new(),
            has_ids: false,
            placed: Sorter::default(),
            keyed: Sorter::default(),
            fresh: Sorter::default(),
            line: Vec::new(),
            key_text: Vec::new(),
        }
    }

    /// Whether any row says which record it is.
    pub fn can_match(&self) -> bool {
        self.has_ids || !self.keys.is_empty()
    }

    /// An error in row number `row`, or in the file as a whole if `row` is zero.
    pub(super) fn error(&self, row: usize, error: impl Into<DataError>) -> Error {
        Error::at(&self.source, row, error)
    }

    /// Adds row number `row`. `cells` are in key order, and may be [`EMPTY`] or [`NULL`].
    #[inline]
    pub(super) fn push<'a>(
        &mut self,
        row: usize,
        id: Option<Id>,
        cells: impl IntoIterator<Item = Field<'a>>,
    ) -> Result<(), Error> {
        self.line.clear();
        match write_record(id.unwrap_or(Id::PLACEHOLDER), cells, &mut self.line) {
            // A row with an id and no cell is fine: it keeps its record from being pruned.
            Ok(()) | Err(FormatError::NothingLeft(_)) => {}
            Err(error) => return Err(self.error(row, error)),
        }
        let number = number_bytes(row);
        let cells = &self.line[Id::LEN..];
        let has_key = write_key(&self.keys, Record::first_of(cells), &mut self.key_text);
        if let Some(id) = id {
            self.has_ids = true;
            self.placed.push(&[id.as_bytes(), &number, cells]).spilling()?;
            if has_key {
                self.keyed.push(&[&self.key_text, &number]).spilling()?;
            }
        } else if has_key {
            self.keyed.push(&[&self.key_text, &number, cells]).spilling()?;
        } else if let Some(key) = self.keys.first() {
            return Err(self.error(row, DataError::BlankKey(key.name())));
        } else {
            self.fresh.push(&[&number, cells]).spilling()?;
        }
        Ok(())
    }
}

/// Puts the values of `keys` in `out`, joined by tabs and ended by a zero byte. Says whether there is any.
#[inline]
fn write_key(keys: &[Key], record: Record, out: &mut Vec<u8>) -> bool {
    out.clear();
    let mut has_value = false;
    for (index, key) in keys.iter().enumerate() {
        if let Some(value) = record.get(key)
            && !cell::is_blank(&value)
        {
            out.extend_from_slice(&escape(&value.text()));
            has_value = true;
        }
        out.push(if index + 1 < keys.len() { b'\t' } else { 0 });
    }
    has_value
}
