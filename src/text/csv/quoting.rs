//! The ways to enclose a cell in quotes, and to protect a quote inside it.

use std::borrow::Cow;

/// How a text file protects a cell that holds its delimiter.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Quoting {
    /// "a ""b"" c"
    Double,
    /// "a \"b\" c"
    Backslash,
    /// 'a ''b'' c'
    Single,
    /// A quote is data
    None,
}

impl Quoting {
    /// The character that encloses a cell, if cells are quoted at all.
    #[inline]
    pub fn quote(self) -> u8 {
        if self == Self::Single { b'\'' } else { b'"' }
    }

    /// Inside quotes, the character after this one is data. So is a doubled quote, in every quoting.
    #[inline]
    fn escape(self) -> u8 {
        if self == Self::Backslash { b'\\' } else { self.quote() }
    }

    /// Where the closing quote is in `inside`, the text after an opening one.
    #[inline]
    pub fn closing_quote(self, inside: &[u8]) -> Option<usize> {
        let quote = self.quote();
        let mut at = 0;
        loop {
            at += memchr::memchr2(quote, self.escape(), inside.get(at..)?)?;
            if inside[at] == quote && inside.get(at + 1) != Some(&quote) {
                return Some(at);
            }
            at += 2;
        }
    }

    /// What the text between the two quotes of a cell says.
    #[inline]
    pub fn unescaped(self, mut inside: &[u8]) -> Cow<'_, [u8]> {
        let mut value = Vec::new();
        while let Some(at) = memchr::memchr2(self.quote(), self.escape(), inside) {
            value.reserve(inside.len());
            value.extend_from_slice(&inside[..at]);
            value.extend(inside.get(at + 1));
            inside = inside.get(at + 2..).unwrap_or_default();
        }
        if value.is_empty() {
            return inside.into();
        }
        value.extend_from_slice(inside);
        value.into()
    }

    /// `value` in quotes.
    pub(super) fn enclosed(self, value: &[u8]) -> Vec<u8> {
        let mut raw = vec![self.quote()];
        for &byte in value {
            if byte == self.quote() || byte == self.escape() {
                raw.push(self.escape());
            }
            raw.push(byte);
        }
        raw.push(self.quote());
        raw
    }
}
