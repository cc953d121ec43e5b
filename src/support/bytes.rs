//! Bytes that may be too many for the heap.

use std::fs::File;
use std::io::{self, Read, Write};
use std::ops::Deref;

use super::os;

/// Below this size, reading a file is quicker than mapping it.
pub const SMALL_FILE: usize = 64 << 10;

pub enum Bytes {
    Heap(Vec<u8>),
    Mapped(os::Mmap),
}

impl Bytes {
    /// The first `len` bytes of a regular file.
    pub fn of_file(file: &File, len: usize) -> io::Result<Self> {
        if len >= SMALL_FILE {
            return os::map(file, len).map(Self::Mapped);
        }
        let mut bytes = vec![0; len];
        os::read_at(file, &mut bytes, 0)?;
        Ok(Self::Heap(bytes))
    }

    /// `text`, which is in the encoding `charset`, as UTF-8.
    pub fn decoded(text: &[u8], charset: &os::Charset) -> io::Result<Self> {
        let mut spool = Spool::default();
        charset.decode(text, &mut spool)?;
        spool.finish()
    }

    /// All that `reader` gives.
    pub fn of_stream(mut reader: impl Read) -> io::Result<Self> {
        let mut spool = Spool::default();
        io::copy(&mut reader, &mut spool)?;
        spool.finish()
    }
}

impl From<Vec<u8>> for Bytes {
    fn from(bytes: Vec<u8>) -> Self {
        Self::Heap(bytes)
    }
}

impl Deref for Bytes {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        match self {
            Self::Heap(bytes) => bytes,
            Self::Mapped(map) => map,
        }
    }
}

/// A growing buffer that moves to a nameless temporary file once it is large.
#[derive(Default)]
pub struct Spool {
    buffer: Vec<u8>,
    file: Option<File>,
    spilled: usize,
}

impl Spool {
    const IN_MEMORY: usize = if cfg!(test) { 1 << 10 } else { 4 << 20 };
    /// Once there is a file, small writes keep the buffer in the processor's cache.
    const WRITE_SIZE: usize = Self::IN_MEMORY / 16;

    pub fn len(&self) -> usize {
        self.spilled + self.buffer.len()
    }

    #[inline]
    pub fn push(&mut self, bytes: &[u8]) -> io::Result<()> {
        let room = if self.file.is_some() {
            Self::WRITE_SIZE
        } else {
            Self::IN_MEMORY
        };
        if self.buffer.len() + bytes.len() > room {
            return self.spill(bytes);
        }
        self.buffer.extend_from_slice(bytes);
        Ok(())
    }

    fn spill(&mut self, bytes: &[u8]) -> io::Result<()> {
        let file = match &mut self.file {
            Some(file) => file,
            None => self.file.insert(tempfile::tempfile()?),
        };
        let (now, later) = if bytes.len() > Self::WRITE_SIZE {
            (bytes, &[][..])
        } else {
            (&[][..], bytes)
        };
        file.write_all(&self.buffer)?;
        file.write_all(now)?;
        self.spilled += self.buffer.len() + now.len();
        self.buffer.clear();
        self.buffer.extend_from_slice(later);
        Ok(())
    }

    pub fn finish(self) -> io::Result<Bytes> {
        let len = self.len();
        let Some(mut file) = self.file else {
            return Ok(Bytes::Heap(self.buffer));
        };
        file.write_all(&self.buffer)?;
        os::map(&file, len).map(Bytes::Mapped)
    }
}

impl Write for Spool {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.push(bytes).map(|()| bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// How many bytes `a` and `b` share at their start.
pub fn common_prefix(a: &[u8], b: &[u8]) -> usize {
    let len = a.len().min(b.len());
    if std::ptr::eq(a.as_ptr(), b.as_ptr()) {
        return len;
    }
    let mut at = 0;
    // Slice equality is the C library's memcmp, which uses the widest vectors that the processor has.
    for step in [1024, 64] {
        while at + step <= len && a[at..at + step] == b[at..at + step] {
            at += step;
        }
    }
    while let (Some(x), Some(y)) = (a[at..].first_chunk::<8>(), b[at..].first_chunk::<8>()) {
        let difference = u64::from_le_bytes(*x) ^ u64::from_le_bytes(*y);
        if difference != 0 {
            return at + difference.trailing_zeros() as usize / 8;
        }
        at += 8;
    }
    at + a[at..].iter().zip(&b[at..]).take_while(|(x, y)| x == y).count()
}

/// `a == b`, for keys. They are so short that a call to memcmp costs more than comparing them.
#[inline(always)]
pub fn is_same_key(a: &[u8], b: &[u8]) -> bool {
    a.len() == b.len() && a.iter().zip(b).all(|(a, b)| a == b)
}

/// Where the line that holds `text[at]` starts.
#[inline]
pub fn line_start(text: &[u8], at: usize) -> usize {
    memchr::memrchr(b'\n', &text[..at]).map_or(0, |newline| newline + 1)
}

/// Where the line after the one that holds `text[at]` starts.
#[inline]
pub fn next_line(text: &[u8], at: usize) -> usize {
    memchr::memchr(b'\n', &text[at..]).map_or(text.len(), |newline| at + newline + 1)
}

/// Each line of `text`, with its line feed, and where it starts.
pub fn lines_at(text: &[u8]) -> impl Iterator<Item = (usize, &[u8])> {
    let mut start = 0;
    std::iter::from_fn(move || {
        let (at, end) = (start, next_line(text, start));
        start = end;
        (at < end).then(|| (at, &text[at..end]))
    })
}

pub fn count_lines(text: &[u8]) -> usize {
    memchr::memchr_iter(b'\n', text).count()
}

/// Where the closing quote is in `inside`, the text after an opening double quote. A doubled quote doesn't close it.
pub fn closing_quote(inside: &[u8]) -> Option<usize> {
    let mut at = 0;
    loop {
        at += memchr::memchr(b'"', &inside[at..])?;
        if inside.get(at + 1) != Some(&b'"') {
            return Some(at);
        }
        at += 2;
    }
}
