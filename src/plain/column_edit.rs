//! Renames, adds or drops a column of a plain table. Every other cell keeps its bytes.

use std::sync::Arc;

use super::edit::CellEdit;
use super::style::Style;
use super::{PlainTable, Row, Spec};
use crate::model::{ColumnEdit, Key, PlainError};
use crate::store::Error;
use crate::support::FileContext;
use crate::support::rope::{Rope, RopeBuilder};
use crate::text::csv::Dialect;
use crate::text::json::Container;

/// The file of the table of `style`, after `edit`.
pub(super) fn apply(style: &Style, spec: &Spec, edit: &ColumnEdit) -> Result<Rope, Error> {
    let table = style.table;
    let Some(dialect) = table.dialect() else {
        return Ok(table.saved.write(&table.name, edit_members(table, edit)?)?);
    };
    if !table.has_header() {
        return Err(table.error_at(0, PlainError::NoHeader));
    }
    let at_header = |error| table.error_at(table.header.start, error);
    let header = new_header(table, edit).map_err(at_header)?;
    let text = match edit {
        ColumnEdit::Add(key) => rewritten(table, &header.join(&dialect.delimiter), |row| {
            let empty = style.empty_cell(&key.name(), row.text, None);
            with_cells_changed(style, dialect, row, |cells| {
                // A row that stops early is as good as one with an empty cell.
                if cells.len() == table.columns.len() {
                    cells.push(empty);
                }
            })
        })?,
        ColumnEdit::Drop(key) if let Some(place) = table.place_of(&key.name()) => {
            rewritten(table, &header.join(&dialect.delimiter), |row| {
                with_cells_changed(style, dialect, row, |cells| {
                    if place < cells.len() {
                        cells.remove(place);
                    }
                })
            })?
        }
        ColumnEdit::Rename { .. } | ColumnEdit::Drop(_) => {
            rewritten(table, &header.join(&dialect.delimiter), |_| Ok(None))?
        }
    };
    let file = table.saved.write(&table.name, text)?;
    // The header and the delimiter are guessed, so the new file must be seen to read as it is meant.
    let reread = PlainTable::parse(&table.name, &Arc::new(file.joined().spilling()?), spec)?;
    if reread.preamble() != table.preamble() || reread.raw_header_cells() != header {
        return Err(at_header(PlainError::HeaderMisread));
    }
    Ok(file)
}

/// The raw cells of the header after `edit`.
fn new_header(table: &PlainTable, edit: &ColumnEdit) -> Result<Vec<Vec<u8>>, PlainError> {
    let mut cells = Vec::from_iter(table.raw_header_cells().into_iter().map(Vec::from));
    // Only the schema may know a column.
    let place_of = |key: &Key| table.place_of(&key.name()).filter(|place| *place < cells.len());
    match edit {
        ColumnEdit::Rename { old, new } => {
            if let Some(place) = place_of(old) {
                cells[place] = table.spell(&new.text(), Some(&cells[place]))?;
            }
        }
        ColumnEdit::Add(new) => cells.push(table.spell(&new.text(), cells.last().map(Vec::as_slice))?),
        ColumnEdit::Drop(old) => {
            if let Some(place) = place_of(old) {
                cells.remove(place);
            }
        }
    }
    Ok(cells)
}

/// `row` after `change` has had its raw cells. `None` for a blank line or a comment, which stays as it is.
fn with_cells_changed(
    style: &Style,
    dialect: Dialect,
    row: Row,
    change: impl FnOnce(&mut Vec<Vec<u8>>),
) -> Result<Option<Vec<u8>>, PlainError> {
    let table = style.table;
    let mut cells = Vec::from_iter(dialect.cells(row.text).map(Vec::from));
    let is_data = !table.is_filler(row.text);
    let is_row_of_empty_cells = cells.len() > 1 && cells.len() == table.columns.len();
    if !is_data && !is_row_of_empty_cells {
        return Ok(None);
    }
    if table.is_too_wide(row.text) {
        return Err(table.ragged(row.text, cells.len()));
    }
    change(&mut cells);
    let changed = cells.join(&dialect.delimiter);
    if is_data { style.as_data(changed) } else { Ok(changed) }.map(Some)
}

/// The text of JSON Lines after `edit`.
fn edit_members(table: &PlainTable, edit: &ColumnEdit) -> Result<Rope, Error> {
    let has_member =
        |row: &Row, key: &Key| Container::object(row.text).is_some_and(|object| object.member(&key.text()).is_some());
    match edit {
        ColumnEdit::Rename { old, new } => {
            // A member that is null is no field, so nothing has seen it yet.
            if let Some(row) = table.data_rows().find(|row| has_member(row, new)) {
                return Err(table.error_at(row.start, PlainError::TakenColumn(new.name())));
            }
            let renamed = table.with_members_renamed(&[(old.name(), new.name())].into())?;
            Ok(Rope::of(&renamed.text, 0..renamed.text.len()))
        }
        ColumnEdit::Add(_) => rewritten(table, b"", |_| Ok(None)),
        ColumnEdit::Drop(old) => rewritten(table, b"", |row| {
            let removal = CellEdit {
                column: &old.text(),
                raw: None,
            };
            has_member(&row, old)
                .then(|| table.with_cells(row.text, &[removal]))
                .transpose()
        }),
    }
}

/// The table's text with this `header`, and with each row that `change` gives another text for.
fn rewritten(
    table: &PlainTable,
    header: &[u8],
    change: impl Fn(Row) -> Result<Option<Vec<u8>>, PlainError>,
) -> Result<Rope, Error> {
    let text = &table.text;
    let mut out = RopeBuilder::borrowing([&Rope::of(text, 0..text.len())]);
    out.push(table.preamble()).spilling()?;
    out.push(header).spilling()?;
    let mut copied = table.header.start + table.header().text.len();
    for row in table.rows_in(table.body()) {
        if let Some(changed) = change(row).map_err(|error| table.error_at(row.start, error))? {
            out.push(&text[copied..row.start]).spilling()?;
            out.push(&changed).spilling()?;
            copied = row.start + row.text.len();
        }
    }
    out.push(&text[copied..]).spilling()?;
    Ok(out.finish().spilling()?)
}
