//! What a row's cells do to a record's fields.

use crate::diff::zip_parts;
use crate::exchange::csvs;
use crate::format::{FormatError, Id, Record, Value, write_record};

// Neither is the spelling of any real value.
/// An empty cell: it removes the field, unless the field's value is what an empty cell would show.
pub const EMPTY: Value<'static> = Value::spelled(br"\e");
/// It removes the field.
pub const NULL: Value<'static> = Value::spelled(br"\n");

#[inline]
pub(super) fn is_blank(cell: &Value) -> bool {
    cell.stored() == EMPTY.stored() || cell.stored() == NULL.stored()
}

/// How much of a value a format keeps. A field that the format would write just as the cell is written stays as it
/// is, so that exporting and importing back changes nothing.
#[derive(Clone, Copy)]
pub enum Spelling {
    Exact,
    /// A string and an array with the same text look alike.
    Text,
    Csvs,
}

impl Spelling {
    fn looks_like(self, old: &Value, cell: &Value) -> bool {
        let is_empty = cell.stored() == EMPTY.stored();
        match self {
            Self::Exact => false,
            Self::Text if is_empty => old.stored().is_empty(),
            Self::Text => old.text() == cell.text(),
            Self::Csvs if is_empty => old.items().is_empty(),
            Self::Csvs => csvs::written_items(old) == csvs::written_items(cell),
        }
    }

    /// Appends `old` as `cells`, a line without its id, change it.
    #[inline]
    pub(super) fn write_updated(
        self,
        id: Id,
        old: Option<Record>,
        cells: &[u8],
        out: &mut Vec<u8>,
    ) -> Result<(), FormatError> {
        if old.is_none() && cells.len() > 1 && memchr::memchr(b'\\', cells).is_none() {
            out.extend_from_slice(id.as_bytes());
            out.extend_from_slice(cells);
            return Ok(());
        }
        let parts = zip_parts([old, Some(Record::first_of(cells))]).filter_map(|(key, [old, cell])| {
            let value = match (old, cell) {
                (old, None) => old,
                (Some(old), Some(cell)) if self.looks_like(&old, &cell) => Some(old),
                (_, cell) => cell.filter(|cell| !is_blank(cell)),
            };
            Some((key, value?))
        });
        write_record(id, parts, out).map_err(|problem| match problem {
            FormatError::NothingLeft(_) if old.is_none() => FormatError::NoFields,
            problem => problem,
        })
    }
}
