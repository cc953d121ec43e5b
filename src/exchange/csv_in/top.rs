//! The lines at the top of a text file that are no rows: `sep=;`, and comments.

use bstr::ByteSlice;

use super::reader::{Syntax, line_end_of, sample};
use crate::exchange::sheet::looks::has_data_figure;

/// A first line such as Excel's `sep=;`.
#[derive(Clone, Copy)]
pub(super) struct Declared {
    pub delimiter: u8,
    /// The length of that line, without its end.
    pub line_len: usize,
}

/// The delimiter that the first line declares. That line may be quoted, and filled up with empty cells.
pub(super) fn declared(text: &[u8]) -> Option<Declared> {
    let line = &text[..text.find_byteset(b"\r\n").unwrap_or(text.len())];
    let unquoted = line.strip_prefix(b"\"").unwrap_or(line);
    let (word, rest) = unquoted.split_first_chunk::<4>()?;
    let (&delimiter, filler) = rest.split_first()?;
    if !word.eq_ignore_ascii_case(b"sep=") || filler.iter().any(|&byte| byte != delimiter && byte != b'"') {
        return None;
    }
    Some(Declared {
        delimiter,
        line_len: line.len(),
    })
}

/// Where line number `number` starts, counted from 1.
pub(super) fn start_of_line(text: &[u8], number: usize) -> usize {
    if number <= 1 {
        return 0;
    }
    let mut line_ends = memchr::memchr_iter(line_end_of(text), text);
    line_ends.nth(number - 2).map_or(text.len(), |end| end + 1)
}

/// The lines that start with `#` above the first row.
pub(super) struct TopComments {
    /// Where the last of them starts.
    last: usize,
    /// Where the first line starts that is neither blank nor a comment.
    pub end: usize,
}

impl TopComments {
    /// Those after byte number `start`, if there are any.
    pub fn after(text: &[u8], start: usize) -> Option<Self> {
        let line_end = line_end_of(text);
        let mut last = None;
        let mut end = start;
        for line in text[start..].split_inclusive(|&byte| byte == line_end) {
            if line.starts_with(b"#") {
                last = Some(end);
            } else if !line.trim_ascii().is_empty() {
                break;
            }
            end += line.len();
        }
        Some(Self { last: last?, end })
    }

    /// Where the rows start. Some programs write the header as `#name,age`, and some call the first column `#`.
    pub fn start_of_rows(&self, text: &[u8], delimiter: u8) -> usize {
        let syntax = Syntax::with(delimiter);
        let comment = sample(&text[..self.end], self.last, syntax);
        let width = comment.first().map_or(0, |row| row.cells.len());
        let is_worded = text[self.last..].starts_with(b"# ");
        let is_header = match sample(text, self.end, syntax).first() {
            Some(next) => width > 1 && next.cells.len() == width && (!is_worded || has_data_figure(next)),
            None => width > 1 && !is_worded,
        };
        if is_header { self.last } else { self.end }
    }
}
