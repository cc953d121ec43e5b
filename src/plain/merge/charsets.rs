//! Notices that one side has saved a table in another code page, or in UTF-8 where it had a code page.
//!
//! A code page can only be guessed. So a version is converted only if the guess gives the very words that another
//! version has in UTF-8. In every other case, bytes that are not UTF-8 pass through as they are, and the merge
//! stops if that would leave two encodings in one file.

use std::collections::HashSet;

use bstr::ByteSlice;
use encoding_rs::WINDOWS_1252;

use crate::merge::{Side, Sides, Version};
use crate::model::PlainError;
use crate::plain::{PlainTable, Spec};
use crate::store::Error;
use crate::support::FileContext;
use crate::support::rope::Rope;
use crate::text::code_page::words;
use crate::text::encoding::{bom_len, first_invalid};
use crate::text::saved::Charset;

/// Fails if the `merged` text has words in two encodings, and neither side's had.
pub(super) fn refuse_mixture(tables: &Sides<PlainTable>, merged: &Rope, has_bom: bool) -> Result<(), Error> {
    let encodings = tables.as_ref().map(PlainTable::legacy_encoding);
    let legacy_side = match (encodings.ours, encodings.theirs) {
        (Some(ours), Some(theirs)) if ours != theirs && encodings.base.is_none() => {
            return Err(mixed(&tables.theirs));
        }
        (Some(_), None) => Side::Ours,
        (None, Some(_)) => Side::Theirs,
        _ => return Ok(()),
    };
    let legacy = tables.get(legacy_side);
    let (valid, invalid): (Vec<_>, Vec<_>) = words(legacy.text()).partition(|word| word.is_utf8());
    if valid.len() >= invalid.len() {
        return Ok(());
    }
    let valid: HashSet<&[u8]> = valid.into_iter().collect();
    let merged = merged.joined().spilling()?;
    let has_utf8 = has_bom || words(&merged).any(|word| word.is_utf8() && !valid.contains(word));
    if has_utf8 && !merged.is_utf8() {
        return Err(mixed(legacy));
    }
    Ok(())
}

fn mixed(table: &PlainTable) -> Error {
    let at = first_invalid(table.text()).unwrap_or(0);
    table.error_at(at, PlainError::TwoEncodings)
}

/// Converts the versions that are in a code page to UTF-8, if one side has changed between the two.
pub(super) fn decode_if_converted(tables: &mut Sides<PlainTable>, spec: &Spec) -> Result<(), Error> {
    let is_legacy = tables.as_ref().map(|table| table.legacy_encoding().is_some());
    if !is_legacy.into_array().contains(&true) {
        return Ok(());
    }
    let is_ascii = tables.as_ref().map(|table| table.text()[table.start()..].is_ascii());
    let mut others = [Version::Ours, Version::Theirs].into_iter();
    let converted = others.find(|&side| *is_legacy.get(side) != is_legacy.base && !is_ascii.get(side));
    let Some(converted) = converted else {
        return Ok(());
    };
    if is_ascii.base {
        return Ok(());
    }
    let (legacy, unicode) = if is_legacy.base {
        (&tables.base, tables.get(converted))
    } else {
        (tables.get(converted), &tables.base)
    };

    for encoding in legacy.legacy_encoding().into_iter().chain([WINDOWS_1252]) {
        let Some(trial) = legacy.decoded_from(encoding, spec)? else {
            continue;
        };
        // A file in UTF-8 that has only got a stray byte has the words as they were.
        if !has_words_of(unicode.text(), trial.text()) || has_words_of(legacy.text(), unicode.text()) {
            continue;
        }
        let mut decoded = tables.clone();
        for version in Version::ALL.into_iter().filter(|&version| *is_legacy.get(version)) {
            match tables.get(version).decoded_from(encoding, spec)? {
                Some(table) => *decoded.get_mut(version) = table,
                None => return Ok(()),
            }
        }
        // ASCII is the same in every code page, so a side that has nothing else has not converted the file.
        for version in Version::ALL.into_iter().filter(|&version| *is_ascii.get(version)) {
            if is_legacy.base && decoded.get(version).saved == tables.base.saved {
                decoded.get_mut(version).saved.charset = Charset::Legacy(encoding);
            }
        }
        *tables = decoded;
        return Ok(());
    }
    Ok(())
}

/// Whether `text` has at least half of the first runs of bytes outside ASCII that `sample` has.
fn has_words_of(text: &[u8], sample: &[u8]) -> bool {
    const WORDS_COMPARED: usize = 20;
    let sample = &sample[bom_len(sample)..];
    let words: Vec<&[u8]> = words(sample).take(WORDS_COMPARED).collect();
    2 * words.iter().filter(|word| text.contains_str(word)).count() >= words.len()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn half_of_the_words_are_enough_and_fewer_are_not() {
        let has = |text: &str, sample: &str| has_words_of(text.as_bytes(), sample.as_bytes());
        assert!(has("é à ö", "é à ö ü ñ ç"));
        assert!(!has("é à", "é à ö ü ñ ç"));
        assert!(!has("x", "é"));
    }
}
