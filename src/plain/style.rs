//! Spells new cells and rows as their neighbours are spelled: with their quotes, padding, JSON types and order of members.

use std::borrow::Cow;
use std::cell::RefCell;
use std::collections::HashMap;

use unicode_width::UnicodeWidthStr;

use super::edit::{CellEdit, usual_colon};
use super::records::Typing;
use super::table::{PlainTable, RowSyntax};
use crate::merge::is_outer_marker;
use crate::model::{Field, Key, PlainError, Record, Value};
use crate::schema::{Schema, Type};
use crate::text::csv::Quoting;
use crate::text::json;
use crate::text::json::{Container, Entry, Frame};

/// The rows that are asked how a column is spelled, where the nearest row doesn't tell.
const ROWS_SAMPLED: usize = 1000;

/// How one table spells its cells.
pub(super) struct Style<'a> {
    pub table: &'a PlainTable,
    pub schema: Option<&'a Schema>,
    /// What the first rows have said about each column that was asked for.
    pub examples: &'a Examples,
}

/// For each column, a cell that shows its style, and an empty one.
pub(super) type Examples = RefCell<HashMap<String, [Option<Vec<u8>>; 2]>>;

impl Style<'_> {
    /// `row` with these fields set or removed. A cell that has its value already keeps its bytes.
    pub fn patched(&self, row: &[u8], fields: &[Field]) -> Result<Vec<u8>, PlainError> {
        if let (true, Some(dialect)) = (self.table.is_too_wide(row), self.table.dialect()) {
            return Err(self.table.ragged(row, dialect.cells(row).count()));
        }
        let mut cells = Vec::new();
        for (key, value) in fields {
            let column = self.column_of(key)?;
            let own = self.table.raw_cell(row, &column);
            let wanted =
                Some(value).filter(|value| !value.is_removal() && (self.is_json() || !value.stored().is_empty()));
            let now = own.and_then(|raw| self.table.value(raw, Typing::Loose));
            if now.as_ref().map(Value::text) == wanted.map(Value::text) {
                continue;
            }
            let raw = match wanted {
                Some(value) => Some(self.cell(key, &column, value, own)?),
                None if self.is_json() => None,
                None => Some(self.empty_cell(&column, row, own)),
            };
            cells.push((column, raw));
        }
        let edits = cells.iter().map(|(column, raw)| CellEdit {
            column: column.as_bytes(),
            raw: raw.as_deref().map(Cow::Borrowed),
        });
        self.as_data(self.table.with_cells(row, &Vec::from_iter(edits))?)
    }

    /// A row for `record`, like its `neighbour`.
    pub fn new_row(&self, record: Record, neighbour: Option<&[u8]>) -> Result<Vec<u8>, PlainError> {
        let mut cells = Vec::new();
        for (key, value) in record
            .fields()
            .filter(|(_, value)| self.is_json() || !value.stored().is_empty())
        {
            let column = self.column_of(&key)?;
            let raw = self.cell(
                &key,
                &column,
                &value,
                neighbour.and_then(|row| self.table.raw_cell(row, &column)),
            )?;
            cells.push((column, raw));
        }
        let Some(dialect) = self.table.dialect() else {
            return self.new_object(cells, neighbour);
        };
        let neighbour = neighbour.unwrap_or(self.table.header().text);
        let row = self
            .table
            .columns
            .iter()
            .map(|column| match cells.iter().position(|(own, _)| own == column) {
                Some(place) => cells.swap_remove(place).1,
                None => self.empty_cell(column, neighbour, self.table.raw_cell(neighbour, column)),
            });
        self.as_data(Vec::from_iter(row).join(&dialect.delimiter))
    }

    fn new_object(&self, mut members: Vec<(String, Vec<u8>)>, neighbour: Option<&[u8]>) -> Result<Vec<u8>, PlainError> {
        let model = neighbour
            .and_then(Container::object)
            .filter(|object| !object.parts.is_empty());
        let mut order = Vec::from_iter(
            model
                .iter()
                .flat_map(|object| &object.parts)
                .map(|part| String::from_utf8_lossy(&part.name()).into_owned()),
        );
        if members.iter().any(|(name, _)| !order.contains(name)) {
            order = [self.table.leading_columns(), self.table.key.clone()].concat();
        }
        members.sort_by_key(|(name, _)| order.iter().position(|known| known == name).unwrap_or(usize::MAX));
        let mut spelled = Vec::new();
        for (name, raw) in members {
            let name = self
                .table
                .encoded(&json::quoted(&name))
                .ok_or_else(|| PlainError::Unwritable(name.into()))?;
            spelled.push(Entry {
                head: [&name, usual_colon(model.as_ref())].concat().into(),
                value: raw.into(),
                ..Entry::default()
            });
        }
        let frame = model.as_ref().and_then(Container::frame).unwrap_or(Frame {
            opening: b"{",
            first_lead: Some(b""),
            closing: b"}",
            ..Frame::default()
        });
        // The comments of the neighbour are not about the new row.
        let [opening, closing] = [frame.opening, frame.closing].map(json::without_comments);
        Ok(Frame {
            opening: &opening,
            closing: &closing,
            ..frame
        }
        .around(spelled))
    }

    fn is_json(&self) -> bool {
        self.table.syntax == RowSyntax::JsonLines
    }

    /// What the column of a field is known by. A row of JSON Lines may have any member.
    fn column_of(&self, key: &Key) -> Result<String, PlainError> {
        let name = key.name();
        if self.is_json() || self.table.place_of(&name).is_some() {
            return Ok(name);
        }
        Err(self.table.no_column(name))
    }

    /// Whether a raw cell shows the style of its column. One that needs its quotes, or has no value, doesn't.
    fn shows_style(&self, raw: &[u8]) -> bool {
        let Some(dialect) = self.table.dialect() else {
            return raw != b"null";
        };
        let value = dialect.value(raw);
        !value.is_empty() && dialect.spell(&value, false).is_some_and(|spelled| spelled == *value)
    }

    fn examples(&self, column: &str) -> [Option<Vec<u8>>; 2] {
        let mut known = self.examples.borrow_mut();
        let found = known.entry(column.into()).or_insert_with(|| {
            let cells = || {
                self.table
                    .data_rows()
                    .take(ROWS_SAMPLED)
                    .filter_map(|row| self.table.raw_cell(row.text, column))
            };
            let header = self
                .table
                .raw_cell(self.table.header().text, column)
                .filter(|raw| cells().next().is_none() && self.shows_style(raw));
            let empty = cells().find(|raw| self.table.cell_meaning(raw).is_none());
            [cells().find(|raw| self.shows_style(raw)).or(header), empty].map(|cell| cell.map(Vec::from))
        });
        found.clone()
    }

    /// A raw cell for `value`. `near` is the cell that it replaces, or that of the next row.
    fn cell(&self, key: &Key, column: &str, value: &Value, near: Option<&[u8]>) -> Result<Vec<u8>, PlainError> {
        let model = match near.filter(|raw| self.shows_style(raw)) {
            Some(raw) => Some(raw.to_vec()),
            None => self.examples(column)[0].take(),
        };
        let text = value.text();
        if !self.is_json() {
            return Ok(aligned(
                self.table.spell(&text, model.as_deref())?,
                near.or(model.as_deref()),
            ));
        }
        let is_string = match self.schema.and_then(|schema| schema.type_of(key)) {
            _ if value.is_array() => false,
            Some(Type::String | Type::Date | Type::Datetime | Type::Bytes) => true,
            Some(Type::Number | Type::Integer | Type::Boolean | Type::Array) => false,
            Some(Type::Timestamp) | None => model.map_or(value.is_text_in_disguise(), |raw| raw.starts_with(b"\"")),
        };
        // `null` would read as no value at all, and JSON with a line break in it as two rows.
        let is_string = is_string || *text == *b"null" || text.contains(&b'\n') || text.trim_ascii() != &*text;
        self.table.spell(&text, is_string.then_some(b"\"\""))
    }

    /// An empty cell of CSV: as the column has one elsewhere, or else in quotes if every cell of the `row` is.
    pub fn empty_cell(&self, column: &str, row: &[u8], near: Option<&[u8]>) -> Vec<u8> {
        let Some(dialect) = self.table.dialect() else {
            return Vec::new();
        };
        let quote = dialect.quoting.quote();
        let is_all_quoted = dialect.quoting != Quoting::None
            && dialect
                .cells(row)
                .all(|raw| dialect.unpadded(raw).starts_with(&[quote]));
        let usual = if is_all_quoted { vec![quote; 2] } else { Vec::new() };
        aligned(self.examples(column)[1].take().unwrap_or(usual), near)
    }

    /// `row`, with its first cell in quotes if it would otherwise be a comment or a conflict marker.
    pub fn as_data(&self, row: Vec<u8>) -> Result<Vec<u8>, PlainError> {
        let is_data = |row: &[u8]| {
            !self.table.is_filler(row)
                && !is_outer_marker(row)
                && self
                    .table
                    .cells(row)
                    .iter()
                    .any(|cell| self.table.value(cell.raw, Typing::Loose).is_some())
        };
        if is_data(&row) {
            return Ok(row);
        }
        let dialect = self.table.dialect().ok_or(PlainError::EmptyRow)?;
        let first = dialect.cells(&row).next().unwrap_or_default();
        let quoted = [
            &dialect.spell(&dialect.value(first), true).unwrap_or_default(),
            &row[first.len()..],
        ]
        .concat();
        if is_data(&quoted) {
            Ok(quoted)
        } else {
            Err(PlainError::EmptyRow)
        }
    }
}

/// `raw` with the spaces that keep the columns of a padded file lined up, if `model` has any.
fn aligned(raw: Vec<u8>, model: Option<&[u8]>) -> Vec<u8> {
    let model = model.unwrap_or_default();
    let width = |cell: &[u8]| String::from_utf8_lossy(cell).width();
    if model.ends_with(b" ") {
        let text = raw.trim_ascii_end();
        return [text, &b" ".repeat(width(model).saturating_sub(width(text)))].concat();
    }
    // One space after each delimiter lines nothing up, and a quote must follow the delimiter directly.
    if model.starts_with(b"  ") && raw.starts_with(b" ") {
        let text = raw.trim_ascii_start();
        return [&b" ".repeat(width(model).saturating_sub(width(text)))[..], text].concat();
    }
    raw
}
