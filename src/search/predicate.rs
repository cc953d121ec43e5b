//! What a query or a filter asks of a record.

use std::cmp::Ordering;

use bstr::ByteSlice;

use crate::format::number::Number;
use crate::format::{Key, Record, Value, escape};

#[derive(Clone, Debug)]
pub enum Predicate {
    All(Vec<Predicate>),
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
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Operator {
    Bytes(Comparison),
    Numeric(Comparison),
    Prefix,
    Suffix,
    Substring,
}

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
}

#[inline]
pub(super) fn holds_a_number(value: &Value) -> bool {
    Number::parse(value.stored()).is_some() || value.any_item(|item| Number::parse(item).is_some())
}

impl Test {
    #[inline]
    fn passes(&self, value: &Value) -> bool {
        let operand = self.operand.as_slice();
        let any = value.any_item(|item| match self.operator {
            Operator::Bytes(comparison) => comparison.accepts(item.cmp(operand)),
            Operator::Numeric(comparison) => Number::parse(item)
                .zip(Number::parse(operand))
                .is_some_and(|(a, b)| comparison.accepts(a.cmp(&b))),
            Operator::Prefix => item.starts_with(operand),
            Operator::Suffix => item.ends_with(operand),
            Operator::Substring => item.contains_str(operand),
        });
        match self.operator {
            Operator::Bytes(Comparison::NotEqual) => !any,
            Operator::Numeric(Comparison::NotEqual) => !any && holds_a_number(value),
            _ => any,
        }
    }
}

impl std::fmt::Display for Test {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let name = Operator::NAMES
            .iter()
            .find(|(_, operator)| *operator == self.operator)
            .map_or("", |(name, _)| name);
        write!(f, "{name} {} {}", self.key.name(), self.operand.as_bstr())
    }
}

impl Predicate {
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

    pub fn accepts_all(&self) -> bool {
        matches!(self, Self::All(parts) if parts.iter().all(Self::accepts_all))
    }

    fn leaves(&self) -> Vec<&Self> {
        match self {
            Self::All(parts) | Self::Any(parts) => parts.iter().flat_map(Self::leaves).collect(),
            Self::Not(inner) => inner.leaves(),
            leaf => vec![leaf],
        }
    }

    pub fn keys(&self) -> Vec<&Key<'static>> {
        let keys = self.leaves().into_iter().filter_map(|leaf| match leaf {
            Self::Has(key) | Self::Field(key, _) | Self::Test(Test { key, .. }) => Some(key),
            _ => None,
        });
        keys.collect()
    }

    pub fn tokens(&self) -> Vec<&[u8]> {
        self.leaves()
            .into_iter()
            .filter_map(|leaf| {
                if let Self::Token(token) = leaf {
                    Some(&token[..])
                } else {
                    None
                }
            })
            .collect()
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

    pub fn numeric_tests(&self) -> Vec<&Test> {
        let tests = self
            .leaves()
            .into_iter()
            .filter_map(|leaf| if let Self::Test(test) = leaf { Some(test) } else { None });
        tests
            .filter(|test| matches!(test.operator, Operator::Numeric(_)))
            .collect()
    }

    /// Bytes that the line of every accepted record holds, and whether they come from a value. Those of a key alone
    /// are usually on every line.
    pub(super) fn needle(&self) -> Option<(bool, Vec<u8>)> {
        // A first `[` and a last space are spelled in two ways.
        let spelled = |text: &[u8]| escape(text.strip_prefix(b"[").unwrap_or(text).trim_ascii_end()).into_owned();
        let needle = match self {
            Self::All(parts) => {
                return parts
                    .iter()
                    .filter_map(Self::needle)
                    .max_by_key(|(rare, bytes)| (*rare, bytes.len()));
            }
            Self::Any(parts) if parts.len() == 1 => return parts[0].needle(),
            Self::Any(_) | Self::Not(_) => return None,
            Self::Has(key) => (false, key.needle()),
            Self::Field(key, text) if !text.starts_with(b"[") => (true, [key.needle(), spelled(text)].concat()),
            Self::Token(text) | Self::Field(_, text) => (true, spelled(text)),
            Self::Test(Test { operator, key, operand }) => match operator {
                // Inside an array, quotes and backslashes are spelled in yet another way.
                Operator::Bytes(Comparison::Equal) | Operator::Prefix | Operator::Suffix | Operator::Substring
                    if operand.len() > 1 && operand.find_byteset(br#""\"#).is_none() =>
                {
                    (true, spelled(operand))
                }
                _ => (false, key.needle()),
            },
        };
        Some(needle).filter(|(_, bytes)| !bytes.is_empty())
    }
}
