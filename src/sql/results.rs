//! The cells of a result. One that comes straight from a table is spelled as it is stored there.

use std::borrow::Cow;

use rusqlite::types::ValueRef;

use super::Error;
use super::catalog::Catalog;
use super::history::Function;
use super::spelling::Origin;
use super::statement::Statement;
use super::value::{Kinds, value_text};
use crate::schema::Type;
use crate::support::FileContext;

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

/// Where the values in one column of a result come from.
#[derive(Default)]
pub(super) struct ResultColumn {
    /// The columns in which to look for the spelling of a number. There are none if SQL spells them all right.
    origins: Vec<Origin>,
    /// The column of `tsdb_diff` or `tsdb_log` that it is.
    history_column: Option<String>,
    /// Whether its numbers are codes, which JSON has as strings.
    has_codes: bool,
}

impl ResultColumn {
    /// `source` is the table and the column that SQLite says it comes from. For a `union`, that is only one of several.
    pub fn new(source: Option<(&str, &str)>, catalog: &Catalog, statement: &Statement) -> Self {
        let Some((table_name, column_name)) = source else {
            return Self::default();
        };
        let Some(entry) = catalog.entries.iter().find(|entry| entry.name == table_name) else {
            let is_of_history = Function::ALL.iter().any(|function| function.name() == table_name);
            return Self {
                history_column: if is_of_history { Some(column_name.into()) } else { None },
                ..Self::default()
            };
        };
        let Some(place) = entry.table.columns.iter().position(|column| column.name == column_name) else {
            return Self::default();
        };
        let column = &entry.table.columns[place];
        let is_string = matches!(column.declared, Some(Type::String | Type::Bytes)) && !column.kinds.has(Kinds::TEXT);
        let mut origins = vec![Origin {
            table: entry.table.clone(),
            place,
        }];
        if statement.is_compound() {
            let mut others = catalog.used_columns(statement);
            others.retain(|other| other.column().name == column_name || other.is_respelled());
            others.sort_by_key(|other| other.column().name != column_name);
            origins.extend(others);
        }
        if !origins.iter().any(Origin::is_respelled) {
            origins.clear();
        }
        Self {
            origins,
            history_column: None,
            has_codes: is_string || column.kinds.has(Kinds::CODE),
        }
    }

    /// Whether a number in it may have to be spelled otherwise than SQL would.
    pub fn needs_spellings(&self) -> bool {
        !self.origins.is_empty() || self.history_column.is_some()
    }

    /// The cell for `value`.
    #[inline]
    pub fn cell<'v>(&self, value: ValueRef<'v>, catalog: &Catalog) -> Result<Cell<'v>, Error> {
        match value {
            ValueRef::Null => Ok(Cell::Null),
            ValueRef::Text(text) | ValueRef::Blob(text) => Ok(Cell::Text(match String::from_utf8_lossy(text) {
                Cow::Borrowed(_) => text.into(),
                Cow::Owned(valid) => valid.into_bytes().into(),
            })),
            ValueRef::Integer(_) | ValueRef::Real(_) => {
                let text = self
                    .stored_spelling(value, catalog)?
                    .map_or_else(|| value_text(value), Cow::Owned);
                Ok(if self.has_codes {
                    Cell::Text(text)
                } else {
                    Cell::Number(text)
                })
            }
        }
    }

    fn stored_spelling(&self, value: ValueRef, catalog: &Catalog) -> Result<Option<Vec<u8>>, Error> {
        if !self.needs_spellings() {
            return Ok(None);
        }
        let speller = &catalog.histories.speller;
        let Some(name) = &self.history_column else {
            return Ok(speller.spell(value, &self.origins).spilling()?);
        };
        let mut origins = catalog.histories.value_columns();
        origins.retain(|origin| origin.column().name == *name && origin.is_respelled());
        Ok(speller.spell(value, &origins).spilling()?)
    }
}
