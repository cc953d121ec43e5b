//! A long text held as pieces of other texts, so that what didn't change is never copied.
//!
//! No piece is empty, and a rope keeps alive the buffers that its pieces point into.

use std::io::{self, IoSlice, Write};
use std::ops::Range;
use std::sync::Arc;

use super::bytes::{Bytes, Spool, common_prefix};

/// A text in pieces. Cloning it copies the list of pieces, and none of the text.
#[derive(Clone, Default)]
pub struct Rope {
    buffers: Vec<Arc<Bytes>>,
    pieces: Vec<Piece>,
}

/// A range in one of a rope's buffers.
#[derive(Clone)]
struct Piece {
    buffer: usize,
    range: Range<usize>,
}

impl Rope {
    /// A rope of one range of `buffer`.
    pub fn of(buffer: &Arc<Bytes>, range: Range<usize>) -> Self {
        let pieces = if range.is_empty() {
            vec![]
        } else {
            vec![Piece { buffer: 0, range }]
        };
        Self {
            buffers: vec![Arc::clone(buffer)],
            pieces,
        }
    }

    /// A rope of all of `text`.
    pub fn whole(text: impl Into<Arc<Bytes>>) -> Self {
        let text = text.into();
        Self::of(&text, 0..text.len())
    }

    /// The text in one piece.
    pub fn joined(&self) -> io::Result<Bytes> {
        let mut joined = Spool::default();
        write_pieces(&mut joined, self.pieces())?;
        joined.finish()
    }

    /// Drops the line end that the text ends in, if it does. It must lie within one piece.
    pub fn drop_line_end(&mut self) {
        let Some(last) = self.pieces.last_mut() else { return };
        let Some(line) = self.buffers[last.buffer][last.range.clone()].strip_suffix(b"\n") else {
            return;
        };
        last.range.end -= 1 + line.iter().rev().take_while(|&&byte| byte == b'\r').count();
        self.pieces.pop_if(|last| last.range.is_empty());
    }

    /// The piece at `index`. No piece is empty.
    #[inline]
    pub fn piece(&self, index: usize) -> Option<&[u8]> {
        self.pieces.get(index).map(|piece| self.text_of(piece))
    }

    /// The pieces in order. Joined, they are the text.
    pub fn pieces(&self) -> impl Iterator<Item = &[u8]> + Clone {
        self.pieces.iter().map(|piece| self.text_of(piece))
    }

    /// The index of the first piece for which `is_before` is false.
    pub fn partition_point(&self, is_before: impl Fn(&[u8]) -> bool) -> usize {
        self.pieces.partition_point(|piece| is_before(self.text_of(piece)))
    }

    /// The length of the whole text, in bytes.
    pub fn len(&self) -> usize {
        self.pieces.iter().map(|piece| piece.range.len()).sum()
    }

    /// Drops `len` bytes, fewer than the first piece has, from the start.
    pub fn skip(&mut self, len: usize) {
        if let Some(first) = self.pieces.first_mut() {
            first.range.start += len;
        }
    }

    /// Puts the text of `other` at the end.
    pub fn append(&mut self, other: Self) {
        let first = self.buffers.len();
        self.pieces.extend(other.pieces.into_iter().map(|piece| Piece {
            buffer: first + piece.buffer,
            ..piece
        }));
        self.buffers.extend(other.buffers);
    }

    fn text_of(&self, piece: &Piece) -> &[u8] {
        &self.buffers[piece.buffer][piece.range.clone()]
    }
}

/// Builds a rope. Text that lies inside one of its sources is borrowed; anything else is copied.
///
/// A piece never starts or ends inside what one call to `push` was given.
pub struct RopeBuilder {
    rope: Rope,
    /// The text that was copied. It becomes the last buffer.
    own: Spool,
}

impl RopeBuilder {
    /// An empty rope that may point into the buffers of `sources`.
    pub fn borrowing<'a>(sources: impl IntoIterator<Item = &'a Rope>) -> Self {
        let buffers = sources
            .into_iter()
            .flat_map(|rope| rope.buffers.iter().cloned())
            .collect();
        Self {
            rope: Rope {
                buffers,
                pieces: Vec::new(),
            },
            own: Spool::default(),
        }
    }

    /// Appends `text`.
    pub fn push(&mut self, text: &[u8]) -> io::Result<()> {
        if text.is_empty() {
            return Ok(());
        }
        let piece = match self.borrow(text) {
            Some(piece) => piece,
            None => self.copy(text)?,
        };
        match self.rope.pieces.last_mut() {
            Some(last) if last.buffer == piece.buffer && last.range.end == piece.range.start => {
                last.range.end = piece.range.end;
            }
            _ => self.rope.pieces.push(piece),
        }
        Ok(())
    }

    /// A piece that points at `text` where it is, if it lies in a source and is long enough to be worth one.
    #[inline]
    fn borrow(&self, text: &[u8]) -> Option<Piece> {
        const SHORTEST: usize = if cfg!(test) { 32 } else { 256 };
        // A piece costs memory too, so the more there are, the longer a text must be to earn one.
        if text.len() < SHORTEST * (1 + (self.rope.pieces.len() >> 16)) {
            return None;
        }
        for (buffer, bytes) in self.rope.buffers.iter().enumerate() {
            if let Some(start) = text.as_ptr().addr().checked_sub(bytes.as_ptr().addr())
                && start + text.len() <= bytes.len()
            {
                return Some(Piece {
                    buffer,
                    range: start..start + text.len(),
                });
            }
        }
        None
    }

    /// A piece that points at a copy of `text`.
    #[inline]
    fn copy(&mut self, text: &[u8]) -> io::Result<Piece> {
        let start = self.own.len();
        self.own.push(text)?;
        Ok(Piece {
            buffer: self.rope.buffers.len(),
            range: start..start + text.len(),
        })
    }

    /// The rope of all that was pushed.
    pub fn finish(mut self) -> io::Result<Rope> {
        self.rope.buffers.push(Arc::new(self.own.finish()?));
        Ok(self.rope)
    }
}

/// Writes `pieces` with few system calls and no copy of its own.
pub fn write_pieces<'a>(out: &mut dyn Write, pieces: impl IntoIterator<Item = &'a [u8]>) -> io::Result<()> {
    const PIECES_PER_CALL: usize = 1024;
    let mut pieces = pieces
        .into_iter()
        .filter(|piece| !piece.is_empty())
        .map(IoSlice::new)
        .peekable();
    while pieces.peek().is_some() {
        let mut group: Vec<_> = pieces.by_ref().take(PIECES_PER_CALL).collect();
        let mut unwritten = group.as_mut_slice();
        while !unwritten.is_empty() {
            match out.write_vectored(unwritten) {
                Ok(0) => return Err(io::ErrorKind::WriteZero.into()),
                Ok(written) => IoSlice::advance_slices(&mut unwritten, written),
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => return Err(error),
            }
        }
    }
    Ok(())
}

/// Whether `pieces`, joined, are `text`.
pub fn pieces_equal<'a>(pieces: impl IntoIterator<Item = &'a [u8]>, mut text: &[u8]) -> bool {
    for piece in pieces {
        if common_prefix(piece, text) < piece.len() {
            return false;
        }
        text = &text[piece.len()..];
    }
    text.is_empty()
}
