//! A model of a plain table, for tests to compare with. It shares no code with the real reader.
//!
//! Each row and column has a serial number that no file shows, so a test knows what became of it.

mod files;
mod generator;

use std::collections::BTreeMap;

pub use self::files::{decode, read, restyle};
pub use self::generator::Generator;
use crate::plain::Format;

/// The serial number and the name of the key's column.
pub const KEY: (usize, &str) = (0, "id");

/// The values of a row by the serial number of their column. An empty cell has no entry.
pub type Cells = BTreeMap<usize, String>;

/// A row, or a line between rows.
#[derive(Clone, Debug, PartialEq)]
pub struct ModelRow {
    pub serial: usize,
    pub cells: Cells,
    /// The text of a blank line or a comment, which has no cells.
    pub filler: Option<String>,
    pub spelling: Spelling,
}

/// Ways to write a row that don't change what it means.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Spelling {
    Bare,
    Quoted,
    Padded,
    /// Without the empty cells at its end.
    Short,
    /// It ends in CRLF, whatever the other rows do.
    OddLineEnd,
}

/// How the characters of a file are stored.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Encoding {
    Utf8,
    Utf8WithBom,
    Utf16,
    Windows1252,
}

/// How a whole file is saved.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Style {
    pub delimiter: char,
    pub line_end: &'static str,
    pub has_final_newline: bool,
    pub encoding: Encoding,
}

/// One version of a file.
#[derive(Clone, Debug, PartialEq)]
pub struct ModelTable {
    pub format: Format,
    /// The serial number and the name of each column.
    pub columns: Vec<(usize, String)>,
    pub rows: Vec<ModelRow>,
    pub style: Style,
}

/// What a generator may do besides changing, adding and deleting rows.
#[derive(Clone, Copy, Default)]
pub struct Allowed {
    /// Repeated and empty keys, changed keys, blank lines and comments.
    pub untidy_rows: bool,
    /// Moving, sorting and respelling rows.
    pub rearranging: bool,
    pub column_changes: bool,
    pub saving_anew: bool,
}

impl ModelTable {
    fn sort(&mut self) {
        self.rows.sort_by_key(|row| row.cells.get(&KEY.0).cloned());
    }

    /// Puts a dash in place of these characters in every value.
    pub fn replace_in_values(&mut self, unwanted: &[char]) {
        for value in self.rows.iter_mut().flat_map(|row| row.cells.values_mut()) {
            *value = value.replace(unwanted, "-");
        }
    }

    /// The row with this serial number.
    pub fn row(&self, serial: usize) -> Option<&ModelRow> {
        self.rows.iter().find(|row| row.serial == serial)
    }

    /// The name of the column with this serial number.
    pub fn name_of(&self, column: usize) -> Option<&String> {
        self.columns
            .iter()
            .find(|(serial, _)| *serial == column)
            .map(|(_, name)| name)
    }
}
