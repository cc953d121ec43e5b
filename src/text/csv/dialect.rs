//! The rows and cells of CSV and TSV, as ranges of the file's own bytes.
//!
//! The `csv` crate gives only what cells mean, and a merge must keep how they are spelled. A *raw* cell is all that
//! stands between two delimiters, with its quotes and its padding.

use std::borrow::Cow;

use bstr::ByteSlice;

use crate::support::bytes::{closing_quote, line_start, next_line};

/// How the cells of one file are written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Dialect {
    pub delimiter: u8,
    /// Otherwise a quote is data, as in most TSV files.
    pub has_quotes: bool,
}

/// Where the quote is that opens a cell, and that nothing closes.
pub struct OpenQuote(pub usize);

/// What a pass over all quotes of a file has found.
#[derive(Default)]
pub struct Quotes {
    /// Some quoted cell holds a line break, so rows are not lines.
    pub spans_lines: bool,
}

/// One cell, as far as it has been scanned.
struct Scanned {
    /// Where the delimiter or the line feed after it is.
    end: usize,
    quoting: Quoting,
}

#[derive(Clone, Copy, PartialEq)]
enum Quoting {
    Bare,
    Enclosed,
    /// It starts with a quoted part, and goes on after that.
    Partly,
}

impl Dialect {
    #[inline]
    fn is_padding(self, byte: u8) -> bool {
        matches!(byte, b' ' | b'\t' | b'\r') && byte != self.delimiter
    }

    #[inline]
    fn skip_padding(self, text: &[u8], at: usize) -> usize {
        at + text[at..].iter().take_while(|&&byte| self.is_padding(byte)).count()
    }

    #[inline]
    fn next_boundary(self, text: &[u8], at: usize) -> usize {
        memchr::memchr2(self.delimiter, b'\n', &text[at..]).map_or(text.len(), |found| at + found)
    }

    /// Scans the cell that starts at byte `start`.
    #[inline]
    fn scan(self, text: &[u8], start: usize) -> Result<Scanned, OpenQuote> {
        let open = self.skip_padding(text, start);
        if self.has_quotes && text.get(open) == Some(&b'"') {
            if let Some(close) = closing_quote(&text[open + 1..]) {
                let after = self.skip_padding(text, open + close + 2);
                if text
                    .get(after)
                    .is_none_or(|&byte| byte == self.delimiter || byte == b'\n')
                {
                    return Ok(Scanned {
                        end: after,
                        quoting: Quoting::Enclosed,
                    });
                }
                // A quote on a later line more likely opens another cell than closes this one.
                if !text[open..after].contains(&b'\n') {
                    return Ok(Scanned {
                        end: self.next_boundary(text, after),
                        quoting: Quoting::Partly,
                    });
                }
            }
            // After padding, a quote that doesn't enclose the cell is only text.
            if open == start {
                return Err(OpenQuote(open));
            }
        }
        Ok(Scanned {
            end: self.next_boundary(text, open),
            quoting: Quoting::Bare,
        })
    }

    /// Like [`Self::scan`], but a quote that is never closed is text.
    #[inline]
    fn scan_leniently(self, text: &[u8], start: usize) -> Scanned {
        self.scan(text, start).unwrap_or_else(|_| Scanned {
            end: self.next_boundary(text, start),
            quoting: Quoting::Bare,
        })
    }

    /// Where the row after the one at byte `start` begins.
    #[inline]
    pub fn next_row(self, text: &[u8], start: usize) -> usize {
        let line_end = next_line(text, start);
        if !self.has_quotes || !text[start..line_end].contains(&b'"') {
            return line_end;
        }
        let mut at = start;
        loop {
            let end = self.scan_leniently(text, at).end;
            if text.get(end) != Some(&self.delimiter) {
                return text.len().min(end + 1);
            }
            at = end + 1;
        }
    }

