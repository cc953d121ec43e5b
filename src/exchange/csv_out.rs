//! Records as CSV or TSV.
//!
//! A cell that a spreadsheet would run as a formula is *guarded* with a leading apostrophe, which an import takes off.

use std::borrow::Cow;
use std::io::{self, Write};

pub use super::columns::Columns;
use crate::model::decimal::Decimal;
use crate::model::number::Number;
use crate::model::{Record, Value};

/// Whether `cell` starts as a formula does, or is such text behind apostrophes. Those get one more, so that taking one
/// off on import always gives the text back.
#[inline]
fn is_like_formula(cell: &[u8]) -> bool {
    let apostrophes = cell.iter().take_while(|&&byte| byte == b'\'').count();
    let bare = &cell[apostrophes..];
    matches!(bare.first(), Some(b'=' | b'+' | b'-' | b'@' | b'\t' | b'\r')) && Number::parse(bare).is_none()
}

/// `cell` without the apostrophe that an export puts before a formula. Exports of 0.1 put one before `-1e-05` too.
#[inline]
pub(super) fn unguarded(cell: &[u8]) -> &[u8] {
    match cell.strip_prefix(b"'") {
        Some(rest) if is_like_formula(rest) => rest,
        _ => cell,
    }
}

/// Writes rows, and quotes the cells that need it.
pub struct CsvWriter<W: Write> {
    inner: csv::Writer<W>,
    is_raw: bool,
}

impl<W: Write> CsvWriter<W> {
    /// With `is_raw`, formulas are left unguarded.
    pub fn new(out: W, delimiter: u8, is_raw: bool) -> Self {
        let inner = csv::WriterBuilder::new()
            .delimiter(delimiter)
            .buffer_capacity(64 << 10)
            .from_writer(out);
        Self { inner, is_raw }
    }

    /// Writes one row. All rows must have the same number of cells.
    pub fn write_row<'a>(&mut self, cells: impl IntoIterator<Item = Cow<'a, [u8]>>) -> io::Result<()> {
        let is_raw = self.is_raw;
        let cells = cells.into_iter().map(|cell| if is_raw { cell } else { guarded(cell) });
        self.inner.write_record(cells).map_err(into_io_error)
    }

    /// Writes the header and then the records, and finishes.
    pub fn write_table<'r>(mut self, columns: &Columns, records: impl Iterator<Item = Record<'r>>) -> io::Result<()> {
        self.write_row(columns.names().iter().map(|name| name.as_bytes().into()))?;
        let mut values = Vec::new();
        for record in records {
            columns.fill(record, &mut values);
            let cells = values
                .iter()
                .map(|value| value.as_ref().map(Value::text).unwrap_or_default());
            self.write_row(columns.id_cell(record).into_iter().chain(cells))?;
        }
        self.finish()
    }

    /// Writes what is still buffered. Dropping the writer would hide a failure.
    pub fn finish(mut self) -> io::Result<()> {
        self.inner.flush()
    }
}

#[inline]
fn guarded(cell: Cow<'_, [u8]>) -> Cow<'_, [u8]> {
    if is_like_formula(&cell) && Decimal::parse(&cell).is_none() {
        [b"'", &*cell].concat().into()
    } else {
        cell
    }
}

/// Keeps the kind of an I/O error, by which callers know a closed pipe.
fn into_io_error(error: csv::Error) -> io::Error {
    match error.into_kind() {
        csv::ErrorKind::Io(error) => error,
        other => io::Error::other(format!("{other:?}")),
    }
}
