//! The types that a schema can give a field. A type limits the text of a value, and never changes it.

use base64::Engine;

use super::limit::is_datetime;
use crate::model::decimal::Decimal;
use crate::model::number::Number;
use crate::model::{Stamp, Value};

/// The `type` of a field.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Type {
    /// Any value but an array.
    String,
    Number,
    Integer,
    Boolean,
    /// The fourteen digits of a stamp.
    Timestamp,
    /// `YYYY-MM-DD`.
    Date,
    /// An ISO 8601 date and time of day, with or without an offset from UTC.
    Datetime,
    Array,
    /// Base64.
    Bytes,
}

impl Type {
    /// Every type, in the order in which a hint lists them.
    pub const ALL: [Self; 9] = [
        Self::String,
        Self::Number,
        Self::Integer,
        Self::Boolean,
        Self::Timestamp,
        Self::Date,
        Self::Datetime,
        Self::Array,
        Self::Bytes,
    ];

    /// The word for this type in a schema.
    pub fn name(self) -> &'static str {
        match self {
            Self::String => "string",
            Self::Number => "number",
            Self::Integer => "integer",
            Self::Boolean => "boolean",
            Self::Timestamp => "timestamp",
            Self::Date => "date",
            Self::Datetime => "datetime",
            Self::Array => "array",
            Self::Bytes => "bytes",
        }
    }

    /// Whether `value` is of this type.
    #[inline]
    pub fn accepts(self, value: &Value) -> bool {
        let text = value.stored();
        match self {
            Self::String => !value.is_array(),
            Self::Array => value.is_array(),
            Self::Number => Decimal::parse(text).is_some(),
            Self::Integer => Number::parse(text).is_some() && !text.contains(&b'.'),
            Self::Boolean => text == b"true" || text == b"false",
            Self::Timestamp => Stamp::from_digits(text).is_some(),
            Self::Date => {
                matches!(text, [_, _, _, _, b'-', _, _, b'-', _, _])
                    && std::str::from_utf8(text).is_ok_and(|text| text.parse::<jiff::civil::Date>().is_ok())
            }
            Self::Datetime => is_datetime(text),
            Self::Bytes => base64::engine::general_purpose::STANDARD.decode(value.text()).is_ok(),
        }
    }

    /// A value of this type, for hints.
    pub(super) fn example(self) -> &'static str {
        match self {
            Self::String => "one value, not several",
            Self::Number => "-1.5",
            Self::Integer => "42",
            Self::Boolean => "true or false",
            Self::Timestamp => "20262903143022 (year, day, month, time)",
            Self::Date => "2026-03-29",
            Self::Datetime => "2026-03-29T14:30:00Z",
            Self::Array => r#"["a","b"]"#,
            Self::Bytes => "AQID (base64)",
        }
    }
}
