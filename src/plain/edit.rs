//! Changes single cells of a row, and keeps every other byte of it.

use std::borrow::Cow;

use super::records::Typing;
use super::{PlainTable, RowSyntax};
use crate::model::{PlainError, Value};
use crate::text::json;
use crate::text::json::{Container, Entry};
use crate::text::saved::Charset;

/// A new raw cell for one column. `None` empties a cell of CSV, and removes a member of JSON.
pub struct CellEdit<'a> {
    pub column: &'a [u8],
    pub raw: Option<Cow<'a, [u8]>>,
}

/// What stands between the name and the value of a member that is added to `object`.
pub fn usual_colon(object: Option<&Container>) -> &'static [u8] {
    let first = object.and_then(|object| object.parts.first());
    if first.is_some_and(|member| member.head.ends_with(b" ")) {
        b": "
    } else {
        b":"
    }
}

impl PlainTable {
    /// `row` with these cells changed. It fails for a column that a CSV file doesn't have.
    pub fn with_cells(&self, row: &[u8], edits: &[CellEdit]) -> Result<Vec<u8>, PlainError> {
        let RowSyntax::Cells(dialect) = self.syntax else {
            return with_members(row, edits);
        };
        let mut cells: Vec<&[u8]> = dialect.cells(row).collect();
        let width = cells.len().max(self.columns.len());
        for edit in edits {
            match (
                (0..=width).find(|&place| *self.column_at(place) == *edit.column),
                &edit.raw,
            ) {
                (Some(place), raw) if place < cells.len() => cells[place] = raw.as_deref().unwrap_or_default(),
                (Some(place), Some(raw)) => {
                    cells.resize(place, b"");
                    cells.push(raw);
                }
                (_, None) => {}
                (None, Some(_)) => return Err(self.no_column(String::from_utf8_lossy(edit.column).into_owned())),
            }
        }
        Ok(cells.join(&dialect.delimiter))
    }

    /// A raw cell that says `text`, which is UTF-8, spelled in the manner of the raw cell `model`.
    pub fn spell(&self, text: &[u8], model: Option<&[u8]>) -> Result<Vec<u8>, PlainError> {
        let model = model.unwrap_or_default();
        let raw = match self.syntax {
            RowSyntax::Cells(dialect) => {
                let quote = dialect.quoting.quote();
                let is_quoted = dialect.unpadded(model).starts_with(&[quote]);
                let indent = &model[..model.iter().take_while(|&&byte| byte == b' ').count()];
                let raw = dialect.spell(text, is_quoted);
                // Most readers take a quote after a space for text.
                raw.map(|raw| match raw.first() {
                    Some(&first) if first == quote && !is_quoted => raw,
                    _ => [indent, &raw].concat(),
                })
            }
            RowSyntax::JsonLines if !model.starts_with(b"\"") && json::is_other_than_string(text) => Some(text.into()),
            RowSyntax::JsonLines => Some(json::quoted(&String::from_utf8_lossy(text))),
        };
        raw.and_then(|raw| self.encoded(&raw))
            .ok_or_else(|| PlainError::Unwritable(text.into()))
    }

    /// A raw cell for `value`, in the manner of other `cells` of its column. A value that is loosely typed takes their JSON type.
    pub fn raw_for<'c>(
        &self,
        value: &Value,
        typing: Typing,
        mut cells: impl Iterator<Item = &'c [u8]>,
    ) -> Result<Vec<u8>, PlainError> {
        if self.syntax != RowSyntax::JsonLines {
            return self.spell(&value.text(), cells.next());
        }
        let model = match typing {
            _ if value.is_array() => None,
            // The cells may differ, and 7 is a string only if all of them are.
            Typing::Loose => cells.min_by_key(|raw| raw.starts_with(b"\"")),
            Typing::Exact => value.is_text_in_disguise().then_some(&b"\"\""[..]),
        };
        self.spell(&value.text(), model)
    }

    /// The raw cell `raw` of a table with the syntax `source`, as this table must write it.
    pub(super) fn respell<'a>(&self, raw: &'a [u8], source: RowSyntax) -> Result<Cow<'a, [u8]>, PlainError> {
        let (RowSyntax::Cells(own), RowSyntax::Cells(source)) = (self.syntax, source) else {
            return Ok(raw.into());
        };
        own.respell(raw, source)
            .ok_or_else(|| PlainError::Unwritable(source.value(raw).into()))
    }

    /// `text`, which is UTF-8, in the encoding of this table's text. `None` if that lacks one of its characters.
    pub(super) fn encoded(&self, text: &[u8]) -> Option<Vec<u8>> {
        if text.is_ascii() {
            return Some(text.into());
        }
        let charset = self.legacy_encoding().map_or(Charset::AsIs, Charset::Legacy);
        charset.encode(text)
    }
}

fn with_members(row: &[u8], edits: &[CellEdit]) -> Result<Vec<u8>, PlainError> {
    let object = Container::object(row).ok_or(PlainError::NotAnObject)?;
    let mut entries = Vec::new();
    for (member, entry) in object.parts.iter().zip(object.entries()) {
        match edits.iter().find(|edit| *edit.column == *member.name()) {
            Some(CellEdit { raw: Some(raw), .. }) => entries.push(Entry {
                value: raw.clone(),
                ..entry
            }),
            Some(CellEdit { raw: None, .. }) => {}
            None => entries.push(entry),
        }
    }
    for edit in edits.iter().filter(|edit| object.member(edit.column).is_none()) {
        if let Some(value) = &edit.raw {
            let name = json::quoted(&String::from_utf8_lossy(edit.column));
            entries.push(Entry {
                head: [&name, usual_colon(Some(&object))].concat().into(),
                value: value.clone(),
                ..Entry::default()
            });
        }
    }
    Ok(object.frame().unwrap_or_default().around(entries))
}
