//! Bytes to values and back: ids, escapes, values, records, actions and stamps. Nothing here opens a file.
//!
//! People may write a line in many ways, and each line has exactly one *compact* spelling. This module turns the first
//! into the second. All other modules work on compact text, where equal records are equal bytes.

pub mod action;
pub mod decimal;

mod document_error;
mod edit;
mod error;
pub mod escape;
mod id;
pub mod json;
mod key;
pub mod limits;
pub mod line;
pub mod line_reader;
mod name;
mod naming;
mod part;
mod part_label;
mod plain_error;
mod record;
pub mod scan;
mod split_marker;
mod stamp;
mod value;

pub use document_error::DocumentError;
pub use edit::{ColumnEdit, Edit};
pub use error::{FormatError, LocatedError};
pub use escape::{escape, unescape, unescape_checked};
pub use id::{Id, IdGenerator};
pub use key::Key;
pub use name::RecordName;
pub use naming::{NextNumber, RecordKey, joined_key, split_key};
pub use part::{Part, is_litter, is_split_marker, split_table_of, table_of};
pub use part_label::{PartLabel, TableId};
pub use plain_error::PlainError;
pub use record::{Field, Record, RecordBuf, Records, StoredFields, write_record, write_row_name};
pub use split_marker::SplitMarker;
pub use stamp::Stamp;
pub use value::{Value, ValueKind};

pub use crate::text::number;

/// The endings of a table's file name.
pub const EXTENSIONS: [&str; 2] = ["dov", "dotsv"];

/// Whether `path` ends in one of [`EXTENSIONS`].
pub fn has_table_extension(path: &std::path::Path) -> bool {
    path.extension()
        .is_some_and(|end| EXTENSIONS.iter().any(|known| end == *known))
}
