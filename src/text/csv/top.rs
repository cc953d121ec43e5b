//! The lines at the top of a text file that are no rows: `sep=;`, comments, and a title.

use bstr::ByteSlice;

use super::dialect::Dialect;
use super::reader::{sample, sample_with};
use crate::text::lines::{line_end_of, start_of_line};
use crate::text::sheet::header::{self, HeaderClues};
use crate::text::sheet::looks::has_data_figure;

/// A first line such as Excel's `sep=;`, and the lines after it that start with `#`. A text may have neither.
#[derive(Clone, Copy)]
pub struct Top {
    /// The delimiter that the first line declares.
    pub declared: Option<u8>,
    /// Where the text goes on after that line.
    pub start: usize,
    /// Where the last comment starts.
    last_comment: Option<usize>,
    /// Where the text goes on after the comments.
    pub end: usize,
}

impl Top {
    /// The top of `text`, which has no byte-order mark.
    pub fn of(text: &[u8]) -> Self {
        let first_line = &text[..text.find_byteset(b"\r\n").unwrap_or(text.len())];
        let declared = declared_by(first_line);
        let start = match declared {
            Some(_) => {
                text.len()
                    - text[first_line.len()..]
                        .trim_start_with(|end| end == '\r' || end == '\n')
                        .len()
            }
            None => 0,
        };
        let line_end = line_end_of(text);
        let mut last_comment = None;
        let mut end = start;
        for line in text[start..].split_inclusive(|&byte| byte == line_end) {
            if line.starts_with(b"#") {
                last_comment = Some(end);
            } else if !line.trim_ascii().is_empty() {
                break;
            }
            end += line.len();
        }
        let end = if last_comment.is_some() { end } else { start };
        Self {
            declared,
            start,
            last_comment,
            end,
        }
    }

    /// The same, if every line from byte number `start` on is a row, even one that looks like a comment.
    pub fn with_rows_from(self, start: usize) -> Self {
        let start = start.max(self.start);
        Self {
            start,
            last_comment: None,
            end: start,
            ..self
        }
    }

    /// Where the rows start. Some programs write the header as `#name,age`, and some call the first column `#`.
    pub fn start_of_rows(self, text: &[u8], delimiter: u8) -> usize {
        let Some(last) = self.last_comment else { return self.end };
        let comment = sample_with(&text[..self.end], last, delimiter);
        let width = comment.first().map_or(0, |row| row.cells.len());
        let is_worded = text[last..].starts_with(b"# ");
        let is_header = match sample_with(text, self.end, delimiter).first() {
            Some(next) => width > 1 && next.cells.len() == width && (!is_worded || has_data_figure(next)),
            None => width > 1 && !is_worded,
        };
        if is_header { last } else { self.end }
    }

    /// Where the header starts, below any title, if nothing is known of its names.
    pub fn start_of_header(self, text: &[u8], dialect: Dialect) -> usize {
        let rows = sample(text, self.start_of_rows(text, dialect.delimiter), dialect, None);
        header::find(&rows, &HeaderClues::default()).map_or(text.len(), |place| start_of_line(text, rows[place].number))
    }
}

/// The delimiter that `line` declares. It may be quoted, and filled up with empty cells.
fn declared_by(line: &[u8]) -> Option<u8> {
    let unquoted = line.strip_prefix(b"\"").unwrap_or(line);
    let (word, rest) = unquoted.split_first_chunk::<4>()?;
    let (&delimiter, filler) = rest.split_first()?;
    let is_declaration =
        word.eq_ignore_ascii_case(b"sep=") && filler.iter().all(|&byte| byte == delimiter || byte == b'"');
    is_declaration.then_some(delimiter)
}
