//! The rows of a text file that aren't empty, each with the number of its first line as an editor shows it.

use bstr::ByteSlice;

use crate::exchange::import::Quoting;
use crate::exchange::sheet::Row;
use crate::exchange::sheet::header::SAMPLE_ROWS;
use crate::model::limits;

/// How the cells of a text file are written.
#[derive(Clone, Copy)]
pub(super) struct Syntax {
    pub delimiter: u8,
    pub quoting: Quoting,
    /// A line that starts with this is no row.
    pub comment: Option<u8>,
}

impl Syntax {
    /// Ordinary CSV, but for its delimiter.
    pub fn with(delimiter: u8) -> Self {
        Self {
            delimiter,
            quoting: Quoting::Double,
            comment: None,
        }
    }

    /// The character that encloses a cell, if cells are quoted at all.
    pub fn quote(self) -> u8 {
        if self.quoting == Quoting::Single { b'\'' } else { b'"' }
    }
}

/// The `csv` crate's reader, with a count of lines that knows of CR line ends and skipped rows.
pub(super) struct Reader<'a> {
    inner: csv::Reader<&'a [u8]>,
    text: &'a [u8],
    /// Where in `text` the inner reader began.
    start: usize,
    line_end: u8,
    comment: Option<u8>,
    /// Where the last row starts, and the number of its line.
    row_start: usize,
    number: usize,
}

/// The byte that ends the lines of `text`. It is CR only in a file that has no LF near its start.
pub(super) fn line_end_of(text: &[u8]) -> u8 {
    let start = &text[..text.len().min(limits::LINE)];
    if start.find_byte(b'\n').is_none() && start.find_byte(b'\r').is_some() {
        b'\r'
    } else {
        b'\n'
    }
}

impl<'a> Reader<'a> {
    /// Reads the rows after byte number `start`.
    pub fn new(text: &'a [u8], start: usize, syntax: Syntax) -> Self {
        let escape = if syntax.quoting == Quoting::Backslash {
            Some(b'\\')
        } else {
            None
        };
        // The crate's own comments only end at a line feed, so they would swallow a file whose lines end in CR.
        let inner = csv::ReaderBuilder::new()
            .has_headers(false)
            .flexible(true)
            .delimiter(syntax.delimiter)
            .quoting(syntax.quoting != Quoting::None)
            .quote(syntax.quote())
            .escape(escape)
            .buffer_capacity(64 << 10)
            .from_reader(&text[start..]);
        Self {
            inner,
            text,
            start,
            line_end: line_end_of(text),
            comment: syntax.comment,
            row_start: 0,
            number: 1,
        }
    }

    /// Where in the text the last row starts.
    pub fn row_start(&self) -> usize {
        self.row_start
    }

    /// Puts the next row in `row`, and says whether there was one.
    #[inline]
    pub fn read(&mut self, row: &mut Row) -> bool {
        loop {
            let from = self.start + self.inner.position().byte() as usize;
            // A flexible reader of bytes in memory has no way to fail.
            if !self.inner.read_byte_record(&mut row.cells).unwrap_or(false) {
                return false;
            }
            // The inner reader passes over blank lines without a word.
            let blank = self.text[from..]
                .iter()
                .take_while(|byte| b"\r\n".contains(byte))
                .count();
            let row_start = from + blank;
            if row.is_empty() || self.comment == Some(self.text[row_start]) {
                continue;
            }
            self.number += memchr::memchr_iter(self.line_end, &self.text[self.row_start..row_start]).count();
            self.row_start = row_start;
            row.number = self.number;
            return true;
        }
    }
}

/// The first rows after byte number `start`, from which to guess how the file is written.
pub(super) fn sample(text: &[u8], start: usize, syntax: Syntax) -> Vec<Row> {
    const LOOKED_AT: usize = 1 << 20;
    let end = text.len().min(start + LOOKED_AT);
    let mut reader = Reader::new(&text[..end], start, syntax);
    let mut sample = Vec::new();
    let mut row = Row::default();
    while sample.len() < SAMPLE_ROWS && reader.read(&mut row) {
        sample.push(row.clone());
    }
    if end < text.len() && sample.len() > 1 {
        // The last row may be cut short.
        sample.pop();
    }
    sample
}
