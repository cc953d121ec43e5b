//! The rows and cells of CSV and TSV, as ranges of the file's own bytes.
//!
//! The `csv` crate gives only what cells mean, and lets an open quote swallow the file. A merge must keep how cells are
//! spelled. A *raw* cell is all that stands between two delimiters, with its quotes and its padding.

use std::borrow::Cow;

use bstr::ByteSlice;

use super::quoting::Quoting;
use crate::support::bytes::next_line;

/// How the cells of one file are written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Dialect {
    pub delimiter: u8,
    pub quoting: Quoting,
    pub row_ends: RowEnds,
}

/// What ends a row, outside quotes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RowEnds {
    /// A CR is padding or data. The rows of a tracked file must be git's lines, so that conflict markers fit between them.
    LineFeed,
    LineFeedOrReturn,
}

/// How one cell is quoted.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum CellForm {
    /// Any quote in it is only text.
    Bare,
    Enclosed,
    /// It starts with a quoted part, and goes on after that.
    TextAfterQuote,
    /// It starts with a quote that nothing closes. It is taken to end where a bare cell would.
    OpenQuote,
}

impl Dialect {
    /// Ordinary CSV, but for its delimiter.
    pub const fn with(delimiter: u8, row_ends: RowEnds) -> Self {
        Self {
            delimiter,
            quoting: Quoting::Double,
            row_ends,
        }
    }

    /// The same with another quoting.
    pub fn quoted(self, quoting: Quoting) -> Self {
        Self { quoting, ..self }
    }

    /// The byte that ends a row besides a line feed, or else that too.
    #[inline]
    pub(super) fn other_row_end(self) -> u8 {
        if self.row_ends == RowEnds::LineFeed {
            b'\n'
        } else {
            b'\r'
        }
    }

    /// Where the line ends that holds byte number `at`.
    #[inline]
    pub(super) fn line_end(self, text: &[u8], at: usize) -> usize {
        memchr::memchr2(b'\n', self.other_row_end(), &text[at..]).map_or(text.len(), |found| at + found)
    }

    #[inline]
    fn is_boundary(self, byte: u8) -> bool {
        byte == self.delimiter || byte == b'\n' || byte == self.other_row_end()
    }

    #[inline]
    fn is_padding(self, byte: u8) -> bool {
        matches!(byte, b' ' | b'\t' | b'\r') && !self.is_boundary(byte)
    }

    #[inline]
    fn skip_padding(self, text: &[u8], mut at: usize) -> usize {
        while at < text.len() && self.is_padding(text[at]) {
            at += 1;
        }
        at
    }

    #[inline]
    fn next_boundary(self, text: &[u8], at: usize) -> usize {
        let found = match self.row_ends {
            RowEnds::LineFeed => memchr::memchr2(self.delimiter, b'\n', &text[at..]),
            RowEnds::LineFeedOrReturn => memchr::memchr3(self.delimiter, b'\n', b'\r', &text[at..]),
        };
        found.map_or(text.len(), |found| at + found)
    }

    /// Scans the cell that starts at byte `start`. Gives its form, and where the delimiter or the row end after it is.
    #[inline]
    pub(super) fn scan(self, text: &[u8], start: usize) -> (CellForm, usize) {
        let open = self.skip_padding(text, start);
        if open == text.len() || text[open] != self.quoting.quote() || self.quoting == Quoting::None {
            return (CellForm::Bare, self.next_boundary(text, open));
        }
        let close = self.quoting.closing_quote(&text[open + 1..]);
        match close.map(|close| self.skip_padding(text, open + close + 2)) {
            Some(after) if after == text.len() || self.is_boundary(text[after]) => (CellForm::Enclosed, after),
            // After padding, a quote that doesn't enclose the cell is only text.
            _ if open > start => (CellForm::Bare, self.next_boundary(text, open)),
            Some(after) if self.line_end(&text[..after], open) == after => {
                (CellForm::TextAfterQuote, self.next_boundary(text, after))
            }
            // A quote on a later line more likely opens another cell than closes this one.
            _ => (CellForm::OpenQuote, self.next_boundary(text, open)),
        }
    }

    /// Where the row after the one at byte `start` begins, in a text whose rows end in a line feed.
    #[inline]
    pub fn next_row(self, text: &[u8], start: usize) -> usize {
        let line_end = next_line(text, start);
        if self.quoting == Quoting::None || !text[start..line_end].contains(&self.quoting.quote()) {
            return line_end;
        }
        let mut at = start;
        loop {
            let (_, end) = self.scan(text, at);
            if text.get(end) != Some(&self.delimiter) {
                return text.len().min(end + 1);
            }
            at = end + 1;
        }
    }

