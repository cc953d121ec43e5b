//! The fast path of reading: recognising, 64 bytes at a time, lines that are already compact.
//!
//! It only ever says "certainly compact". Whatever it stops at goes to [`super::line`], which decides.

use wide::u8x16;

use super::{Id, limits};

/// The positions in a text of the bytes that `marks` picks out.
pub struct Positions<'a, const ALL_SPECIALS: bool> {
    text: &'a [u8],
    block: usize,
    unseen: u64,
}

/// Tabs, line feeds and `=`.
pub type Separators<'a> = Positions<'a, false>;
/// Those, backslashes, and every other byte up to CR.
type Specials<'a> = Positions<'a, true>;

impl<'a, const ALL_SPECIALS: bool> Positions<'a, ALL_SPECIALS> {
    #[inline]
    pub fn new(text: &'a [u8]) -> Self {
        Self {
            text,
            block: 0,
            unseen: Self::marks_of(text, 0),
        }
    }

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

    #[inline]
    fn marks(block: &[u8; 64]) -> u64 {
        block
            .as_chunks::<16>()
            .0
            .iter()
            .enumerate()
            .fold(0, |marks, (index, &bytes)| {
                let bytes = u8x16::from_array(bytes);
                let is = |byte: u8| bytes.simd_eq(u8x16::splat(byte));
                let others = if ALL_SPECIALS {
                    is(b'\\') | bytes.min(u8x16::splat(b'\r')).simd_eq(bytes)
                } else {
                    is(b'\t') | is(b'\n')
                };
                marks | u64::from((is(b'=') | others).to_bitmask()) << (16 * index)
            })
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
        self.unseen &= self.unseen - 1;
        Some(at)
    }
}

/// How many bytes at the start of `text` are compact record lines, with ids that rise from `last`, which is updated.
/// The caller checks that they are UTF-8.
pub fn compact_lines(text: &[u8], last: &mut Option<Id>) -> usize {
    let mut specials = Specials::new(text);
    let (mut start, mut previous) = (0, *last);
    while let Some(id) = Id::starting(&text[start..]).filter(|id| previous < Some(*id)) {
        match compact_fields(text, start, &mut specials) {
            Some(end) => (start, previous) = (end + 1, Some(id)),
            None => break,
        }
    }
    *last = previous;
    start
}

/// Appends `trimmed` and a line feed if that makes a compact record line.
#[inline]
pub fn push_if_compact(trimmed: &[u8], out: &mut Vec<u8>) -> bool {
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
    let mut at = specials
        .next()
        .filter(|&tab| tab == start + Id::LEN && text[tab] == b'\t')?;
    let mut previous_key: &[u8] = &[];
    for _ in 0..limits::FIELDS {
        let equals = specials.next().filter(|&equals| text[equals] == b'=')?;
        let key = &text[at + 1..equals];
        if !is_before(previous_key, key) {
            return None;
        }
        previous_key = key;
        at = specials.next()?;
        while text[at] == b'\\' {
            match text[at + 1..] {
                [b'\\', ..] => drop(specials.next()),
                [b'x', b'0', b'9' | b'A' | b'D' | b'0', ..]
                | [b'x', b'3', b'D', ..]
                | [b'x', b'2', b'0', b'\n', ..] => {}
                _ => return None,
            }
            at = specials.next()?;
        }
        if text[at] != b'\t' {
            return (text[at] == b'\n' && text[at - 1] != b' ' && at - start <= limits::LINE).then_some(at);
        }
    }
    None
}

/// `a < b`. Keys are short and differ early, so a loop beats a call to memcmp.
#[inline(always)]
fn is_before(a: &[u8], b: &[u8]) -> bool {
    a.iter()
        .zip(b)
        .find(|(a, b)| a != b)
        .map_or(a.len() < b.len(), |(a, b)| a < b)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::format::line;

    proptest! {
        #![proptest_config(crate::property_tests::seeded(4096))]

        #[test]
        fn the_fast_path_accepts_only_what_the_plain_one_leaves_unchanged(
            fields in r"(\t[abc]{0,2}=(x{40}|[a =é\x00\[\]\r]|\\\\|\\x(09|0a|3D|20|5B|41)|\\){0,3}){0,4}"
        ) {
            let written = format!("NGk26cHcv001{fields}");
            let (mut fast, mut plain) = (Vec::new(), Vec::new());
            if push_if_compact(written.as_bytes(), &mut fast) {
                prop_assert_eq!(line::respell_record(line::trim(written.as_bytes()), &mut plain), Ok(()));
                prop_assert_eq!(fast, plain);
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
