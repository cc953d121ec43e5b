//! Turns JSON objects into rows.
//!
//! A number keeps its digits, an array of scalars becomes an array, and anything deeper is kept as a string that holds
//! its JSON.

use std::borrow::Cow;

use crate::exchange::import::{NULL, Options, Rows};
use crate::exchange::json_text::{Json, Members};
use crate::exchange::sheet::Sightings;
use crate::exchange::{Error, ID_COLUMN, LABEL_COLUMN, Progress};
use crate::model::{Field, FormatError, Id, Key, Value, line};
use crate::text::json;

/// Takes the objects of one file.
pub(super) struct Objects<'r, 'a> {
    json: &'r Json<'a>,
    options: &'r Options,
    pub rows: &'r mut Rows,
    progress: Progress<'r>,
    row_number: usize,
    empty_objects: Sightings,
}

impl<'r, 'a> Objects<'r, 'a> {
    /// No object yet.
    pub fn new(json: &'r Json<'a>, options: &'r Options, rows: &'r mut Rows, progress: Progress<'r>) -> Self {
        let keys = options.keys.iter().filter(|key| *key != ID_COLUMN);
        // Any object may have the members of the table's key.
        let members = rows.table_key.clone();
        rows.choose_keys(
            keys.map(|key| Key::from_text(key.as_bytes()).into_owned()).collect(),
            &members,
        );
        Self {
            json,
            options,
            rows,
            progress,
            row_number: 0,
            empty_objects: Sightings::default(),
        }
    }

    /// Takes `object` as a row. A `label` is the name under which it stands, and becomes one more field.
    pub fn take(&mut self, label: Option<&str>, object: &'a str) -> Result<(), Error> {
        const REPORT_EVERY: usize = 1 << 15;
        // A row's number is its line. In a file of one long line, rows go by their place instead.
        self.row_number = self.json.line_of(object.as_bytes()).max(self.row_number + 1);
        if self.row_number.is_multiple_of(REPORT_EVERY) {
            (self.progress)(self.json.offset_of(object.as_bytes()), self.json.text.len());
        }
        match self
            .json
            .within_limit(object)
            .and_then(|object| self.json.members(object))
        {
            Ok(members) => self.push(label, members),
            Err(error) => self.rows.reject_for(error),
        }
    }

    /// Takes a row that has been gathered from several places of the file.
    pub fn take_members(&mut self, label: Option<&str>, members: Members<'a>) -> Result<(), Error> {
        self.row_number += 1;
        self.push(label, members)
    }

    fn push(&mut self, label: Option<&str>, members: Members<'a>) -> Result<(), Error> {
        let (id, fields) = match self.id_and_fields(label, members) {
            Ok(row) => row,
            Err(error) => return self.rows.reject_for(error),
        };
        if id.is_none() && fields.iter().all(|(_, value)| *value == NULL) {
            self.empty_objects.add(self.row_number);
            return Ok(());
        }
        self.rows.push(self.row_number, id, fields)
    }

    /// Leaves a note about the objects that gave no record.
    pub fn finish(self) {
        let note = self
            .empty_objects
            .note("object", "left out {} without any value, since a record needs a field");
        self.rows.notes.extend(note);
    }