    /// The raw cells of a row without its line end. There is at least one.
    #[inline]
    pub fn cells(self, row: &[u8]) -> impl Iterator<Item = &[u8]> + Clone {
        let mut start = 0;
        std::iter::from_fn(move || {
            if start > row.len() {
                return None;
            }
            let (_, end) = self.scan(row, start);
            let raw = &row[start..end];
            start = end + 1;
            Some(raw)
        })
    }

    /// A raw cell without its padding.
    #[inline]
    pub fn unpadded(self, raw: &[u8]) -> &[u8] {
        let mut raw = &raw[self.skip_padding(raw, 0)..];
        while let [rest @ .., last] = raw
            && self.is_padding(*last)
        {
            raw = rest;
        }
        raw
    }

    /// The text between the quotes of an enclosed raw cell.
    #[inline]
    pub(super) fn inside(self, raw: &[u8]) -> &[u8] {
        let quoted = self.unpadded(raw);
        &quoted[1..quoted.len() - 1]
    }

    /// What a raw cell says. A line break inside it is a line feed, however the file ends its lines.
    #[inline]
    pub fn value(self, raw: &[u8]) -> Cow<'_, [u8]> {
        let bare = self.unpadded(raw);
        if bare.first() != Some(&self.quoting.quote()) || self.scan(bare, 0) != (CellForm::Enclosed, bare.len()) {
            return bare.into();
        }
        let inside = &bare[1..bare.len() - 1];
        if memchr::memchr3(self.quoting.quote(), b'\\', b'\r', inside).is_none() {
            return inside.into();
        }
        self.quoting
            .unescaped(inside)
            .replace("\r\n", "\n")
            .replace("\r", "\n")
            .into()
    }

    /// A raw cell that says `value`, in quotes if it needs them or `prefers_quotes`. `None` if there is no such cell.
    pub fn spell(self, value: &[u8], prefers_quotes: bool) -> Option<Vec<u8>> {
        let needs_quotes = value.contains(&self.delimiter) || value.contains(&b'\n') || self.unpadded(value) != value;
        if self.quoting == Quoting::None {
            return if needs_quotes { None } else { Some(value.into()) };
        }
        if needs_quotes || prefers_quotes || value.contains(&self.quoting.quote()) {
            return Some(self.quoting.enclosed(value));
        }
        Some(value.into())
    }

    /// The raw cell `raw` of the dialect `source` in this one, unchanged if it can be. `None` if there is no such cell.
    pub fn respell(self, raw: &[u8], source: Self) -> Option<Cow<'_, [u8]>> {
        if self == source {
            return Some(raw.into());
        }
        let (form, end) = self.scan(raw, 0);
        let value = source.value(raw);
        if form != CellForm::OpenQuote && end == raw.len() && self.value(raw) == value {
            return Some(raw.into());
        }
        self.spell(&value, false).map(Cow::Owned)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const CSV: Dialect = Dialect::with(b',', RowEnds::LineFeed);

    fn values(dialect: Dialect, row: &str) -> Vec<String> {
        let values = dialect.cells(row.as_bytes()).map(|raw| dialect.value(raw));
        values.map(|value| value.to_str_lossy().into_owned()).collect()
    }

    #[test]
    fn quotes_and_padding_are_no_part_of_a_value() {
        assert_eq!(
            values(CSV, r#" a ,  "b,""c""" ," d",,"""#),
            ["a", "b,\"c\"", " d", "", ""]
        );
        assert_eq!(values(CSV, "\"a\r\nb\","), ["a\nb", ""]);
    }

    #[test]
    fn a_quote_that_encloses_no_cell_is_text() {
        assert_eq!(values(CSV, r#"5" disk,"a,b" c, "d"#), ["5\" disk", "\"a,b\" c", "\"d"]);
        let bare = CSV.quoted(Quoting::None);
        assert_eq!(values(bare, r#""a,b","c""#), ["\"a", "b\"", "\"c\""]);
    }

    #[test]
    fn what_is_spelled_reads_back_in_every_quoting() {
        for dialect in [Quoting::Double, Quoting::Backslash, Quoting::Single].map(|quoting| CSV.quoted(quoting)) {
            for value in ["\"", "'a', \"b\"", "\\", "a,\\", "\\\"", " a\nb"] {
                let raw = dialect.spell(value.as_bytes(), false).unwrap();
                assert_eq!(values(dialect, &format!("{},x", raw.as_bstr())), [value, "x"]);
            }
        }
    }

    #[test]
    fn a_row_goes_on_through_a_quoted_line_break() {
        let text = b"1,\"x\ny\"\n2,\"z\"";
        assert_eq!((CSV.next_row(text, 0), CSV.next_row(text, 8)), (8, text.len()));
    }
}
