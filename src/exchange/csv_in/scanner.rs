//! Goes from quote to quote in a text file, and says what each one is.
//!
//! The `csv` crate reads anything: an open quote swallows the rest of the file. So quotes are checked here first.

use std::ops::Range;

use super::reader::Syntax;
use crate::exchange::DataError;
use crate::exchange::import::Quoting;
use crate::model::{FormatError, limits};

/// What the scanner has come upon.
pub(super) enum Finding {
    Cell(QuotedCell),
    /// A quote in the middle of a cell, where it is only text.
    BareQuote,
    /// The rest of a comment's line, from its first quote on.
    InComment(Range<usize>),
    /// The byte at which something is wrong. Scanning goes on in the next line.
    Error(usize, DataError),
}

/// A cell in quotes.
pub(super) struct QuotedCell {
    /// With both quotes.
    pub quoted: Range<usize>,
    /// With any spaces around those.
    pub padded: Range<usize>,
    /// Where its row starts.
    pub row_start: usize,
}

/// An iterator over the [`Finding`]s of a text.
pub(super) struct Scanner<'a> {
    text: &'a [u8],
    syntax: Syntax,
    at: usize,
    row_start: usize,
}

impl Iterator for Scanner<'_> {
    type Item = Finding;

    #[inline]
    fn next(&mut self) -> Option<Finding> {
        let finding = match self.next_quote()? {
            Err(error) => Finding::Error(self.row_start, error),
            Ok(quote) if self.syntax.comment == Some(self.text[self.row_start]) => {
                Finding::InComment(quote..self.end_of_line(quote))
            }
            Ok(quote) => self.finding_at(quote),
        };
        self.at = match &finding {
            Finding::Cell(cell) => cell.padded.end,
            Finding::BareQuote => self.at + 1,
            Finding::InComment(rest) => rest.end,
            Finding::Error(..) => {
                self.row_start = self.text.len().min(self.end_of_line(self.at) + 1);
                self.row_start
            }
        };
        Some(finding)
    }
}

impl<'a> Scanner<'a> {
    /// Scans the rows after byte number `start`.
    pub fn new(text: &'a [u8], start: usize, syntax: Syntax) -> Self {
        Self {
            text,
            syntax,
            at: start,
            row_start: start,
        }
    }

    fn end_of_line(&self, at: usize) -> usize {
        memchr::memchr2(b'\n', b'\r', &self.text[at..]).map_or(self.text.len(), |found| at + found)
    }

    /// Moves to the next quote, and checks the length of the rows on the way.
    #[inline]
    fn next_quote(&mut self) -> Option<Result<usize, DataError>> {
        // Shorter than the limit, so that a row that is too long can't start and end inside one stretch.
        const STRETCH: usize = 64 << 10;
        loop {
            let stretch = &self.text[self.at..self.text.len().min(self.at + STRETCH)];
            let quote = match self.syntax.quoting {
                Quoting::None => None,
                _ => memchr::memchr(self.syntax.quote(), stretch),
            };
            let plain = &stretch[..quote.unwrap_or(stretch.len())];
            let row_end = self.at + memchr::memchr2(b'\n', b'\r', plain).unwrap_or(plain.len());
            if row_end - self.row_start > limits::LINE {
                return Some(Err(FormatError::LongLine.into()));
            }
            if let Some(last_line_end) = memchr::memrchr2(b'\n', b'\r', plain) {
                self.row_start = self.at + last_line_end + 1;
            }
            self.at += plain.len();
            if self.at == self.text.len() {
                return None;
            }
            if quote.is_some() {
                return Some(Ok(self.at));
            }
        }
    }

    /// What the quote at `open` is.
    #[inline]
    fn finding_at(&self, open: usize) -> Finding {
        let text = self.text;
        let spaces_before = self.count_padding(text[..open].iter().rev());
        if !self.is_cell_boundary(text[..open - spaces_before].last()) {
            return Finding::BareQuote;
        }
        let end = self.end_of_quoted(open);
        if let Some(end) = end {
            let spaces_after = self.count_padding(text[end..].iter());
            if self.is_cell_boundary(text.get(end + spaces_after)) {
                return Finding::Cell(QuotedCell {
                    quoted: open..end,
                    padded: open - spaces_before..end + spaces_after,
                    row_start: self.row_start,
                });
            }
        }
        match end {
            // After a space, a quote that doesn't enclose the cell is only text.
            _ if spaces_before > 0 => Finding::BareQuote,
            Some(end) if !text[open..end].contains(&b'\n') => Finding::Error(open, DataError::TextAfterQuote),
            // A quote on a later line more likely opens another cell than closes this one.
            _ => Finding::Error(open, DataError::OpenQuote),
        }
    }

    /// Just past the quote that closes the one at `open`. A quote that is doubled or escaped doesn't.
    #[inline]
    fn end_of_quoted(&self, open: usize) -> Option<usize> {
        let text = &self.text[..self.text.len().min(open + limits::LINE)];
        let quote = self.syntax.quote();
        let escape = if self.syntax.quoting == Quoting::Backslash {
            b'\\'
        } else {
            quote
        };
        let mut at = open + 1;
        loop {
            at += memchr::memchr2(quote, escape, text.get(at..)?)?;
            if text[at] == quote && text.get(at + 1) != Some(&quote) {
                return Some(at + 1);
            }
            at += 2;
        }
    }

    #[inline]
    fn count_padding<'b>(&self, bytes: impl Iterator<Item = &'b u8>) -> usize {
        bytes
            .take_while(|&&byte| byte == b' ' && self.syntax.delimiter != b' ')
            .count()
    }

    /// `None` is the start or the end of the file.
    #[inline]
    fn is_cell_boundary(&self, byte: Option<&u8>) -> bool {
        byte.is_none_or(|&byte| byte == self.syntax.delimiter || byte == b'\n' || byte == b'\r')
    }
}
