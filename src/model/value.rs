//! The value of a field, held in its one compact spelling, so that equal values are equal bytes.
//!
//! *Stored* text has the escapes of a file, and *text* doesn't. A string that looks like an array is stored with
//! `\x5B` for its first bracket, which keeps the two apart.

use std::borrow::Cow;

use super::escape::may_need_escapes;
use super::number::Number;
use super::{FormatError, Stamp, escape, unescape, unescape_checked};

/// The type that a value's text suggests. In the byte order of the names.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum ValueKind {
    Array,
    Boolean,
    Number,
    String,
    Timestamp,
}

impl ValueKind {
    /// The word for this type in the `.kt.ptv` index.
    pub fn name(self) -> &'static str {
        match self {
            Self::Array => "array",
            Self::Boolean => "boolean",
            Self::Number => "number",
            Self::String => "string",
            Self::Timestamp => "timestamp",
        }
    }
}

/// A string or an array of strings. Spelled as in the middle of a line: a last space is not escaped.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Value<'a>(Cow<'a, [u8]>);

impl<'a> Value<'a> {
    /// The string `text`, even if it looks like an array.
    #[inline]
    pub fn from_text(text: &'a [u8]) -> Self {
        if is_array_text(text) {
            let after_bracket = escape(&text[1..]);
            return Self([br"\x5B", &*after_bracket].concat().into());
        }
        Self(escape(text))
    }

    /// The string `text`, which starts in ASCII, spelled so that it differs from the number or the JSON that it looks
    /// like. No file holds such a value: it is for a string in JSON Lines, such as `"1"`.
    pub fn surely_text(text: &[u8]) -> Value<'static> {
        let first = format!(r"\x{:02X}", text[0]);
        Value([first.as_bytes(), &escape(&text[1..])].concat().into())
    }

    /// Whether this is a string that looks like something else, and is spelled so that it isn't taken for that.
    pub fn is_text_in_disguise(&self) -> bool {
        self.0.starts_with(br"\x")
            && self
                .text()
                .first()
                .is_some_and(|&first| first.is_ascii_graphic() && first != b'=')
    }

    /// An array if `text` is a well-formed one, and otherwise a string.
    #[inline]
    pub fn from_text_or_array(text: &'a [u8]) -> Self {
        Self(escape(text))
    }

    /// An array of these strings.
    pub fn from_elements(elements: impl IntoIterator<Item = impl AsRef<[u8]>>) -> Value<'static> {
        let mut text = vec![b'['];
        for element in elements {
            text.extend_from_slice(if text.len() == 1 { b"\"" } else { b",\"" });
            for &byte in element.as_ref() {
                if byte == b'"' || byte == b'\\' {
                    text.push(b'\\');
                }
                text.push(byte);
            }
            text.push(b'"');
        }
        text.push(b']');
        Value::from_text_or_array(&text).into_owned()
    }

    /// A value as someone wrote it, in any spelling.
    #[inline]
    pub fn parse(written: &'a [u8]) -> Result<Self, FormatError> {
        if !may_need_escapes(written) {
            return Ok(Self(written.into()));
        }
        let text = unescape_checked(written)?;
        let value = if written[0] == b'[' {
            Value::from_text_or_array(&text)
        } else {
            Value::from_text(&text)
        };
        Ok(value.into_owned())
    }

    /// A value cut from a compact line.
    #[inline]
    pub fn from_stored(stored: &'a [u8]) -> Self {
        if let Some(before) = stored.strip_suffix(br"\x20") {
            // After an odd number of backslashes, the one of `\x20` is the second half of `\\`.
            let backslashes = before.iter().rev().take_while(|&&byte| byte == b'\\').count();
            if backslashes % 2 == 0 {
                return Self([before, b" "].concat().into());
            }
        }
        Self(stored.into())
    }

    /// The value as the middle of a compact line spells it, with its escapes.
    #[inline]
    pub fn stored(&self) -> &[u8] {
        &self.0
    }

    /// The string, or an array's whole text with its brackets and quotes.
    #[inline]
    pub fn text(&self) -> Cow<'_, [u8]> {
        unescape(&self.0)
    }

    /// Whether this is an array, and not a string.
    #[inline]
    pub fn is_array(&self) -> bool {
        self.0.starts_with(b"[") && is_array_text(&self.text())
    }

    /// An array's elements; `None` for a string.
    #[inline]
    pub fn elements(&self) -> Option<Vec<Vec<u8>>> {
        if !self.0.starts_with(b"[") {
            return None;
        }
        let mut elements = Vec::new();
        read_array(&self.text(), |element| elements.push(unquote(element)))?;
        Some(elements)
    }

    /// An array's elements, or a string as a list of one.
    pub fn items(&self) -> Vec<Vec<u8>> {
        self.elements().unwrap_or_else(|| vec![self.text().into_owned()])
    }

    /// Whether the string, or any element of the array, passes `test`.
    #[inline]
    pub fn any_item(&self, mut test: impl FnMut(&[u8]) -> bool) -> bool {
        match self.elements() {
            Some(elements) => elements.iter().any(|element| test(element)),
            None => test(&self.text()),
        }
    }

    /// The first type that fits: array, timestamp, boolean, number, or else string.
    pub fn kind(&self) -> ValueKind {
        match self.stored() {
            _ if self.is_array() => ValueKind::Array,
            text if Stamp::from_digits(text).is_some() => ValueKind::Timestamp,
            b"true" | b"false" => ValueKind::Boolean,
            text if Number::parse(text).is_some() => ValueKind::Number,
            _ => ValueKind::String,
        }
    }

    /// Whether this is [`Self::REMOVAL`].
    pub fn is_removal(&self) -> bool {
        self.stored() == Self::REMOVAL.stored()
    }

    /// In a patch, this value removes its field.
    pub const REMOVAL: Value<'static> = Value::spelled(br"\x00");

    /// A constant with exactly this stored text.
    pub const fn spelled(stored: &'static [u8]) -> Value<'static> {
        Value(Cow::Borrowed(stored))
    }

    /// The same value, no longer tied to the text that it came from.
    pub fn into_owned(self) -> Value<'static> {
        Value(self.0.into_owned().into())
    }
}

