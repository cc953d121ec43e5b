//! Finds out which character separates the cells of a text file.

use bstr::ByteSlice;

use super::reader::Reader;
use crate::exchange::import::Options;
use crate::exchange::{DataError, ID_COLUMN, header};
use crate::format::Key;

/// The delimiters that are recognised.
pub const DELIMITERS: [u8; 4] = *b",;\t|";

/// How many bytes a guess goes by.
const LOOKED_AT: usize = 1 << 20;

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

/// The delimiter that a first line such as `sep=;` declares.
pub fn declared_delimiter(text: &[u8]) -> Option<u8> {
    declared(text).map(|declared| declared.delimiter)
}

/// How a text is laid out as a table.
pub struct Layout {
    pub delimiter: u8,
    /// The line on which the header starts, counted from 1.
    pub header_line: usize,
}

/// The likeliest layout of `text`, for a reader that can't ask the user. `usual` is the delimiter that wins a tie.
pub fn guess_layout(text: &[u8], declared: Option<u8>, usual: u8) -> Layout {
    let options = Options::default();
    let delimiter = match declared.map_or_else(|| guess(text, usual, &options, &[]), Ok) {
        Ok(delimiter) => delimiter,
        Err(DataError::UnclearDelimiter(one, other)) if other != usual => one,
        Err(_) => usual,
    };
    let sample = Reader::new(&text[..text.len().min(LOOKED_AT)], 0, delimiter).sample(&options);
    let header = header::find(&sample, &options, &[]);
    Layout {
        delimiter,
        header_line: header.map_or(1, |place| sample[place].number),
    }
}

/// The delimiter that makes the best table of the first rows, or `usual` if none makes more than one column.
pub(super) fn guess(text: &[u8], usual: u8, options: &Options, known: &[Key]) -> Result<u8, DataError> {
    // Our own exports start like this.
    if let Some([next, ..]) = text.strip_prefix(ID_COLUMN.as_bytes())
        && DELIMITERS.contains(next)
    {
        return Ok(*next);
    }
    let mut tried = Vec::new();
    for delimiter in DELIMITERS {
        if let Some(misfit) = Misfit::of(text, delimiter, options, known) {
            tried.push((misfit, delimiter));
        }
    }
    tried.sort_unstable();
    let Some(&(least, _)) = tried.first() else {
        return Ok(usual);
    };
    tried.retain(|(misfit, _)| *misfit == least);
    let best: Vec<u8> = tried.into_iter().map(|(_, delimiter)| delimiter).collect();
    match best[..] {
        // Nobody types a tab into every row of a table by chance.
        _ if best.contains(&b'\t') => Ok(b'\t'),
        [one, other, ..] => Err(DataError::UnclearDelimiter(one, other)),
        _ => Ok(best[0]),
    }
}

/// How badly a delimiter fits the first rows. The fields are compared in this order, and less is better.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Misfit {
    is_mostly_ragged: bool,
    rows_above_header: usize,
    ragged_rows: usize,
}

impl Misfit {
    /// `None` if `delimiter` gives no header of two cells or more.
    fn of(text: &[u8], delimiter: u8, options: &Options, known: &[Key]) -> Option<Self> {
        let mut sample = Reader::new(&text[..text.len().min(LOOKED_AT)], 0, delimiter).sample(options);
        if text.len() > LOOKED_AT && sample.len() > 1 {
            // The last row may be cut short.
            sample.pop();
        }
        let rows_above_header = header::find(&sample, options, known)?;
        let table = &sample[rows_above_header..];
        let width = table[0].cells.len();
        if width <= 1 {
            return None;
        }
        let ragged_rows = table.iter().filter(|row| row.cells.len() != width).count();
        Some(Self {
            is_mostly_ragged: 2 * ragged_rows >= table.len(),
            rows_above_header,
            ragged_rows,
        })
    }
}
