//! Guesses the legacy code page of a text that is not UTF-8.

use std::ops::Range;

use bstr::ByteSlice;
use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, WINDOWS_1252};

use super::encoding::first_invalid;
use crate::support::bytes::line_start;

/// How many bytes a guess goes by.
const LOOKED_AT: usize = 1 << 20;

/// What the bytes that are not UTF-8 suggest.
pub enum CodePage {
    Likely(&'static Encoding),
    /// There are too few of them to rely on.
    Unclear(&'static Encoding),
}

/// The code page of `text`, whose first byte that isn't UTF-8 is at `at`.
pub fn guess(text: &[u8], at: usize) -> CodePage {
    let range = sample_around(text, at);
    let sample = &text[range.clone()];
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(sample, range.end == text.len());
    let guess = detector.guess(None, Utf8Detection::Deny);
    if is_enough_evidence(sample, guess) {
        CodePage::Likely(guess)
    } else if has_only_lone_accents(sample) {
        CodePage::Likely(WINDOWS_1252)
    } else {
        CodePage::Unclear(guess)
    }
}

/// The guess for a reader that can't ask the user: in doubt, Western. `None` if all of `text` is UTF-8.
pub fn likeliest(text: &[u8]) -> Option<&'static Encoding> {
    let at = first_invalid(text)?;
    match guess(text, at) {
        CodePage::Likely(encoding) if !is_partly_utf8(&text[sample_around(text, at)]) => Some(encoding),
        CodePage::Likely(_) | CodePage::Unclear(_) => Some(WINDOWS_1252),
    }
}

/// Whether `text`, which is not UTF-8 at `at`, is UTF-8 above or below that. No one encoding reads such a file right.
pub fn is_mixed(text: &[u8], at: usize) -> bool {
    let Range { start, end } = sample_around(text, at);
    is_partly_utf8(&text[start.saturating_sub(LOOKED_AT)..end])
}

/// The runs of bytes outside ASCII.
pub fn words(text: &[u8]) -> impl Iterator<Item = &[u8]> {
    text.split(u8::is_ascii).filter(|word| !word.is_empty())
}

fn is_partly_utf8(text: &[u8]) -> bool {
    let (good, bad): (Vec<_>, Vec<_>) = words(text).partition(|word| word.is_utf8());
    4 * good.len() >= bad.len()
}

/// The stretch of `text` that a guess goes by, if its first byte that isn't UTF-8 is at `at`.
fn sample_around(text: &[u8], at: usize) -> Range<usize> {
    let start = line_start(text, at).max(at.saturating_sub(LOOKED_AT / 2));
    start..text.len().min(start + LOOKED_AT)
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
