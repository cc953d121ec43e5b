//! The encodings that git can keep a file in, by git's names for them.

use std::io::{self, Write};

use super::convert::convert;

/// A text encoding other than UTF-8, by one of the names that git accepts.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Charset(String);

impl Charset {
    /// `None` for UTF-8, which needs no conversion.
    pub fn named(name: &str) -> Option<Self> {
        let name = name.to_ascii_uppercase();
        match name.as_str() {
            "" | "UTF-8" | "UTF8" => None,
            "LATIN-1" => Some(Self("ISO-8859-1".into())),
            _ => Some(Self(name)),
        }
    }

    /// Writes `text`, which is in this encoding, to `out` as UTF-8.
    pub fn decode(&self, text: &[u8], out: &mut dyn Write) -> io::Result<()> {
        let is_wide = self.0.starts_with("UTF") && (self.0.contains("16") || self.0.contains("32"));
        // Every line feed in UTF-16 or UTF-32 holds a zero byte. Without one, the text was saved as UTF-8.
        if is_wide && !text.contains(&0) {
            return out.write_all(text);
        }
        let name = if self.0.ends_with("-BOM") { "UTF-16" } else { &self.0 };
        convert(name, "UTF-8", text, out)
    }

    /// Writes `text`, which is UTF-8, to `out` in this encoding. A character that the encoding lacks is an error.
    pub fn encode(&self, text: &[u8], out: &mut dyn Write) -> io::Result<()> {
        // Names such as UTF-16LE-BOM are git's own.
        let Some(name) = self.0.strip_suffix("-BOM") else {
            return convert("UTF-8", &self.0, text, out);
        };
        convert("UTF-8", name, "\u{FEFF}".as_bytes(), out)?;
        convert("UTF-8", name, text, out)
    }
}

/// The error for text that can't be converted on the line that follows `done`.
pub(super) fn unconvertible(done: &[u8], from: &str, to: &str) -> io::Error {
    let line = 1 + crate::support::bytes::count_lines(done);
    io::Error::other(format!(
        "line {line} has text that can't be converted from {from} to {to}"
    ))
}

/// The error for an encoding that isn't known.
pub(super) fn unknown(from: &str, to: &str) -> io::Error {
    io::Error::other(format!("this system can't convert {from} to {to}"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_encoding_gives_the_bytes_that_git_expects_and_refuses_what_it_lacks() {
        for (name, text, bytes) in [
            ("latin-1", "é\u{80}", &b"\xE9\x80"[..]),
            ("CP1252", "é€", b"\xE9\x80"),
            ("SHIFT_JIS", "あ", b"\x82\xA0"),
            ("UTF-16BE", "a😀", b"\0a\xD8\x3D\xDE\0"),
            ("UTF-16LE-BOM", "a", b"\xFF\xFEa\0"),
            ("UTF-16", "a", b"\xFF\xFEa\0"),
            ("UTF-32LE", "😀", b"\0\xF6\x01\0"),
        ] {
            let charset = Charset::named(name).unwrap();
            let mut encoded = Vec::new();
            charset.encode(text.as_bytes(), &mut encoded).unwrap();
            let mut decoded = Vec::new();
            charset.decode(bytes, &mut decoded).unwrap();
            assert_eq!((&encoded[..], &decoded[..]), (bytes, text.as_bytes()), "{name}");
        }
        for name in ["latin-1", "CP1252", "SHIFT_JIS"] {
            let refused = Charset::named(name)
                .unwrap()
                .encode("a\n😀".as_bytes(), &mut Vec::new());
            assert!(refused.unwrap_err().to_string().starts_with("line 2 "), "{name}");
        }
        assert!(
            Charset::named("UTF-16LE")
                .unwrap()
                .decode(b"a\0\0\xD8", &mut Vec::new())
                .is_err()
        );
    }
}
