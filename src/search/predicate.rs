//! What a query or a filter asks of a record. [`Predicate::accepts`] alone decides what matches.

use std::cmp::Ordering;

use bstr::ByteSlice;

use crate::model::decimal::Decimal;
use crate::model::number::Number;
use crate::model::{Key, Record, RecordKey, Value};

/// A condition on one record.
#[derive(Clone, Debug)]
pub enum Predicate {
    /// With no parts, it accepts every record.
    All(Vec<Predicate>),
    /// With no parts, it accepts none.
    Any(Vec<Predicate>),
    Not(Box<Predicate>),
    Has(Key<'static>),
    /// A key, or a whole value under any key.
    Token(Vec<u8>),
    /// A field, with an array as its whole text.
    Field(Key<'static>, Vec<u8>),
    Test(Test),
}

/// A filter's comparison. On an array it holds if it does for any element.
#[derive(Clone, Debug)]
pub struct Test {
    pub operator: Operator,
    pub key: Key<'static>,
    pub operand: Vec<u8>,
    pub numbers: Numbers,
}

/// Which spellings a numeric test takes for numbers.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Numbers {
    /// Those that tsdb 0.6 does, which are also those in the index files.
    Narrow,
    /// Also `.05` and `1e-05`.
    Wide,
}

impl Numbers {
    /// Whether `text` is a number.
    #[inline]
    pub(super) fn include(self, text: &[u8]) -> bool {
        match self {
            Self::Narrow => Number::parse(text).is_some(),
            Self::Wide => Decimal::parse(text).is_some(),
        }
    }

    /// Whether `value` is a number, or an array with a number in it.
    #[inline]
    pub(super) fn occur_in(self, value: &Value) -> bool {
        self.include(value.stored()) || value.any_item(|item| self.include(item))
    }

    /// `None` unless both texts are numbers.
    #[inline]
    fn compare(self, one: &[u8], other: &[u8]) -> Option<Ordering> {
        match (Number::parse(one), Number::parse(other)) {
            (Some(one), Some(other)) => Some(one.cmp(&other)),
            _ if self == Self::Narrow => None,
            _ => Some(Decimal::parse(one)?.compare(&Decimal::parse(other)?)),
        }
    }
}

/// How a [`Test`] compares a value with its operand.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Operator {
    Bytes(Comparison),
    Numeric(Comparison),
    Prefix,
    Suffix,
    Substring,
}

/// The order that a value must have to the operand.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Comparison {
    Equal,
    /// No element is equal.
    NotEqual,
    Less,
    AtMost,
    Greater,
    AtLeast,
}

impl Comparison {
    /// Whether one item counts. `NotEqual` looks for equal items too, and [`Test::passes`] turns the answer round.
    #[inline]
    fn accepts(self, order: Ordering) -> bool {
        match self {
            Self::Equal | Self::NotEqual => order.is_eq(),
            Self::Less => order.is_lt(),
            Self::AtMost => order.is_le(),
            Self::Greater => order.is_gt(),
            Self::AtLeast => order.is_ge(),
        }
    }
}

impl Operator {
    /// Every operator that takes an operand, with its word in a filter.
    pub const NAMES: [(&'static str, Self); 15] = {
        use Comparison::*;
        [
            ("eq", Self::Bytes(Equal)),
            ("ne", Self::Bytes(NotEqual)),
            ("lt", Self::Bytes(Less)),
            ("le", Self::Bytes(AtMost)),
            ("gt", Self::Bytes(Greater)),
            ("ge", Self::Bytes(AtLeast)),
            ("pre", Self::Prefix),
            ("suf", Self::Suffix),
            ("sub", Self::Substring),
            ("neq", Self::Numeric(Equal)),
            ("nne", Self::Numeric(NotEqual)),
            ("nlt", Self::Numeric(Less)),
            ("nle", Self::Numeric(AtMost)),
            ("ngt", Self::Numeric(Greater)),
            ("nge", Self::Numeric(AtLeast)),
        ]
    };

    /// The operator that a filter calls `word`.
    pub fn named(word: &[u8]) -> Option<Self> {
        let (_, operator) = Self::NAMES.iter().find(|(name, _)| name.as_bytes() == word)?;
        Some(*operator)
    }

    fn name(self) -> &'static str {
        let found = Self::NAMES.iter().find(|(_, operator)| *operator == self);
        found.map_or("", |(name, _)| name)
    }
}

impl Test {
    #[inline]
    fn passes(&self, value: &Value) -> bool {
        let any_counts = value.any_item(|item| self.counts(item));
        match self.operator {
            Operator::Bytes(Comparison::NotEqual) => !any_counts,
            Operator::Numeric(Comparison::NotEqual) => !any_counts && self.numbers.occur_in(value),
            _ => any_counts,
        }
    }