    /// Goes through every row of `text` that has a quote.
    pub fn check_quotes(self, text: &[u8]) -> Result<Quotes, OpenQuote> {
        let mut quotes = Quotes::default();
        let mut row = 0;
        while let Some(quote) = memchr::memchr(b'"', &text[row..]) {
            let mut at = row + line_start(&text[row..], quote);
            let line_end = next_line(text, row + quote);
            row = loop {
                let cell = self.scan(text, at)?;
                quotes.spans_lines |= cell.end >= line_end && text[at..cell.end].contains(&b'\n');
                if text.get(cell.end) != Some(&self.delimiter) {
                    break text.len().min(cell.end + 1);
                }
                at = cell.end + 1;
            };
        }
        Ok(quotes)
    }

    /// The raw cells of a row without its line end. There is at least one.
    #[inline]
    pub fn cells(self, row: &[u8]) -> impl Iterator<Item = &[u8]> + Clone {
        let mut start = 0;
        std::iter::from_fn(move || {
            if start > row.len() {
                return None;
            }
            let end = self.scan_leniently(row, start).end;
            let raw = &row[start..end];
            start = end + 1;
            Some(raw)
        })
    }

    /// A raw cell without its padding.
    #[inline]
    pub fn unpadded(self, raw: &[u8]) -> &[u8] {
        let raw = &raw[self.skip_padding(raw, 0)..];
        let padding = raw.iter().rev().take_while(|&&byte| self.is_padding(byte)).count();
        &raw[..raw.len() - padding]
    }

    /// What a raw cell says. A line break inside it is a line feed, however the file ends its lines.
    #[inline]
    pub fn value(self, raw: &[u8]) -> Cow<'_, [u8]> {
        let bare = self.unpadded(raw);
        if !bare.starts_with(b"\"") || self.scan_leniently(bare, 0).quoting != Quoting::Enclosed {
            return bare.into();
        }
        let inside = &bare[1..bare.len() - 1];
        if memchr::memchr2(b'"', b'\r', inside).is_none() {
            return inside.into();
        }
        inside
            .replace("\"\"", "\"")
            .replace("\r\n", "\n")
            .replace("\r", "\n")
            .into()
    }

    /// Whether `raw` reads as exactly one cell wherever it stands.
    pub fn is_one_cell(self, raw: &[u8]) -> bool {
        self.scan(raw, 0).is_ok_and(|cell| cell.end == raw.len())
    }

    /// A raw cell that says `value`, in quotes if it needs them or `prefers_quotes`. `None` if there is no such cell.
    pub fn spell(self, value: &[u8], prefers_quotes: bool) -> Option<Vec<u8>> {
        let needs_quotes = value.contains(&self.delimiter) || value.contains(&b'\n') || self.unpadded(value) != value;
        if !self.has_quotes {
            return if needs_quotes { None } else { Some(value.into()) };
        }
        if needs_quotes || prefers_quotes || value.contains(&b'"') {
            return Some([b"\"", &value.replace("\"", "\"\"")[..], b"\""].concat());
        }
        Some(value.into())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const CSV: Dialect = Dialect {
        delimiter: b',',
        has_quotes: true,
    };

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
        let bare = Dialect {
            has_quotes: false,
            ..CSV
        };
        assert_eq!(values(bare, r#""a,b","c""#), ["\"a", "b\"", "\"c\""]);
    }

    #[test]
    fn an_open_quote_is_found_though_a_later_cell_is_quoted() {
        assert!(matches!(CSV.check_quotes(b"a,b\n1,\"x\n2,\"y\"\n"), Err(OpenQuote(6))));
        assert!(matches!(CSV.check_quotes(b"a,b\n1,\"x\n"), Err(OpenQuote(6))));
    }

    #[test]
    fn a_row_goes_on_through_a_quoted_line_break() {
        let text = b"1,\"x\ny\"\n2,\"z\"";
        assert_eq!((CSV.next_row(text, 0), CSV.next_row(text, 8)), (8, text.len()));
        assert!(CSV.check_quotes(text).is_ok_and(|quotes| quotes.spans_lines));
        assert!(CSV.check_quotes(&text[8..]).is_ok_and(|quotes| !quotes.spans_lines));
    }
}
