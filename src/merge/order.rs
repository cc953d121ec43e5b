//! Which of two values is the greater, for the `max`, `min` and `latest` policies.
//!
//! Times compare as times, numbers as numbers, and all else as bytes. Where two readings of the same values disagree,
//! the answer is a [`Doubt`] and never a guess.

use std::cmp::Ordering;

use jiff::civil::DateTime;
use jiff::tz::Offset;
use jiff::{SignedDuration, Timestamp};

use crate::model::decimal::Decimal;
use crate::model::{Stamp, Value};
use crate::schema::Type;

/// Why it can't be told which of two times is the later.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Doubt {
    /// Fourteen digits give one answer with the day first, as in a stamp, and another with the month first.
    DayOrMonthFirst,
    /// One time has a zone and the other has none, and they are so close that the zone decides.
    MissingZone,
}

/// Compares two values of a field whose type in the schema is `declared`.
pub(super) fn compare(declared: Option<Type>, a: &Value, b: &Value) -> Result<Ordering, Doubt> {
    let is_numeric = matches!(declared, Some(Type::Number | Type::Integer));
    if !is_numeric
        && let Some(a_stamp) = Stamp::from_digits(a.stored())
        && let Some(b_stamp) = Stamp::from_digits(b.stored())
    {
        let day_first = a_stamp.cmp(&b_stamp);
        let month_first = a.stored().cmp(b.stored());
        let both_readings_fit = fits_month_first(a.stored()) && fits_month_first(b.stored());
        if declared != Some(Type::Timestamp) && both_readings_fit && day_first != month_first {
            return Err(Doubt::DayOrMonthFirst);
        }
        return Ok(day_first);
    }
    if let Some(order) = compare_numbers(a.stored(), b.stored()) {
        return Ok(order);
    }
    if let Some(a) = Time::parse(a.stored())
        && let Some(b) = Time::parse(b.stored())
    {
        return a.compare(&b);
    }
    Ok(a.text().cmp(&b.text()))
}

/// Compares two numbers exactly. `None` if one of the texts is none.
pub fn compare_numbers(a: &[u8], b: &[u8]) -> Option<Ordering> {
    Some(Decimal::parse(a)?.compare(&Decimal::parse(b)?))
}

/// Whether the day of a valid stamp could be a month. Its month can always be a day.
fn fits_month_first(stamp: &[u8]) -> bool {
    &stamp[4..6] <= b"12".as_slice()
}

/// An ISO 8601 date or time.
struct Time {
    /// A time without a zone is read as UTC.
    instant: Timestamp,
    has_zone: bool,
    /// How long it lasts: a day for a date, and nothing for a time.
    length: SignedDuration,
}

impl Time {
    /// No zone in use is further from UTC.
    const WIDEST_OFFSET: SignedDuration = SignedDuration::from_hours(14);

    fn parse(text: &[u8]) -> Option<Self> {
        // A failed parse allocates its error, so most other text is turned away first.
        if !text.first()?.is_ascii_digit() {
            return None;
        }
        let text = std::str::from_utf8(text).ok()?;
        if let Ok(instant) = text.parse() {
            return Some(Self {
                instant,
                has_zone: true,
                length: SignedDuration::ZERO,
            });
        }
        let is_date = !text.contains(['T', 't', ' ']);
        Some(Self {
            instant: Offset::UTC.to_timestamp(text.parse::<DateTime>().ok()?).ok()?,
            has_zone: false,
            length: SignedDuration::from_hours(if is_date { 24 } else { 0 }),
        })
    }

    fn compare(&self, other: &Self) -> Result<Ordering, Doubt> {
        if self.has_zone == other.has_zone || self.is_surely_before(other) || other.is_surely_before(self) {
            Ok(self.instant.cmp(&other.instant))
        } else {
            Err(Doubt::MissingZone)
        }
    }

    fn is_surely_before(&self, other: &Self) -> bool {
        other.instant.duration_since(self.instant) > self.length + Self::WIDEST_OFFSET
    }
}

#[cfg(test)]
mod tests {
    use Ordering::{Equal, Greater, Less};

    use super::*;

    #[track_caller]
    fn check(declared: Option<Type>, a: &str, b: &str, expected: Result<Ordering, Doubt>) {
        let [a, b] = [a, b].map(|text| Value::from_text(text.as_bytes()));
        assert_eq!(compare(declared, &a, &b), expected, "{a:?} {b:?}");
        assert_eq!(
            compare(declared, &b, &a),
            expected.map(Ordering::reverse),
            "{b:?} {a:?}"
        );
    }

    #[test]
    fn numbers_compare_exactly_in_every_spelling() {
        let rising = "-1E+3 -20 -3 -.5 0 1e-05 .001 0.05 .5 9 10 10.01 1E+3 9007199254740992 9007199254740993 1e+400";
        let rising: Vec<_> = rising.split(' ').collect();
        for (index, low) in rising.iter().enumerate() {
            for high in &rising[index + 1..] {
                check(None, low, high, Ok(Less));
            }
        }
        for (a, b) in [("1", "1.00"), ("-0", "0.0e+5"), (".05", "5e-2"), ("1000", "1E+3")] {
            check(None, a, b, Ok(Equal));
        }
    }

    #[test]
    fn what_only_looks_like_a_number_compares_as_bytes() {
        for text in ["12e45", "+15551234567", "010", "10.", "10e+", "10x"] {
            check(None, text, "9", Ok(Less));
        }
        check(None, "", "-1", Ok(Less));
    }

    #[test]
    fn fourteen_digits_are_in_doubt_only_if_both_readings_fit_and_disagree() {
        let [november, december] = ["20261102120000", "20261201120000"];
        check(None, november, december, Err(Doubt::DayOrMonthFirst));
        check(Some(Type::String), november, december, Err(Doubt::DayOrMonthFirst));
        check(Some(Type::Timestamp), november, december, Ok(Greater));
        check(Some(Type::Integer), november, december, Ok(Less));
        check(Some(Type::Number), november, december, Ok(Less));
        check(None, "20260101120000", "20260202120000", Ok(Less));
        check(None, "20261303000000", "20260204000000", Ok(Less));
        check(None, "20261130120000", december, Ok(Less));
    }

    #[test]
    fn times_compare_as_instants() {
        check(None, "2026-03-01T10:00:00+09:00", "2026-03-01T02:00:00Z", Ok(Less));
        check(None, "2026-03-01T11:00:00+0900", "2026-03-01 02:00Z", Ok(Equal));
        check(None, "2026-03-01T02:00:00.5Z", "2026-03-01T02:00:00Z", Ok(Greater));
        check(None, "2026-03-01 10:00", "2026-03-01T09:00", Ok(Greater));
    }

    #[test]
    fn a_time_without_a_zone_is_in_doubt_while_the_zone_could_decide() {
        check(None, "2026-03-01T00:00", "2026-03-01T14:00Z", Err(Doubt::MissingZone));
        check(None, "2026-03-01T00:00", "2026-03-01T14:01Z", Ok(Less));
        check(None, "2026-03-01T00:00Z", "2026-03-01T14:01", Ok(Less));
        check(None, "2026-03-01", "2026-03-02T14:00Z", Err(Doubt::MissingZone));
        check(None, "2026-03-01", "2026-03-02T14:01Z", Ok(Less));
    }
}
