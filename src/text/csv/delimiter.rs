//! Finds out which character separates the cells of a text file.

use super::dialect::{Dialect, RowEnds};
use super::quoting::Quoting;
use super::reader::{sample, sample_with};
use crate::text::sheet::header::{self, HeaderClues};
use crate::text::sheet::looks::is_figure;
use crate::text::sheet::{ID_COLUMN, SheetRow};

/// The delimiters that are recognised.
pub const DELIMITERS: [u8; 4] = *b",;\t|";

/// What the first rows suggest.
pub enum Guess {
    Sure(u8),
    /// Both make a table of them, and the first makes more columns.
    Wider(u8, u8),
    /// Both fit equally well.
    Tie(u8, u8),
    /// None of [`DELIMITERS`] makes more than one column.
    OneColumn,
}

/// The delimiter that makes the best table of the first rows after byte number `start`.
pub fn guess(text: &[u8], start: usize, quoting: Quoting, comment: Option<u8>, clues: &HeaderClues) -> Guess {
    // Our own exports start like this.
    if let Some([next, ..]) = text[start..].strip_prefix(ID_COLUMN.as_bytes())
        && DELIMITERS.contains(next)
    {
        return Guess::Sure(*next);
    }
    let mut tried = Vec::new();
    for delimiter in DELIMITERS {
        let dialect = Dialect::with(delimiter, RowEnds::LineFeedOrReturn).quoted(quoting);
        let rows = sample(text, start, dialect, comment);
        tried.extend(Fit::of(delimiter, &rows, clues));
    }
    tried.sort_by_key(|fit| (fit.misfit, std::cmp::Reverse(fit.width)));
    let least = tried.first().map(|fit| fit.misfit);
    tried.retain(|fit| Some(fit.misfit) == least);
    match &tried[..] {
        [] => Guess::OneColumn,
        [only] => Guess::Sure(only.delimiter),
        // Nobody types a tab into every row of a table by chance.
        _ if tried.iter().any(|fit| fit.delimiter == b'\t') => Guess::Sure(b'\t'),
        [one, other, ..] if one.width > other.width => Guess::Wider(one.delimiter, other.delimiter),
        [one, other, ..] => Guess::Tie(one.delimiter, other.delimiter),
    }
}

/// Whether single spaces make a table, in which the header is quoted or some column holds figures.
pub fn is_separated_by_spaces(text: &[u8], start: usize) -> bool {
    let rows = sample_with(text, start, b' ');
    let [header, first, ..] = &rows[..] else { return false };
    let below = &rows[1..];
    let width = first.cells.len();
    let is_quoted = text[start..].starts_with(b"\"");
    // R leaves the labels of the rows out of the header.
    let fits_header = header.cells.len() == width || is_quoted && header.cells.len() + 1 == width;
    let has_figures = (0..width).any(|place| below.iter().all(|row| is_figure(row.cell(place))));
    header.cells.len() > 1
        && fits_header
        && below.iter().all(|row| row.cells.len() == width)
        && (is_quoted || has_figures && width > 2 && rows.iter().all(|row| row.filled().count() == width))
}

/// A character that is in the first row and in most others of a file that has been read as one column.
pub fn rare_delimiter(text: &[u8], start: usize, usual: u8) -> Option<u8> {
    let rows = sample_with(text, start, usual);
    let first = rows.first()?;
    b"\x01\x1F^~:! ".iter().copied().find(|byte| {
        let rows_with_it = rows.iter().filter(|row| row.cell(0).contains(byte)).count();
        first.cell(0).contains(byte) && 2 * rows_with_it > rows.len()
    })
}

/// The table that one delimiter makes of the first rows.
struct Fit {
    delimiter: u8,
    misfit: Misfit,
    width: usize,
}

/// How badly a delimiter fits. The fields are compared in this order, and less is better.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Misfit {
    is_mostly_ragged: bool,
    rows_above_header: usize,
    ragged_rows: usize,
}

impl Fit {
    /// `None` if `delimiter`, with which `rows` were read, gives no header of two cells or more.
    fn of(delimiter: u8, rows: &[SheetRow], clues: &HeaderClues) -> Option<Self> {
        let rows_above_header = header::find(rows, clues)?;
        let table = &rows[rows_above_header..];
        let width = table[0].cells.len();
        let ragged_rows = table.iter().filter(|row| row.cells.len() != width).count();
        let is_mostly_ragged = 2 * ragged_rows >= table.len();
        if width <= 1 || is_mostly_ragged && rows_above_header > 0 && table.iter().any(|row| row.cells.len() == 1) {
            return None;
        }
        let misfit = Misfit {
            is_mostly_ragged,
            rows_above_header,
            ragged_rows,
        };
        Some(Self {
            delimiter,
            misfit,
            width,
        })
    }
}
