//! The rows of a text file that aren't empty, each with the number of its first line as an editor shows it.

use bstr::ByteSlice;
use csv::ByteRecord;

use crate::exchange::header::{self, Row, SAMPLE_ROWS};
use crate::exchange::import::Options;
use crate::format::limits;

/// The `csv` crate's reader, with a count of lines that knows of CR line ends and skipped rows.
pub(super) struct Reader<'a> {
    inner: csv::Reader<&'a [u8]>,
    text: &'a [u8],
    /// Where in `text` the inner reader began.
    start: usize,
    line_end: u8,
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
    pub fn new(text: &'a [u8], start: usize, delimiter: u8) -> Self {
        let inner = csv::ReaderBuilder::new()
            .has_headers(false)
            .flexible(true)
            .delimiter(delimiter)
            .buffer_capacity(64 << 10)
            .from_reader(&text[start..]);
        Self {
            inner,
            text,
            start,
            line_end: line_end_of(text),
            row_start: 0,
            number: 1,
        }
    }

    /// Where in the text the last row starts.
    pub fn row_start(&self) -> usize {
        self.row_start
    }

    /// Puts the next row in `cells`, and gives its number.
    #[inline]
    pub fn next_row(&mut self, cells: &mut ByteRecord) -> Option<usize> {
        loop {
            let from = self.start + self.inner.position().byte() as usize;
            // A flexible reader of bytes in memory has no way to fail.
            let is_read = self.inner.read_byte_record(cells).ok()?;
            if !is_read {
                return None;
            }
            if header::is_empty(cells) {
                continue;
            }
            // The inner reader passes over blank lines without a word.
            let blank = self.text[from..]
                .iter()
                .take_while(|byte| b"\r\n".contains(byte))
                .count();
            let row_start = from + blank;
            self.number += memchr::memchr_iter(self.line_end, &self.text[self.row_start..row_start]).count();
            self.row_start = row_start;
            return Some(self.number);
        }
    }

    /// The first rows, among which to look for the header. Those above `--header-row` are left out.
    pub fn sample(&mut self, options: &Options) -> Vec<Row> {
        let mut sample = Vec::new();
        let mut cells = ByteRecord::new();
        while let Some(number) = self.next_row(&mut cells) {
            if options.header_row.is_none_or(|header| number >= header) {
                sample.push(Row {
                    number,
                    cells: cells.clone(),
                });
            }
            let is_large = sample.len() > 2 && self.row_start > limits::LINE;
            if sample.len() == SAMPLE_ROWS || is_large {
                break;
            }
        }
        sample
    }
}
