//! What rows look like: the evidence by which a header is told from a title and from data.

use bstr::ByteSlice;

use super::row::{SheetRow, trimmed};

/// Whether a trimmed cell is a number, a date or a time, in any common spelling. It has digits and no words.
pub fn is_figure(cell: &[u8]) -> bool {
    let letter_count = cell.chars().filter(|character| character.is_alphabetic()).count();
    let starts_with_letter = cell.chars().next().is_some_and(char::is_alphabetic);
    // The letters of 1e-05 and of 2026-03-01T10:00Z.
    let is_notation = cell
        .iter()
        .all(|byte| !byte.is_ascii_alphabetic() || b"eETZ".contains(byte));
    cell.iter().any(u8::is_ascii_digit)
        && !starts_with_letter
        && (letter_count == 0 || letter_count <= 2 && is_notation)
}

fn is_year(cell: &[u8]) -> bool {
    matches!(cell, [b'1', b'7'..=b'9', ..] | [b'2', b'0' | b'1', ..])
        && cell.len() == 4
        && cell.iter().all(u8::is_ascii_digit)
}

/// Whether `row` has a figure that would not name a column. A year often does.
pub fn has_data_figure(row: &SheetRow) -> bool {
    row.filled().any(|cell| is_figure(cell) && !is_year(cell))
}

fn means_missing(cell: &[u8]) -> bool {
    const WORDS: [&str; 9] = ["", "na", "n/a", "#n/a", "nan", "null", "none", "-", "?"];
    WORDS.iter().any(|word| cell.eq_ignore_ascii_case(word.as_bytes()))
}

/// The values at `place` in `rows`, trimmed.
fn column(rows: &[SheetRow], place: usize) -> impl Iterator<Item = &[u8]> {
    let cells = rows.iter().map(move |row| trimmed(row.cell(place)));
    cells.filter(|cell| !means_missing(cell))
}

/// Whether `row` has no figure, and has a word above a column in which all of the rows `below` have figures.
pub fn has_word_above_figures(row: &SheetRow, below: &[SheetRow]) -> bool {
    if has_data_figure(row) {
        return false;
    }
    row.cells.iter().map(trimmed).enumerate().any(|(place, cell)| {
        let is_word = !means_missing(cell) && !is_figure(cell);
        is_word && column(below, place).next().is_some() && column(below, place).all(is_figure)
    })
}

/// Whether `row` is a sentence that its commas have cut up: it has a space after each, and `next` hasn't.
pub fn is_prose(row: &SheetRow, next: &SheetRow) -> bool {
    let mut later_cells = row.cells.iter().skip(1).filter(|cell| !cell.is_empty()).peekable();
    later_cells.peek().is_some()
        && later_cells.all(|cell| cell.starts_with(b" "))
        && !next.cells.iter().any(|cell| cell.starts_with(b" "))
        && row.filled().any(|cell| cell.contains(&b' '))
}

/// Whether `row` has nothing but figures, or some cell of it is of a kind with the cells `below` it, in a way that the
/// name of a column seldom is.
pub fn resembles_data(row: &SheetRow, below: &[SheetRow]) -> bool {
    // A header that is repeated further down proves nothing.
    let below: Vec<SheetRow> = below.iter().filter(|other| other.cells != row.cells).cloned().collect();
    if has_data_figure(row) && (below.is_empty() || row.filled().all(is_figure)) {
        return true;
    }
    row.cells.iter().map(trimmed).enumerate().any(|(place, cell)| {
        let alike = column(&below, place).filter(|other| are_of_a_kind(cell, other)).count();
        2 * alike > column(&below, place).count() || column(&below, place).any(|other| other == cell)
    })
}

fn are_of_a_kind(one: &[u8], other: &[u8]) -> bool {
    const KINDS: [fn(&[u8]) -> bool; 4] = [
        is_figure,
        |cell| cell.eq_ignore_ascii_case(b"true") || cell.eq_ignore_ascii_case(b"false"),
        |cell| cell.contains(&b'@') && cell.contains(&b'.'),
        |cell| cell.contains_str("://"),
    ];
    let are_like_codes = one.iter().any(u8::is_ascii_digit) && without_digits(one).eq(without_digits(other));
    are_like_codes || KINDS.iter().any(|is_of_kind| is_of_kind(one) && is_of_kind(other))
}

fn without_digits(cell: &[u8]) -> impl Iterator<Item = &u8> {
    cell.iter().filter(|byte| !byte.is_ascii_digit())
}
