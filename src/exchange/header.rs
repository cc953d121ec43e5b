//! Finds the header among the first rows of a CSV file or a worksheet, and the key that each of its cells stands for.

use bstr::ByteSlice;
use csv::ByteRecord;

use super::ID_COLUMN;
use super::import::Options;
use crate::format::Key;
use crate::format::number::Number;

/// How many rows are looked at to find the header.
pub(super) const SAMPLE_ROWS: usize = 50;

/// One row of a file.
pub(super) struct Row {
    /// As an editor or a spreadsheet shows it, so empty rows count.
    pub number: usize,
    pub cells: ByteRecord,
}

impl Row {
    fn filled_count(&self) -> usize {
        self.cells.iter().filter(|cell| is_filled(cell)).count()
    }

    /// The place of the first cell that has text.
    pub fn first_filled(&self) -> Option<usize> {
        self.cells.iter().position(is_filled)
    }
}

/// `cell` without the white space at its ends, no-break spaces too. It is UTF-8.
#[inline]
pub(super) fn trimmed(cell: &[u8]) -> &[u8] {
    // Most cells start and end in visible ASCII, and needn't be decoded.
    if cell.first().is_none_or(u8::is_ascii_graphic) && cell.last().is_none_or(u8::is_ascii_graphic) {
        cell
    } else {
        cell.trim_with(char::is_whitespace)
    }
}

/// Whether `cell` has more than white space.
#[inline]
pub(super) fn is_filled(cell: &[u8]) -> bool {
    !trimmed(cell).is_empty()
}

/// Whether no cell of a row has more than white space.
#[inline]
pub(super) fn is_empty(cells: &ByteRecord) -> bool {
    !cells.iter().any(is_filled)
}

/// The place of the header in `sample`, the first rows that aren't empty. `known` are the table's keys.
pub(super) fn find(sample: &[Row], options: &Options, known: &[Key]) -> Option<usize> {
    const TALLEST_TITLE: usize = 10;
    if let Some(number) = options.header_row {
        return sample.iter().position(|row| row.number == number);
    }
    if sample.is_empty() {
        return None;
    }
    let below_title = (1..sample.len().min(TALLEST_TITLE)).find(|&at| {
        let title = &sample[..at];
        let has_rows_below = sample.get(at + 1).is_some_and(|next| next.cells.len() > 1);
        has_rows_below && is_shaped_like_title(title, &sample[at]) && !names_a_column(title, options, known)
    });
    Some(below_title.unwrap_or(0))
}

/// A title is rows of one cell, or a few rows with an empty one below them. It is narrower than the header, and starts
/// no further to the right.
fn is_shaped_like_title(title: &[Row], header: &Row) -> bool {
    let widest = title.iter().map(Row::filled_count).max().unwrap_or(0);
    let is_set_apart = title.last().is_some_and(|above| above.number + 1 < header.number);
    (widest == 1 || is_set_apart)
        && widest < header.filled_count()
        && title.iter().all(|row| row.first_filled() <= header.first_filled())
}

/// Whether a cell of `rows` is a `--key`, a key of the table, or `_uuid`.
fn names_a_column(rows: &[Row], options: &Options, known: &[Key]) -> bool {
    let mut names = options.keys.clone();
    names.extend(known.iter().map(Key::name));
    names.push(ID_COLUMN.into());
    let mut cells = rows.iter().flat_map(|row| &row.cells).map(trimmed);
    cells.any(|cell| names.iter().any(|name| name.as_bytes().eq_ignore_ascii_case(cell)))
}

/// A title that looks like the name of a column, or a header that holds a number, is more likely a ragged table.
pub(super) fn is_believable(title: &[u8], header: &Row) -> bool {
    let is_name = title.iter().all(|byte| byte.is_ascii_lowercase() || *byte == b'_');
    !is_name && header.cells.iter().all(|cell| Number::parse(trimmed(cell)).is_none())
}

/// The key that a header cell stands for: one of `known`, which is sorted, even in another case, or else a new one.
pub(super) fn key_for(cell: &[u8], known: &[Key<'static>]) -> Key<'static> {
    let as_written = Key::from_text(cell).into_owned();
    if known.binary_search(&as_written).is_ok() {
        return as_written;
    }
    let key = Key::from_text(trimmed(cell)).into_owned();
    if known.binary_search(&key).is_ok() {
        return key;
    }
    let lower_case = key.name().to_lowercase();
    if lower_case == ID_COLUMN {
        return Key::from_stored(ID_COLUMN.as_bytes());
    }
    let mut alike = known
        .iter()
        .filter(|other| other.stored().len() == key.stored().len() && other.name().to_lowercase() == lower_case);
    match (alike.next(), alike.next()) {
        (Some(only), None) => only.clone(),
        _ => key,
    }
}
