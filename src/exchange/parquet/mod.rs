//! Parquet files, in and out. Both ways go a few thousand rows at a time, so memory doesn't grow with the file.
//!
//! Parquet stores each *leaf* of its schema as a column of values, with *levels* that say where the nulls are and where
//! each list starts. `leaf` reads those columns, `nesting` puts rows together from them, and `spelling` turns each
//! type of value into text.

mod column_type;
mod leaf;
mod nesting;
mod read;
mod source;
mod spelling;
mod write;

pub(super) use read::read;
pub use write::write;

use super::DataError;

impl From<parquet::errors::ParquetError> for DataError {
    fn from(error: parquet::errors::ParquetError) -> Self {
        Self::Parquet(error.to_string().trim_start_matches("Parquet error: ").into())
    }
}

fn damaged(reason: &str) -> DataError {
    DataError::Parquet(reason.into())
}
