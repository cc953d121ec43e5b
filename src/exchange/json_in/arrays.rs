//! Turns JSON arrays into the rows of a sheet, the first of which is the header.

use bstr::ByteSlice;

use super::objects::{is_scalar, value_of};
use crate::exchange::import::{Options, Rows};
use crate::exchange::json_text::Json;
use crate::exchange::sheet::{Origin, Sheet};
use crate::exchange::{DataError, Error};
use crate::text::sheet::{CellKind, SheetRow};

/// Takes the arrays of one file.
pub(super) struct Arrays<'r, 'a> {
    json: &'r Json<'a>,
    pub sheet: Sheet<'r>,
    row: SheetRow,
}

impl<'r, 'a> Arrays<'r, 'a> {
    /// No array yet.
    pub fn new(json: &'r Json<'a>, options: &'r Options, rows: &'r mut Rows) -> Self {
        Self {
            json,
            sheet: Sheet::new(rows, options, Origin::Structured),
            row: SheetRow::default(),
        }
    }

    /// Takes `array` as the next row. A `label` is one more value, which goes before the others.
    pub fn take(&mut self, label: Option<&'a str>, array: &'a str) -> Result<(), Error> {
        // Rows go by their place, since one may take many lines, or all of them one.
        self.row.restart(self.row.number + 1);
        match self.fill_row(label, array) {
            Ok(()) => self.sheet.push(&self.row),
            Err(error) => self.sheet.rows.reject_for(error),
        }
    }

    fn fill_row(&mut self, label: Option<&'a str>, array: &'a str) -> Result<(), Error> {
        if !array.starts_with('[') {
            return Err(self.json.error(array, DataError::Expected("an array")));
        }
        for element in label.into_iter().chain(self.json.elements(array)?) {
            if element == "null" {
                self.row.push("", CellKind::Untyped);
                continue;
            }
            let kind = match element {
                _ if element.starts_with('"') => CellKind::Text,
                _ if is_scalar(element) => CellKind::NumberOrBoolean,
                _ => CellKind::Untyped,
            };
            self.row
                .push(&value_of(self.json, element, false)?.text().to_str_lossy(), kind);
        }
        Ok(())
    }
}
