//! Plain tables: CSV, TSV and JSON Lines files that are read where they are, and never reformatted.
//!
//! A [`PlainTable`] is a view of a file's own bytes. A row is known by its key and a cell by its column, and the
//! *meaning* of either is what is left without quotes, padding and escapes. Commands that read a table get a
//! [`Snapshot`](crate::store::Snapshot) of it, so they are written once for all kinds of table.

pub mod attributes;
pub mod check;
mod column_edit;
mod columns;
mod compare;
mod earlier;
mod edit;
mod editor;
mod errors;
mod form;
mod header;
mod key;
mod meaning;
pub mod merge;
mod new_rows;
mod pairing;
mod past_merge;
mod patch;
mod quoting;
mod records;
mod renames;
mod reshape;
mod rewrites;
mod sort_order;
mod spelling;
mod style;
mod syntax;
mod table;
mod versions;
mod wanted_key;

use std::path::Path;

pub use compare::compare;
#[cfg(any(test, fuzzing))]
pub use earlier::Earlier;
pub use edit::CellEdit;
pub use editor::PlainEditor;
pub use key::{choose_any_key, choose_key};
pub use meaning::Meaning;
pub use pairing::{Alignment, Link, LinkKind, Places, align};
pub use past_merge::WrittenConflicts;
pub use records::Typing;
pub use reshape::{NewColumn, Reshape};
pub use rewrites::{Conversion, Rewrite, Rewrites, is_same_number};
pub use syntax::save;
pub use table::{LineEnd, PlainTable, Row, RowSyntax};
#[cfg(any(test, fuzzing))]
pub use versions::Versions;
pub use wanted_key::WantedKey;

use crate::support::bytes::next_line;
use crate::text::{encoding, json};

/// The kind of file that a plain table is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Csv,
    Tsv,
    Jsonl,
}

/// What a file's attributes say about it: that it is a plain table, and how to read it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Spec {
    pub format: Format,
    pub key: WantedKey,
}

impl Format {
    /// Every format.
    pub const ALL: [Self; 3] = [Self::Csv, Self::Tsv, Self::Jsonl];

    /// Its name in attributes and flags, which is also its usual extension.
    pub fn name(self) -> &'static str {
        match self {
            Self::Csv => "csv",
            Self::Tsv => "tsv",
            Self::Jsonl => "jsonl",
        }
    }

    /// Its name in a sentence.
    pub fn title(self) -> &'static str {
        match self {
            Self::Csv => "CSV",
            Self::Tsv => "TSV",
            Self::Jsonl => "JSON Lines",
        }
    }

    /// The format that a file seems to have, by its extension or else by its first line.
    pub fn likely(path: &Path, bytes: &[u8]) -> Option<Self> {
        let first_line = &bytes[encoding::bom_len(bytes)..next_line(bytes, 0)];
        if let Some(format) = Self::of_path(path) {
            Some(format)
        } else if json::Container::object(first_line).is_some() {
            Some(Self::Jsonl)
        } else if first_line.starts_with(b"#") || first_line.contains(&b'=') {
            // A DOTSV table with a fault further down starts like this.
            None
        } else if first_line.contains(&b'\t') {
            Some(Self::Tsv)
        } else if first_line.contains(&b',') || first_line.contains(&b';') {
            Some(Self::Csv)
        } else {
            None
        }
    }

    /// The format that a name or an extension stands for.
    pub fn named(name: &str) -> Option<Self> {
        match name.to_ascii_lowercase().as_str() {
            "csv" => Some(Self::Csv),
            "tsv" | "tab" => Some(Self::Tsv),
            "jsonl" | "ndjson" => Some(Self::Jsonl),
            _ => None,
        }
    }

    /// The format that the extension of `path` stands for.
    pub fn of_path(path: &Path) -> Option<Self> {
        Self::named(path.extension()?.to_str()?)
    }
}
