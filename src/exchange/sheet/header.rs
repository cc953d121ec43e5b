//! Finds the header among the first rows of a file, and says what is in doubt about that choice.
//!
//! Names that the user or the table has given count first, and then the shape of the rows.

use std::collections::HashSet;

use bstr::ByteSlice;

use super::looks::{has_data_figure, has_word_above_figures, is_prose, resembles_data};
use super::row::{Row, is_filled};
use crate::exchange::import::{Header, Options};
use crate::exchange::{DataError, ID_COLUMN};
use crate::model::Key;
use crate::support::show::quoted;

/// How many rows are looked at to find the header.
pub const SAMPLE_ROWS: usize = 50;
/// How many of them may stand above it.
const TALLEST_TITLE: usize = 30;

/// The place of the header in `sample`, the first rows that aren't empty. `known` are the table's keys.
///
/// If the user has said that there is no header, it is the place of the first row.
pub fn find(sample: &[Row], options: &Options, known: &[Key]) -> Option<usize> {
    match options.header {
        _ if sample.is_empty() => None,
        Header::InRow(number) => sample.iter().position(|row| row.number == number),
        Header::Absent => Some(0),
        Header::Guessed => Some(
            by_names(sample, options, known)
                .or_else(|| by_shape(sample))
                .unwrap_or(0),
        ),
    }
}

/// The first row with the most cells that are a `--key`, a key of the table, or `_uuid`.
pub(super) fn by_names(sample: &[Row], options: &Options, known: &[Key]) -> Option<usize> {
    let mut names: HashSet<String> = options.keys.iter().map(|name| name.to_lowercase()).collect();
    names.extend(known.iter().map(|key| key.name().to_lowercase()));
    names.insert(ID_COLUMN.into());
    let mut best = None;
    let mut most = 0;
    for (at, row) in sample.iter().enumerate().take(TALLEST_TITLE) {
        let cells: HashSet<String> = row.filled().map(|cell| cell.to_str_lossy().to_lowercase()).collect();
        if cells.contains(ID_COLUMN) {
            return Some(at);
        }
        let count = cells.intersection(&names).count();
        // A value may equal one name by chance.
        let is_convincing = at == 0 || count > 1 || !options.keys.is_empty() && !has_data_figure(row);
        if count > most && is_convincing {
            best = Some(at);
            most = count;
        }
    }
    best
}

/// The first row that stands below something that is shaped like a title.
fn by_shape(sample: &[Row]) -> Option<usize> {
    (1..sample.len().min(TALLEST_TITLE)).find(|&at| is_title(&sample[..at], &sample[at], &sample[at + 1..]))
}

/// Whether most of `rows` have no text past the first `width` cells.
fn mostly_fit(rows: &[Row], width: usize) -> bool {
    2 * rows.iter().filter(|row| row.extent() > width).count() <= rows.len()
}

fn is_title(title: &[Row], header: &Row, below: &[Row]) -> bool {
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
    let furthest = title.iter().map(Row::extent).max().unwrap_or(0);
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
fn has_only_labels_unnamed(top: &Row, next: &Row) -> bool {
    !is_filled(top.cell(0)) && is_filled(next.cell(0)) && top.filled().count() + 1 == next.extent()
}

/// What the user should know if row `at` of `sample` is guessed to be the header. It fails if that is too bold.
pub(super) fn doubts(sample: &[Row], at: usize, is_named: bool) -> Result<Vec<String>, DataError> {
    let header = &sample[at];
    let below = &sample[at + 1..];
    let mut notes = Vec::new();
    if at > 0 {
        let title = sample[0].filled().next().unwrap_or_default();
        // A title like the name of a column, or a header with numbers, is more likely a table that lacks its quotes.
        let is_like_a_name = title.iter().all(|byte| byte.is_ascii_lowercase() || *byte == b'_');
        if !is_named && (is_like_a_name && sample[0].cells.len() == 1 || has_data_figure(header)) {
            return Err(DataError::UnclearHeader(header.number));
        }
        notes.push(format!(
            "took row {} as the header, and left out what is above it, starting with {}; --header-row changes that",
            header.number,
            quoted(title)
        ));
    }
    if header.filled().any(|cell| cell == ID_COLUMN.as_bytes()) {
        return Ok(notes);
    }
    let number = header.number;
    if resembles_data(header, below) {
        notes.push(format!(
            "took row {number} as the header, though it looks like data; \
             pass --no-header if it is, or --header-row {number} if it is not"
        ));
    } else if !is_named
        && let [next, rest @ ..] = below
        && may_be_the_header(header, next, rest)
    {
        notes.push(format!(
            "took row {number} as the header; if it is a title, pass --header-row {}",
            next.number
        ));
    }
    Ok(notes)
}

/// Whether `next`, which follows the row that was taken for the header, could be the real one.
fn may_be_the_header(taken: &Row, next: &Row, rest: &[Row]) -> bool {
    let Some(after_next) = rest.first() else {
        return false;
    };
    let is_set_apart = next.number - taken.number > after_next.number - next.number;
    let has_few_names = 2 * taken.filled().count() <= next.filled().count();
    let is_suspect = is_set_apart || has_few_names || is_prose(taken, next);
    is_suspect && !has_data_figure(next) || rest.len() > 1 && has_word_above_figures(next, rest)
}

/// Whether `header` lacks the name of the first column, which is how R's `write.table` saves the labels of rows.
pub(super) fn lacks_label_cell(header: &Row, below: &[Row]) -> bool {
    let width = header.cells.len() + 1;
    let labels: HashSet<&[u8]> = below.iter().map(|row| row.cell(0)).collect();
    below.len() > 1
        && labels.len() == below.len()
        && below.iter().all(|row| row.cells.len() == width)
        && below.iter().any(|row| row.extent() == width)
}
