//! What the values of a Parquet column mean, and their text. Dates and times are ISO 8601, and binary values base64.

use base64::Engine;
use jiff::SignedDuration;
use jiff::civil::{Date, Time};
use parquet::basic::{ConvertedType, LogicalType, TimeUnit, Type as Physical};
use parquet::schema::types::ColumnDescriptor;

use crate::model::decimal::float_text;
use crate::schema::Type;

const NANOS_IN_A_DAY: i128 = 86_400_000_000_000;
/// Dates are counted in days from this one.
pub(super) const EPOCH: Date = Date::constant(1970, 1, 1);

/// The logical type of a column, whichever of the two ways the file states it in.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Meaning {
    Boolean,
    Signed,
    Unsigned,
    Float,
    /// Two bytes.
    HalfFloat,
    /// A whole number, of which the last `scale` digits stand after the point.
    Decimal {
        scale: usize,
    },
    Date,
    Time {
        nanos_per_unit: i128,
    },
    Timestamp {
        nanos_per_unit: i128,
        is_utc: bool,
    },
    Text,
    Uuid,
    Binary,
    /// Every value is null.
    Nothing,
}

fn nanos_in(unit: &TimeUnit) -> i128 {
    match unit {
        TimeUnit::MILLIS => 1_000_000,
        TimeUnit::MICROS => 1_000,
        TimeUnit::NANOS => 1,
    }
}

impl Meaning {
    /// What the values of `column` mean.
    pub fn of(column: &ColumnDescriptor) -> Self {
        use ConvertedType as Old;
        match (column.logical_type_ref(), column.converted_type()) {
            (Some(LogicalType::Time(time)), _) => Self::time(&time.unit),
            (Some(LogicalType::Timestamp(time)), _) => Self::timestamp(&time.unit, time.is_adjusted_to_u_t_c),
            (Some(LogicalType::Uuid), _) => Self::Uuid,
            (Some(LogicalType::Float16), _) => Self::HalfFloat,
            (Some(LogicalType::Unknown), _) => Self::Nothing,
            // The crate fills in the older kind of type wherever there is one for the newer.
            (_, Old::UTF8 | Old::ENUM | Old::JSON) => Self::Text,
            (_, Old::DECIMAL) => Self::Decimal {
                scale: column.type_scale().clamp(0, 1000) as usize,
            },
            (_, Old::DATE) => Self::Date,
            (_, Old::TIME_MILLIS) => Self::time(&TimeUnit::MILLIS),
            (_, Old::TIME_MICROS) => Self::time(&TimeUnit::MICROS),
            (_, Old::TIMESTAMP_MILLIS) => Self::timestamp(&TimeUnit::MILLIS, true),
            (_, Old::TIMESTAMP_MICROS) => Self::timestamp(&TimeUnit::MICROS, true),
            (_, Old::UINT_8 | Old::UINT_16 | Old::UINT_32 | Old::UINT_64) => Self::Unsigned,
            _ => match column.physical_type() {
                Physical::BOOLEAN => Self::Boolean,
                Physical::INT32 | Physical::INT64 => Self::Signed,
                Physical::INT96 => Self::timestamp(&TimeUnit::NANOS, false),
                Physical::FLOAT | Physical::DOUBLE => Self::Float,
                Physical::BYTE_ARRAY | Physical::FIXED_LEN_BYTE_ARRAY => Self::Binary,
            },
        }
    }

    fn time(unit: &TimeUnit) -> Self {
        let nanos_per_unit = nanos_in(unit);
        Self::Time { nanos_per_unit }
    }

    fn timestamp(unit: &TimeUnit, is_utc: bool) -> Self {
        let nanos_per_unit = nanos_in(unit);
        Self::Timestamp { nanos_per_unit, is_utc }
    }

    /// The type that a schema gives such values.
    pub fn schema_type(self) -> Option<Type> {
        Some(match self {
            Self::Boolean => Type::Boolean,
            Self::Signed | Self::Unsigned | Self::Decimal { scale: 0 } => Type::Integer,
            Self::Float | Self::HalfFloat | Self::Decimal { .. } => Type::Number,
            Self::Date => Type::Date,
            Self::Time { .. } | Self::Timestamp { .. } | Self::Text | Self::Uuid => Type::String,
            Self::Binary => Type::Bytes,
            Self::Nothing => return None,
        })
    }

    /// Appends the text of a value that is stored as a whole number.
    #[inline]
    pub fn write_integer(self, number: i128, out: &mut Vec<u8>) {
        let text = match self {
            Self::Decimal { scale } => Some(with_point(number < 0, &number.unsigned_abs().to_string(), scale)),
            Self::Date if number.abs() == i32::MAX.into() => Some(infinity_text(number)),
            Self::Timestamp { .. } if number.abs() == i64::MAX.into() => Some(infinity_text(number)),
            Self::Date => date_text(number),
            Self::Time { nanos_per_unit } => time_text(number * nanos_per_unit),
            Self::Timestamp { nanos_per_unit, is_utc } => timestamp_text(number * nanos_per_unit, is_utc),
            _ => None,
        };
        // A time of day past 24:00 stays the number that it is stored as.
        match text {
            Some(text) => out.extend_from_slice(text.as_bytes()),
            None => out.extend_from_slice(itoa::Buffer::new().format(number).as_bytes()),
        }
    }

