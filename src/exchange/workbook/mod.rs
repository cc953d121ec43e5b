//! Reads one sheet of a workbook: xlsx, xls or ods.
//!
//! A cell gives the value that is stored in it, and not the text that its format would show.

mod cell;
mod ods;
mod xls;
mod xlsx;

use std::ops::ControlFlow;

pub(super) use ods::Ods;
pub(super) use xls::Xls;
pub(super) use xlsx::Xlsx;

use super::import::{Options, Rows};
use super::sheet::{Origin, Sheet};
use super::{DataError, Error, Progress};
use crate::support::show::{excerpt, quoted};
use crate::text::sheet::SheetRow;

/// A sheet has no more columns than this, in any of the formats.
const MOST_COLUMNS: usize = 16_384;

/// Takes a row, and the number of the sheet's last one if that is known.
type TakeRow<'a> = &'a mut dyn FnMut(&SheetRow, usize) -> ControlFlow<()>;

/// What the three formats have in common.
pub(super) trait Workbook {
    /// Its sheets of cells, in order.
    fn sheets(&mut self) -> Result<Vec<SheetInfo>, DataError>;

    /// Hands the rows of the sheet with this `name` to `take`, from the top. Empty ones may be left out.
    fn each_row(&mut self, name: &str, take: TakeRow) -> Result<(), DataError>;
}

/// One sheet of a workbook.
pub(super) struct SheetInfo {
    name: String,
    is_visible: bool,
    has_data: bool,
}

fn unreadable(error: impl ToString) -> DataError {
    DataError::Workbook(error.to_string())
}

/// Reads the sheet that the user means into `rows`.
pub(super) fn read(
    opened: Result<impl Workbook, DataError>,
    options: &Options,
    rows: &mut Rows,
    progress: Progress,
) -> Result<(), Error> {
    const REPORT_EVERY: usize = 1 << 13;
    let mut workbook = opened.map_err(|error| rows.error(0, error))?;
    let sheets = workbook.sheets().map_err(|error| rows.error(0, error))?;
    let chosen = match &options.sheet {
        Some(typed) => find_sheet(typed, sheets),
        None => guess_sheet(sheets, rows),
    };
    let name = chosen.map_err(|error| rows.error(0, error))?;
    let mut sheet = Sheet::new(rows, options, Origin::Structured);
    let mut pushed = Ok(());
    let read = workbook.each_row(&name, &mut |row, last| {
        if row.number % REPORT_EVERY == 0 && row.number < last {
            progress(row.number, last);
        }
        pushed = sheet.push(row);
        if pushed.is_ok() {
            ControlFlow::Continue(())
        } else {
            ControlFlow::Break(())
        }
    });
    pushed?;
    read.map_err(|error| sheet.rows.error(0, error))?;
    sheet.finish()
}

/// The one visible sheet that has data, or that has the table's name. The first is only good enough for a new table.
fn guess_sheet(mut sheets: Vec<SheetInfo>, rows: &mut Rows) -> Result<String, DataError> {
    sheets.retain(|sheet| sheet.is_visible && sheet.has_data);
    let names: Vec<String> = sheets.into_iter().map(|sheet| sheet.name).collect();
    match &names[..] {
        [] => Err(DataError::NoHeader),
        [only] => Ok(only.clone()),
        _ if names.contains(&rows.table_name) => Ok(rows.table_name.clone()),
        [first, others @ ..] if rows.known.is_empty() => {
            rows.notes.push(format!(
                "read the sheet {}, and left out {}; --sheet chooses another",
                quoted(first),
                excerpt(others.join(", ").as_bytes())
            ));
            Ok(first.clone())
        }
        _ => Err(DataError::SeveralSheets(names)),
    }
}

/// The sheet with this name in any case, or else with this number, counted from 1.
fn find_sheet(typed: &str, sheets: Vec<SheetInfo>) -> Result<String, DataError> {
    let mut known: Vec<String> = sheets.into_iter().map(|sheet| sheet.name).collect();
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
