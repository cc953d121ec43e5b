//! What SQL value the text of a field is. That never depends on its column, its table or its schema.
//!
//! A value keeps its spelling wherever SQLite carries it, because it takes one of three forms:
//!
//! - A *plain* number, which is stored in the shortest way, with up to 15 digits, is an integer or a real.
//! - A *spelled* value, such as `1.10`, `1e-05` or `true`, is a blob of its text. A [`View`](super::view::View) turns it into a
//!   number or into text where a statement does more with it than pass it on.
//! - All else is text, and so is a whole number past 64 bits, which as a float would equal its neighbours.

use std::borrow::Cow;

use rusqlite::types::ValueRef;

use crate::model::Value;
use crate::model::decimal::Decimal;
use crate::model::json::write_untyped;

/// So many decimal digits survive the way through a 64-bit float.
pub(super) const FLOAT_DIGITS: usize = 15;

/// `text` as an SQL number, if it is one.
#[inline]
pub(super) fn number(text: &[u8]) -> Option<ValueRef<'static>> {
    const SURELY_FITS: usize = 18;
    match text {
        [b'1'..=b'9', ..] if text.len() <= SURELY_FITS && text.iter().all(u8::is_ascii_digit) => {
            let integer = text
                .iter()
                .fold(0, |number, digit| 10 * number + i64::from(digit - b'0'));
            Some(ValueRef::Integer(integer))
        }
        [b'0'..=b'9' | b'-' | b'.', ..] => other_number(text),
        _ => None,
    }
}

fn other_number(text: &[u8]) -> Option<ValueRef<'static>> {
    Decimal::parse(text)?;
    let text = std::str::from_utf8(text).ok()?;
    if !text.contains(['.', 'e', 'E']) && text != "-0" {
        return text.parse().ok().map(ValueRef::Integer);
    }
    let real: f64 = text.parse().ok()?;
    if real.is_finite() {
        Some(ValueRef::Real(real))
    } else {
        None
    }
}

/// The SQL value of a cell with this `text`.
#[inline]
pub(super) fn cell(text: &[u8]) -> ValueRef<'_> {
    match number(text) {
        None if truth(text).is_some() => ValueRef::Blob(text),
        None => ValueRef::Text(text),
        Some(ValueRef::Real(_)) if !is_plain_fraction(text) => ValueRef::Blob(text),
        Some(plain) => plain,
    }
}

/// Whether the number with a fraction that is spelled `text` gets that spelling back from its float.
fn is_plain_fraction(text: &[u8]) -> bool {
    let digits = text.strip_prefix(b"-").unwrap_or(text);
    let has_exponent = digits.iter().any(|byte| byte.eq_ignore_ascii_case(&b'e'));
    let is_shortest = !digits.starts_with(b".") && !digits.ends_with(b"0");
    is_shortest && digits.len() <= FLOAT_DIGITS && !has_exponent
}

/// The spelling of `real`, if a cell with that spelling would be this real. SQLite's own has 17 digits for some of those.
pub(super) fn plain_spelling(real: f64) -> Option<String> {
    let text = real.to_string();
    (text.contains('.') && is_plain_fraction(text.as_bytes())).then_some(text)
}

/// Hands the SQL value of a `stored` field to `take`. An array is its JSON text.
#[inline]
pub(super) fn with_stored<T>(stored: &[u8], take: impl FnOnce(ValueRef) -> T) -> T {
    let value = cell(stored);
    if !matches!(value, ValueRef::Text(_)) {
        return take(value);
    }
    // Without these bytes, a string is its own text and an array its own JSON. No early exit, so that the loop is
    // vectorised.
    let needs_decoding = stored
        .iter()
        .fold(false, |found, &byte| found | (byte == b'\\') | (byte < b' '));
    if !needs_decoding {
        return take(value);
    }
    take(cell(&decoded(stored)))
}

/// The text of a `stored` string, or the JSON of an array.
pub(super) fn decoded(stored: &[u8]) -> Vec<u8> {
    let value = Value::from_stored(stored);
    let mut json = Vec::new();
    if value.is_array() && write_untyped(&mut json, Some(&value)).is_ok() {
        return json;
    }
    value.text().into_owned()
}

/// The number that a code such as `007` stands for, or a whole number past 64 bits.
pub(super) fn digits_as_number(text: &[u8]) -> Option<ValueRef<'static>> {
    let digits = text.strip_prefix(b"-").unwrap_or(text);
    if digits.is_empty() || !digits.iter().all(u8::is_ascii_digit) {
        return None;
    }
    let text = std::str::from_utf8(text).ok()?;
    match text.parse() {
        Ok(integer) => Some(ValueRef::Integer(integer)),
        Err(_) => text.parse().ok().map(ValueRef::Real),
    }
}

/// The number that SQLite would convert `text` to, where it converts. It takes more for a number than we do.
#[inline]
pub(super) fn as_sqlite_reads(text: &[u8]) -> Option<f64> {
    let text = text.trim_ascii();
    if !text
        .iter()
        .all(|byte| matches!(byte, b'0'..=b'9' | b'+' | b'-' | b'.' | b'e' | b'E'))
    {
        return None;
    }
    std::str::from_utf8(text).ok()?.parse().ok()
}

/// An integer or a real as a float.
#[inline]
pub(super) fn as_float(value: ValueRef) -> Option<f64> {
    match value {
        ValueRef::Integer(number) => Some(number as f64),
        // Adding zero turns -0 into 0.
        ValueRef::Real(number) => Some(number + 0.0),
        _ => None,
    }
}

/// The text of a value. A real has the fewest digits that give it.
pub(super) fn value_text(value: ValueRef<'_>) -> Cow<'_, [u8]> {
    match value {
        ValueRef::Null => Cow::default(),
        ValueRef::Integer(number) => itoa::Buffer::new().format(number).as_bytes().to_vec().into(),
        ValueRef::Real(number) if number.abs() >= 1e21 => format!("{number:e}").into_bytes().into(),
        ValueRef::Real(number) => number.to_string().into_bytes().into(),
        ValueRef::Text(text) | ValueRef::Blob(text) => text.into(),
    }
}

/// What `true` and `false` mean, in any case.
#[inline]
pub(super) fn truth(text: &[u8]) -> Option<bool> {
    if text.eq_ignore_ascii_case(b"true") {
        Some(true)
    } else if text.eq_ignore_ascii_case(b"false") {
        Some(false)
    } else {
        None
    }
}
