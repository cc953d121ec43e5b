//! What the user should know about a header that was guessed.

use std::collections::HashSet;

use crate::exchange::{DataError, ID_COLUMN};
use crate::support::show::quoted;
use crate::text::sheet::SheetRow;
use crate::text::sheet::looks::{has_data_figure, has_word_above_figures, is_prose, resembles_data};

/// What the user should know if row `at` of `sample` is guessed to be the header. It fails if that is too bold.
pub(super) fn doubts(sample: &[SheetRow], at: usize, is_named: bool) -> Result<Vec<String>, DataError> {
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
fn may_be_the_header(taken: &SheetRow, next: &SheetRow, rest: &[SheetRow]) -> bool {
    let Some(after_next) = rest.first() else {
        return false;
    };
    let is_set_apart = next.number - taken.number > after_next.number - next.number;
    let has_few_names = 2 * taken.filled().count() <= next.filled().count();
    let is_suspect = is_set_apart || has_few_names || is_prose(taken, next);
    is_suspect && !has_data_figure(next) || rest.len() > 1 && has_word_above_figures(next, rest)
}

/// Whether `header` lacks the name of the first column, which is how R's `write.table` saves the labels of rows.
pub(super) fn lacks_label_cell(header: &SheetRow, below: &[SheetRow]) -> bool {
    let width = header.cells.len() + 1;
    let labels: HashSet<&[u8]> = below.iter().map(|row| row.cell(0)).collect();
    below.len() > 1
        && labels.len() == below.len()
        && below.iter().all(|row| row.cells.len() == width)
        && below.iter().any(|row| row.extent() == width)
}
