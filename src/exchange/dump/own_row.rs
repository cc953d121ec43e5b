//! Reads a row that is spelled just as `dump` writes it, which is several times quicker than parsing it as JSON.
//!
//! Anything else, a row with an error too, is left to the general reader. The text is known to be valid JSON.

use super::columns::Column;
use super::{Tag, is_uint64};
use crate::exchange::import::NULL;
use crate::model::Value;

/// Replaces `values` with those of the row that `text` starts with, and gives the row's length.
#[inline]
pub(super) fn read<'a>(text: &'a [u8], columns: &[Column], values: &mut Vec<Value<'a>>) -> Option<usize> {
    values.clear();
    let mut rest = text.strip_prefix(br#"{"values":["#)?;
    for column in columns {
        if !values.is_empty() {
            rest = rest.strip_prefix(b",")?;
        }
        let (value, after) = first_value(rest.strip_prefix(br#"{"type":""#)?, column)?;
        values.push(value);
        rest = after.strip_prefix(b"}")?;
    }
    Some(text.len() - rest.strip_prefix(b"]}")?.len())
}

/// `text` starts with the name of a tag. This gives the value, and the text from its closing brace on.
#[inline]
fn first_value<'a>(text: &'a [u8], column: &Column) -> Option<(Value<'a>, &'a [u8])> {
    if let Some(rest) = text.strip_prefix(br#"null""#) {
        return if column.is_nullable && !column.is_primary {
            Some((NULL, rest))
        } else {
            None
        };
    }
    match column.tag? {
        Tag::String => {
            let inside = text.strip_prefix(br#"string","value":""#)?;
            let (string, rest) = inside.split_at(memchr::memchr2(b'"', b'\\', inside)?);
            Some((Value::from_text(string), rest.strip_prefix(b"\"")?))
        }
        Tag::Uint64 => {
            let rest = text.strip_prefix(br#"uint64","value":"#)?;
            let (digits, rest) = rest.split_at(rest.iter().position(|byte| !byte.is_ascii_digit())?);
            if is_uint64(digits) {
                Some((Value::from_text(digits), rest))
            } else {
                None
            }
        }
        Tag::Bool => {
            let rest = text.strip_prefix(br#"bool","value":"#)?;
            let word = [&b"true"[..], b"false"]
                .into_iter()
                .find(|word| rest.starts_with(word))?;
            Some((Value::from_text(word), &rest[word.len()..]))
        }
        Tag::Bytes | Tag::Array | Tag::Null => None,
    }
}
