//! What SQL value the text of a field is. That never depends on its column, its table or its schema.
//!
//! A number is what [`Decimal`] takes for one, if SQLite can hold it. All else is text, and so is a whole number past 64
//! bits, which as a float would equal its neighbours.

use std::borrow::Cow;
use std::ops::AddAssign;

use rusqlite::types::ValueRef;

use crate::model::Value;
use crate::model::decimal::Decimal;
use crate::model::json::write_untyped;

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

/// Hands the SQL value of a `stored` field to `take`. An array is its JSON text.
#[inline]
pub(super) fn with_stored<T>(stored: &[u8], take: impl FnOnce(ValueRef) -> T) -> T {
    if let Some(number) = number(stored) {
        return take(number);
    }
    // Without these bytes, a string is its own text and an array its own JSON. No early exit, so that the loop is
    // vectorised.
    let needs_decoding = stored
        .iter()
        .fold(false, |found, &byte| found | (byte == b'\\') | (byte < b' '));
    if !needs_decoding {
        return take(ValueRef::Text(stored));
    }
    let text = decoded(stored);
    take(number(&text).unwrap_or(ValueRef::Text(&text)))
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

/// An SQL number as a float.
#[inline]
pub(super) fn as_float(value: ValueRef) -> Option<f64> {
    match value {
        ValueRef::Integer(number) => Some(number as f64),
        // Adding zero turns -0 into 0.
        ValueRef::Real(number) => Some(number + 0.0),
        _ => None,
    }
}

/// The text of a value that comes from no cell. A float has the fewest digits that give it.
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

/// Which kinds of value a column has.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct Kinds(u16);

impl Kinds {
    pub const NUMBER: Self = Self(1);
    /// A number that may be spelled otherwise than SQL prints it, such as `1.10`. It is a `NUMBER` too.
    pub const RESPELLED: Self = Self(1 << 1);
    /// A number with more digits than a float has. It is `RESPELLED` too.
    pub const PRECISE: Self = Self(1 << 2);
    /// Digits with a leading zero, such as `007`.
    pub const CODE: Self = Self(1 << 3);
    /// A number that is too large for SQLite, and so is text.
    pub const HUGE: Self = Self(1 << 4);
    /// Other text that SQLite would take for a number, such as `+1555` or `12e45`.
    pub const LOOK_ALIKE: Self = Self(1 << 5);
    pub const BOOLEAN: Self = Self(1 << 6);
    pub const ARRAY: Self = Self(1 << 7);
    /// All other text, and the empty value.
    pub const WORD: Self = Self(1 << 8);

    /// The text that SQLite would convert to a number.
    pub const CONVERTIBLE: Self = Self::CODE.and(Self::HUGE).and(Self::LOOK_ALIKE);
    /// All text.
    pub const TEXT: Self = Self::CONVERTIBLE.and(Self::NO_DIGITS);
    /// The text that can't be ordered among numbers.
    pub const NO_DIGITS: Self = Self::WORD.and(Self::BOOLEAN).and(Self::ARRAY).and(Self::LOOK_ALIKE);

    /// The kinds of both.
    pub const fn and(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    /// Whether it has any of `kinds`.
    #[inline]
    pub fn has(self, kinds: Self) -> bool {
        self.0 & kinds.0 != 0
    }

    /// The kinds of one `stored` value.
    #[inline]
    pub fn of(stored: &[u8]) -> Self {
        match stored {
            [b'1'..=b'9', rest @ ..] if rest.len() < 18 && rest.iter().all(u8::is_ascii_digit) => Self::NUMBER,
            [b'0'..=b'9' | b'-' | b'+' | b'.' | b' ', ..] => Self::of_number_like(stored),
            [b'\\', ..] => Self::of_number_like(&decoded(stored)),
            [b't' | b'T' | b'f' | b'F', ..] if truth(stored).is_some() => Self::BOOLEAN,
            [b'[', ..] if Value::from_stored(stored).is_array() => Self::ARRAY,
            _ => Self::WORD,
        }
    }

    fn of_number_like(stored: &[u8]) -> Self {
        const FLOAT_DIGITS: usize = 16;
        match number(stored) {
            Some(ValueRef::Integer(_)) => Self::NUMBER,
            Some(_) if stored.len() > FLOAT_DIGITS => Self::NUMBER.and(Self::RESPELLED).and(Self::PRECISE),
            Some(_) => {
                let is_shortest = !matches!(stored, [.., b'0'] | [b'.', ..] | [b'-', b'.', ..])
                    && !stored.iter().any(|byte| byte.eq_ignore_ascii_case(&b'e'));
                if is_shortest {
                    Self::NUMBER
                } else {
                    Self::NUMBER.and(Self::RESPELLED)
                }
            }
            None if Decimal::parse(stored).is_some() => Self::HUGE,
            None if stored.iter().all(u8::is_ascii_digit) => Self::CODE,
            None if as_sqlite_reads(&crate::model::unescape(stored)).is_some() => Self::LOOK_ALIKE,
            None => Self::WORD,
        }
    }
}

impl AddAssign for Kinds {
    #[inline]
    fn add_assign(&mut self, other: Self) {
        *self = self.and(other);
    }
}
