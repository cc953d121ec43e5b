//! Records as JSON. Numbers go out digit for digit, never through a float.

use std::io::{self, Write};

use crate::format::{Field, Id, Kind, Value};

#[inline]
pub fn write_string(out: &mut impl Write, text: &[u8]) -> io::Result<()> {
    if text.iter().fold(false, |found, &byte| {
        found | (byte < b' ') | (byte == b'"') | (byte == b'\\')
    }) {
        return Ok(serde_json::to_writer(out, &String::from_utf8_lossy(text))?);
    }
    [b"\"", text, b"\""].iter().try_for_each(|part| out.write_all(part))
}

/// A string, an array of strings, or `null`.
pub fn write_untyped(out: &mut impl Write, value: Option<&Value>) -> io::Result<()> {
    let Some(value) = value else {
        return out.write_all(b"null");
    };
    let Some(elements) = value.elements() else {
        return write_string(out, &value.text());
    };
    out.write_all(b"[")?;
    for (index, element) in elements.iter().enumerate() {
        out.write_all(if index > 0 { b"," } else { b"" })?;
        write_string(out, element)?;
    }
    out.write_all(b"]")
}

/// One object, without a line feed.
pub fn write_record<'a>(out: &mut impl Write, id: Id, fields: impl Iterator<Item = Field<'a>>) -> io::Result<()> {
    [br#"{"_uuid":""#, &id.as_bytes()[..], b"\""]
        .iter()
        .try_for_each(|part| out.write_all(part))?;
    for (key, value) in fields {
        out.write_all(b",")?;
        write_string(out, &key.text())?;
        out.write_all(b":")?;
        match value.kind() {
            Kind::Number | Kind::Boolean => out.write_all(value.stored())?,
            _ => write_untyped(out, Some(&value))?,
        }
    }
    out.write_all(b"}")
}
