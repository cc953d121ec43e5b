//! Finds out how a text file is encoded, and says so whenever that is a guess.

use std::sync::Arc;

use bstr::ByteSlice;
use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::exchange::import::Rows;
use crate::exchange::{DataError, Error};
use crate::format::encoding;
use crate::support::FileContext;
use crate::support::bytes::{Bytes, line_start, next_line};
use crate::support::text::quoted;

/// `source` as valid UTF-8, which may still start with a byte-order mark.
pub fn to_utf8(source: &Arc<Bytes>, named: Option<&'static Encoding>, rows: &mut Rows) -> Result<Arc<Bytes>, Error> {
    const ARCHIVES: [&[u8]; 3] = [b"PK\x03\x04", b"\xD0\xCF\x11\xE0", b"\x1F\x8B"];
    if ARCHIVES.iter().any(|magic| source.starts_with(magic)) {
        return Err(rows.error(0, DataError::Binary));
    }
    let marked = Encoding::for_bom(source)
        .map(|(encoding, _)| encoding)
        .or(named)
        .or_else(|| unmarked_utf16(source));
    let first_invalid = |text: &[u8]| simdutf8::compat::from_utf8(text).err().map(|error| error.valid_up_to());
    let encoding = match marked {
        Some(encoding) => encoding,
        None => match first_invalid(source) {
            None => return Ok(Arc::clone(source)),
            Some(at) => guess(source, at, rows)?,
        },
    };
    let text = match encoding == UTF_8 {
        true => Arc::clone(source),
        false => Arc::new(
            encoding::decoded(&source[..], encoding)
                .and_then(Bytes::of_stream)
                .spilling()?,
        ),
    };
    match first_invalid(&text) {
        Some(at) => Err(Error::within(
            &rows.source,
            &text,
            at,
            DataError::NotEncoded(encoding.name()),
        )),
        None => Ok(text),
    }
}

fn unmarked_utf16(text: &[u8]) -> Option<&'static Encoding> {
    let units = text[..text.len().min(64)].as_chunks::<2>().0;
    let is_mostly_zero = |half: usize| 2 * units.iter().filter(|unit| unit[half] == 0).count() > units.len();
    [UTF_16BE, UTF_16LE]
        .into_iter()
        .enumerate()
        .find(|(half, _)| is_mostly_zero(*half))
        .map(|(_, encoding)| encoding)
}

/// The legacy encoding of `text`, whose first byte that isn't UTF-8 is at `at`.
fn guess(text: &[u8], at: usize, rows: &mut Rows) -> Result<&'static Encoding, Error> {
    const LOOKED_AT: usize = 1 << 20;
    // Western text is by far the most common. Any other guess needs this many bytes outside ASCII.
    const EVIDENCE: usize = 24;
    let start = line_start(text, at).max(at.saturating_sub(LOOKED_AT / 2));
    let sample = &text[start..text.len().min(start + LOOKED_AT)];
    // Stretches of good UTF-8 beside bad ones are a damaged or mixed file, and no one encoding reads it right.
    let around = &text[start.saturating_sub(LOOKED_AT)..start + sample.len()];
    let stretches = around.split(u8::is_ascii).filter(|stretch| !stretch.is_empty());
    let (good, bad): (Vec<_>, Vec<_>) = stretches.partition(|stretch| stretch.is_utf8());
    if 4 * good.len() >= bad.len() {
        return Err(Error::within(
            &rows.source,
            text,
            at,
            DataError::NotEncoded("UTF-8 here, as it is elsewhere"),
        ));
    }
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(sample, start + sample.len() == text.len());
    let guess = detector.guess(None, Utf8Detection::Deny);
    let reads_as_western =
        guess.decode_without_bom_handling(sample).0 == WINDOWS_1252.decode_without_bom_handling(sample).0;
    if !reads_as_western && sample.iter().filter(|byte| !byte.is_ascii()).count() < EVIDENCE {
        return Err(Error::within(
            &rows.source,
            text,
            at,
            DataError::UnclearEncoding { guess: guess.name() },
        ));
    }
    let (line, _) = guess.decode_without_bom_handling(text[start..next_line(text, at)].trim_ascii_end());
    rows.notes.push(format!(
        "read as {}, which gives {}; if that is wrong, pass --encoding",
        guess.name(),
        quoted(&*line)
    ));
    Ok(guess)
}
