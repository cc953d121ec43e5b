//! The rows of a text file that aren't empty, each with the number of its first line as an editor shows it.

use super::dialect::{CellForm, Dialect, RowEnds};
use crate::text::encoding::bom_len;
use crate::text::lines::line_end_of;
use crate::text::sheet::SheetRow;
use crate::text::sheet::header::SAMPLE_ROWS;

/// Where a row starts that is longer than the reader allows.
pub struct LongRow(pub usize);

/// Reads what the cells say. A cell without quotes keeps its padding, and a faulty one its quotes.
pub struct CsvReader<'a> {
    text: &'a [u8],
    dialect: Dialect,
    comment: Option<u8>,
    line_end: u8,
    /// How far it has read.
    pub at: usize,
    /// Where the last row starts, and the number of its line.
    row_start: usize,
    number: usize,
}

impl<'a> CsvReader<'a> {
    /// Reads the rows after byte number `start`. A line that starts with `comment` is no row.
    pub fn new(text: &'a [u8], start: usize, dialect: Dialect, comment: Option<u8>) -> Self {
        Self {
            text,
            dialect,
            comment,
            line_end: line_end_of(text),
            at: start + bom_len(&text[start..]),
            row_start: 0,
            number: 1,
        }
    }

    /// Puts the next row in `row`, and says whether there was one. No more than `longest` bytes are copied.
    #[inline]
    pub fn read(&mut self, row: &mut SheetRow, longest: usize) -> Result<bool, LongRow> {
        while let Some(&first) = self.text.get(self.at) {
            let start = self.at;
            if first == b'\n' || first == b'\r' {
                self.at += 1;
            } else if self.comment == Some(first) {
                self.at = self.dialect.line_end(self.text, start);
            } else {
                self.read_cells(row, longest)?;
                if !row.is_empty() {
                    self.number += memchr::memchr_iter(self.line_end, &self.text[self.row_start..start]).count();
                    self.row_start = start;
                    row.number = self.number;
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }

    #[inline]
    fn read_cells(&mut self, row: &mut SheetRow, longest: usize) -> Result<(), LongRow> {
        let Self {
            text,
            dialect,
            at: start,
            ..
        } = *self;
        row.cells.clear();
        loop {
            let (form, end) = dialect.scan(text, self.at);
            if end - start > longest {
                return Err(LongRow(start));
            }
            let raw = &text[self.at..end];
            match form {
                CellForm::Enclosed => row.cells.push_field(&dialect.quoting.unescaped(dialect.inside(raw))),
                _ => row.cells.push_field(raw),
            }
            self.at = end + 1;
            if end == text.len() || text[end] != dialect.delimiter {
                return Ok(());
            }
        }
    }
}

/// The first rows after byte number `start`, from which to guess how the file is written.
pub(super) fn sample(text: &[u8], start: usize, dialect: Dialect, comment: Option<u8>) -> Vec<SheetRow> {
    const LOOKED_AT: usize = 1 << 20;
    let end = text.len().min(start + LOOKED_AT);
    let mut reader = CsvReader::new(&text[..end], start, dialect, comment);
    let mut sample = Vec::new();
    let mut row = SheetRow::default();
    while sample.len() < SAMPLE_ROWS && matches!(reader.read(&mut row, LOOKED_AT), Ok(true)) {
        sample.push(row.clone());
    }
    if end < text.len() && sample.len() > 1 {
        // The last row may be cut short.
        sample.pop();
    }
    sample
}

/// Like [`sample`], for ordinary CSV with this delimiter.
pub(super) fn sample_with(text: &[u8], start: usize, delimiter: u8) -> Vec<SheetRow> {
    sample(text, start, Dialect::with(delimiter, RowEnds::LineFeedOrReturn), None)
}
