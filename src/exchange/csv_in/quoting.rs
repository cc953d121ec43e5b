//! The `csv` crate reads anything: an open quote swallows the rest of the file. This pass refuses such files first.

use super::reader::line_end_of;
use crate::exchange::{DataError, Error};
use crate::format::{FormatError, LocatedError, limits};
use crate::support::FileContext;
use crate::support::bytes::{Bytes, Spool, closing_quote};

/// Checks the quotes and the length of the rows after `start`. If spaces stand around a quoted cell, where the `csv`
/// crate would take the quotes for text, it gives the file without those spaces.
pub(super) fn check(name: &str, text: &[u8], start: usize, delimiter: u8) -> Result<Option<Bytes>, Error> {
    let mut scanner = Scanner {
        name,
        text,
        delimiter,
        at: start,
        row_start: start,
    };
    let mut unpadded = Spool::default();
    // How much of `text` is in `unpadded`. It stays zero until some padding is found.
    let mut copied = 0;
    while let Some(cell) = scanner.next_quoted_cell()? {
        if cell.spaces_before + cell.spaces_after > 0 {
            unpadded
                .push(&text[copied..cell.open - cell.spaces_before])
                .spilling()?;
            unpadded.push(&text[cell.open..cell.end]).spilling()?;
            copied = cell.end + cell.spaces_after;
        }
    }
    if copied == 0 {
        return Ok(None);
    }
    unpadded.push(&text[copied..]).spilling()?;
    Ok(Some(unpadded.finish().spilling()?))
}

/// A cell in quotes, and the spaces around them.
struct QuotedCell {
    spaces_before: usize,
    /// Where the opening quote is.
    open: usize,
    /// Just past the closing quote.
    end: usize,
    spaces_after: usize,
}

/// Goes from quote to quote.
struct Scanner<'a> {
    name: &'a str,
    text: &'a [u8],
    delimiter: u8,
    at: usize,
    row_start: usize,
}

impl Scanner<'_> {
    #[inline]
    fn next_quoted_cell(&mut self) -> Result<Option<QuotedCell>, Error> {
        while let Some(quote) = self.next_quote()? {
            if let Some(cell) = self.cell_opened_at(quote)? {
                self.at = cell.end + cell.spaces_after;
                return Ok(Some(cell));
            }
            self.at = quote + 1;
        }
        Ok(None)
    }

    /// Moves to the next quote, and checks the length of the rows on the way.
    #[inline]
    fn next_quote(&mut self) -> Result<Option<usize>, Error> {
        // Shorter than the limit, so that a row that is too long can't start and end inside one stretch.
        const STRETCH: usize = 64 << 10;
        loop {
            let stretch = &self.text[self.at..self.text.len().min(self.at + STRETCH)];
            let quote = memchr::memchr(b'"', stretch);
            let plain = &stretch[..quote.unwrap_or(stretch.len())];
            let row_end = self.at + memchr::memchr2(b'\n', b'\r', plain).unwrap_or(plain.len());
            if row_end - self.row_start > limits::LINE {
                return Err(self.error(self.row_start, FormatError::LongLine.into()));
            }
            if let Some(last_line_end) = memchr::memrchr2(b'\n', b'\r', plain) {
                self.row_start = self.at + last_line_end + 1;
            }
            self.at += plain.len();
            if self.at == self.text.len() {
                return Ok(None);
            }
            if quote.is_some() {
                return Ok(Some(self.at));
            }
        }
    }

    /// The cell that the quote at `open` starts, or `None` if that quote is only text.
    #[inline]
    fn cell_opened_at(&self, open: usize) -> Result<Option<QuotedCell>, Error> {
        let text = self.text;
        let spaces_before = self.count_padding(text[..open].iter().rev());
        if !self.is_cell_boundary(text[..open - spaces_before].last()) {
            return Ok(None);
        }
        let inside = open + 1;
        let close = closing_quote(&text[inside..text.len().min(inside + limits::LINE)]);
        let end = close.map(|close| inside + close + 1);
        if let Some(end) = end {
            let spaces_after = self.count_padding(text[end..].iter());
            if self.is_cell_boundary(text.get(end + spaces_after)) {
                return Ok(Some(QuotedCell {
                    spaces_before,
                    open,
                    end,
                    spaces_after,
                }));
            }
        }
        // After a space, a quote that doesn't enclose the cell is only text.
        if spaces_before > 0 {
            return Ok(None);
        }
        match end {
            Some(end) if !text[open..end].contains(&b'\n') => Err(self.error(open, DataError::TextAfterQuote)),
            // A quote on a later line more likely opens another cell than closes this one.
            _ => Err(self.error(open, DataError::OpenQuote)),
        }
    }

    #[inline]
    fn count_padding<'b>(&self, bytes: impl Iterator<Item = &'b u8>) -> usize {
        bytes
            .take_while(|&&byte| byte == b' ' && self.delimiter != b' ')
            .count()
    }

    /// `None` is the start or the end of the file.
    #[inline]
    fn is_cell_boundary(&self, byte: Option<&u8>) -> bool {
        byte.is_none_or(|&byte| byte == self.delimiter || byte == b'\n' || byte == b'\r')
    }

    /// An error on the line that holds byte number `at`.
    fn error(&self, at: usize, error: DataError) -> Error {
        let mut number = 1;
        let mut line_start = 0;
        for line_end in memchr::memchr_iter(line_end_of(self.text), &self.text[..at]) {
            number += 1;
            line_start = line_end + 1;
        }
        let rest = &self.text[line_start..];
        let line = &rest[..memchr::memchr2(b'\n', b'\r', rest).unwrap_or(rest.len())];
        LocatedError::new(self.name, number, line, error).into()
    }
}
