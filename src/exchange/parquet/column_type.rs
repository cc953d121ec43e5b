//! Chooses the Parquet type for a column: the narrowest that keeps every value, and that the schema allows.

use bstr::ByteSlice;
use parquet::basic::{LogicalType, Repetition, Type as Physical};
use parquet::errors::Result;
use parquet::schema::types::Type as Field;

use crate::model::Value;
use crate::model::decimal::{are_equal_numbers, float_text};
use crate::model::number::Number;
use crate::schema::Type;

/// How many digits a decimal of 16 bytes holds.
const DECIMAL_DIGITS: usize = 38;
/// The size of a decimal.
pub(super) const DECIMAL_BYTES: i32 = 16;

/// A type that an export writes.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum ColumnType {
    Boolean,
    Integer,
    Float,
    Decimal {
        scale: usize,
    },
    Date,
    Binary,
    Text,
    /// A list of strings.
    List,
}

/// What all values of a column so far have in common.
#[derive(Clone)]
pub(super) struct Survey {
    declared: Option<Type>,
    count: usize,
    arrays: usize,
    /// Whether all meet the declared type.
    are_as_declared: bool,
    are_booleans: bool,
    are_dates: bool,
    are_integers: bool,
    /// Whether a float has the value of each, and whether it is spelled the same too.
    fit_floats: bool,
    are_spelled_as_floats: bool,
    /// `None` once a value is no plain number.
    digits: Option<Digits>,
}

/// How many digits the numbers have before and after the point.
#[derive(Clone, Copy)]
struct Digits {
    most_before: usize,
    fewest_after: usize,
    most_after: usize,
}

impl Survey {
    /// No value yet. `declared` is the type that the schema gives the column.
    pub fn new(declared: Option<Type>) -> Self {
        let may_be = |kinds: &[Type]| declared.is_none_or(|declared| kinds.contains(&declared));
        let may_be_number = may_be(&[Type::Integer, Type::Number]);
        let digits = Digits {
            most_before: 0,
            fewest_after: usize::MAX,
            most_after: 0,
        };
        Self {
            declared,
            count: 0,
            arrays: 0,
            are_as_declared: true,
            are_booleans: may_be(&[Type::Boolean]),
            are_dates: may_be(&[Type::Date]),
            are_integers: may_be_number,
            fit_floats: may_be_number,
            are_spelled_as_floats: may_be_number,
            digits: if may_be_number { Some(digits) } else { None },
        }
    }

    /// Takes one more value. A test that has failed once is not made again.
    #[inline]
    pub fn add(&mut self, value: &Value) {
        let text = value.stored();
        self.count += 1;
        self.arrays += usize::from(value.is_array());
        self.are_as_declared = self.are_as_declared && self.declared.is_none_or(|kind| kind.accepts(value));
        self.are_booleans = self.are_booleans && Type::Boolean.accepts(value);
        self.are_dates = self.are_dates && Type::Date.accepts(value);
        self.are_integers =
            self.are_integers && Number::parse(text).is_some() && text != b"-0" && parsed::<i64>(text).is_some();
        let is_small_integer = self.are_integers && text.len() < 16;
        if self.fit_floats && !is_small_integer {
            let spelled = parsed::<f64>(text).map(float_text).unwrap_or_default();
            self.fit_floats = are_equal_numbers(spelled.as_bytes(), text);
            self.are_spelled_as_floats &= self.fit_floats && spelled.as_bytes() == text;
        }
        self.digits = self.digits.and_then(|digits| digits.with(text));
    }

    /// The type for the column, and what that can't show of its values.
    pub fn choose(&self) -> (ColumnType, Option<&'static str>) {
        const RESPELLED: Option<&str> = Some("how its numbers are spelled, as in 1.10");
        let is_numeric = matches!(self.declared, Some(Type::Integer | Type::Number));
        let digits = self
            .digits
            .filter(|digits| digits.most_before + digits.most_after <= DECIMAL_DIGITS);
        let kind = match self.declared {
            None if self.count == 0 => ColumnType::Text,
            None | Some(Type::Array) if self.arrays == self.count => ColumnType::List,
            _ if self.arrays > 0 => return (ColumnType::Text, Some("which of its values are arrays")),
            Some(Type::Bytes) if self.are_as_declared => ColumnType::Binary,
            _ if self.are_booleans => ColumnType::Boolean,
            _ if self.are_dates => ColumnType::Date,
            Some(Type::Number) if self.are_spelled_as_floats => ColumnType::Float,
            _ if self.are_integers => ColumnType::Integer,
            None if self.are_spelled_as_floats && digits.is_none_or(|digits| digits.most_after > 0) => {
                ColumnType::Float
            }
            _ => match digits {
                Some(digits) if digits.fewest_after == digits.most_after => ColumnType::Decimal {
                    scale: digits.most_after,
                },
                _ if is_numeric && self.fit_floats => return (ColumnType::Float, RESPELLED),
                Some(digits) if is_numeric => {
                    return (
                        ColumnType::Decimal {
                            scale: digits.most_after,
                        },
                        RESPELLED,
                    );
                }
                _ if is_numeric => return (ColumnType::Text, Some("its values as numbers, so they are strings")),
                _ => ColumnType::Text,
            },
        };
        (kind, None)
    }
}

impl Digits {
    /// These counts, with those of `text` too. `None` if a decimal could not give that text back.
    fn with(self, text: &[u8]) -> Option<Self> {
        let before = Number::parse(text)?.integer_digits();
        let is_negative_zero = text.starts_with(b"-") && text.iter().all(|byte| b"-0.".contains(byte));
        if is_negative_zero {
            return None;
        }
        let after = text.split_once_str(".").map_or(0, |(_, fraction)| fraction.len());
        Some(Self {
            most_before: self.most_before.max(before),
            fewest_after: self.fewest_after.min(after),
            most_after: self.most_after.max(after),
        })
    }
}

/// `text` as Rust reads it.
#[inline]
pub(super) fn parsed<T: std::str::FromStr>(text: &[u8]) -> Option<T> {
    std::str::from_utf8(text).ok()?.parse().ok()
}

impl ColumnType {
    /// The field of a column that may hold nulls.
    pub fn field(self, name: &str) -> Result<Field> {
        let (physical, logical) = match self {
            Self::Boolean => (Physical::BOOLEAN, None),
            Self::Integer => (Physical::INT64, None),
            Self::Float => (Physical::DOUBLE, None),
            Self::Date => (Physical::INT32, Some(LogicalType::Date)),
            Self::Binary => (Physical::BYTE_ARRAY, None),
            Self::Text => (Physical::BYTE_ARRAY, Some(LogicalType::String)),
            Self::Decimal { scale } => {
                return Field::primitive_type_builder(name, Physical::FIXED_LEN_BYTE_ARRAY)
                    .with_logical_type(Some(LogicalType::decimal(scale as i32, DECIMAL_DIGITS as i32)))
                    .with_length(DECIMAL_BYTES)
                    .with_precision(DECIMAL_DIGITS as i32)
                    .with_scale(scale as i32)
                    .build();
            }
            Self::List => {
                let repeated = Field::group_type_builder("list")
                    .with_repetition(Repetition::REPEATED)
                    .with_fields(vec![Self::Text.field("element")?.into()])
                    .build()?;
                return Field::group_type_builder(name)
                    .with_repetition(Repetition::OPTIONAL)
                    .with_logical_type(Some(LogicalType::List))
                    .with_fields(vec![repeated.into()])
                    .build();
            }
        };
        Field::primitive_type_builder(name, physical)
            .with_logical_type(logical)
            .build()
    }
}
