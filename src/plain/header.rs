//! Finds the delimiter and the header of a CSV or TSV file.
//!
//! A row that holds the names of the key is the header. Without one, the guess is the one that `import` makes.

use std::ops::Range;

use super::table::split_line_end;
use super::{Dialect, Format, Spec};
use crate::exchange::csv_in::{DELIMITERS, declared_delimiter, guess_layout};
use crate::support::bytes::{lines_at, next_line};

/// How many rows at the top may be a title or comments above a header that holds the key.
const ROWS_SEARCHED: usize = 100;

/// The header of a text, and how its cells are separated.
pub(super) struct Header {
    pub delimiter: u8,
    /// With its line end. It is empty if the text has nothing but blank lines.
    pub range: Range<usize>,
}

/// The header of `text`, which has no byte-order mark.
pub(super) fn find(text: &[u8], spec: &Spec) -> Header {
    let usual = if spec.format == Format::Tsv { b'\t' } else { b',' };
    let declared = declared_delimiter(text);
    let top = if declared.is_some() { next_line(text, 0) } else { 0 };
    let guessed = guess(text, top, declared, usual);
    if spec.key.is_empty() || holds_key(guessed.delimiter, &text[guessed.range.clone()], &spec.key) {
        return guessed;
    }
    for delimiter in [guessed.delimiter, usual].into_iter().chain(DELIMITERS) {
        let mut rows = rows_from(text, top, delimiter).take(ROWS_SEARCHED);
        if let Some(range) = rows.find(|row| holds_key(delimiter, &text[row.clone()], &spec.key)) {
            return Header { delimiter, range };
        }
    }
    guessed
}

fn quoted_dialect(delimiter: u8) -> Dialect {
    Dialect {
        delimiter,
        has_quotes: true,
    }
}

fn rows_from(text: &[u8], mut start: usize, delimiter: u8) -> impl Iterator<Item = Range<usize>> {
    std::iter::from_fn(move || {
        if start == text.len() {
            return None;
        }
        let row = start..quoted_dialect(delimiter).next_row(text, start);
        start = row.end;
        Some(row)
    })
}

fn holds_key(delimiter: u8, row: &[u8], key: &[String]) -> bool {
    let dialect = quoted_dialect(delimiter);
    let cells = dialect.cells(split_line_end(row).0);
    key.iter().all(|name| {
        cells
            .clone()
            .any(|raw| dialect.value(raw).eq_ignore_ascii_case(name.as_bytes()))
    })
}

fn width(delimiter: u8, row: &[u8]) -> usize {
    quoted_dialect(delimiter).cells(split_line_end(row).0).count()
}

fn guess(text: &[u8], top: usize, declared: Option<u8>, usual: u8) -> Header {
    let mut start = top;
    let mut last_comment = None;
    for (_, line) in lines_at(&text[top..]) {
        if line.starts_with(b"#") {
            last_comment = Some(start..start + line.len());
        } else if !line.trim_ascii().is_empty() {
            break;
        }
        start += line.len();
    }

    let layout = guess_layout(&text[start..], declared, usual);
    let delimiter = layout.delimiter;
    for _ in 1..layout.header_line {
        start = next_line(text, start);
    }
    let range = rows_from(text, start, delimiter).next().unwrap_or(start..start);

    // Some programs write the header as `#name,age`, and some call the first column `#`.
    if let Some(comment) = last_comment
        && !text[comment.clone()].starts_with(b"# ")
    {
        let columns = width(delimiter, &text[comment.clone()]);
        if columns > 1 && (range.is_empty() || columns == width(delimiter, &text[range.clone()])) {
            return Header {
                delimiter,
                range: comment,
            };
        }
    }
    Header { delimiter, range }
}
