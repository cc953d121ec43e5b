//! The ways in which an operator may look at a value. Each depends on the value alone, and not on where it comes from.

use rusqlite::types::ValueRef;

use super::kinds::Kinds;
use super::value::{as_float, cell, digits_as_number, number, truth};

/// A conversion, which leaves alone all values but those that it names.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum View {
    /// For text functions: a spelled value is its text. The SQL function spells a plain real too.
    Text,
    /// To compare a string with a cell: the string takes the form that it would have in a cell.
    Cell,
    /// For `typeof` and JSON: a spelled number is a number, and `true` and `false` are text.
    Typed,
    /// To compare cells: a spelled value is a number, which for `true` and `false` is 1 and 0.
    Number,
    /// For arithmetic and conditions: like `Number`, and the strings `'true'` and `'false'` count too.
    Amount,
    /// To sort: like `Typed`, and any text of digits is a number.
    Order,
}

impl View {
    pub const ALL: [Self; 6] = [
        Self::Text,
        Self::Cell,
        Self::Typed,
        Self::Number,
        Self::Amount,
        Self::Order,
    ];

    /// The SQL function that applies it.
    pub fn function(self) -> &'static str {
        match self {
            Self::Text => "tsdb_text",
            Self::Cell => "tsdb_cell",
            Self::Typed => "tsdb_typed",
            Self::Number => "tsdb_number",
            Self::Amount => "tsdb_amount",
            Self::Order => "tsdb_order",
        }
    }

    /// Whether it may change a value of these `kinds`.
    pub fn changes(self, kinds: Kinds) -> bool {
        kinds.has(match self {
            Self::Text => Kinds::BLOB.and(Kinds::NUMBER),
            Self::Typed | Self::Number => Kinds::BLOB,
            Self::Cell => Kinds::NUMERAL,
            Self::Amount => Kinds::BLOB.and(Kinds::NUMERAL),
            Self::Order => Kinds::BLOB.and(Kinds::DIGITS),
        })
    }

    /// `value`, seen in this way.
    #[inline]
    pub fn of(self, value: ValueRef<'_>) -> ValueRef<'_> {
        let as_bit = |text| truth(text).map(|truth| ValueRef::Integer(truth.into()));
        let converted = match (self, value) {
            (Self::Text, ValueRef::Blob(text)) if cell(text) == value => Some(ValueRef::Text(text)),
            (Self::Cell, ValueRef::Text(text)) => Some(cell(text)),
            (Self::Typed | Self::Order, ValueRef::Blob(text)) => {
                number(text).or(truth(text).map(|_| ValueRef::Text(text)))
            }
            (Self::Number | Self::Amount, ValueRef::Blob(text)) => number(text).or_else(|| as_bit(text)),
            (Self::Amount, ValueRef::Text(text)) => as_bit(text),
            (Self::Order, ValueRef::Text(text)) => number(text).or_else(|| digits_as_number(text)),
            _ => None,
        };
        converted.unwrap_or(value)
    }
}

/// `value` as `<` sees it beside `other`. Text is only taken for a number beside one, so `'2020'` is after `2019-05-01`,
/// and `true` is greater than 0.
pub(super) fn ordered_beside<'v>(value: ValueRef<'v>, other: ValueRef) -> ValueRef<'v> {
    fn as_number(value: ValueRef<'_>) -> ValueRef<'_> {
        View::Order.of(View::Number.of(value))
    }
    if as_float(as_number(value)).is_some() && as_float(as_number(other)).is_some() {
        as_number(value)
    } else {
        View::Typed.of(value)
    }
}
