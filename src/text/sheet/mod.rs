//! Rows of cells as CSV files, worksheets and JSON arrays of arrays have them, and which of them is the header.

pub mod header;
pub mod looks;
mod row;

pub use row::{CellKind, SheetRow, column_letters, is_filled, trimmed};

/// The column or member that holds a record's id.
pub const ID_COLUMN: &str = "_uuid";

/// The name for the labels of rows, which pandas and R write without one.
pub const LABEL_COLUMN: &str = "index";
