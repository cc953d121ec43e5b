//! Byte strings: quick ways to compare them and to find their lines, and the buffers that hold them.

pub use super::buffer::{Bytes, SMALL_FILE, Shelf, Spool};

/// How many bytes `a` and `b` share at their start.
pub fn common_prefix(a: &[u8], b: &[u8]) -> usize {
    let len = a.len().min(b.len());
    if std::ptr::eq(a.as_ptr(), b.as_ptr()) {
        return len;
    }
    let mut at = 0;
    // Slice equality is the C library's memcmp, which uses the widest vectors that the processor has.
    for step in [1024, 64] {
        while at + step <= len && a[at..at + step] == b[at..at + step] {
            at += step;
        }
    }
    // Then a word at a time. The lowest bit that differs is in the first byte that does.
    while let (Some(x), Some(y)) = (a[at..].first_chunk::<8>(), b[at..].first_chunk::<8>()) {
        let difference = u64::from_le_bytes(*x) ^ u64::from_le_bytes(*y);
        if difference != 0 {
            return at + difference.trailing_zeros() as usize / 8;
        }
        at += 8;
    }
    at + a[at..].iter().zip(&b[at..]).take_while(|(x, y)| x == y).count()
}

/// `a == b`, for keys. They are so short that a call to memcmp costs more than comparing them.
#[inline(always)]
pub fn is_same_key(a: &[u8], b: &[u8]) -> bool {
    a.len() == b.len() && a.iter().zip(b).all(|(a, b)| a == b)
}

/// Where the line that holds `text[at]` starts.
#[inline]
pub fn line_start(text: &[u8], at: usize) -> usize {
    memchr::memrchr(b'\n', &text[..at]).map_or(0, |newline| newline + 1)
}

/// Where the line after the one that holds `text[at]` starts.
#[inline]
pub fn next_line(text: &[u8], at: usize) -> usize {
    memchr::memchr(b'\n', &text[at..]).map_or(text.len(), |newline| at + newline + 1)
}

/// Each line of `text`, with its line feed, and where it starts.
pub fn lines_at(text: &[u8]) -> impl Iterator<Item = (usize, &[u8])> {
    let mut start = 0;
    std::iter::from_fn(move || {
        if start == text.len() {
            return None;
        }
        let at = start;
        start = next_line(text, at);
        Some((at, &text[at..start]))
    })
}

/// How many line feeds `text` has.
pub fn count_lines(text: &[u8]) -> usize {
    memchr::memchr_iter(b'\n', text).count()
}

/// `line` without its LF or CRLF.
#[inline]
pub fn without_end(line: &[u8]) -> &[u8] {
    let line = line.strip_suffix(b"\n").unwrap_or(line);
    line.strip_suffix(b"\r").unwrap_or(line)
}
