//! One worksheet of an Excel workbook, cell by cell.

use std::io::Cursor;

use calamine::{DataRef, ExcelDateTime, Reader, SheetType, SheetVisible, Xlsx, XlsxError};
use csv::ByteRecord;

use super::import::{Options, Rows};
use super::sheet::{self, Row, SAMPLE_ROWS, Sheet};
use super::{DataError, Error};
use crate::format::limits;

type Workbook<'a> = Xlsx<Cursor<&'a [u8]>>;

fn unreadable(error: impl ToString) -> DataError {
    DataError::Workbook(error.to_string())
}

/// `progress` hears how many rows of how many are read.
pub fn read(source: &[u8], options: &Options, rows: &mut Rows, progress: &dyn Fn(usize, usize)) -> Result<(), Error> {
    const REPORT_EVERY: usize = 1 << 13;
    let name = rows.source.clone();
    let whole_file = |trouble| Error::at(&name, 0, trouble);
    let mut workbook = open(source).map_err(whole_file)?;
    let sheet = choose_sheet(&mut workbook, options.sheet.as_deref()).map_err(whole_file)?;
    let mut reader = workbook
        .worksheet_cells_reader(&sheet)
        .map_err(unreadable)
        .map_err(whole_file)?;
    let total = reader.dimensions().end.0 as usize + 1;
    let cells = std::iter::from_fn(|| reader.next_cell().transpose());
    let is_wanted = |row: &Result<Row, DataError>| {
        row.as_ref().map_or(true, |(number, cells)| {
            !sheet::is_empty(cells) && options.header_row.is_none_or(|header| *number >= header)
        })
    };
    let mut sheet_rows = rows_of(cells).filter(is_wanted).map(|row| row.map_err(whole_file));
    let sample = sheet_rows.by_ref().take(SAMPLE_ROWS).collect::<Result<Vec<_>, _>>()?;
    let mut sheet = Sheet::new(rows, options, &sample, false)?;
    for row in sheet_rows {
        let (number, cells) = row?;
        sheet.push(number, &cells)?;
        if number % REPORT_EVERY == 0 {
            progress(number, total);
        }
    }
    sheet.finish();
    Ok(())
}

/// Sheets are streamed, but all else, the shared strings above all, is unpacked into memory.
fn open(source: &[u8]) -> Result<Workbook<'_>, DataError> {
    let mut archive = zip::ZipArchive::new(Cursor::new(source)).map_err(unreadable)?;
    let (mut total, mut held) = (0_u64, 0_u64);
    for index in 0..archive.len() {
        let part = archive.by_index_raw(index).map_err(unreadable)?;
        let is_held = part.name_raw().ends_with(b".xml") && !part.name_raw().starts_with(b"xl/worksheets/");
        (total, held) = (
            total.saturating_add(part.size()),
            held.saturating_add(if is_held { part.size() } else { 0 }),
        );
    }
    if total > limits::WORKBOOK || held > limits::WORKBOOK_IN_MEMORY {
        return Err(DataError::LargeWorkbook);
    }
    Xlsx::new(Cursor::new(source)).map_err(unreadable)
}

/// The sheet with that name or number, or else the only visible one that has data.
fn choose_sheet(workbook: &mut Workbook, typed: Option<&str>) -> Result<String, DataError> {
    let sheets: Vec<_> = workbook
        .sheets_metadata()
        .iter()
        .filter(|sheet| sheet.typ == SheetType::WorkSheet)
        .cloned()
        .collect();
    let known: Vec<String> = sheets.iter().map(|sheet| sheet.name.clone()).collect();
    if let Some(typed) = typed {
        let by_number = || known.get(typed.parse::<usize>().ok()?.checked_sub(1)?);
        let found = known
            .iter()
            .find(|name| name.to_lowercase() == typed.to_lowercase())
            .or_else(by_number)
            .cloned();
        return found.ok_or(DataError::UnknownSheet {
            typed: typed.into(),
            known,
        });
    }
    let mut with_data = Vec::new();
    for sheet in sheets
        .into_iter()
        .filter(|sheet| sheet.visible == SheetVisible::Visible)
    {
        let mut reader = workbook.worksheet_cells_reader(&sheet.name).map_err(unreadable)?;
        let mut cells = std::iter::from_fn(|| reader.next_cell().transpose());
        let has_data = cells.any(|cell| cell.map_or(true, |cell| *cell.get_value() != DataRef::Empty));
        with_data.extend(has_data.then(|| sheet.name.clone()));
    }
    if with_data.len() > 1 {
        Err(DataError::SeveralSheets(with_data))
    } else {
        with_data.pop().ok_or(DataError::NoHeader)
    }
}

fn rows_of<'a>(
    cells: impl Iterator<Item = Result<calamine::Cell<DataRef<'a>>, XlsxError>>,
) -> impl Iterator<Item = Result<Row, DataError>> {
    const COLUMNS: usize = 16_384;
    let mut cells = cells.peekable();
    std::iter::from_fn(move || {
        let row = cells.peek()?.as_ref().map_or(0, |cell| cell.get_position().0);
        let mut texts = ByteRecord::new();
        while let Some(cell) = cells.next_if(|cell| cell.as_ref().map_or(true, |cell| cell.get_position().0 == row)) {
            match cell
                .as_ref()
                .map(|cell| (cell.get_position().1 as usize, cell.get_value()))
            {
                Ok((column, value)) if (texts.len()..COLUMNS).contains(&column) => {
                    texts.extend(std::iter::repeat_n("", column - texts.len()));
                    texts.push_field(text_of(value).as_bytes());
                }
                Ok(_) => return Some(Err(unreadable("its cells are out of order"))),
                Err(error) => return Some(Err(unreadable(error))),
            }
        }
        Some(Ok((row as usize + 1, texts)))
    })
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

fn iso_8601(time: &ExcelDateTime) -> String {
    // The day after 9999-12-31.
    const LAST_DAY: f64 = 2_958_466.0;
    let days = time.as_f64();
    if !(0.0..LAST_DAY).contains(&days) {
        return days.to_string();
    } else if time.is_duration() {
        let millis = (days * 86_400_000.0).round() as i64;
        return jiff::SignedDuration::from_millis(millis).to_string();
    }
    let (year, month, day, hour, minute, second, milli) = time.to_ymd_hms_milli();
    let date = format!("{year:04}-{month:02}-{day:02}");
    let clock = format!(
        "{hour:02}:{minute:02}:{second:02}{}",
        if milli > 0 {
            format!(".{milli:03}")
        } else {
            String::new()
        }
    );
    match clock.as_str() {
        _ if days < 1.0 => clock,
        "00:00:00" => date,
        _ => format!("{date}T{clock}"),
    }
}
