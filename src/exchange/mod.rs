//! Records in other people's formats: CSV, JSON, workbooks, Parquet, csvs datasets and dumps.
//!
//! Every reader feeds [`import::Rows`], which matches rows to records and works out the table after the import. In
//! every format, exporting a table and importing the file back into it changes no record.

pub mod any_file;
mod columns;
pub mod csv_in;
pub mod csv_out;
pub mod csvs;
mod data_error;
pub mod dump;
pub mod import;
pub mod infer;
pub mod json_in;
pub mod json_out;
mod json_text;
mod other_kinds;
pub mod parquet;
pub mod pipe;
mod sheet;
mod text_in;
mod unpack;
mod workbook;
pub mod xlsx_out;

use std::collections::HashSet;

pub use columns::Columns;
pub use data_error::DataError;

use crate::model::{Key, LocatedError};
use crate::store;
use crate::support::{FileError, Hint};
pub use crate::text::sheet::{ID_COLUMN, LABEL_COLUMN};

/// Hears how much of how much a reader has done.
pub type Progress<'a> = &'a dyn Fn(usize, usize);

/// Why an import or an export failed.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error(transparent)]
    File(#[from] FileError),
    #[error(transparent)]
    Store(#[from] store::Error),
    #[error(transparent)]
    Invalid(#[from] Box<LocatedError<DataError>>),
    #[error(transparent)]
    BadRows(#[from] import::BadRows),
}

impl Error {
    /// An error in row number `row` of `file`, or in the file as a whole if `row` is zero.
    pub fn at(file: &str, row: usize, error: impl Into<DataError>) -> Self {
        LocatedError::new(file, row, b"", error.into()).into()
    }

    /// An error on the line that holds byte number `offset` of `text`.
    fn within(file: &str, text: &[u8], offset: usize, error: impl Into<DataError>) -> Self {
        LocatedError::at(file, text, offset, error.into()).into()
    }
}

impl From<LocatedError<DataError>> for Error {
    fn from(error: LocatedError<DataError>) -> Self {
        Self::Invalid(Box::new(error))
    }
}

impl Hint for Error {
    fn hint(&self) -> Option<String> {
        match self {
            Self::File(error) => error.hint(),
            Self::Store(error) => error.hint(),
            Self::Invalid(error) => error.hint(),
            Self::BadRows(error) => error.hint(),
        }
    }
}

/// The name under which a field called `_uuid` goes out: `_uuid:2`, or the next number that none of `keys` has.
fn name_for_id_field(keys: &[Key]) -> String {
    let taken: HashSet<&[u8]> = keys.iter().map(Key::stored).collect();
    let mut names = (2..).map(|number| format!("{ID_COLUMN}:{number}"));
    names.find(|name| !taken.contains(name.as_bytes())).unwrap_or_default()
}

/// Fails if a field would be mistaken for the id.
pub fn refuse_reserved_key(name: &str, records: &store::Snapshot) -> Result<(), Error> {
    if crate::search::has_key(records, &Key::from_stored(ID_COLUMN.as_bytes())) {
        return Err(Error::at(name, 0, DataError::ReservedKey));
    }
    Ok(())
}
