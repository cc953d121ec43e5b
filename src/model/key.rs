//! The key of a field, held in its one compact spelling, so that equal keys are equal bytes.

use std::borrow::Cow;
use std::cmp::Ordering;

use super::escape::may_need_escapes;
use super::{FormatError, escape, unescape, unescape_checked};

/// A field's name. Keys compare as their unescaped bytes.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Key<'a>(Cow<'a, [u8]>);

impl<'a> Key<'a> {
    /// A record's comments merge and diff as one more field. No real key is empty.
    pub const COMMENTS: Key<'static> = Key(Cow::Borrowed(b""));

    /// The key with this literal name, in which a backslash is only a backslash.
    pub fn from_text(text: &'a [u8]) -> Self {
        Self(escape(text))
    }

    /// A key as someone wrote it, in any spelling.
    pub fn parse(written: &'a [u8]) -> Result<Self, FormatError> {
        if written.is_empty() {
            return Err(FormatError::EmptyKey);
        }
        if !may_need_escapes(written) {
            return Ok(Self(written.into()));
        }
        Ok(Key::from_text(&unescape_checked(written)?).into_owned())
    }

    /// A key cut from a compact line.
    #[inline]
    pub fn from_stored(stored: &'a [u8]) -> Self {
        Self(stored.into())
    }

    /// The key as a compact line spells it, with its escapes.
    #[inline]
    pub fn stored(&self) -> &[u8] {
        &self.0
    }

    /// The bytes that start this key's field in a record's line.
    pub(crate) fn needle(&self) -> Vec<u8> {
        [b"\t", self.stored(), b"="].concat()
    }

    /// The name without escapes.
    #[inline]
    pub fn text(&self) -> Cow<'_, [u8]> {
        unescape(&self.0)
    }

    /// The key for messages and for JSON, where comments are `#`.
    pub fn name(&self) -> String {
        if self.is_comments() {
            "#".into()
        } else {
            String::from_utf8_lossy(&self.text()).into_owned()
        }
    }

    /// Whether this is [`Self::COMMENTS`], and no real field.
    #[inline]
    pub fn is_comments(&self) -> bool {
        self.0.is_empty()
    }

    /// The same key, no longer tied to the text that it came from.
    pub fn into_owned(self) -> Key<'static> {
        Key(self.0.into_owned().into())
    }
}

impl Ord for Key<'_> {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        // Up to the first backslash the two spellings sort alike.
        for (&a, &b) in self.0.iter().zip(other.0.iter()) {
            if a == b'\\' || b == b'\\' {
                return self.text().cmp(&other.text());
            } else if a != b {
                return a.cmp(&b);
            }
        }
        self.0.len().cmp(&other.0.len())
    }
}

impl PartialOrd for Key<'_> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn keys_sort_unescaped() {
        assert!(Key::from_text(b"k=") < Key::from_text(b"kA"));
    }
}
