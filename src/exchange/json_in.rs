//! Reads JSON and JSON Lines: an array of objects, or one object after another.
//!
//! Each object is a row. A number keeps its digits, an array of scalars becomes an array, and anything deeper is
//! kept as a string that holds its JSON.

use std::borrow::Cow;
use std::sync::Arc;

use super::csv_in::to_utf8;
use super::import::{NULL, Options, Rows};
use super::json_text::Json;
use super::{DataError, Error, ID_COLUMN};
use crate::format::{Field, FormatError, Id, Key, Value, line};
use crate::support::bytes::Bytes;

/// Reads `source` into `rows`. `is_lines` says that it is JSON Lines. `progress` hears how many bytes of how many are
/// read.
pub fn read(
    source: &Arc<Bytes>,
    is_lines: bool,
    options: &Options,
    rows: &mut Rows,
    progress: &dyn Fn(usize, usize),
) -> Result<(), Error> {
    let decoded = to_utf8(source, options.encoding, rows)?;
    let name = rows.source.clone();
    let json = Json::new(&name, &decoded);
    let keys = options.keys.iter().filter(|key| *key != ID_COLUMN);
    rows.keys = keys.map(|key| Key::from_text(key.as_bytes()).into_owned()).collect();
    let mut reader = Reader {
        json: &json,
        options,
        rows,
        progress,
        objects_read: 0,
        row_number: 0,
    };
    if json.text.trim_ascii_start().starts_with(b"[") {
        return json.each_element(json.text, |object| reader.take(object));
    }
    if !is_lines {
        refuse_wrapper(&json)?;
    }
    for object in json.values() {
        reader.take(object?)?;
    }
    Ok(())
}

/// Turns the objects of one file into rows.
struct Reader<'r, 'a> {
    json: &'r Json<'a>,
    options: &'r Options,
    rows: &'r mut Rows,
    progress: &'r dyn Fn(usize, usize),
    objects_read: usize,
    row_number: usize,
}

impl<'a> Reader<'_, 'a> {
    fn take(&mut self, object: &'a str) -> Result<(), Error> {
        const REPORT_EVERY: usize = 1 << 15;
        // A row's number is its line. In a file of one long line, rows go by their place instead.
        self.row_number = self.json.line_of(object.as_bytes()).max(self.row_number + 1);
        self.objects_read += 1;
        if self.objects_read.is_multiple_of(REPORT_EVERY) {
            (self.progress)(self.json.offset_of(object.as_bytes()), self.json.text.len());
        }
        let (id, fields) = self.id_and_fields(object)?;
        let is_empty = id.is_none() && fields.iter().all(|(_, value)| *value == NULL);
        if is_empty {
            return Ok(());
        }
        self.rows.push(self.row_number, id, fields)
    }

    /// The object's id, if it has one, and its other members in key order.
    fn id_and_fields(&self, object: &'a str) -> Result<(Option<Id>, Vec<Field<'a>>), Error> {
        let json = self.json;
        let mut id = None;
        let mut fields = Vec::with_capacity(8);
        for (name, value) in json.members(json.within_limit(object)?)? {
            if name.is_empty() {
                return Err(json.error(object, FormatError::EmptyKey));
            } else if name != ID_COLUMN {
                fields.push((key_of(name), self.value_of(value)?));
            } else if id.is_some() {
                return Err(json.error(object, FormatError::RepeatedKey(ID_COLUMN.into())));
            } else if value != "null" && value != "\"\"" {
                let parsed = Id::parse(json.string(value)?.as_bytes());
                id = Some(parsed.map_err(|error| json.error(object, error))?);
            }
        }
        fields.sort_by(|(a, _), (b, _)| a.cmp(b));
        if let Some(key) = line::repeated_key(&fields) {
            return Err(json.error(object, FormatError::RepeatedKey(key.stored().into())));
        }
        Ok((id, fields))
    }

    fn value_of(&self, value: &'a str) -> Result<Value<'a>, Error> {
        if value == "null" {
            return Ok(NULL);
        }
        if is_scalar(value) {
            return Ok(match self.text_of(value)? {
                Cow::Borrowed(text) => Value::from_text(text.as_bytes()),
                Cow::Owned(text) => Value::from_text(text.as_bytes()).into_owned(),
            });
        }
        if value.starts_with('[') {
            let elements = self.json.elements(value)?;
            if elements.iter().all(|element| is_scalar(element)) {
                let texts: Vec<_> = elements
                    .into_iter()
                    .map(|element| self.text_of(element))
                    .collect::<Result<_, _>>()?;
                return Ok(Value::from_elements(texts.iter().map(|text| text.as_bytes())));
            }
        }
        Ok(Value::from_text(&on_one_line(value)).into_owned())
    }

    /// What a string says, or a number or a boolean as it is written.
    fn text_of(&self, scalar: &'a str) -> Result<Cow<'a, str>, Error> {
        if !scalar.starts_with('"') {
            return Ok(Cow::Borrowed(scalar));
        }
        let text = self.json.string(scalar)?;
        Ok(if self.options.trim {
            text.trim().to_owned().into()
        } else {
            text
        })
    }
}

/// Whether valid JSON is a string, a number or a boolean, and not an array, an object or `null`.
fn is_scalar(value: &str) -> bool {
    !value.starts_with(['[', '{', 'n'])
}

/// The key for a member's name. It borrows from the file if the name does.
fn key_of(name: Cow<'_, str>) -> Key<'_> {
    match name {
        Cow::Borrowed(name) => Key::from_text(name.as_bytes()),
        Cow::Owned(name) => Key::from_text(name.as_bytes()).into_owned(),
    }
}

/// `{"users": [{…}, …]}` would otherwise become one record, with the whole table in a field.
fn refuse_wrapper(json: &Json) -> Result<(), Error> {
    let mut values = json.values();
    let Some(first) = values.next().transpose()? else {
        return Err(Error::at(
            json.name,
            0,
            DataError::Expected("JSON, but the file is empty"),
        ));
    };
    if values.next().is_some() {
        return Ok(());
    }
    for (name, value) in json.members(first)? {
        if let Some(elements) = value.strip_prefix('[')
            && elements.trim_start().starts_with('{')
        {
            return Err(json.error(first, DataError::Wrapped(name.into())));
        }
    }
    Ok(())
}

/// Deeper JSON stays as it is, unless it was spread over lines: that layout belongs to the file, not to the value.
fn on_one_line(value: &str) -> Vec<u8> {
    if !value.contains('\n') {
        return value.into();
    }
    let mut kept = Vec::new();
    let mut in_string = false;
    let mut is_escaped = false;
    for byte in value.bytes() {
        if byte == b'"' && !is_escaped {
            in_string = !in_string;
        }
        is_escaped = byte == b'\\' && !is_escaped;
        if in_string || !byte.is_ascii_whitespace() {
            kept.push(byte);
        }
    }
    kept
}
