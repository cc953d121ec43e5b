//! The errors that need a plain table to say where they are, or what to do.

use super::PlainTable;
use crate::model::{FormatError, LocatedError, PlainError};
use crate::store::Error;
use crate::support::show::{did_you_mean, shell_word, sql_name};

impl PlainTable {
    /// The error for a `row` that has so many `cells`, and not one for each column.
    pub(super) fn ragged(&self, row: &[u8], cells: usize) -> PlainError {
        PlainError::Ragged {
            cells,
            columns: self.columns.len(),
            name: String::from_utf8_lossy(&self.name_of(row)).into_owned(),
        }
    }

    /// The error for a column that it lacks.
    pub(super) fn no_column(&self, name: String) -> PlainError {
        let hint = did_you_mean(&name, self.leading_columns()).unwrap_or_else(|| {
            let statement = format!("alter table {} add column {}", sql_name(&self.name), sql_name(&name));
            format!("add it first, with `git tsdb sql --write {}`", shell_word(&statement))
        });
        PlainError::NoColumn { name, hint }
    }

    /// An error on the line that holds byte number `offset`.
    pub fn error_at(&self, offset: usize, error: impl Into<FormatError>) -> Error {
        let start = self.start();
        LocatedError::at(
            &self.name,
            &self.text[start..],
            offset.saturating_sub(start),
            error.into(),
        )
        .into()
    }
}
