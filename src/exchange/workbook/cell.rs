//! The text of a cell that holds no text. A number reads as the 15 digits that a spreadsheet shows, and a date as ISO 8601.

use calamine::{Data, ExcelDateTime};

use crate::model::decimal::float_text;
use crate::text::sheet::{CellKind, SheetRow};

/// Appends a cell of an Excel workbook to `row`.
pub(super) fn push_value(value: &Data, row: &mut SheetRow) {
    match value {
        Data::Empty => row.push("", CellKind::Untyped),
        Data::Int(number) => row.push(&number.to_string(), CellKind::NumberOrBoolean),
        Data::Float(number) => row.push(&shown_number(*number), CellKind::NumberOrBoolean),
        Data::Bool(truth) => row.push(&truth.to_string(), CellKind::NumberOrBoolean),
        Data::String(text) => row.push(text, CellKind::Text),
        Data::DateTimeIso(text) | Data::DurationIso(text) => row.push(text, CellKind::Untyped),
        Data::DateTime(time) => row.push(&iso_8601(time), CellKind::Untyped),
        Data::Error(error) => row.push(&error.to_string(), CellKind::Untyped),
    }
}

/// A float has 17 digits, and the last two are the noise of arithmetic: 0.1 + 0.2 is stored as 0.30000000000000004.
pub(super) fn shown_number(number: f64) -> String {
    let rounded: f64 = format!("{number:.14e}").parse().unwrap_or(number);
    // Adding zero turns -0 into 0.
    float_text(rounded + 0.0)
}

/// A date, a time of day, both, or a duration. Excel stores each as a number of days, which is kept if it is no date.
fn iso_8601(time: &ExcelDateTime) -> String {
    // The day after 9999-12-31.
    const LAST_DAY: f64 = 2_958_466.0;
    let days = time.as_f64();
    if !(0.0..LAST_DAY).contains(&days) {
        return shown_number(days);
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
