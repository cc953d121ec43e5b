//! Reads JSON and JSON Lines. A row is an object or an array, and the rows stand in an array or one after another.
//!
//! A document that is one object may hold a table in several ways, which [`shape`] tells apart.

mod arrays;
mod columns;
mod objects;
mod shape;

use std::sync::Arc;

use self::arrays::Arrays;
use self::objects::Objects;
use self::shape::{Reading, first_inside};
use super::import::{Header, JsonShape, Options, Rows};
use super::json_text::Json;
use super::text_in::to_utf8;
use super::{DataError, Error, Progress};
use crate::support::bytes::Bytes;

/// Reads `source` into `rows`. `is_lines` says that it is JSON Lines.
pub fn read(
    source: &Arc<Bytes>,
    is_lines: bool,
    options: &Options,
    rows: &mut Rows,
    progress: Progress,
) -> Result<(), Error> {
    let decoded = to_utf8(source, options.encoding, rows)?;
    let name = rows.source.clone();
    let json = Json::new(&name, &decoded);
    let reader = Reader {
        json: &json,
        options,
        progress,
    };
    let text = json.as_str()?.trim_ascii();
    let is_array = text.starts_with('[');
    if is_array && matches!(first_inside(text), Some(b'{' | b'[' | b']')) {
        return reader.read_value(text, rows);
    }
    if is_lines && options.member.is_none() && options.shape.is_none() {
        return reader.read_lines(is_array, rows);
    }
    let mut values = json.values();
    let Some(first) = values.next().transpose()? else {
        return Err(rows.error(0, DataError::Expected("JSON, but the file is empty")));
    };
    if values.next().is_some() {
        return reader.read_lines(is_array, rows);
    }
    match &options.member {
        Some(path) => reader.read_value(shape::descend(&json, first, path)?, rows),
        None => reader.read_value(first, rows),
    }
}

/// What is the same for all of one file.
struct Reader<'r, 'a> {
    json: &'r Json<'a>,
    options: &'r Options,
    progress: Progress<'r>,
}

impl<'a> Reader<'_, 'a> {
    /// Reads one row after another. A line that isn't JSON is set aside as a bad row.
    fn read_lines(&self, are_arrays: bool, rows: &mut Rows) -> Result<(), Error> {
        if are_arrays {
            let mut arrays = Arrays::new(self.json, self.options, rows);
            for value in self.json.values() {
                match value {
                    Ok(array) => arrays.take(None, array)?,
                    Err(error) => arrays.sheet.rows.reject_for(error)?,
                }
            }
            return arrays.sheet.finish();
        }
        self.with_objects(rows, |objects| {
            for value in self.json.values() {
                match value {
                    Ok(object) => objects.take(None, object)?,
                    Err(error) => objects.rows.reject_for(error)?,
                }
            }
            Ok(())
        })
    }

    /// Reads the table that `value` is, or holds.
    fn read_value(&self, value: &'a str, rows: &mut Rows) -> Result<(), Error> {
        if value.starts_with('[') {
            return self.read_array(value, rows);
        }
        let json = self.json;
        let reading = match self.options.shape {
            Some(shape) => Reading::As(shape),
            None => shape::guess(json, value, &mut rows.notes)?,
        };
        match reading {
            Reading::Wrapped(array) => self.read_array(array, rows),
            Reading::Split { columns, data, index } => self.read_split(columns, data, index, rows),
            Reading::As(JsonShape::Fields) => self.with_objects(rows, |objects| objects.take(None, value)),
            Reading::As(JsonShape::Columns) => self.with_objects(rows, |objects| columns::read(json, value, objects)),
            Reading::As(JsonShape::Records) => self.with_objects(rows, |objects| {
                json.each_member(value, |name, object| objects.take(Some(&name), object))
            }),
        }
    }

    fn read_array(&self, array: &'a str, rows: &mut Rows) -> Result<(), Error> {
        let json = self.json;
        match first_inside(array) {
            Some(b'[') => {
                let mut arrays = Arrays::new(json, self.options, rows);
                json.each_element(array.as_bytes(), |row| arrays.take(None, row))?;
                arrays.sheet.finish()
            }
            Some(b'{' | b']') => self.with_objects(rows, |objects| {
                json.each_element(array.as_bytes(), |object| objects.take(None, object))
            }),
            _ => {
                rows.notes
                    .push("read each element of the array as a record with the field 'value'".into());
                self.with_objects(rows, |objects| {
                    json.each_element(array.as_bytes(), |value| {
                        objects.take_members(None, vec![("value".into(), value)])
                    })
                })
            }
        }
    }

    fn read_split(
        &self,
        columns: &'a str,
        data: &'a str,
        index: Option<&'a str>,
        rows: &mut Rows,
    ) -> Result<(), Error> {
        let options = Options {
            header: Header::InRow(1),
            ..self.options.clone()
        };
        let labels = index.map(|index| self.json.elements(index)).transpose()?;
        let mut arrays = Arrays::new(self.json, &options, rows);
        arrays.take(labels.as_ref().map(|_| "null"), columns)?;
        let mut place = 0;
        self.json.each_element(data.as_bytes(), |row| {
            let label = labels
                .as_ref()
                .map(|labels| labels.get(place).copied().unwrap_or("null"));
            place += 1;
            arrays.take(label, row)
        })?;
        arrays.sheet.finish()
    }

    fn with_objects(
        &self,
        rows: &mut Rows,
        feed: impl FnOnce(&mut Objects<'_, 'a>) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let mut objects = Objects::new(self.json, self.options, rows, self.progress);
        feed(&mut objects)?;
        objects.finish();
        Ok(())
    }
}
