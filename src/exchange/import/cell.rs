//! What a row's cells do to a record's fields.
//!
//! A cell with a value sets its field, a blank one removes it, and a field without a cell stays as it is.

use crate::diff::zip_parts;
use crate::exchange::csvs;
use crate::model::decimal::are_equal_numbers;
use crate::model::{FormatError, Id, Key, Record, Value, write_record};

// Neither is the spelling of any real value.
/// An empty cell: it removes the field, unless the field's value is what an empty cell would show.
pub const EMPTY: Value<'static> = Value::spelled(br"\e");
/// JSON's `null`: it removes the field.
pub const NULL: Value<'static> = Value::spelled(br"\n");

/// Whether `cell` is [`EMPTY`] or [`NULL`].
#[inline]
pub(super) fn is_blank(cell: &Value) -> bool {
    cell.stored() == EMPTY.stored() || cell.stored() == NULL.stored()
}

/// How much of a value a format keeps. A field that the format would write just as the cell is written stays as it
/// is, so that exporting and importing back changes nothing.
#[derive(Default)]
pub enum Spelling {
    /// JSON and dumps keep everything.
    #[default]
    Exact,
    /// A string and an array with the same text look alike.
    Text,
    /// An array of one looks like a string, and a line break like `\n`.
    Csvs,
    /// Like `Text`, and in the columns with these sorted keys `1.10` looks like `1.1`.
    Parquet { fractions: Vec<Key<'static>> },
}

impl Spelling {
    /// Whether an export would have written `old` as `cell`.
    fn looks_like(&self, key: &Key, old: &Value, cell: &Value) -> bool {
        let is_empty = cell.stored() == EMPTY.stored();
        match self {
            Self::Exact => false,
            Self::Text if is_empty => old.stored().is_empty(),
            Self::Text => old.text() == cell.text(),
            Self::Csvs if is_empty => old.items().is_empty(),
            Self::Csvs => csvs::written_items(old) == csvs::written_items(cell),
            Self::Parquet { .. } if is_blank(cell) => false,
            Self::Parquet { fractions } => {
                old.text() == cell.text()
                    || fractions.binary_search(key).is_ok() && are_equal_numbers(old.stored(), cell.stored())
            }
        }
    }

    /// Appends the record `old`, or a new one, as `cells` change it. `cells` is a line without its id.
    #[inline]
    pub(super) fn write_updated(
        &self,
        id: Id,
        old: Option<Record>,
        cells: &[u8],
        out: &mut Vec<u8>,
    ) -> Result<(), FormatError> {
        // Blank cells are spelled with a backslash. Without any, the cells of a new record are its line already.
        if old.is_none() && cells.len() > 1 && memchr::memchr(b'\\', cells).is_none() {
            out.extend_from_slice(id.as_bytes());
            out.extend_from_slice(cells);
            return Ok(());
        }
        let pairs = zip_parts([old, Some(Record::first_of(cells))]);
        let parts = pairs.filter_map(|(key, [old, cell])| {
            let value = self.updated(&key, old, cell)?;
            Some((key, value))
        });
        match write_record(id, parts, out) {
            Err(FormatError::NothingLeft(_)) if old.is_none() => Err(FormatError::NoFields),
            written => written,
        }
    }

    /// The value that one field is left with.
    #[inline]
    fn updated<'a>(&self, key: &Key, old: Option<Value<'a>>, cell: Option<Value<'a>>) -> Option<Value<'a>> {
        let Some(cell) = cell else { return old };
        if old.as_ref().is_some_and(|old| self.looks_like(key, old, &cell)) {
            old
        } else if is_blank(&cell) {
            None
        } else {
            Some(cell)
        }
    }
}
