//! Git's deltas, applied to a list of slices instead of to bytes.
//!
//! A version of a file is often fifty small deltas away from a stored one. Applying each to bytes would copy the
//! whole file fifty times; this way it is copied once.

/// A text, as ranges of other texts.
pub(super) struct Pieces<'a> {
    pieces: Vec<Piece<'a>>,
    len: usize,
}

#[derive(Clone, Copy)]
struct Piece<'a> {
    /// Where it starts in the text.
    at: usize,
    source: &'a [u8],
    from: usize,
    len: usize,
}

impl<'a> Pieces<'a> {
    /// All of `base`, in one piece.
    pub fn of(base: &'a [u8]) -> Self {
        Self {
            pieces: vec![Piece {
                at: 0,
                source: base,
                from: 0,
                len: base.len(),
            }],
            len: base.len(),
        }
    }

    /// The text, piece by piece.
    pub fn slices(&self) -> impl Iterator<Item = &'a [u8]> {
        self.pieces.iter().map(|piece| &piece.source[piece.from..][..piece.len])
    }

    fn push(&mut self, source: &'a [u8], from: usize, len: usize) {
        match self.pieces.last_mut() {
            Some(last) if std::ptr::eq(last.source, source) && last.from + last.len == from => last.len += len,
            _ => self.pieces.push(Piece {
                at: self.len,
                source,
                from,
                len,
            }),
        }
        self.len += len;
    }

    /// `None` if the delta is damaged, or if the result would be longer than `longest` or in too many pieces.
    ///
    /// A delta is the length of its base, that of its result, and commands. A command with its high bit set copies
    /// from the base. Any other is a count of bytes that follow it.
    pub fn patched(&self, delta: &'a [u8], longest: usize) -> Option<Self> {
        const MOST_PIECES: usize = 1 << 18;
        let mut rest = delta;
        let base_len = take_size(&mut rest)?;
        let len = take_size(&mut rest)?;
        if base_len != self.len || len > longest {
            return None;
        }
        let mut result = Self {
            pieces: Vec::with_capacity(self.pieces.len()),
            len: 0,
        };
        while let Some(&command) = rest.split_off_first() {
            if command & 0x80 == 0 {
                let from = delta.len() - rest.len();
                let inserted = rest.split_off(..usize::from(command))?;
                result.push(delta, from, inserted.len());
                continue;
            }
            let start = take_sparse(&mut rest, command & 0x0F)?;
            let size = match take_sparse(&mut rest, command >> 4 & 0x07)? {
                0 => 1 << 16,
                size => size,
            };
            if start + size > self.len || result.pieces.len() > MOST_PIECES {
                return None;
            }
            self.copy_to(&mut result, start..start + size);
        }
        if result.len == len { Some(result) } else { None }
    }

    fn copy_to(&self, result: &mut Self, range: std::ops::Range<usize>) {
        let first = self.pieces.partition_point(|piece| piece.at + piece.len <= range.start);
        for piece in self.pieces[first..].iter().take_while(|piece| piece.at < range.end) {
            let start = range.start.max(piece.at);
            let end = range.end.min(piece.at + piece.len);
            result.push(piece.source, piece.from + start - piece.at, end - start);
        }
    }

    /// The text itself.
    pub fn to_vec(&self) -> Vec<u8> {
        let mut text = Vec::with_capacity(self.len);
        for piece in &self.pieces {
            text.extend_from_slice(&piece.source[piece.from..][..piece.len]);
        }
        text
    }
}

/// Seven bits a byte, the lowest first; a high bit says that more follow.
fn take_size(rest: &mut &[u8]) -> Option<usize> {
    let mut size = 0;
    for place in 0..8 {
        let byte = *rest.split_off_first()?;
        size += usize::from(byte & 0x7F) << (7 * place);
        if byte & 0x80 == 0 {
            return Some(size);
        }
    }
    None
}

/// A little-endian number of which only the bytes marked in `present` are stored.
fn take_sparse(rest: &mut &[u8], present: u8) -> Option<usize> {
    let mut number = 0;
    for place in 0..4 {
        if present >> place & 1 == 1 {
            number += usize::from(*rest.split_off_first()?) << (8 * place);
        }
    }
    Some(number)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_copy_may_span_what_earlier_deltas_cut_up() {
        let first = b"\x06\x06\x90\x02\x02XY\x91\x04\x02";
        let second = b"\x06\x05\x91\x01\x04\x01!";
        let once = Pieces::of(b"abcdef").patched(first, 99).unwrap();
        assert_eq!(
            [once.to_vec(), once.patched(second, 99).unwrap().to_vec()],
            [&b"abXYef"[..], b"bXYe!"]
        );
    }

    #[test]
    fn sizes_and_offsets_may_take_several_bytes() {
        let base: Vec<u8> = (0..70_000_u32).map(|number| (number % 251) as u8).collect();
        // 70,000 bytes become 65,794: 65,536 from offset 258, which a size of zero stands for, then 258 from 65,537.
        let delta = b"\xF0\xA2\x04\x82\x82\x04\x83\x02\x01\xB5\x01\x01\x02\x01";
        let expected = [&base[258..][..65_536], &base[65_537..][..258]].concat();
        assert!(Pieces::of(&base).patched(delta, 65_794).unwrap().to_vec() == expected);
        assert!(Pieces::of(&base).patched(delta, 65_793).is_none());
    }

    #[test]
    fn a_damaged_delta_gives_nothing() {
        for delta in [
            &b"\x05\x01\x01x"[..],
            b"\x06\x02\x01x",
            b"\x06\x02\x91\x05\x02",
            b"\x06\x02\x05x",
            b"\x06\x01\x91",
            b"\xFF",
        ] {
            assert!(Pieces::of(b"abcdef").patched(delta, 99).is_none(), "{delta:?}");
        }
    }
}
