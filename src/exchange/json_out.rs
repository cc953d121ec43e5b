//! Records as JSON. Numbers go out digit for digit, never through a float, and the member `_uuid` is always the id.

use std::io::{self, Write};

use super::{ID_COLUMN, name_for_id_field};
use crate::format::{Field, Id, Key, Kind, Value};

/// Writes `text` as a JSON string.
#[inline]
pub fn write_string(out: &mut impl Write, text: &[u8]) -> io::Result<()> {
    // No early exit, so that the loop is vectorised.
    let needs_escapes = text.iter().fold(false, |found, &byte| {
        found | (byte < b' ') | (byte == b'"') | (byte == b'\\')
    });
    if needs_escapes {
        return Ok(serde_json::to_writer(out, &String::from_utf8_lossy(text))?);
    }
    out.write_all(b"\"")?;
    out.write_all(text)?;
    out.write_all(b"\"")
}

/// Writes a string, an array of strings, or `null` for an absent value.
pub fn write_untyped(out: &mut impl Write, value: Option<&Value>) -> io::Result<()> {
    let Some(value) = value else {
        return out.write_all(b"null");
    };
    let Some(elements) = value.elements() else {
        return write_string(out, &value.text());
    };
    out.write_all(b"[")?;
    for (index, element) in elements.iter().enumerate() {
        if index > 0 {
            out.write_all(b",")?;
        }
        write_string(out, element)?;
    }
    out.write_all(b"]")
}

/// Writes a record as one object, without a line feed. `fields` are in key order.
pub fn write_record<'a>(out: &mut impl Write, id: Id, mut fields: impl Iterator<Item = Field<'a>>) -> io::Result<()> {
    out.write_all(br#"{"_uuid":""#)?;
    out.write_all(id.as_bytes())?;
    out.write_all(b"\"")?;
    while let Some((key, value)) = fields.next() {
        if key.stored() == ID_COLUMN.as_bytes() {
            write_id_field_and_rest(out, &value, fields.collect())?;
            break;
        }
        write_member(out, &key.text(), &value)?;
    }
    out.write_all(b"}")
}

/// Writes a field named `_uuid` under another name, and the fields after it, among which are any that it could clash
/// with.
#[cold]
fn write_id_field_and_rest(out: &mut impl Write, value: &Value, rest: Vec<Field>) -> io::Result<()> {
    let keys: Vec<Key> = rest.iter().map(|(key, _)| key.clone()).collect();
    write_member(out, name_for_id_field(&keys).as_bytes(), value)?;
    for (key, value) in &rest {
        write_member(out, &key.text(), value)?;
    }
    Ok(())
}

/// Writes a comma and a member. Numbers and booleans have no quotes.
#[inline]
fn write_member(out: &mut impl Write, name: &[u8], value: &Value) -> io::Result<()> {
    out.write_all(b",")?;
    write_string(out, name)?;
    out.write_all(b":")?;
    match value.kind() {
        Kind::Number | Kind::Boolean => out.write_all(value.stored()),
        _ => write_untyped(out, Some(value)),
    }
}