    /// The id among `members`, if there is one, and the others in key order.
    fn id_and_fields(
        &mut self,
        label: Option<&str>,
        members: Members<'a>,
    ) -> Result<(Option<Id>, Vec<Field<'a>>), Error> {
        let json = self.json;
        let mut id = None;
        let mut fields = Vec::with_capacity(members.len());
        if let Some(label) = label {
            let is_taken = members.iter().any(|(name, _)| name == LABEL_COLUMN);
            let key = key_of(if is_taken {
                format!("{LABEL_COLUMN}:2").into()
            } else {
                LABEL_COLUMN.into()
            });
            if let Some(columns) = &mut self.rows.columns {
                columns.column(&key);
            }
            fields.push((key, Value::from_text(label.as_bytes()).into_owned()));
        }
        for (name, value) in members {
            if name != ID_COLUMN {
                // That is what becomes of the unnamed column of pandas and R.
                let key = key_of(if name.is_empty() { LABEL_COLUMN.into() } else { name });
                self.note_type(&key, value);
                let value = self.value_for(&key, value)?;
                fields.push((key, value));
            } else if id.is_some() {
                return Err(json.error(value, FormatError::RepeatedKey(ID_COLUMN.into())));
            } else if value != "null" && value != "\"\"" {
                let parsed = Id::parse(json.string(value)?.as_bytes());
                id = Some(parsed.map_err(|error| json.error(value, error))?);
            }
        }
        fields.sort_by(|(a, _), (b, _)| a.cmp(b));
        if let Some(key) = line::repeated_key(&fields) {
            return Err(self
                .rows
                .error(self.row_number, FormatError::RepeatedKey(key.stored().into())));
        }
        Ok((id, fields))
    }

    /// The value of a member. A plain table can keep more of its JSON than a DOTSV table.
    fn value_for(&self, key: &Key, raw: &'a str) -> Result<Value<'a>, Error> {
        let value = value_of(self.json, raw, self.options.trim)?;
        if !self.rows.ignores_ids {
            return Ok(value);
        }
        if value.is_array() && !self.json.elements(raw)?.iter().all(|element| element.starts_with('"')) {
            return Ok(Value::from_text(&on_one_line(raw)).into_owned());
        }
        // In a column that the table has, the other rows tell the type.
        if raw.starts_with('"')
            && self.rows.known.binary_search(key).is_err()
            && json::is_other_than_string(&value.text())
        {
            return Ok(Value::surely_text(&value.text()));
        }
        Ok(value)
    }

    #[inline]
    fn note_type(&mut self, key: &Key, value: &str) {
        if let Some(columns) = &mut self.rows.columns {
            let column = columns.column(key);
            column.has_text |= value.starts_with('"');
            column.has_non_text |= is_scalar(value) && !value.starts_with('"');
        }
    }
}

/// The field's value for the JSON `value`. With `trim`, strings lose the white space at their ends.
pub(super) fn value_of<'a>(json: &Json<'a>, value: &'a str, trim: bool) -> Result<Value<'a>, Error> {
    if value == "null" {
        return Ok(NULL);
    }
    if is_scalar(value) {
        return Ok(match text_of(json, value, trim)? {
            Cow::Borrowed(text) => Value::from_text(text.as_bytes()),
            Cow::Owned(text) => Value::from_text(text.as_bytes()).into_owned(),
        });
    }
    if value.starts_with('[') {
        let elements = json.elements(value)?;
        if elements.iter().all(|element| is_scalar(element)) {
            let texts = elements.into_iter().map(|element| text_of(json, element, trim));
            let texts: Vec<_> = texts.collect::<Result<_, _>>()?;
            return Ok(Value::from_elements(texts.iter().map(|text| text.as_bytes())));
        }
    }
    Ok(Value::from_text(&on_one_line(value)).into_owned())
}

/// What a string says, or a number or a boolean as it is written.
fn text_of<'a>(json: &Json<'a>, scalar: &'a str, trim: bool) -> Result<Cow<'a, str>, Error> {
    if !scalar.starts_with('"') {
        return Ok(Cow::Borrowed(scalar));
    }
    let text = json.string(scalar)?;
    Ok(if trim { text.trim().to_owned().into() } else { text })
}

/// Whether valid JSON is a string, a number or a boolean, and not an array, an object or `null`.
pub(super) fn is_scalar(value: &str) -> bool {
    !value.starts_with(['[', '{', 'n'])
}

/// The key for a member's name. It borrows from the file if the name does.
fn key_of(name: Cow<'_, str>) -> Key<'_> {
    match name {
        Cow::Borrowed(name) => Key::from_text(name.as_bytes()),
        Cow::Owned(name) => Key::from_text(name.as_bytes()).into_owned(),
    }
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
