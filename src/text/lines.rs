//! The ends and the numbers of lines, in a text that may end them in LF, CRLF or CR.

use bstr::ByteSlice;

/// A row's text, and its line end. Python on Windows ends rows in CR CR LF.
#[inline]
pub fn split_line_end(row: &[u8]) -> (&[u8], &[u8]) {
    let Some(line) = row.strip_suffix(b"\n") else {
        return (row, b"");
    };
    let returns = line.iter().rev().take_while(|&&byte| byte == b'\r').count();
    row.split_at(line.len() - returns)
}

/// The byte by which an editor counts the lines of `text`. It is CR only in a file that has no LF near its start.
pub(super) fn line_end_of(text: &[u8]) -> u8 {
    const LOOKED_AT: usize = 16 << 20;
    let start = &text[..text.len().min(LOOKED_AT)];
    if start.find_byte(b'\n').is_none() && start.find_byte(b'\r').is_some() {
        b'\r'
    } else {
        b'\n'
    }
}

/// Where line number `number` starts, counted from 1.
pub fn start_of_line(text: &[u8], number: usize) -> usize {
    if number <= 1 {
        return 0;
    }
    let mut line_ends = memchr::memchr_iter(line_end_of(text), text);
    line_ends.nth(number - 2).map_or(text.len(), |end| end + 1)
}

/// The number of the line that holds byte number `at`, and that line without its end.
pub fn line_at(text: &[u8], at: usize) -> (usize, &[u8]) {
    let number = 1 + memchr::memchr_iter(line_end_of(text), &text[..at]).count();
    let rest = &text[start_of_line(text, number)..];
    (number, &rest[..rest.find_byteset(b"\r\n").unwrap_or(rest.len())])
}
