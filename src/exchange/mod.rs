//! Records in other people's formats.

pub mod csv_out;
pub mod json_out;

/// The column or member that holds a record's id.
pub const ID_COLUMN: &str = "_uuid";
