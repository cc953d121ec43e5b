//! Records in other people's formats. Every reader feeds [`import::Rows`], which does the rest.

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
mod sheet;
pub mod xlsx_in;
pub mod xlsx_out;

use std::collections::HashSet;

pub use data_error::DataError;

use crate::format::{Key, LocatedError};
use crate::store;
use crate::support::{FileError, Hint};

/// The column or member that holds a record's id.
pub const ID_COLUMN: &str = "_uuid";

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error(transparent)]
    File(#[from] FileError),
    #[error(transparent)]
    Store(#[from] store::Error),
    #[error(transparent)]
    Invalid(#[from] Box<LocatedError<DataError>>),
}

impl Error {
    /// `row` is zero for trouble with the file as a whole.
    pub fn at(file: &str, row: usize, trouble: impl Into<DataError>) -> Self {
        Box::new(LocatedError::new(file, row, b"", trouble.into())).into()
    }

    /// DataError on the line that holds byte number `offset` of `text`.
    fn within(file: &str, text: &[u8], offset: usize, trouble: impl Into<DataError>) -> Self {
        Box::new(LocatedError::at(file, text, offset, trouble.into())).into()
    }
}

impl Hint for Error {
    fn hint(&self) -> Option<String> {
        match self {
            Self::File(error) => error.hint(),
            Self::Store(error) => error.hint(),
            Self::Invalid(fault) => fault.hint(),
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
    let is_taken = crate::search::has_key(records, &Key::from_stored(ID_COLUMN.as_bytes()));
    if is_taken {
        Err(Error::at(name, 0, DataError::ReservedKey))
    } else {
        Ok(())
    }
}
