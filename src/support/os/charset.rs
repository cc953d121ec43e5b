//! Converts text with the system's `iconv`. Git uses it too, so both agree on every character of every encoding.

use std::ffi::CString;
use std::io::{self, Write};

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

/// An open conversion.
struct Iconv(libc::iconv_t);

impl Drop for Iconv {
    fn drop(&mut self) {
        // SAFETY: the handle came from `iconv_open`, and is closed only here.
        unsafe { libc::iconv_close(self.0) };
    }
}

/// Writes `text`, which is in the encoding `from`, to `out` in the encoding `to`.
fn convert(from: &str, to: &str, text: &[u8], out: &mut dyn Write) -> io::Result<()> {
    let from_name = CString::new(from)?;
    let to_name = CString::new(to)?;
    // SAFETY: both pointers are to strings that end in a zero byte and outlive the call.
    let handle = unsafe { libc::iconv_open(to_name.as_ptr(), from_name.as_ptr()) };
    if handle as isize == -1 {
        return Err(io::Error::other(format!("this system can't convert {from} to {to}")));
    }
    let iconv = Iconv(handle);
    let mut buffer = vec![0_u8; 64 << 10];
    let mut input = text.as_ptr().cast::<libc::c_char>().cast_mut();
    let mut input_left = text.len();
    loop {
        let mut output = buffer.as_mut_ptr().cast::<libc::c_char>();
        let mut output_left = buffer.len();
        // The last call has no input, which makes an encoding with shift states return to its first one.
        let is_last = input_left == 0;
        let source = if is_last { std::ptr::null_mut() } else { &raw mut input };
        // SAFETY: each pointer comes with the number of bytes that are left behind it, and iconv only reads the input.
        let result = unsafe { libc::iconv(iconv.0, source, &mut input_left, &mut output, &mut output_left) };
        let is_stuck = result == usize::MAX && io::Error::last_os_error().raw_os_error() != Some(libc::E2BIG);
        if is_stuck {
            let done = &text[..text.len() - input_left];
            let line = 1 + crate::support::bytes::count_lines(done);
            return Err(io::Error::other(format!(
                "line {line} has text that can't be converted from {from} to {to}"
            )));
        }
        out.write_all(&buffer[..buffer.len() - output_left])?;
        if is_last {
            return Ok(());
        }
    }
}
