//! An OpenDocument spreadsheet, read cell by cell from its XML.
//!
//! calamine would hold every sheet in memory, with each repeated cell spelled out, so a small file could need gigabytes.

use std::collections::HashSet;
use std::io::{BufRead, BufReader};

use quick_xml::XmlVersion;
use quick_xml::escape::resolve_predefined_entity;
use quick_xml::events::{BytesStart, Event};

use super::cell::shown_number;
use super::{MOST_COLUMNS, SheetInfo, TakeRow, Workbook, unreadable};
use crate::exchange::unpack::Archive;
use crate::exchange::{DataError, unpack};
use crate::model::{FormatError, limits};
use crate::text::sheet::{CellKind, SheetRow};

const CONTENT: &str = "content.xml";

/// An open spreadsheet.
pub struct Ods<'a>(Archive<'a>);

impl<'a> Ods<'a> {
    /// Checks the size first.
    pub fn open(source: &'a [u8]) -> Result<Self, DataError> {
        unpack::checked_workbook(source, |_| false).map(Self)
    }

    fn content(&mut self) -> Result<Content<impl BufRead>, DataError> {
        let part = self.0.by_name(CONTENT).map_err(unreadable)?;
        let mut xml = quick_xml::Reader::from_reader(BufReader::new(part));
        xml.config_mut().expand_empty_elements = true;
        Ok(Content {
            xml,
            buffer: Vec::new(),
        })
    }
}

impl Workbook for Ods<'_> {
    fn sheets(&mut self) -> Result<Vec<SheetInfo>, DataError> {
        let mut content = self.content()?;
        let mut sheets: Vec<SheetInfo> = Vec::new();
        let mut style = None;
        let mut hidden_styles = HashSet::new();
        loop {
            let element = match content.next()? {
                Event::Start(element) => element,
                Event::Eof => return Ok(sheets),
                _ => continue,
            };
            match element.name().as_ref() {
                "style:style" => style = attribute(&element, "style:name")?,
                "style:table-properties" if attribute(&element, "table:display")?.as_deref() == Some("false") => {
                    hidden_styles.extend(style.take());
                }
                "table:table" => sheets.push(SheetInfo {
                    name: attribute(&element, "table:name")?.unwrap_or_default(),
                    is_visible: attribute(&element, "table:style-name")?
                        .is_none_or(|name| !hidden_styles.contains(&name)),
                    has_data: false,
                }),
                "table:table-cell" => {
                    if let Some(sheet) = sheets.last_mut().filter(|sheet| !sheet.has_data) {
                        sheet.has_data = attribute(&element, "office:value-type")?.is_some();
                    }
                }
                _ => {}
            }
        }
    }

    fn each_row(&mut self, name: &str, take: TakeRow) -> Result<(), DataError> {
        let mut content = self.content()?;
        content.skip_to_sheet(name)?;
        let mut row = SheetRow::default();
        let mut number: usize = 1;
        let mut unpacked_size: usize = 0;
        loop {
            let repeats = match content.next()? {
                Event::Start(element) if element.name().as_ref() == "table:table-row" => {
                    count(&element, "table:number-rows-repeated")?
                }
                Event::End(element) if element.name().as_ref() == "table:table" => return Ok(()),
                Event::Eof => return Err(unreadable("it is cut short")),
                _ => continue,
            };
            content.read_row(&mut row)?;
            if !row.is_empty() {
                let size = row.cells.as_slice().len() + row.cells.len();
                unpacked_size = unpacked_size.saturating_add(size.saturating_mul(repeats));
                if unpacked_size as u64 > limits::WORKBOOK || repeats > limits::SHEET_ROWS {
                    return Err(DataError::LargeWorkbook);
                }
                for repeat in 0..repeats {
                    row.number = number.saturating_add(repeat);
                    if take(&row, 0).is_break() {
                        return Ok(());
                    }
                }
            }
            number = number.saturating_add(repeats);
        }
    }
}

/// The XML with the cells of all sheets.
struct Content<R> {
    xml: quick_xml::Reader<R>,
    buffer: Vec<u8>,
}

