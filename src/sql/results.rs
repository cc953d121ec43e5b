//! The cells of a result. One that comes from a table is spelled as it is stored there.

use std::borrow::Cow;

use rusqlite::types::ValueRef;

use super::catalog::Catalog;
use super::compile::{Origin, Values};
use super::kinds::Kinds;
use super::value::{number, value_text};
use crate::schema::Type;

/// One cell of a result. Its text is UTF-8.
pub enum Cell<'a> {
    Null,
    Number(Cow<'a, [u8]>),
    Text(Cow<'a, [u8]>),
}

impl Cell<'_> {
    /// Its text, which for `NULL` is empty.
    pub fn text(&self) -> &[u8] {
        match self {
            Self::Null => b"",
            Self::Number(text) | Self::Text(text) => text,
        }
    }
}

/// How the values in one column of a result are shown.
#[derive(Clone, Copy, Default)]
pub(super) struct ResultColumn {
    /// Whether its numbers are codes, which JSON has as strings.
    has_codes: bool,
}

impl ResultColumn {
    /// The column that has these `values`.
    pub fn new(values: &Values, catalog: &Catalog) -> Self {
        let has_codes = |origin: &Origin| {
            let &Origin::Table(number, place) = origin else {
                return false;
            };
            let column = &catalog.entries[number].table.columns[place];
            let is_string = matches!(column.declared, Some(Type::String | Type::Bytes));
            column.kinds.has(Kinds::CODE) || is_string && !column.kinds.has(Kinds::TEXT.and(Kinds::BOOLEAN))
        };
        Self {
            has_codes: !values.kinds.has(Kinds::COMPUTED) && values.origins.iter().any(has_codes),
        }
    }

    /// The cell for `value`.
    #[inline]
    pub fn cell(self, value: ValueRef<'_>) -> Cell<'_> {
        let digits = match value {
            ValueRef::Null => return Cell::Null,
            ValueRef::Integer(_) | ValueRef::Real(_) => value_text(value),
            ValueRef::Blob(text) if number(text).is_some() => text.into(),
            ValueRef::Text(text) | ValueRef::Blob(text) => {
                return Cell::Text(match String::from_utf8_lossy(text) {
                    Cow::Borrowed(_) => text.into(),
                    Cow::Owned(valid) => valid.into_bytes().into(),
                });
            }
        };
        if self.has_codes {
            Cell::Text(digits)
        } else {
            Cell::Number(digits)
        }
    }
}
