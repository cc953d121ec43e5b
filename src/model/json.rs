//! Values as JSON. Numbers go out digit for digit, never through a float.

use std::io::{self, Write};

use super::{Value, ValueKind};
use crate::text::json::write_string;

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

/// Writes a value. Numbers and booleans have no quotes.
#[inline]
pub fn write_typed(out: &mut impl Write, value: &Value) -> io::Result<()> {
    match value.kind() {
        ValueKind::Number | ValueKind::Boolean => out.write_all(value.stored()),
        _ => write_untyped(out, Some(value)),
    }
}
