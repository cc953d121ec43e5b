//! The `csv` crate reads anything: an open quote swallows the rest of the file. This pass refuses such files first.

use super::line_end_of;
use crate::exchange::{DataError, Error};
use crate::format::{FormatError, LocatedError, limits};
use crate::support::FileContext;
use crate::support::bytes::{Bytes, Spool, closing_quote};

/// Checks the quotes and the length of the rows after `start`. If spaces stand around a quoted cell, where the `csv`
/// crate would take the quotes for text, it gives the file without those spaces.
pub(super) fn check(name: &str, text: &[u8], start: usize, delimiter: u8) -> Result<Option<Bytes>, Error> {
    let error = |at: usize, trouble: DataError| {
        let ends = memchr::memchr_iter(line_end_of(text), &text[..at]);
        let (number, from) = ends.fold((1, 0), |(number, _), end| (number + 1, end + 1));
        let line = text[from..]
            .split(|byte| b"\r\n".contains(byte))
            .next()
            .unwrap_or_default();
        Error::from(Box::new(LocatedError::new(name, number, line, trouble)))
    };
    let ends_cell = |byte: Option<&u8>| byte.is_none_or(|&byte| byte == delimiter || byte == b'\n' || byte == b'\r');
    let is_padding = |byte: &&u8| **byte == b' ' && delimiter != b' ';
    let (mut unpadded, mut copied) = (Spool::default(), 0);
    let (mut at, mut row_start) = (start, start);
    loop {
        // Short of the limit, so that one look back for a line end covers each stretch.
        let stretch = &text[at..text.len().min(at + (64 << 10))];
        let quote = memchr::memchr(b'"', stretch);
        let plain = &stretch[..quote.unwrap_or(stretch.len())];
        if at + memchr::memchr2(b'\n', b'\r', plain).unwrap_or(plain.len()) - row_start > limits::LINE {
            return Err(error(row_start, FormatError::LongLine.into()));
        }
        row_start = memchr::memrchr2(b'\n', b'\r', plain).map_or(row_start, |end| at + end + 1);
        at += plain.len();
        if at == text.len() {
            break;
        } else if quote.is_none() {
            continue;
        }
        let (open, before) = (at, text[..at].iter().rev().take_while(is_padding).count());
        at += 1;
        if !ends_cell(text[..open - before].last()) {
            continue;
        }
        let close = closing_quote(&text[at..text.len().min(at + limits::LINE)]).map(|offset| at + offset + 1);
        let after = close.map_or(0, |close| text[close..].iter().take_while(is_padding).count());
        match close.filter(|close| ends_cell(text.get(close + after))) {
            Some(close) if before + after > 0 => {
                unpadded
                    .push(&text[copied..open - before])
                    .and_then(|()| unpadded.push(&text[open..close]))
                    .spilling()?;
                (at, copied) = (close + after, close + after);
            }
            Some(close) => at = close,
            // After a space, a quote that doesn't enclose the cell is only text.
            None if before > 0 => {}
            None if close.is_some_and(|close| !text[open..close].contains(&b'\n')) => {
                return Err(error(open, DataError::TextAfterQuote));
            }
            None => return Err(error(open, DataError::OpenQuote)),
        }
    }
    Ok((copied > 0)
        .then(|| unpadded.push(&text[copied..]).and_then(|()| unpadded.finish()))
        .transpose()
        .spilling()?)
}
