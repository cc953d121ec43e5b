//! Reads one worksheet of an Excel workbook, cell by cell, without holding the sheet in memory.
//!
//! A cell gives the value that is stored in it, and not the text that its format would show.

use std::io::Cursor;
use std::iter::Peekable;

use calamine::{DataRef, ExcelDateTime, Reader, SheetType, SheetVisible, Xlsx, XlsxError};
use csv::ByteRecord;

use super::header::{self, Row, SAMPLE_ROWS};
use super::import::{Options, Rows};
use super::sheet::{Origin, Sheet};
use super::{DataError, Error};
use crate::format::limits;

type Workbook<'a> = Xlsx<Cursor<&'a [u8]>>;

fn unreadable(error: impl ToString) -> DataError {
    DataError::Workbook(error.to_string())
}

/// Reads the workbook `source` into `rows`. `progress` hears how many rows of how many are read.
pub fn read(source: &[u8], options: &Options, rows: &mut Rows, progress: &dyn Fn(usize, usize)) -> Result<(), Error> {
    const REPORT_EVERY: usize = 1 << 13;
    let mut workbook = open(source).map_err(|error| rows.error(0, error))?;
    let sheet_name = choose_sheet(&mut workbook, options.sheet.as_deref()).map_err(|error| rows.error(0, error))?;
    let mut reader = workbook
        .worksheet_cells_reader(&sheet_name)
        .map_err(|error| rows.error(0, unreadable(error)))?;
    let (last_row, _) = reader.dimensions().end;
    let mut sheet_rows = SheetRows {
        file: rows.source.clone(),
        // Asked again after its last cell, the reader would fail.
        cells: std::iter::from_fn(|| reader.next_cell().transpose()).fuse().peekable(),
        first_wanted: options.header_row.unwrap_or(0),
    };
    let mut sample = Vec::new();
    while sample.len() < SAMPLE_ROWS
        && let Some(row) = sheet_rows.next_wanted()?
    {
        sample.push(row);
    }
    let mut sheet = Sheet::new(rows, options, &sample, Origin::Workbook)?;
    while let Some(row) = sheet_rows.next_wanted()? {
        sheet.push(row.number, &row.cells)?;
        if row.number % REPORT_EVERY == 0 {
            progress(row.number, last_row as usize + 1);
        }
    }
    sheet.finish();
    Ok(())
}

/// Checks the size first. Sheets are streamed, but all else, the shared strings above all, is unpacked into memory.
fn open(source: &[u8]) -> Result<Workbook<'_>, DataError> {
    let mut archive = zip::ZipArchive::new(Cursor::new(source)).map_err(unreadable)?;
    let mut total: u64 = 0;
    let mut in_memory: u64 = 0;
    for index in 0..archive.len() {
        let part = archive.by_index_raw(index).map_err(unreadable)?;
        total = total.saturating_add(part.size());
        if part.name_raw().ends_with(b".xml") && !part.name_raw().starts_with(b"xl/worksheets/") {
            in_memory = in_memory.saturating_add(part.size());
        }
    }
    if total > limits::WORKBOOK || in_memory > limits::WORKBOOK_IN_MEMORY {
        return Err(DataError::LargeWorkbook);
    }
    Xlsx::new(Cursor::new(source)).map_err(unreadable)
}

/// The name of the sheet that the user `typed`, or else of the only visible one that has data.
fn choose_sheet(workbook: &mut Workbook, typed: Option<&str>) -> Result<String, DataError> {
    let mut sheets = workbook.sheets_metadata().to_vec();
    sheets.retain(|sheet| sheet.typ == SheetType::WorkSheet);
    if let Some(typed) = typed {
        return find_sheet(typed, sheets.into_iter().map(|sheet| sheet.name).collect());
    }
    let mut with_data = Vec::new();
    for sheet in sheets {
        if sheet.visible == SheetVisible::Visible && has_data(workbook, &sheet.name)? {
            with_data.push(sheet.name);
        }
    }
    if with_data.len() > 1 {
        return Err(DataError::SeveralSheets(with_data));
    }
    with_data.pop().ok_or(DataError::NoHeader)
}

