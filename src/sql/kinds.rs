//! Which kinds of value a column or an expression may have. That tells which conversions a statement can do without.

use std::ops::AddAssign;

use rusqlite::types::ValueRef;

use super::value::{FLOAT_DIGITS, as_sqlite_reads, cell, digits_as_number, truth, with_stored};
use crate::model::Value;
use crate::model::decimal::Decimal;

/// A set of kinds. It is empty for what is always `NULL`.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct Kinds(u16);

impl Kinds {
    /// A plain number in a cell.
    pub const PLAIN: Self = Self(1);
    /// A spelled number, such as `1.10`.
    pub const SPELLED: Self = Self(1 << 1);
    /// A number with more digits than a float has. It is `SPELLED` too.
    pub const PRECISE: Self = Self(1 << 2);
    /// Digits with a leading zero, such as `007`.
    pub const CODE: Self = Self(1 << 3);
    /// A number that is too large for SQLite, and so is text.
    pub const HUGE: Self = Self(1 << 4);
    /// Other text that SQLite would take for a number, such as `+1555` or `12e45`.
    pub const LOOK_ALIKE: Self = Self(1 << 5);
    /// `true` or `false`.
    pub const BOOLEAN: Self = Self(1 << 6);
    pub const ARRAY: Self = Self(1 << 7);
    /// All other text, and the empty value.
    pub const WORD: Self = Self(1 << 8);
    /// `TRUE`, `False` and the like. They are `BOOLEAN` too.
    pub const CAPITALIZED: Self = Self(1 << 9);
    /// A number that is typed in the statement, or that it has worked out.
    pub const COMPUTED: Self = Self(1 << 10);
    /// A string that would have another form if it were in a cell, such as `'30'` or `'true'`.
    pub const NUMERAL: Self = Self(1 << 11);

    /// All numbers.
    pub const NUMBER: Self = Self::PLAIN.and(Self::SPELLED).and(Self::COMPUTED);
    /// The text that has a place among the numbers.
    pub const DIGITS: Self = Self::CODE.and(Self::HUGE).and(Self::NUMERAL);
    /// What has none.
    pub const NO_DIGITS: Self = Self::WORD.and(Self::BOOLEAN).and(Self::ARRAY).and(Self::LOOK_ALIKE);
    /// All text.
    pub const TEXT: Self = Self::DIGITS.and(Self::WORD).and(Self::ARRAY).and(Self::LOOK_ALIKE);
    /// What is carried as a blob.
    pub const BLOB: Self = Self::SPELLED.and(Self::BOOLEAN);
    /// Whatever a cell can hold.
    pub const CELL: Self = Self(Self::COMPUTED.0 - 1);
    /// Any value at all.
    pub const ANY: Self = Self::CELL.and(Self::COMPUTED).and(Self::NUMERAL);

    /// The kinds of both.
    pub const fn and(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    /// Whether it has some of `kinds`, and no others.
    pub fn is_only(self, kinds: Self) -> bool {
        self.has(kinds) && self.0 & !kinds.0 == 0
    }

    /// Whether it has any of `kinds`.
    #[inline]
    pub fn has(self, kinds: Self) -> bool {
        self.0 & kinds.0 != 0
    }

    /// The kind of a string in a statement.
    pub fn of_string(text: &[u8]) -> Self {
        match cell(text) {
            ValueRef::Text(_) => Self::of_text(text),
            _ => Self::NUMERAL,
        }
    }

    /// The kinds of one `stored` value.
    #[inline]
    pub fn of(stored: &[u8]) -> Self {
        match stored {
            [b'1'..=b'9', rest @ ..] if rest.len() < 18 && rest.iter().all(u8::is_ascii_digit) => Self::PLAIN,
            [b'0'..=b'9' | b'-' | b'+' | b'.' | b' ' | b'\\', ..] => Self::of_number_like(stored),
            [b't' | b'T' | b'f' | b'F', ..] if truth(stored).is_some() => Self::of_truth(stored),
            [b'[', ..] if Value::from_stored(stored).is_array() => Self::ARRAY,
            _ => Self::WORD,
        }
    }

    fn of_number_like(stored: &[u8]) -> Self {
        with_stored(stored, |value| match value {
            ValueRef::Blob(text) if truth(text).is_some() => Self::of_truth(text),
            ValueRef::Blob(text) if text.len() > FLOAT_DIGITS + 1 => Self::SPELLED.and(Self::PRECISE),
            ValueRef::Blob(_) => Self::SPELLED,
            ValueRef::Text(text) => Self::of_text(text),
            _ => Self::PLAIN,
        })
    }

    fn of_truth(text: &[u8]) -> Self {
        if text.iter().any(u8::is_ascii_uppercase) {
            Self::BOOLEAN.and(Self::CAPITALIZED)
        } else {
            Self::BOOLEAN
        }
    }

    /// Whether a value of these kinds may equal one of `others` that has another form. Strings are left aside.
    pub fn may_equal_in_other_form(self, others: Self) -> bool {
        let is_so = |one: Self, other: Self| {
            one.has(Self::BLOB) && other.has(Self::NUMBER) || one.has(Self::CAPITALIZED) && other.has(Self::BOOLEAN)
        };
        is_so(self, others) || is_so(others, self)
    }

    /// Whether a string among these kinds may be spelled as a value of `others` that is no string, or the other way round.
    pub fn may_equal_as_string(self, others: Self) -> bool {
        let is_so = |one: Self, other: Self| one.has(Self::NUMERAL) && other.has(Self::NUMBER.and(Self::BOOLEAN));
        is_so(self, others) || is_so(others, self)
    }

    /// The kind of `text` that is no number to SQL.
    fn of_text(text: &[u8]) -> Self {
        if Decimal::parse(text).is_some() {
            Self::HUGE
        } else if digits_as_number(text).is_some() {
            Self::CODE
        } else if as_sqlite_reads(text).is_some() {
            Self::LOOK_ALIKE
        } else {
            Self::WORD
        }
    }
}

impl AddAssign for Kinds {
    #[inline]
    fn add_assign(&mut self, other: Self) {
        *self = self.and(other);
    }
}