    /// Compares a string, or one element of an array, with the operand.
    #[inline]
    fn counts(&self, item: &[u8]) -> bool {
        let operand = self.operand.as_slice();
        match self.operator {
            Operator::Bytes(comparison) => comparison.accepts(item.cmp(operand)),
            Operator::Numeric(comparison) => self
                .numbers
                .compare(item, operand)
                .is_some_and(|order| comparison.accepts(order)),
            Operator::Prefix => item.starts_with(operand),
            Operator::Suffix => item.ends_with(operand),
            Operator::Substring => item.contains_str(operand),
        }
    }
}

impl std::fmt::Display for Test {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(
            f,
            "{} {} {}",
            self.operator.name(),
            self.key.name(),
            self.operand.as_bstr()
        )
    }
}

impl Predicate {
    /// What the records meet that have one of these values of `key`.
    pub fn for_names<'a>(key: &RecordKey, names: impl Iterator<Item = &'a str>) -> Self {
        let for_name = |name| {
            Self::All(
                key.0
                    .iter()
                    .cloned()
                    .zip(key.values_meant_by(name))
                    .map(|(field, value)| Self::Field(field, value))
                    .collect(),
            )
        };
        Self::Any(names.map(for_name).collect())
    }

    /// Whether `record` matches.
    pub fn accepts(&self, record: Record) -> bool {
        match self {
            Self::All(parts) => parts.iter().all(|part| part.accepts(record)),
            Self::Any(parts) => parts.iter().any(|part| part.accepts(record)),
            Self::Not(inner) => !inner.accepts(record),
            Self::Has(key) => record.get(key).is_some(),
            Self::Token(token) => record
                .fields()
                .any(|(key, value)| *key.text() == **token || *value.text() == **token),
            Self::Field(key, text) => record.get(key).is_some_and(|value| *value.text() == **text),
            Self::Test(test) => record.get(&test.key).is_some_and(|value| test.passes(&value)),
        }
    }

    /// Whether there is no condition at all, as in an empty filter.
    pub fn accepts_all(&self) -> bool {
        matches!(self, Self::All(parts) if parts.iter().all(Self::accepts_all))
    }

    /// The conditions inside all blocks and negations, in the order written.
    fn leaves(&self) -> Vec<&Self> {
        match self {
            Self::All(parts) | Self::Any(parts) => parts.iter().flat_map(Self::leaves).collect(),
            Self::Not(inner) => inner.leaves(),
            leaf => vec![leaf],
        }
    }

    /// The keys that the conditions name, repeats included.
    pub fn keys(&self) -> Vec<&Key<'static>> {
        let mut keys = Vec::new();
        for leaf in self.leaves() {
            if let Self::Has(key) | Self::Field(key, _) | Self::Test(Test { key, .. }) = leaf {
                keys.push(key);
            }
        }
        keys
    }

    /// The text of each [`Self::Token`].
    pub fn tokens(&self) -> Vec<&[u8]> {
        let mut tokens = Vec::new();
        for leaf in self.leaves() {
            if let Self::Token(token) = leaf {
                tokens.push(token.as_slice());
            }
        }
        tokens
    }

    /// The one of `known` that a test spells out in its key and the start of its operand, as `eq first name Ada` does.
    pub fn unquoted_key<'k>(&self, known: &'k [String]) -> Option<&'k str> {
        for leaf in self.leaves() {
            let Self::Test(test) = leaf else { continue };
            let first_word = format!("{} ", test.key.name());
            for key in known {
                if let Some(other_words) = key.strip_prefix(&first_word)
                    && test.operand.starts_with(format!("{other_words} ").as_bytes())
                {
                    return Some(key);
                }
            }
        }
        None
    }

    /// The tests that put values in order by their bytes, although their operand is a number.
    pub fn byte_orders_of_numbers(&self) -> Vec<&Test> {
        let is_order = |test: &Test| matches!(test.operator, Operator::Bytes(comparison) if !matches!(comparison, Comparison::Equal | Comparison::NotEqual));
        let tests = self
            .leaves()
            .into_iter()
            .filter_map(|leaf| if let Self::Test(test) = leaf { Some(test) } else { None });
        tests
            .filter(|test| is_order(test) && Decimal::parse(&test.operand).is_some())
            .collect()
    }

    /// The tests that compare numbers, in the order written.
    pub fn numeric_tests(&self) -> Vec<&Test> {
        let mut tests = Vec::new();
        for leaf in self.leaves() {
            if let Self::Test(test) = leaf
                && matches!(test.operator, Operator::Numeric(_))
            {
                tests.push(test);
            }
        }
        tests
    }
}