#[inline]
fn is_array_text(text: &[u8]) -> bool {
    text.starts_with(b"[") && read_array(text, |_| {}).is_some()
}

/// Hands each element, still quoted inside, to `found`. `None` if `text` is not a well-formed array.
fn read_array(text: &[u8], mut found: impl FnMut(&[u8])) -> Option<()> {
    let mut rest = text.strip_prefix(b"[")?.strip_suffix(b"]")?;
    let mut opening: &[u8] = b"\"";
    while !rest.is_empty() {
        rest = rest.strip_prefix(opening)?;
        let mut end = 0;
        while *rest.get(end)? != b'"' {
            end += match rest[end..] {
                [b'\\', b'"' | b'\\', ..] => 2,
                [b'\\', ..] => return None,
                _ => 1,
            };
        }
        found(&rest[..end]);
        rest = &rest[end + 1..];
        opening = b",\"";
    }
    Some(())
}

/// An element without the backslashes that protect its quotes and backslashes.
fn unquote(element: &[u8]) -> Vec<u8> {
    let mut text = Vec::with_capacity(element.len());
    let mut bytes = element.iter().copied();
    while let Some(byte) = bytes.next() {
        if byte == b'\\' {
            text.extend(bytes.next());
        } else {
            text.push(byte);
        }
    }
    text
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_element_is_quoted_and_then_escaped() {
        let value = Value::from_elements(["a\"b", "", "C:\\"]);
        assert_eq!(value.stored(), br#"["a\\"b","","C:\\\\"]"#);
        assert_eq!(value.elements().unwrap(), [b"a\"b".to_vec(), vec![], b"C:\\".to_vec()]);
    }

    #[test]
    fn a_string_that_looks_like_an_array_stays_a_string() {
        assert_eq!(Value::from_text(b"[]").stored(), br"\x5B]");
        assert_eq!(Value::from_text(b"[draft]").stored(), b"[draft]");
        assert_eq!(Value::parse(br"\x5Bdraft]").unwrap().stored(), b"[draft]");
    }

    #[test]
    fn the_first_matching_type_counts() {
        for (stored, kind) in [
            ("[]", ValueKind::Array),
            (r#"["a", "b"]"#, ValueKind::String),
            (r#"["a",]"#, ValueKind::String),
            ("20262903143022", ValueKind::Timestamp),
            ("20261399000000", ValueKind::Number),
            ("false", ValueKind::Boolean),
            ("-0", ValueKind::Number),
            ("007", ValueKind::String),
            ("1e3", ValueKind::String),
        ] {
            assert_eq!(Value::from_stored(stored.as_bytes()).kind(), kind, "{stored}");
        }
    }
}
