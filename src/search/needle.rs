//! Finds bytes that the line of every matching record must hold, so that a scan can skip all other lines.

use bstr::ByteSlice;

use super::predicate::{Comparison, Operator, Predicate, Test};
use crate::model::{Key, escape};

/// Bytes to search for, as a compact line spells them. They are never empty.
pub(super) struct Needle {
    pub bytes: Vec<u8>,
    /// Bytes from a value are likely to be rare. Those of a key alone are usually on every line.
    is_from_value: bool,
}

impl Needle {
    /// The best needle for `predicate`, or `None` if its matches needn't have any bytes in common.
    pub fn of(predicate: &Predicate) -> Option<Self> {
        match predicate {
            Predicate::All(parts) => {
                let needles = parts.iter().filter_map(Self::of);
                needles.max_by_key(|needle| (needle.is_from_value, needle.bytes.len()))
            }
            Predicate::Any(parts) if parts.len() == 1 => Self::of(&parts[0]),
            Predicate::Any(_) | Predicate::Not(_) => None,
            Predicate::Has(key) => Some(Self::from_key(key)),
            Predicate::Field(key, text) if !text.starts_with(b"[") => {
                Self::from_value([key.needle(), certain_spelling(text)].concat())
            }
            Predicate::Token(text) | Predicate::Field(_, text) => Self::from_value(certain_spelling(text)),
            Predicate::Test(test) if operand_is_a_needle(test) => Self::from_value(certain_spelling(&test.operand)),
            Predicate::Test(test) => Some(Self::from_key(&test.key)),
        }
    }

    fn from_key(key: &Key) -> Self {
        Self {
            bytes: key.needle(),
            is_from_value: false,
        }
    }

    fn from_value(bytes: Vec<u8>) -> Option<Self> {
        if bytes.is_empty() {
            return None;
        }
        Some(Self {
            bytes,
            is_from_value: true,
        })
    }
}

/// Whether every value that passes `test` holds its operand, and that is long enough to be worth a search.
fn operand_is_a_needle(test: &Test) -> bool {
    let is_in_value = matches!(
        test.operator,
        Operator::Bytes(Comparison::Equal) | Operator::Prefix | Operator::Suffix | Operator::Substring
    );
    // Inside an array, quotes and backslashes are spelled in another way.
    let has_one_spelling = test.operand.find_byteset(br#""\"#).is_none();
    is_in_value && has_one_spelling && test.operand.len() > 1
}

/// How a line spells `text`, without a first `[` and last spaces, each of which has two spellings.
fn certain_spelling(text: &[u8]) -> Vec<u8> {
    let inner = text.strip_prefix(b"[").unwrap_or(text).trim_ascii_end();
    escape(inner).into_owned()
}
