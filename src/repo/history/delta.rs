//! Git's deltas, applied to a list of slices instead of to bytes.
//!
//! A version of a table is often fifty small deltas away from a stored one. Applying each to bytes would copy the
//! whole table fifty times; this way it is copied once.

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
    pub fn patched(&self, delta: &'a [u8], longest: usize) -> Option<Self> {
        const MOST_PIECES: usize = 1 << 18;
        let mut rest = delta;
        let (base_len, len) = (take_size(&mut rest)?, take_size(&mut rest)?);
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
                result.push(delta, from, rest.split_off(..usize::from(command))?.len());
                continue;
            }
            let (start, size) = (
                take_sparse(&mut rest, command & 0x0F)?,
                take_sparse(&mut rest, command >> 4 & 0x07)?,
            );
            let end = Some(start + if size == 0 { 1 << 16 } else { size }).filter(|end| *end <= self.len)?;
            let first = self.pieces.partition_point(|piece| piece.at + piece.len <= start);
            for piece in self.pieces[first..].iter().take_while(|piece| piece.at < end) {
                let (low, high) = (start.max(piece.at), end.min(piece.at + piece.len));
                result.push(piece.source, piece.from + low - piece.at, high - low);
            }
            if result.pieces.len() > MOST_PIECES {
                return None;
            }
        }
        (result.len == len).then_some(result)
    }

    pub fn to_vec(&self) -> Vec<u8> {
        let mut text = Vec::with_capacity(self.len);
        self.pieces
            .iter()
            .for_each(|piece| text.extend_from_slice(&piece.source[piece.from..][..piece.len]));
        text
    }
}

/// Seven bits a byte, the lowest first; a high bit says that more follow.
fn take_size(rest: &mut &[u8]) -> Option<usize> {
    let len = 1 + rest.iter().take(8).position(|byte| byte & 0x80 == 0)?;
    Some(
        rest.split_off(..len)?
            .iter()
            .rev()
            .fold(0, |size, byte| size << 7 | usize::from(byte & 0x7F)),
    )
}

/// A little-endian number of which only the bytes marked in `present` are stored.
fn take_sparse(rest: &mut &[u8], present: u8) -> Option<usize> {
    let mut stored = (0..4).filter(|place| present >> place & 1 == 1);
    stored.try_fold(0, |number, place| {
        Some(number | usize::from(*rest.split_off_first()?) << (8 * place))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_copy_may_span_what_earlier_deltas_cut_up() {
        let (first, second) = (b"\x06\x06\x90\x02\x02XY\x91\x04\x02", b"\x06\x05\x91\x01\x04\x01!");
        let once = Pieces::of(b"abcdef").patched(first, 99).unwrap();
        assert_eq!(
            [once.to_vec(), once.patched(second, 99).unwrap().to_vec()],
            [&b"abXYef"[..], b"bXYe!"]
        );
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
