//! The fast path of reading: recognising, 64 bytes at a time, lines that are already compact.
//!
//! It only ever says "certainly compact". Whatever it stops at goes to [`super::line`], which decides.

use wide::u8x16;

use super::{Id, limits};

/// The positions in a text of the bytes that give a line its structure.
pub struct Positions<'a, const ALL_SPECIALS: bool> {
    text: &'a [u8],
    /// Where the current block of 64 bytes starts.
    block: usize,
    /// One bit for each position in that block that is still to be yielded.
    unseen: u64,
}

/// Tabs, line feeds and `=`.
pub type Separators<'a> = Positions<'a, false>;
/// Those, backslashes, and every other byte up to CR.
type Specials<'a> = Positions<'a, true>;

impl<'a, const ALL_SPECIALS: bool> Positions<'a, ALL_SPECIALS> {
    /// Starts at the beginning of `text`.
    #[inline]
    pub fn new(text: &'a [u8]) -> Self {
        Self {
            text,
            block: 0,
            unseen: Self::marks_of(text, 0),
        }
    }

    /// The marks of the block that starts at `block`, which may be cut short by the end of the text.
    #[inline]
    fn marks_of(text: &[u8], block: usize) -> u64 {
        let left = text.len() - block;
        match (text[block..].first_chunk(), text.last_chunk()) {
            (Some(bytes), _) => Self::marks(bytes),
            (None, Some(overlapping)) => Self::marks(overlapping) >> (64 - left),
            (None, None) => {
                let mut padded = [b' '; 64];
                padded[..left].copy_from_slice(&text[block..]);
                Self::marks(&padded)
            }
        }
    }

    /// One bit for each byte of `block`, set for the bytes that are looked for.
    #[inline]
    fn marks(block: &[u8; 64]) -> u64 {
        let (vectors, _) = block.as_chunks::<16>();
        let mut marks = 0;
        for (index, &bytes) in vectors.iter().enumerate() {
            let bytes = u8x16::from_array(bytes);
            let others = if ALL_SPECIALS {
                let up_to_cr = bytes.min(u8x16::splat(b'\r')).simd_eq(bytes);
                bytes.simd_eq(u8x16::splat(b'\\')) | up_to_cr
            } else {
                bytes.simd_eq(u8x16::splat(b'\t')) | bytes.simd_eq(u8x16::splat(b'\n'))
            };
            let found = bytes.simd_eq(u8x16::splat(b'=')) | others;
            marks |= u64::from(found.to_bitmask()) << (16 * index);
        }
        marks
    }
}

impl<const ALL_SPECIALS: bool> Iterator for Positions<'_, ALL_SPECIALS> {
    type Item = usize;

    #[inline(always)]
    fn next(&mut self) -> Option<usize> {
        while self.unseen == 0 {
            if self.block + 64 >= self.text.len() {
                return None;
            }
            self.block += 64;
            self.unseen = Self::marks_of(self.text, self.block);
        }
        let at = self.block + self.unseen.trailing_zeros() as usize;
        // Clears the lowest bit that is set.
        self.unseen &= self.unseen - 1;
        Some(at)
    }
}

/// How many bytes at the start of `text` are compact record lines, with ids that rise from `last`, which is updated.
/// The caller checks that they are UTF-8.
pub fn compact_lines(text: &[u8], last: &mut Option<Id>) -> usize {
    let mut specials = Specials::new(text);
    let mut start = 0;
    let mut previous = *last;
    while let Some(id) = Id::starting(&text[start..])
        && previous < Some(id)
        && let Some(end) = compact_fields(text, start, &mut specials)
    {
        start = end + 1;
        previous = Some(id);
    }
    *last = previous;
    start
}

/// Appends `trimmed` and a line feed if that makes a compact record line, and says whether it did.
#[inline]
pub(super) fn push_if_compact(trimmed: &[u8], out: &mut Vec<u8>) -> bool {
    let start = out.len();
    out.extend_from_slice(trimmed);
    out.push(b'\n');
    let is_compact = compact_lines(&out[start..], &mut None) == trimmed.len() + 1
        && (trimmed.is_ascii() || simdutf8::basic::from_utf8(trimmed).is_ok());
    if !is_compact {
        out.truncate(start);
    }
    is_compact
}

/// Where the line that begins at `start` ends, if all after its id is compact.
#[inline(always)]
fn compact_fields(text: &[u8], start: usize, specials: &mut Specials) -> Option<usize> {
    let mut at = specials.next()?;
    if at != start + Id::LEN || text[at] != b'\t' {
        return None;
    }
    let mut previous_key: &[u8] = &[];
    for _ in 0..limits::FIELDS {
        // A key with an escape in it stops here, and is left to the thorough parser.
        let equals = specials.next()?;
        if text[equals] != b'=' {
            return None;
        }
        let key = &text[at + 1..equals];
        if !is_before(previous_key, key) {
            return None;
        }
        previous_key = key;
        at = specials.next()?;
        // Passes over the escapes that the compact form uses.
        while text[at] == b'\\' {
            match text[at + 1..] {
                [b'\\', ..] => {
                    // The second backslash starts no escape of its own.
                    specials.next();
                }
                [b'x', b'0', b'9' | b'A' | b'D' | b'0', ..]
                | [b'x', b'3', b'D', ..]
                | [b'x', b'2', b'0', b'\n', ..] => {}
                _ => return None,
            }
            at = specials.next()?;
        }
        if text[at] != b'\t' {
            let is_clean_end = text[at] == b'\n' && text[at - 1] != b' ' && at - start <= limits::LINE;
            return if is_clean_end { Some(at) } else { None };
        }
    }
    None
}

/// `a < b`. Keys are short and differ early, so a loop beats a call to memcmp.
#[inline(always)]
fn is_before(a: &[u8], b: &[u8]) -> bool {
    for (x, y) in a.iter().zip(b) {
        if x != y {
            return x < y;
        }
    }
    a.len() < b.len()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::model::line;

    proptest! {
        #![proptest_config(crate::property_tests::seeded(4096))]

        #[test]
        fn the_fast_path_accepts_only_what_the_thorough_one_leaves_unchanged(
            fields in r"(\t[abc]{0,2}=(x{40}|[a =é\x00\[\]\r]|\\\\|\\x(09|0a|3D|20|5B|41)|\\){0,3}){0,4}"
        ) {
            let written = format!("NGk26cHcv001{fields}");
            let mut fast = Vec::new();
            let mut thorough = Vec::new();
            if push_if_compact(written.as_bytes(), &mut fast) {
                prop_assert_eq!(line::respell_record(line::trim(written.as_bytes()), &mut thorough), Ok(()));
                prop_assert_eq!(fast, thorough);
            }
        }
    }

    #[test]
    fn it_takes_compact_lines_until_the_order_breaks() {
        let good = "NGk26cHcv001\ta=\\x3D\\\\\tb=東京\\x20\nNGk26cHcv002\ta=\n";
        let text = format!("{good}NGk26cHcv002\ta=1\n");
        assert_eq!(compact_lines(text.as_bytes(), &mut None), good.len());
    }
}
