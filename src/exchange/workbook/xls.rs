//! A workbook of Excel 2003 or older. It is read into memory whole, so its size is limited.

use std::io::Cursor;

use calamine::{Data, Reader, SheetType, SheetVisible, XlsError, XlsOptions};

use super::cell::push_value;
use super::{SheetInfo, TakeRow, Workbook, unreadable};
use crate::exchange::DataError;
use crate::model::limits;
use crate::text::sheet::{CellKind, SheetRow};

/// An open workbook.
pub struct Xls<'a>(calamine::Xls<Cursor<&'a [u8]>>);

impl<'a> Xls<'a> {
    /// Reads all of it.
    pub fn open(source: &'a [u8]) -> Result<Self, DataError> {
        if source.len() > limits::XLS {
            return Err(DataError::LargeXls);
        }
        let mut options = XlsOptions::default();
        options.max_cells = limits::XLS_CELLS;
        match calamine::Xls::new_with_options(Cursor::new(source), options) {
            Ok(workbook) => Ok(Self(workbook)),
            Err(XlsError::CellLimitExceeded { .. }) => Err(DataError::LargeXls),
            Err(error) => Err(unreadable(error)),
        }
    }
}

impl Workbook for Xls<'_> {
    fn sheets(&mut self) -> Result<Vec<SheetInfo>, DataError> {
        let mut sheets = Vec::new();
        for sheet in self.0.sheets_metadata().to_vec() {
            if sheet.typ == SheetType::WorkSheet {
                let values = self.0.worksheet_range(&sheet.name).map_err(unreadable)?;
                sheets.push(SheetInfo {
                    is_visible: sheet.visible == SheetVisible::Visible,
                    has_data: values.used_cells().next().is_some(),
                    name: sheet.name,
                });
            }
        }
        Ok(sheets)
    }

    fn each_row(&mut self, name: &str, take: TakeRow) -> Result<(), DataError> {
        let values = self.0.worksheet_range(name).map_err(unreadable)?;
        let formulas = self.0.worksheet_formula(name).map_err(unreadable)?;
        let (last_row, last_column) = values.end().unwrap_or_default();
        let last_column = last_column.max(formulas.end().unwrap_or_default().1);
        let mut row = SheetRow::default();
        for number in 0..=last_row {
            row.restart(number as usize + 1);
            for column in 0..=last_column {
                let value = values.get_value((number, column)).unwrap_or(&Data::Empty);
                let has_formula = formulas
                    .get_value((number, column))
                    .is_some_and(|formula| !formula.is_empty());
                // In this format a missing result is stored as an empty string.
                if has_formula && (*value == Data::Empty || *value == "") {
                    row.skip_to(column as usize);
                    row.push("", CellKind::NoResult);
                } else if *value != Data::Empty {
                    row.skip_to(column as usize);
                    push_value(value, &mut row);
                }
            }
            if take(&row, last_row as usize + 1).is_break() {
                break;
            }
        }
        Ok(())
    }
}
