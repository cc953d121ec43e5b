//! Finds the header among the first rows of a file.
//!
//! Names that the user or the table has given count first, and then the shape of the rows.

use std::collections::HashSet;

use bstr::ByteSlice;

use super::ID_COLUMN;
use super::looks::{has_data_figure, has_word_above_figures, is_prose};
use super::row::{SheetRow, is_filled};

/// How many rows are looked at to find the header.
pub const SAMPLE_ROWS: usize = 50;
/// How many of them may stand above it.
const TALLEST_TITLE: usize = 30;

/// Where the names of the columns are.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum Header {
    #[default]
    Guessed,
    /// In the row with this number, counted from 1.
    InRow(usize),
    /// Nowhere, so the columns go by their letters.
    Absent,
}

/// What is known about the header before the file is read.
#[derive(Default)]
pub struct HeaderClues {
    pub place: Header,
    /// The names that it may hold, in lower case.
    pub names: HashSet<String>,
    /// Whether the user has named a key, which it must then hold.
    pub has_key: bool,
}

/// The place of the header in `sample`, the first rows that aren't empty. If there is none, that of the first row.
pub fn find(sample: &[SheetRow], clues: &HeaderClues) -> Option<usize> {
    match clues.place {
        _ if sample.is_empty() => None,
        Header::InRow(number) => sample.iter().position(|row| row.number == number),
        Header::Absent => Some(0),
        Header::Guessed => Some(by_names(sample, clues).or_else(|| by_shape(sample)).unwrap_or(0)),
    }
}

/// The first row that holds `_uuid`, or else the first with the most of the expected names.
pub fn by_names(sample: &[SheetRow], clues: &HeaderClues) -> Option<usize> {
    let mut best = None;
    let mut most = 0;
    for (at, row) in sample.iter().enumerate().take(TALLEST_TITLE) {
        let cells: HashSet<String> = row.filled().map(|cell| cell.to_str_lossy().to_lowercase()).collect();
        if cells.contains(ID_COLUMN) {
            return Some(at);
        }
        let count = cells.intersection(&clues.names).count();
        // A value may equal one name by chance.
        let is_convincing = at == 0 || count > 1 || clues.has_key && !has_data_figure(row);
        if count > most && is_convincing {
            best = Some(at);
            most = count;
        }
    }
    best
}

/// The first row that stands below something that is shaped like a title.
fn by_shape(sample: &[SheetRow]) -> Option<usize> {
    (1..sample.len().min(TALLEST_TITLE)).find(|&at| is_title(&sample[..at], &sample[at], &sample[at + 1..]))
}

/// Whether most of `rows` have no text past the first `width` cells.
fn mostly_fit(rows: &[SheetRow], width: usize) -> bool {
    2 * rows.iter().filter(|row| row.extent() > width).count() <= rows.len()
}

fn is_title(title: &[SheetRow], header: &SheetRow, below: &[SheetRow]) -> bool {
    let names = header.filled().count();
    if names < 2 || below.first().is_none_or(|next| next.cells.len() < 2) || !mostly_fit(below, header.cells.len()) {
        return false;
    }
    let top = &title[0];
    let top_could_be_header = header.extent() <= top.cells.len() && mostly_fit(below, top.cells.len());
    if top_could_be_header && has_data_figure(header) {
        return false;
    }
    let widest = title.iter().map(|row| row.filled().count()).max().unwrap_or(0);
    let furthest = title.iter().map(SheetRow::extent).max().unwrap_or(0);
    let is_set_apart = title.last().is_some_and(|above| above.number + 1 < header.number);
    let is_above_figures = has_word_above_figures(header, below);
    if title.len() == 1 && is_prose(top, header) {
        return is_set_apart || is_above_figures || widest < names;
    }
    if title.len() == 1 && is_set_apart && is_above_figures {
        return true;
    }
    if widest >= names {
        return false;
    }
    if title.len() == 1 && has_only_labels_unnamed(top, header) {
        return is_above_figures || widest == 1 && top.filled().any(|cell| cell.contains(&b' '));
    }
    let is_too_narrow = !mostly_fit(below, furthest) && !has_data_figure(header);
    widest == 1
        || is_set_apart
        || is_too_narrow && (is_above_figures || widest + 2 <= names || top.filled().count() == 1)
}

/// Whether `top` names every column of `next` but the first, as the header that pandas and R write does.
fn has_only_labels_unnamed(top: &SheetRow, next: &SheetRow) -> bool {
    !is_filled(top.cell(0)) && is_filled(next.cell(0)) && top.filled().count() + 1 == next.extent()
}
