//! What was unusual about the rows of a file. Each kind is counted, and becomes one warning.

use crate::support::show::counted;

/// How often something was seen, and in which row first.
#[derive(Clone, Copy, Default)]
pub struct Sightings {
    count: usize,
    first_row: usize,
}

impl Sightings {
    /// Counts one more, in row number `row`.
    #[inline]
    pub fn add(&mut self, row: usize) {
        if self.count == 0 {
            self.first_row = row;
        }
        self.count += 1;
    }

    /// `sentence`, in which `{}` is replaced by the count of `noun` and the first row. `None` if there was none.
    pub fn note(self, noun: &str, sentence: &str) -> Option<String> {
        let place = match self.count {
            0 => return None,
            1 => format!("row {}", self.first_row),
            _ => format!("first in row {}", self.first_row),
        };
        Some(sentence.replace("{}", &format!("{} ({place})", counted(self.count, noun))))
    }
}

/// The kinds that rows under a header can have.
#[derive(Default)]
pub(super) struct Oddities {
    pub padded_cells: Sightings,
    pub short_rows: Sightings,
    pub skipped_comments: Sightings,
    pub possible_comments: Sightings,
    pub repeated_headers: Sightings,
    pub formulas_without_result: Sightings,
}

impl Oddities {
    /// The warnings.
    pub fn notes(&self) -> impl Iterator<Item = String> {
        let notes = [
            self.padded_cells
                .note("cell", "kept the spaces around {}; --trim strips them"),
            self.short_rows.note(
                "row",
                "read {} with fewer cells than the header, and took the missing ones as empty; \
                 if the columns are not as they should be, pass --delimiter or --quoting",
            ),
            self.skipped_comments.note(
                "comment",
                "left out {}; pass --comment none if such a row is data, or --comment '#' if it is not",
            ),
            self.possible_comments.note(
                "row",
                "read {} as data, though a comment may start like that; pass --comment '#' if it is one",
            ),
            self.repeated_headers.note("repeat", "left out {} of the header"),
            self.formulas_without_result.note(
                "formula",
                "found no stored result for {}, so those fields stay as they are; \
                 a spreadsheet stores the results when it saves the file",
            ),
        ];
        notes.into_iter().flatten()
    }
}
