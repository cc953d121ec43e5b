//! Decodes a text file for an import, and says so whenever its encoding is a guess.

use std::sync::Arc;

use encoding_rs::Encoding;

use super::import::Rows;
use super::{DataError, Error};
use crate::support::bytes::{Bytes, line_start, next_line};
use crate::support::show::quoted;
use crate::text::code_page::{self, CodePage};
use crate::text::encoding::{by_mark, decoded, first_invalid, recognised};

/// `source` as valid UTF-8, which may still start with a byte-order mark.
///
/// A byte-order mark counts first, then the encoding that the user `named`, and last what the bytes look like.
pub fn to_utf8(source: &Arc<Bytes>, named: Option<&'static Encoding>, rows: &mut Rows) -> Result<Arc<Bytes>, Error> {
    let encoding = match named.or_else(|| recognised(source)) {
        Some(encoding) => encoding,
        None => match first_invalid(source) {
            None => return Ok(Arc::clone(source)),
            Some(at) => guess(source, at, rows)?,
        },
    };
    checked(&rows.source, source, encoding)
}

/// `source` as valid UTF-8. It is in `encoding`, unless it has a byte-order mark. `name` is for errors.
pub fn checked(name: &str, source: &Arc<Bytes>, encoding: &'static Encoding) -> Result<Arc<Bytes>, Error> {
    let encoding = by_mark(source).unwrap_or(encoding);
    let text = decoded(source, encoding)?;
    match first_invalid(&text) {
        Some(at) => Err(Error::within(name, &text, at, DataError::NotEncoded(encoding.name()))),
        None => Ok(text),
    }
}

/// The code page of `text`, whose first byte that isn't UTF-8 is at `at`. It leaves a note in `rows`.
fn guess(text: &[u8], at: usize, rows: &mut Rows) -> Result<&'static Encoding, Error> {
    let fail = |error| Err(Error::within(&rows.source, text, at, error));
    if code_page::is_mixed(text, at) {
        return fail(DataError::NotEncoded("UTF-8 here, as it is elsewhere"));
    }
    let guess = match code_page::guess(text, at) {
        CodePage::Likely(guess) => guess,
        CodePage::Unclear(guess) => return fail(DataError::UnclearEncoding { guess: guess.name() }),
    };
    // A line can be of any length, and the note only shows its start.
    let start = line_start(text, at);
    let line = text[start..next_line(text, at).min(start + 4096)].trim_ascii_end();
    rows.notes.push(format!(
        "read as {}, which gives {}; if that is wrong, pass --encoding",
        guess.name(),
        quoted(&*guess.decode_without_bom_handling(line).0)
    ));
    Ok(guess)
}
