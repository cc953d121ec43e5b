//! The value of the `--key` fields, as text by which rows and records are sorted together.
//!
//! It starts with a hash of the value's *folded* form, which ignores case, Unicode normalisation and spaces at the ends.
//! So keys that differ only in those end up side by side, and can be warned of. A zero byte ends it, and it has no other.

use bstr::ByteSlice;
use unicode_normalization::UnicodeNormalization;
use xxhash_rust::xxh3::xxh3_64;

use super::cell::is_blank;
use crate::model::{Key, Record, escape, unescape};

const HASH_LEN: usize = 8;

/// Makes the text for one record after another.
#[derive(Default)]
pub(super) struct KeyWriter {
    text: Vec<u8>,
    folded: Vec<u8>,
}

impl KeyWriter {
    /// The text for the values that `record` has under `keys`. `None` if it has none.
    #[inline]
    pub fn text_of(&mut self, keys: &[Key], record: Record) -> Option<&[u8]> {
        self.text.clear();
        self.text.resize(HASH_LEN, 0);
        let mut has_value = false;
        for key in keys {
            if let Some(value) = record.get(key)
                && !is_blank(&value)
            {
                self.text.extend_from_slice(&escape(&value.text()));
                has_value = true;
            }
            self.text.push(b'\t');
        }
        if !has_value {
            return None;
        }
        self.text.pop();
        fold(&self.text[HASH_LEN..], &mut self.folded);
        let hash_without_zeros = xxh3_64(&self.folded).to_be_bytes().map(|byte| byte | 1);
        self.text[..HASH_LEN].copy_from_slice(&hash_without_zeros);
        self.text.push(0);
        Some(&self.text)
    }
}

/// Replaces `folded` with the folded form of `values`, which have tabs between them.
#[inline]
fn fold(values: &[u8], folded: &mut Vec<u8>) {
    folded.clear();
    for value in values.split(|&byte| byte == b'\t') {
        if value.is_ascii() {
            folded.extend(value.trim_ascii().iter().map(u8::to_ascii_lowercase));
        } else {
            let composed: String = value.to_str_lossy().trim().nfc().collect();
            folded.extend_from_slice(composed.to_lowercase().as_bytes());
        }
        folded.push(b'\t');
    }
}

/// Whether two keys differ, but not once they are folded.
#[inline]
pub(super) fn are_look_alikes(one: &[u8], other: &[u8]) -> bool {
    if one[..HASH_LEN] != other[..HASH_LEN] || one == other {
        return false;
    }
    let mut one_folded = Vec::new();
    let mut other_folded = Vec::new();
    fold(&one[HASH_LEN..], &mut one_folded);
    fold(&other[HASH_LEN..], &mut other_folded);
    one_folded == other_folded
}

/// A key for a message.
pub(super) fn shown(key: &[u8]) -> Vec<u8> {
    unescape(&key[HASH_LEN..]).replace("\t", ", ")
}