/// The one of `known` with this name in any case, or else with this number, counted from 1.
fn find_sheet(typed: &str, mut known: Vec<String>) -> Result<String, DataError> {
    let by_name = known
        .iter()
        .position(|name| name.to_lowercase() == typed.to_lowercase());
    let by_number = typed.parse::<usize>().ok().and_then(|number| number.checked_sub(1));
    match by_name.or(by_number) {
        Some(place) if place < known.len() => Ok(known.swap_remove(place)),
        _ => Err(DataError::UnknownSheet {
            typed: typed.into(),
            known,
        }),
    }
}

fn has_data(workbook: &mut Workbook, sheet: &str) -> Result<bool, DataError> {
    let mut reader = workbook.worksheet_cells_reader(sheet).map_err(unreadable)?;
    loop {
        match reader.next_cell() {
            Ok(None) => return Ok(false),
            Ok(Some(cell)) if *cell.get_value() == DataRef::Empty => {}
            // A cell that can't be read counts too. Reading the sheet will report it.
            Ok(Some(_)) | Err(_) => return Ok(true),
        }
    }
}

/// Gathers a sheet's cells, which come one by one and may skip columns, into rows.
struct SheetRows<I: Iterator> {
    /// The workbook's name, for errors.
    file: String,
    cells: Peekable<I>,
    /// Rows with a lower number are passed over.
    first_wanted: usize,
}

impl<'a, I: Iterator<Item = Result<calamine::Cell<DataRef<'a>>, XlsxError>>> SheetRows<I> {
    /// The next row that isn't empty, or above the header.
    fn next_wanted(&mut self) -> Result<Option<Row>, Error> {
        while let Some(row) = self.next_row().map_err(|error| Error::at(&self.file, 0, error))? {
            if row.number >= self.first_wanted && !header::is_empty(&row.cells) {
                return Ok(Some(row));
            }
        }
        Ok(None)
    }

    fn next_row(&mut self) -> Result<Option<Row>, DataError> {
        let Some(first) = self.cells.next() else {
            return Ok(None);
        };
        let first = first.map_err(unreadable)?;
        let (row, _) = first.get_position();
        let mut cells = ByteRecord::new();
        push_cell(&first, &mut cells)?;
        // An error is taken too, so that it is reported.
        while let Some(cell) = self
            .cells
            .next_if(|cell| !matches!(cell, Ok(cell) if cell.get_position().0 != row))
        {
            push_cell(&cell.map_err(unreadable)?, &mut cells)?;
        }
        Ok(Some(Row {
            number: row as usize + 1,
            cells,
        }))
    }
}

/// Appends the text of `cell`, after empty cells for the columns that were skipped.
fn push_cell(cell: &calamine::Cell<DataRef>, cells: &mut ByteRecord) -> Result<(), DataError> {
    const COLUMNS: usize = 16_384;
    let (_, column) = cell.get_position();
    let column = column as usize;
    if !(cells.len()..COLUMNS).contains(&column) {
        return Err(unreadable("its cells are out of order"));
    }
    cells.extend(std::iter::repeat_n("", column - cells.len()));
    cells.push_field(text_of(cell.get_value()).as_bytes());
    Ok(())
}

fn text_of(value: &DataRef) -> String {
    match value {
        DataRef::Empty => String::new(),
        DataRef::Int(number) => number.to_string(),
        // The shortest digits that give the stored number, and never an exponent.
        DataRef::Float(number) => number.to_string(),
        DataRef::Bool(truth) => truth.to_string(),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => text.clone(),
        DataRef::SharedString(text) => (*text).into(),
        DataRef::DateTime(time) => iso_8601(time),
        DataRef::Error(error) => error.to_string(),
    }
}

/// A date, a time of day, both, or a duration. Excel stores each as a number of days, which is kept if it is no date.
fn iso_8601(time: &ExcelDateTime) -> String {
    // The day after 9999-12-31.
    const LAST_DAY: f64 = 2_958_466.0;
    let days = time.as_f64();
    if !(0.0..LAST_DAY).contains(&days) {
        return days.to_string();
    }
    if time.is_duration() {
        let millis = (days * 86_400_000.0).round() as i64;
        return jiff::SignedDuration::from_millis(millis).to_string();
    }
    let (year, month, day, hour, minute, second, milli) = time.to_ymd_hms_milli();
    let date = format!("{year:04}-{month:02}-{day:02}");
    let mut clock = format!("{hour:02}:{minute:02}:{second:02}");
    if milli > 0 {
        clock += &format!(".{milli:03}");
    }
    if days < 1.0 {
        clock
    } else if clock == "00:00:00" {
        date
    } else {
        format!("{date}T{clock}")
    }
}
