//! Records as an Excel workbook. No cell is ever a formula.

use std::fs::File;
use std::io::Seek;

use bstr::ByteSlice;
use rust_xlsxwriter::{Format, Workbook, Worksheet, XlsxError};
use unicode_width::UnicodeWidthStr;

use super::csv_out::Columns;
use super::{DataError, Error, ID_COLUMN};
use crate::format::{Id, Key, Record, Value};
use crate::support::FileContext;

const ROWS: usize = 1_048_575;
const COLUMNS: usize = 16_383;
const CELL: usize = 32_767;

/// The workbook, in a nameless temporary file. `name` is for errors.
pub fn write<'r>(name: &str, columns: &Columns, records: impl Iterator<Item = Record<'r>>) -> Result<File, Error> {
    let mut file = tempfile::tempfile().spilling()?;
    let mut workbook = Workbook::new();
    let written = workbook
        .add_worksheet_with_constant_memory()
        .map_err(DataError::from)
        .and_then(|sheet| fill(sheet, columns, records));
    written
        .and_then(|()| Ok(workbook.save_to_writer(&mut file)?))
        .map_err(|trouble| Error::at(name, 0, trouble))?;
    file.rewind().spilling()?;
    Ok(file)
}

impl From<XlsxError> for DataError {
    fn from(error: XlsxError) -> Self {
        Self::Workbook(error.to_string())
    }
}

fn fill<'r>(
    sheet: &mut Worksheet,
    columns: &Columns,
    records: impl Iterator<Item = Record<'r>>,
) -> Result<(), DataError> {
    const WIDEST: usize = 60;
    // For wide letters, and the filter's button.
    const MARGIN: usize = 4;
    if columns.keys.len() > COLUMNS {
        return Err(DataError::SheetLimit("16,384 columns"));
    }
    let names: Vec<String> = [ID_COLUMN.into()]
        .into_iter()
        .chain(columns.keys.iter().map(Key::name))
        .collect();
    let mut widths: Vec<usize> = names.iter().map(|name| name.width()).collect();
    widths[0] = Id::LEN;
    // The text format keeps Excel from retyping a cell when someone edits it.
    let (bold, as_text) = (Format::new().set_bold(), Format::new().set_num_format("@"));
    for (name, column) in names.iter().zip(0..) {
        sheet.write_string_with_format(0, column, name, &bold)?;
    }
    let (mut values, mut row) = (Vec::new(), 0);
    for record in records {
        row += 1;
        if row as usize > ROWS {
            return Err(DataError::SheetLimit("1,048,575 records"));
        }
        sheet.write_string(row, 0, record.id().as_str())?;
        columns.fill(record, &mut values);
        for (value, column) in values.iter().zip(1..) {
            let Some(value) = value.as_ref().filter(|value| !value.stored().is_empty()) else {
                continue;
            };
            let (text, place) = (value.text(), usize::from(column));
            let text = text.to_str_lossy();
            if text.len() > CELL && text.encode_utf16().count() > CELL {
                return Err(DataError::LongCell {
                    id: record.id(),
                    key: names[place].clone(),
                });
            }
            widths[place] = widths[place].max(text.width());
            match exact_number(value) {
                Some(number) => sheet.write_number(row, column, number)?,
                None => sheet.write_string_with_format(row, column, text, &as_text)?,
            };
        }
    }
    for (width, column) in widths.into_iter().zip(0..) {
        sheet.set_column_width(column, (width.min(WIDEST) + MARGIN) as f64)?;
    }
    sheet
        .set_freeze_panes(1, 0)?
        .autofilter(0, 0, row, columns.keys.len() as u16)?;
    Ok(())
}

/// The value as a number, if a spreadsheet would show and save it with the very same digits.
fn exact_number(value: &Value) -> Option<f64> {
    // Past this, Excel's general format shows an exponent.
    const LONGEST: usize = 11;
    let text = value
        .stored()
        .to_str()
        .ok()
        .filter(|text| text.len() <= LONGEST && *text != "-0")?;
    text.parse::<f64>()
        .ok()
        .filter(|number| number.is_finite() && number.to_string() == text)
}