impl<R: BufRead> Content<R> {
    fn next(&mut self) -> Result<Event<'_>, DataError> {
        self.buffer.clear();
        self.xml.read_event_into(&mut self.buffer).map_err(unreadable)
    }

    fn skip_to_sheet(&mut self, name: &str) -> Result<(), DataError> {
        loop {
            match self.next()? {
                Event::Start(element)
                    if element.name().as_ref() == "table:table"
                        && attribute(&element, "table:name")?.unwrap_or_default() == name =>
                {
                    return Ok(());
                }
                Event::Eof => return Err(unreadable("it is cut short")),
                _ => {}
            }
        }
    }

    /// Reads up to the end of the row that has just started.
    fn read_row(&mut self, row: &mut SheetRow) -> Result<(), DataError> {
        row.restart(0);
        let mut place: usize = 0;
        loop {
            let (repeats, stored) = match self.next()? {
                Event::Start(cell) => (count(&cell, "table:number-columns-repeated")?, stored_value(&cell)?),
                Event::End(_) => return Ok(()),
                Event::Eof => return Err(unreadable("it is cut short")),
                _ => continue,
            };
            let shown = self.read_text()?;
            let (text, kind) = match stored {
                // LibreOffice may store a boolean as a number, with a format that shows it as a word.
                Stored::Value(_, CellKind::NumberOrBoolean) if shown == "TRUE" || shown == "FALSE" => {
                    (shown.to_lowercase(), CellKind::NumberOrBoolean)
                }
                Stored::Value(text, kind) => (text, kind),
                Stored::FormulaAlone if shown.is_empty() => (shown, CellKind::NoResult),
                Stored::FormulaAlone | Stored::AsShown => (shown, CellKind::Text),
            };
            let end = place.saturating_add(repeats);
            if !text.is_empty() || kind == CellKind::NoResult {
                if end > MOST_COLUMNS {
                    return Err(DataError::SheetLimit("16,384 columns"));
                }
                if row.cells.as_slice().len() + repeats * text.len() > limits::LINE {
                    return Err(FormatError::LongLine.into());
                }
                row.skip_to(place);
                for _ in 0..repeats {
                    row.push(&text, kind);
                }
            }
            place = end;
        }
    }

    /// The paragraphs of the cell that has just started. Notes and drawings have paragraphs too, but further down.
    fn read_text(&mut self) -> Result<String, DataError> {
        let mut text = String::new();
        let mut paragraphs = 0;
        let mut depth = 0;
        let mut is_in_paragraph = false;
        while text.len() <= limits::LINE {
            match self.next()? {
                Event::Start(element) => {
                    depth += 1;
                    match element.name().as_ref() {
                        "text:p" if depth == 1 => {
                            if paragraphs > 0 {
                                text.push('\n');
                            }
                            paragraphs += 1;
                            is_in_paragraph = true;
                        }
                        _ if !is_in_paragraph => {}
                        "text:s" => text.push_str(&" ".repeat(count(&element, "text:c")?.min(limits::LINE + 1))),
                        "text:tab" => text.push('\t'),
                        "text:line-break" => text.push('\n'),
                        _ => {}
                    }
                }
                Event::End(_) if depth == 0 => return Ok(text),
                Event::End(_) => {
                    depth -= 1;
                    is_in_paragraph &= depth > 0;
                }
                Event::Text(part) if is_in_paragraph => text.push_str(&part.xml10_content()),
                Event::CData(part) if is_in_paragraph => text.push_str(&part.xml10_content()),
                Event::GeneralRef(entity) if is_in_paragraph => match entity.resolve_char_ref().map_err(unreadable)? {
                    Some(character) => text.push(character),
                    None => {
                        let known = resolve_predefined_entity(&entity.xml10_content());
                        text.push_str(known.ok_or_else(|| unreadable("it has an unknown entity"))?);
                    }
                },
                Event::Eof => return Err(unreadable("it is cut short")),
                _ => {}
            }
        }
        Err(FormatError::LongLine.into())
    }
}

/// What the attributes of a cell say about its value.
enum Stored {
    Value(String, CellKind),
    /// It is the text inside the cell.
    AsShown,
    /// There is a formula, and no type for its result.
    FormulaAlone,
}

fn stored_value(cell: &BytesStart) -> Result<Stored, DataError> {
    let Some(kind) = attribute(cell, "office:value-type")? else {
        let has_formula = attribute(cell, "table:formula")?.is_some();
        return Ok(if has_formula {
            Stored::FormulaAlone
        } else {
            Stored::AsShown
        });
    };
    let value = match kind.as_str() {
        "float" | "percentage" | "currency" => {
            let number = attribute(cell, "office:value")?.and_then(|text| text.parse().ok());
            number.map(|number| (shown_number(number), CellKind::NumberOrBoolean))
        }
        "boolean" => {
            attribute(cell, "office:boolean-value")?.map(|text| (text.to_lowercase(), CellKind::NumberOrBoolean))
        }
        "date" => attribute(cell, "office:date-value")?.map(|text| (without_midnight(text), CellKind::Untyped)),
        "time" => attribute(cell, "office:time-value")?.map(|text| (time_of_day(text), CellKind::Untyped)),
        // An error such as #DIV/0! has an empty string for its value.
        _ => attribute(cell, "office:string-value")?
            .filter(|text| !text.is_empty())
            .map(|text| (text, CellKind::Text)),
    };
    Ok(match value {
        Some((text, kind)) => Stored::Value(text, kind),
        None if kind != "string" && attribute(cell, "table:formula")?.is_some() => Stored::FormulaAlone,
        None => Stored::AsShown,
    })
}

/// As in an Excel workbook, a time at midnight is a date.
fn without_midnight(time: String) -> String {
    time.strip_suffix("T00:00:00").unwrap_or(&time).into()
}

/// A time of day is stored as a duration, such as `PT09H30M00S`.
fn time_of_day(duration: String) -> String {
    let Ok(since_midnight) = duration.parse::<jiff::SignedDuration>() else {
        return duration;
    };
    match jiff::civil::Time::midnight().checked_add(since_midnight) {
        Ok(time) => time.to_string(),
        Err(_) => since_midnight.to_string(),
    }
}

fn attribute(element: &BytesStart, name: &str) -> Result<Option<String>, DataError> {
    let Some(found) = element.try_get_attribute(name).map_err(unreadable)? else {
        return Ok(None);
    };
    let value = found.normalized_value(XmlVersion::Implicit1_0).map_err(unreadable)?;
    Ok(Some(value.into_owned()))
}

/// An attribute that says how many there are of something. Without it, there is one.
fn count(element: &BytesStart, name: &str) -> Result<usize, DataError> {
    match attribute(element, name)? {
        Some(text) => text.parse().map_err(unreadable),
        None => Ok(1),
    }
}
