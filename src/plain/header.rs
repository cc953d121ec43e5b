//! Finds the delimiter and the header of a CSV or TSV file.
//!
//! A row that holds the names of the key is the header. Without one, the guess is the one that `import` makes.

use std::ops::Range;

use super::table::split_line_end;
use super::{Format, Spec};
use crate::exchange::csv_in::{DELIMITERS, Layout, guess_layout};
use crate::text::csv::Dialect;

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
    let Layout {
        delimiter,
        top,
        header_start,
    } = guess_layout(text, usual);
    let guessed = Header {
        delimiter,
        range: rows_from(text, header_start, delimiter)
            .next()
            .unwrap_or(header_start..header_start),
    };
    let key = spec.key.names();
    if key.is_empty() || holds_key(guessed.delimiter, &text[guessed.range.clone()], key) {
        return guessed;
    }
    for delimiter in [guessed.delimiter, usual].into_iter().chain(DELIMITERS) {
        let mut rows = rows_from(text, top, delimiter).take(ROWS_SEARCHED);
        if let Some(range) = rows.find(|row| holds_key(delimiter, &text[row.clone()], key)) {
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
