//! The backslash escapes of keys and values.
//!
//! Escaped text holds no tab, line end, `=` or NUL, so a line can be split on those bytes without decoding it.

use std::borrow::Cow;

use super::FormatError;

#[inline]
fn escape_of(byte: u8) -> Option<&'static [u8]> {
    match byte {
        b'\\' => Some(br"\\"),
        b'\t' => Some(br"\x09"),
        b'\n' => Some(br"\x0A"),
        b'\r' => Some(br"\x0D"),
        b'=' => Some(br"\x3D"),
        0 => Some(br"\x00"),
        _ => None,
    }
}

/// Whether any byte of `text` could need an escape. Without an early exit, so that it is vectorised.
#[inline]
pub(super) fn may_need_escapes(text: &[u8]) -> bool {
    text.iter().fold(false, |found, &byte| {
        found | (byte <= b'\r') | (byte == b'=') | (byte == b'\\')
    })
}

/// `text` as a file spells it. It is only copied if something needs an escape.
#[inline]
pub fn escape(text: &[u8]) -> Cow<'_, [u8]> {
    if !may_need_escapes(text) {
        return text.into();
    }
    let mut escaped = Vec::with_capacity(text.len() + 16);
    for &byte in text {
        match escape_of(byte) {
            Some(spelling) => escaped.extend_from_slice(spelling),
            None => escaped.push(byte),
        }
    }
    escaped.into()
}

/// Decodes text that has been verified.
#[inline]
pub fn unescape(stored: &[u8]) -> Cow<'_, [u8]> {
    unescape_checked(stored).unwrap_or(stored.into())
}

/// Decodes text that someone wrote, in which a backslash may start no valid escape.
#[inline]
pub fn unescape_checked(written: &[u8]) -> Result<Cow<'_, [u8]>, FormatError> {
    // No early exit, so that the loop is vectorised.
    let has_escapes = written.iter().fold(false, |found, &byte| found | (byte == b'\\'));
    if has_escapes {
        decode(written).map(Cow::Owned)
    } else {
        Ok(written.into())
    }
}

fn decode(mut written: &[u8]) -> Result<Vec<u8>, FormatError> {
    let mut text = Vec::with_capacity(written.len());
    while let Some(at) = memchr::memchr(b'\\', written) {
        text.extend_from_slice(&written[..at]);
        let (character, len) = first_escape(&written[at..])?;
        text.extend_from_slice(character.encode_utf8(&mut [0; 4]).as_bytes());
        written = &written[at + len..];
    }
    text.extend_from_slice(written);
    Ok(text)
}

/// The character that the escape at the start of `text` stands for, and the escape's length.
fn first_escape(text: &[u8]) -> Result<(char, usize), FormatError> {
    match *text {
        [_, b'\\', ..] => Ok(('\\', 2)),
        [_, b'x', high, low, ..] => match (char::from(high).to_digit(16), char::from(low).to_digit(16)) {
            (Some(high), Some(low)) => Ok((char::from((high * 16 + low) as u8), 4)),
            _ => Err(bad_escape(text, 4)),
        },
        _ => Err(bad_escape(text, 2)),
    }
}

/// An error that quotes the first `characters` of `text`.
fn bad_escape(text: &[u8], characters: usize) -> FormatError {
    let shown: String = bstr::ByteSlice::chars(text).take(characters).collect();
    FormatError::BadEscape(shown.into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn hex_escapes_are_code_points() {
        assert_eq!(
            &*unescape_checked(br"caf\xe9\x3D\\x41").unwrap(),
            r"café=\x41".as_bytes()
        );
    }

    #[test]
    fn other_sequences_are_errors() {
        for (written, shown) in [(r"a\qb", r"\q"), (r"a\", r"\"), (r"\x4", r"\x"), (r"\xZZ1", r"\xZZ")] {
            assert_eq!(
                unescape_checked(written.as_bytes()),
                Err(FormatError::BadEscape(shown.into()))
            );
        }
    }
}
