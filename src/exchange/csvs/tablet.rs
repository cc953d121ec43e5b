//! Reads one tablet. Each line is a key and a value, and a line break inside either is spelled `\n`.

use std::path::Path;

use bstr::ByteSlice;

use crate::exchange::{DataError, Error, text_in};
use crate::model::{FormatError, limits};
use crate::store::read_whole;
use crate::support::bytes::lines_at;
use crate::support::show;
use crate::text::csv::Quoting;
use crate::text::encoding;

/// Hands each line's key and value to `take`. A tablet that isn't there is empty.
pub(super) fn each_pair(path: &Path, mut take: impl FnMut(&[u8], &[u8]) -> Result<(), DataError>) -> Result<(), Error> {
    if !path.is_file() {
        return Ok(());
    }
    let name = show::path(path);
    let text = text_in::checked(&name, &read_whole(path)?, encoding_rs::UTF_8)?;
    let start = encoding::bom_len(&text);
    for (at, written) in lines_at(&text[start..]) {
        let written = crate::support::bytes::without_end(written);
        if written.is_empty() {
            continue;
        }
        let taken = key_and_value(written).and_then(|(key, value)| take(&key, &value));
        taken.map_err(|error| Error::within(&name, &text, start + at, error))?;
    }
    Ok(())
}

/// A line's key and value. Commas after the first belong to the value.
fn key_and_value(line: &[u8]) -> Result<(Vec<u8>, Vec<u8>), DataError> {
    if line.len() > limits::LINE {
        return Err(FormatError::LongLine.into());
    }
    let (key, mut rest) = first_cell(line)?;
    let mut cells = Vec::new();
    while let Some(text) = rest {
        let (cell, after) = first_cell(text)?;
        cells.push(cell);
        rest = after;
    }
    let value = cells.join(&b',');
    Ok((key.replace(r"\n", "\n"), value.replace(r"\n", "\n")))
}

/// The first cell of `text`, and what follows its comma, if it has one.
fn first_cell(text: &[u8]) -> Result<(Vec<u8>, Option<&[u8]>), DataError> {
    let Some(inside) = text.strip_prefix(b"\"") else {
        return Ok(match text.split_once_str(",") {
            Some((cell, rest)) => (cell.into(), Some(rest)),
            None => (text.into(), None),
        });
    };
    let end = Quoting::Double.closing_quote(inside).ok_or(DataError::OpenQuote)?;
    let cell = Quoting::Double.unescaped(&inside[..end]).into_owned();
    match &inside[end + 1..] {
        [] => Ok((cell, None)),
        [b',', rest @ ..] => Ok((cell, Some(rest))),
        _ => Err(DataError::TextAfterQuote),
    }
}
