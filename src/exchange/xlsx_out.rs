//! Records as an Excel workbook. No cell is ever a formula, and no value loses a digit.

use std::fs::File;
use std::io::Seek;

use bstr::ByteSlice;
use rust_xlsxwriter::{DocProperties, ExcelDateTime, Format, Workbook, Worksheet, XlsxError};
use unicode_width::UnicodeWidthStr;

use super::columns::{Columns, ORIGIN};
use super::{DataError, Error};
use crate::model::{Id, Record, Value};
use crate::support::FileContext;
use crate::support::show::excerpt;

// Excel's limits, less the row of the header and the column of the id.
const MOST_RECORDS: u32 = 1_048_575;
const MOST_KEYS: usize = 16_383;
/// In UTF-16 units.
const LONGEST_CELL: usize = 32_767;

/// A workbook that is being written, with a sheet for each table.
pub struct WorkbookWriter {
    workbook: Workbook,
    properties: DocProperties,
    sheet_count: usize,
}

impl WorkbookWriter {
    /// A workbook without a sheet.
    pub fn new() -> Self {
        Self {
            workbook: Workbook::new(),
            properties: DocProperties::new(),
            sheet_count: 0,
        }
    }

    /// Adds a sheet, which gets a `title` unless it is to be the only one. `origin` is the version that its records are from.
    /// `name` is for errors.
    pub fn add<'r>(
        &mut self,
        name: &str,
        title: Option<&str>,
        origin: Option<String>,
        columns: &Columns,
        records: impl Iterator<Item = Record<'r>>,
    ) -> Result<(), Error> {
        self.sheet_count += 1;
        if let Some(origin) = origin {
            self.properties = std::mem::take(&mut self.properties)
                .set_custom_property(format!("{ORIGIN} {}", self.sheet_count), origin);
        }
        write_sheet(&mut self.workbook, title, columns, records).map_err(|error| Error::at(name, 0, error))
    }

    /// The workbook, in a nameless temporary file. `name` is for errors.
    pub fn finish(mut self, name: &str) -> Result<File, Error> {
        let mut file = tempfile::tempfile().spilling()?;
        // By default it is the present time, and then no two exports would be the same bytes.
        let saved = ExcelDateTime::from_ymd(2000, 1, 1).and_then(|created| {
            self.workbook
                .set_properties(&self.properties.set_creation_datetime(&created));
            self.workbook.save_to_writer(&mut file)
        });
        saved.map_err(|error| Error::at(name, 0, DataError::from(error)))?;
        file.rewind().spilling()?;
        Ok(file)
    }
}

/// The title of the sheet for a table with this `name`. Excel allows 31 characters, and not all signs.
pub fn sheet_title(name: &str) -> String {
    name.trim_matches('\'')
        .replace(['[', ']', ':', '*', '?', '/', '\\'], "-")
        .chars()
        .take(31)
        .collect()
}

impl From<XlsxError> for DataError {
    fn from(error: XlsxError) -> Self {
        Self::Workbook(error.to_string())
    }
}

fn write_sheet<'r>(
    workbook: &mut Workbook,
    title: Option<&str>,
    columns: &Columns,
    records: impl Iterator<Item = Record<'r>>,
) -> Result<(), DataError> {
    if columns.keys.len() > MOST_KEYS {
        return Err(DataError::SheetLimit("16,384 columns"));
    }
    let sheet = workbook.add_worksheet_with_constant_memory()?;
    if let Some(title) = title {
        sheet.set_name(title)?;
    }
    let mut sheet = SheetWriter::with_header(sheet, columns)?;
    let mut values = Vec::new();
    for record in records {
        columns.fill(record, &mut values);
        sheet.write_row(record, &values)?;
    }
    sheet.finish()
}

/// Fills a worksheet from the top down, and measures its columns on the way.
struct SheetWriter<'a> {
    sheet: &'a mut Worksheet,
    names: Vec<String>,
    has_id: bool,
    widths: Vec<usize>,
    /// The last row that was written. The header is row 0.
    row: u32,
    /// Keeps Excel from changing the type of a cell when someone edits it.
    as_text: Format,
}

impl<'a> SheetWriter<'a> {
    fn with_header(sheet: &'a mut Worksheet, columns: &Columns) -> Result<Self, DataError> {
        let names = columns.names();
        let bold = Format::new().set_bold();
        for (name, column) in names.iter().zip(0..) {
            sheet.write_string_with_format(0, column, name, &bold)?;
        }
        let mut widths: Vec<usize> = names.iter().map(|name| name.width()).collect();
        if columns.has_id {
            widths[0] = Id::LEN;
        }
        Ok(Self {
            sheet,
            names,
            has_id: columns.has_id,
            widths,
            row: 0,
            as_text: Format::new().set_num_format("@"),
        })
    }

    fn write_row(&mut self, record: Record, values: &[Option<Value>]) -> Result<(), DataError> {
        if self.row == MOST_RECORDS {
            return Err(DataError::SheetLimit("1,048,575 records"));
        }
        self.row += 1;
        if self.has_id {
            self.sheet.write_string(self.row, 0, record.id().as_str())?;
        }
        for (value, column) in values.iter().zip(u16::from(self.has_id)..) {
            if let Some(value) = value
                && !value.stored().is_empty()
            {
                self.write_cell(record, column, value)?;
            }
        }
        Ok(())
    }

    fn write_cell(&mut self, record: Record, column: u16, value: &Value) -> Result<(), DataError> {
        let place = usize::from(column);
        let bytes = value.text();
        let text = bytes.to_str_lossy();
        if text.len() > LONGEST_CELL && text.encode_utf16().count() > LONGEST_CELL {
            return Err(DataError::LongCell {
                id: excerpt(&record.name()),
                key: self.names[place].clone(),
            });
        }
        self.widths[place] = self.widths[place].max(text.width());
        match exact_number(value) {
            Some(number) => self.sheet.write_number(self.row, column, number)?,
            None => self
                .sheet
                .write_string_with_format(self.row, column, text, &self.as_text)?,
        };
        Ok(())
    }

    /// Fits the columns, freezes the header, and gives it filter buttons.
    fn finish(self) -> Result<(), DataError> {
        const WIDEST: usize = 60;
        // For wide letters, and the filter's button.
        const MARGIN: usize = 4;
        for (width, column) in self.widths.into_iter().zip(0..) {
            self.sheet
                .set_column_width(column, (width.min(WIDEST) + MARGIN) as f64)?;
        }
        let last_column = self.names.len().saturating_sub(1) as u16;
        self.sheet.set_freeze_panes(1, 0)?;
        self.sheet.autofilter(0, 0, self.row, last_column)?;
        Ok(())
    }
}

/// The value as a number, if a spreadsheet would show and save it with the very same digits.
fn exact_number(value: &Value) -> Option<f64> {
    // Past this, Excel's general format shows an exponent.
    const LONGEST: usize = 11;
    let text = value.stored().to_str().ok()?;
    if text.len() > LONGEST || text == "-0" {
        return None;
    }
    let number: f64 = text.parse().ok()?;
    if number.is_finite() && number.to_string() == text {
        Some(number)
    } else {
        None
    }
}