    /// The text of a value that is stored as bytes.
    pub fn text_of_bytes(self, bytes: &[u8]) -> String {
        match (self, bytes) {
            (Self::Decimal { scale }, _) if bytes.len() <= 64 => decimal_text(bytes, scale),
            (Self::HalfFloat, &[low, high]) => float_text(half_float(u16::from_le_bytes([low, high]))),
            (Self::Uuid, _) if bytes.len() == 16 => {
                let hex: String = bytes.iter().map(|byte| format!("{byte:02x}")).collect();
                [&hex[..8], &hex[8..12], &hex[12..16], &hex[16..20], &hex[20..]].join("-")
            }
            _ => base64::engine::general_purpose::STANDARD.encode(bytes),
        }
    }
}

/// Nanoseconds since 1970, from the three words of an old timestamp: two for the time, and the Julian day.
pub(super) fn int96_nanos(words: &[u32]) -> i128 {
    const JULIAN_DAY_OF_EPOCH: i128 = 2_440_588;
    let days = i128::from(words[2] as i32) - JULIAN_DAY_OF_EPOCH;
    days * NANOS_IN_A_DAY + (i128::from(words[1]) << 32 | i128::from(words[0]))
}

fn date_text(days: i128) -> Option<String> {
    /// After 400 years the calendar repeats.
    const DAYS_IN_A_CYCLE: i128 = 146_097;
    let after_epoch = |days: i128| {
        let span = jiff::Span::new().try_days(i64::try_from(days).ok()?).ok()?;
        EPOCH.checked_add(span).ok()
    };
    if let Some(date) = after_epoch(days) {
        return Some(date.to_string());
    }
    // A year of more than four digits has a sign.
    let date = after_epoch(days.rem_euclid(DAYS_IN_A_CYCLE))?;
    let year = i128::from(date.year()) + 400 * days.div_euclid(DAYS_IN_A_CYCLE);
    Some(format!("{year:+07}-{:02}-{:02}", date.month(), date.day()))
}

/// DuckDB stores an open end as the largest number, or as its negative.
fn infinity_text(number: i128) -> String {
    if number < 0 { "-infinity" } else { "infinity" }.into()
}

fn time_text(nanos: i128) -> Option<String> {
    let since_midnight = SignedDuration::from_nanos(nanos.try_into().ok()?);
    Some(Time::midnight().checked_add(since_midnight).ok()?.to_string())
}

fn timestamp_text(nanos: i128, is_utc: bool) -> Option<String> {
    let date = date_text(nanos.div_euclid(NANOS_IN_A_DAY))?;
    let time = time_text(nanos.rem_euclid(NANOS_IN_A_DAY))?;
    Some(format!("{date}T{time}{}", if is_utc { "Z" } else { "" }))
}

fn with_point(is_negative: bool, digits: &str, scale: usize) -> String {
    let padded = format!("{digits:0>width$}", width = scale + 1);
    let (integer, fraction) = padded.split_at(padded.len() - scale);
    let sign = if is_negative { "-" } else { "" };
    let point = if scale > 0 { "." } else { "" };
    format!("{sign}{integer}{point}{fraction}")
}

/// `bytes` are a whole number in two's complement, the highest byte first.
fn decimal_text(bytes: &[u8], scale: usize) -> String {
    let is_negative = bytes.first().is_some_and(|first| first & 0x80 != 0);
    // The lowest digit first. A negative number's size is that of its inverted bits, and one more.
    let mut digits: Vec<u8> = Vec::new();
    for (index, &byte) in bytes.iter().enumerate() {
        let mut carry = u32::from(if is_negative { !byte } else { byte });
        carry += u32::from(is_negative && index + 1 == bytes.len());
        for digit in &mut digits {
            carry += u32::from(*digit) * 256;
            *digit = (carry % 10) as u8;
            carry /= 10;
        }
        while carry > 0 {
            digits.push((carry % 10) as u8);
            carry /= 10;
        }
    }
    let digits: String = digits.iter().rev().map(|digit| char::from(b'0' + digit)).collect();
    with_point(is_negative, &digits, scale)
}

/// A sign bit, five bits of exponent and ten of fraction.
fn half_float(bits: u16) -> f32 {
    let fraction = f32::from(bits & 0x3FF) / 1024.0;
    let size = match i32::from(bits >> 10 & 0x1F) {
        0 => fraction * 2_f32.powi(-14),
        31 if fraction == 0.0 => f32::INFINITY,
        31 => f32::NAN,
        exponent => (1.0 + fraction) * 2_f32.powi(exponent - 15),
    };
    if bits >> 15 == 1 { -size } else { size }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_date_is_never_a_bare_number() {
        let microseconds = Meaning::timestamp(&TimeUnit::MICROS, false);
        for (meaning, number, expected) in [
            (Meaning::Date, 2_932_896, "9999-12-31"),
            (Meaning::Date, 2_932_897, "+010000-01-01"),
            (Meaning::Date, i32::MAX.into(), "infinity"),
            (microseconds, -i128::from(i64::MAX), "-infinity"),
        ] {
            let mut text = Vec::new();
            meaning.write_integer(number, &mut text);
            assert_eq!(text, expected.as_bytes(), "{expected}");
        }
    }

    #[test]
    fn a_decimal_in_bytes_reads_as_the_same_number_does() {
        for number in [0, 5, -5, 255, 256, -256, -257, 1_000_000, i128::MAX, i128::MIN] {
            let mut expected = Vec::new();
            Meaning::Decimal { scale: 2 }.write_integer(number, &mut expected);
            assert_eq!(decimal_text(&number.to_be_bytes(), 2).as_bytes(), expected, "{number}");
        }
        assert_eq!(decimal_text(&[0xFB], 2), "-0.05");
    }
}
