//! An Excel workbook. Its sheets are read cell by cell, and never held in memory.

use std::io::{Cursor, Read};

use bstr::ByteSlice;
use calamine::{Data, DataRef, Reader, SheetType, SheetVisible, XlsxFormulaMetadata};

use super::cell::push_value;
use super::{MOST_COLUMNS, SheetInfo, TakeRow, Workbook, unreadable};
use crate::exchange::{DataError, unpack};
use crate::text::sheet::{CellKind, SheetRow};

/// An open workbook.
pub struct Xlsx<'a> {
    inner: calamine::Xlsx<Cursor<&'a [u8]>>,
    /// Whether it asks to be calculated when it is opened. Libraries that can't calculate do, and store 0 as each result.
    awaits_calculation: bool,
}

impl<'a> Xlsx<'a> {
    /// Checks the size first. All but the sheets, the shared strings above all, is unpacked into memory.
    pub fn open(source: &'a [u8]) -> Result<Self, DataError> {
        let mut archive = unpack::checked_workbook(source, |part| !part.starts_with(b"xl/worksheets/"))?;
        let mut settings = Vec::new();
        if let Ok(mut part) = archive.by_name("xl/workbook.xml") {
            part.read_to_end(&mut settings).map_err(unreadable)?;
        }
        Ok(Self {
            inner: calamine::Xlsx::new(Cursor::new(source)).map_err(unreadable)?,
            awaits_calculation: settings.contains_str(r#"fullCalcOnLoad="1""#),
        })
    }

    fn has_data(&mut self, sheet: &str) -> bool {
        // What can't be read counts too. Reading the sheet will report it.
        let Ok(mut reader) = self.inner.worksheet_cells_reader(sheet) else {
            return true;
        };
        loop {
            match reader.next_cell() {
                Ok(None) => return false,
                Ok(Some(cell)) if *cell.get_value() == DataRef::Empty => {}
                Ok(Some(_)) | Err(_) => return true,
            }
        }
    }
}

impl Workbook for Xlsx<'_> {
    fn sheets(&mut self) -> Result<Vec<SheetInfo>, DataError> {
        let mut sheets = Vec::new();
        for sheet in self.inner.sheets_metadata().to_vec() {
            if sheet.typ == SheetType::WorkSheet {
                sheets.push(SheetInfo {
                    is_visible: sheet.visible == SheetVisible::Visible,
                    has_data: self.has_data(&sheet.name),
                    name: sheet.name,
                });
            }
        }
        Ok(sheets)
    }

    fn each_row(&mut self, name: &str, take: TakeRow) -> Result<(), DataError> {
        let mut reader = self.inner.worksheet_cells_reader(name).map_err(unreadable)?;
        let last = reader.dimensions().end.0 as usize + 1;
        let mut row = SheetRow::default();
        while let Some(cell) = reader.next_cell_with_formula_metadata().map_err(unreadable)? {
            let number = cell.pos.0 as usize + 1;
            let place = cell.pos.1 as usize;
            if number != row.number {
                if take(&row, last).is_break() {
                    return Ok(());
                }
                row.restart(number);
            }
            if !(row.cells.len()..MOST_COLUMNS).contains(&place) {
                return Err(unreadable("its cells are out of order"));
            }
            let value = Data::from(cell.value);
            if lacks_result(cell.formula.as_ref(), &value, self.awaits_calculation) {
                row.skip_to(place);
                row.push("", CellKind::NoResult);
            } else if value != Data::Empty {
                row.skip_to(place);
                push_value(&value, &mut row);
            }
        }
        let _ = take(&row, last);
        Ok(())
    }
}

fn lacks_result(formula: Option<&XlsxFormulaMetadata>, value: &Data, awaits_calculation: bool) -> bool {
    formula.is_some() && (*value == Data::Empty || awaits_calculation && *value == Data::Float(0.0))
}
