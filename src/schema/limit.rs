//! The value of `minimum` or `maximum`, and how the value of a field compares with it.

use std::cmp::Ordering;

use jiff::civil::{Date, Time};
use jiff::fmt::temporal::Pieces;
use jiff::tz::Offset;

use super::Type;
use crate::model::decimal::Decimal;

/// The least or the greatest value that a field may have.
#[derive(Clone)]
pub struct Limit {
    /// As a field would spell it.
    pub text: String,
    /// `None` for a number.
    moment: Option<Moment>,
}

impl Limit {
    /// `None` if `text` is not a number, a date or a datetime.
    pub(super) fn parse(text: &str) -> Option<Self> {
        let moment = match Decimal::parse(text.as_bytes()) {
            Some(_) => None,
            None => Some(Moment::parse(text.as_bytes())?),
        };
        let text = text.into();
        Some(Self { text, moment })
    }

    /// The type that it has itself.
    pub(super) fn kind(&self) -> Type {
        match self.moment {
            None => Type::Number,
            Some(Moment { time: None, .. }) => Type::Date,
            Some(_) => Type::Datetime,
        }
    }

    /// Whether it can limit a field of this type.
    pub(super) fn suits(&self, field: Type) -> bool {
        match field {
            Type::Number | Type::Integer => self.kind() == Type::Number,
            Type::Date => self.kind() == Type::Date,
            Type::Datetime => self.kind() != Type::Number,
            Type::Array => true,
            Type::String | Type::Boolean | Type::Timestamp | Type::Bytes => false,
        }
    }

    /// Whether `value` is less or greater than the limit. `None` if it is of another kind.
    #[inline]
    pub(super) fn order_of(&self, value: &[u8]) -> Option<Ordering> {
        match &self.moment {
            Some(limit) => Some(Moment::parse(value)?.compare(limit)),
            None => Some(Decimal::parse(value)?.compare(&Decimal::parse(self.text.as_bytes())?)),
        }
    }
}

/// Whether `text` is an ISO 8601 date with a time of day.
pub(super) fn is_datetime(text: &[u8]) -> bool {
    Moment::parse(text).is_some_and(|moment| moment.time.is_some())
}

/// An ISO 8601 date, perhaps with a time of day, and that perhaps with its offset from UTC.
#[derive(Clone, Copy)]
struct Moment {
    date: Date,
    time: Option<Time>,
    offset: Option<Offset>,
}

impl Moment {
    fn parse(text: &[u8]) -> Option<Self> {
        // The parser also takes `[Europe/Rome]`, which is not ISO 8601, and `20260329`, which here is a number.
        if !text.first()?.is_ascii_digit() || text.contains(&b'[') || text.iter().all(u8::is_ascii_digit) {
            return None;
        }
        let pieces = Pieces::parse(text).ok()?;
        Some(Self {
            date: pieces.date(),
            time: pieces.time(),
            offset: pieces.to_numeric_offset(),
        })
    }

    /// Only what both have counts. So a date stands for its whole day, and without two offsets the clocks are compared.
    fn compare(&self, other: &Self) -> Ordering {
        let (Some(time), Some(other_time)) = (self.time, other.time) else {
            return self.date.cmp(&other.date);
        };
        let clock_ahead = self
            .date
            .to_datetime(time)
            .duration_since(other.date.to_datetime(other_time));
        match (self.offset, other.offset) {
            (Some(offset), Some(other_offset)) => clock_ahead.cmp(&offset.duration_since(other_offset)),
            _ => clock_ahead.cmp(&jiff::SignedDuration::ZERO),
        }
    }
}
