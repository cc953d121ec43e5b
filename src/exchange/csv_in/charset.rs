//! Finds out how a text file is encoded, and says so whenever that is a guess.

use std::ops::Range;
use std::sync::Arc;

use bstr::ByteSlice;
use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::exchange::import::Rows;
use crate::exchange::{DataError, Error};
use crate::support::FileContext;
use crate::support::bytes::{Bytes, line_start, next_line};
use crate::support::show::quoted;
use crate::text::encoding;

/// How many bytes a guess goes by.
const LOOKED_AT: usize = 1 << 20;

/// `source` as valid UTF-8, which may still start with a byte-order mark.
///
/// A byte-order mark counts first, then the encoding that the user `named`, and last what the bytes look like.
pub fn to_utf8(source: &Arc<Bytes>, named: Option<&'static Encoding>, rows: &mut Rows) -> Result<Arc<Bytes>, Error> {
    let by_mark = Encoding::for_bom(source).map(|(encoding, _)| encoding);
    let encoding = match by_mark.or(named).or_else(|| unmarked_utf16(source)) {
        Some(encoding) => encoding,
        None => match first_invalid(source) {
            None => return Ok(Arc::clone(source)),
            Some(at) => guess(source, at, rows)?,
        },
    };
    let text = if encoding == UTF_8 {
        Arc::clone(source)
    } else {
        let decoded = encoding::decoded(&source[..], encoding).spilling()?;
        Arc::new(Bytes::of_stream(decoded).spilling()?)
    };
    if let Some(at) = first_invalid(&text) {
        return Err(Error::within(
            &rows.source,
            &text,
            at,
            DataError::NotEncoded(encoding.name()),
        ));
    }
    Ok(text)
}

/// Where the first byte is that isn't UTF-8.
fn first_invalid(text: &[u8]) -> Option<usize> {
    let error = simdutf8::compat::from_utf8(text).err()?;
    Some(error.valid_up_to())
}

/// UTF-16 without a byte-order mark shows in the zero bytes of its ASCII characters.
pub fn unmarked_utf16(text: &[u8]) -> Option<&'static Encoding> {
    let (units, _) = text[..text.len().min(64)].as_chunks::<2>();
    let zero_first = units.iter().filter(|[first, _]| *first == 0).count();
    let zero_second = units.iter().filter(|[_, second]| *second == 0).count();
    if 2 * zero_first > units.len() {
        Some(UTF_16BE)
    } else if 2 * zero_second > units.len() {
        Some(UTF_16LE)
    } else {
        None
    }
}

/// The legacy encoding of `text`, whose first byte that isn't UTF-8 is at `at`. It leaves a note in `rows`.
fn guess(text: &[u8], at: usize, rows: &mut Rows) -> Result<&'static Encoding, Error> {
    let Range { start, end } = sample_around(text, at);
    if is_partly_utf8(&text[start.saturating_sub(LOOKED_AT)..end]) {
        let error = DataError::NotEncoded("UTF-8 here, as it is elsewhere");
        return Err(Error::within(&rows.source, text, at, error));
    }
    let sample = &text[start..end];
    let mut guess = detect(sample, end == text.len());
    if !is_enough_evidence(sample, guess) && has_only_lone_accents(sample) {
        guess = WINDOWS_1252;
    } else if !is_enough_evidence(sample, guess) {
        let error = DataError::UnclearEncoding { guess: guess.name() };
        return Err(Error::within(&rows.source, text, at, error));
    }
    let (line, _) = guess.decode_without_bom_handling(text[start..next_line(text, at)].trim_ascii_end());
    rows.notes.push(format!(
        "read as {}, which gives {}; if that is wrong, pass --encoding",
        guess.name(),
        quoted(&*line)
    ));
    Ok(guess)
}

/// The likeliest encoding of the bytes of `text` that aren't UTF-8. `None` if there are none.
pub fn likely_legacy_encoding(text: &[u8]) -> Option<&'static Encoding> {
    let range = sample_around(text, first_invalid(text)?);
    let is_last = range.end == text.len();
    let sample = &text[range];
    let guess = detect(sample, is_last);
    if is_enough_evidence(sample, guess) && !is_partly_utf8(sample) {
        Some(guess)
    } else {
        Some(WINDOWS_1252)
    }
}

/// The stretch of `text` that a guess goes by, if its first byte that isn't UTF-8 is at `at`.
fn sample_around(text: &[u8], at: usize) -> Range<usize> {
    let start = line_start(text, at).max(at.saturating_sub(LOOKED_AT / 2));
    start..text.len().min(start + LOOKED_AT)
}

fn detect(sample: &[u8], is_last: bool) -> &'static Encoding {
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(sample, is_last);
    detector.guess(None, Utf8Detection::Deny)
}

/// Stretches of good UTF-8 beside bad ones are a damaged or mixed file, and no one encoding reads it right.
fn is_partly_utf8(text: &[u8]) -> bool {
    let stretches = text.split(u8::is_ascii).filter(|stretch| !stretch.is_empty());
    let (good, bad): (Vec<_>, Vec<_>) = stretches.partition(|stretch| stretch.is_utf8());
    4 * good.len() >= bad.len()
}

/// Western text is by far the most common. Any other guess needs a fair number of bytes outside ASCII.
fn is_enough_evidence(sample: &[u8], guess: &'static Encoding) -> bool {
    const FEWEST_BYTES: usize = 24;
    let (as_guessed, _) = guess.decode_without_bom_handling(sample);
    let (as_western, _) = WINDOWS_1252.decode_without_bom_handling(sample);
    as_guessed == as_western || sample.iter().filter(|byte| !byte.is_ascii()).count() >= FEWEST_BYTES
}

/// Whether the bytes outside ASCII are the smaller part of every word, as accents in Latin script are.
fn has_only_lone_accents(sample: &[u8]) -> bool {
    let mut words = sample.split(|byte| byte.is_ascii() && !byte.is_ascii_alphanumeric());
    words.all(|word| word.len() == 1 || 2 * word.iter().filter(|byte| !byte.is_ascii()).count() < word.len().max(1))
}
