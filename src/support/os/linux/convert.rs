//! Converts text with the system's `iconv`. Git uses it too, so both agree on every character of every encoding.

use std::ffi::CString;
use std::io::{self, Write};

use super::charset::{unconvertible, unknown};

/// An open conversion.
struct Iconv(libc::iconv_t);

impl Drop for Iconv {
    fn drop(&mut self) {
        // SAFETY: the handle came from `iconv_open`, and is closed only here.
        unsafe { libc::iconv_close(self.0) };
    }
}

/// Writes `text`, which is in the encoding `from`, to `out` in the encoding `to`.
pub(super) fn convert(from: &str, to: &str, text: &[u8], out: &mut dyn Write) -> io::Result<()> {
    let from_name = CString::new(from)?;
    let to_name = CString::new(to)?;
    // SAFETY: both pointers are to strings that end in a zero byte and outlive the call.
    let handle = unsafe { libc::iconv_open(to_name.as_ptr(), from_name.as_ptr()) };
    if handle as isize == -1 {
        return Err(unknown(from, to));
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
            return Err(unconvertible(&text[..text.len() - input_left], from, to));
        }
        out.write_all(&buffer[..buffer.len() - output_left])?;
        if is_last {
            return Ok(());
        }
    }
}
