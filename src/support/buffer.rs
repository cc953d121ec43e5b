//! Bytes that may be too many for the heap.
//!
//! However much is read or written, at most a few MiB of it are on the heap. The rest is in a mapped file.

use std::fs::File;
use std::io::{self, Read, Write};
use std::ops::{Deref, Range};
use std::sync::Arc;

use super::os;

/// Below this size, reading a file is quicker than mapping it.
pub const SMALL_FILE: usize = 64 << 10;

/// A text to read, on the heap or in a mapped file. It derefs to `[u8]`.
pub enum Bytes {
    Heap(Vec<u8>),
    Mapped(os::Mmap),
    /// A stretch of a mapped file that holds many texts.
    Within(Arc<os::Mmap>, Range<usize>),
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
            Self::Within(map, range) => &map[range.clone()],
        }
    }
}

/// A growing buffer that moves to a nameless temporary file once it is large.
#[derive(Default)]
pub struct Spool {
    buffer: Vec<u8>,
    file: Option<File>,
    /// How many bytes are in the file. Those in `buffer` come after them.
    spilled: usize,
}

impl Spool {
    const IN_MEMORY: usize = if cfg!(test) { 1 << 10 } else { 4 << 20 };
    /// Once there is a file, small writes keep the buffer in the processor's cache.
    const WRITE_SIZE: usize = Self::IN_MEMORY / 16;

    /// How many bytes have been pushed.
    pub fn len(&self) -> usize {
        self.spilled + self.buffer.len()
    }

    /// Appends `bytes`. It only fails if the temporary file does.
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

    /// Empties the buffer into the file, and then appends `bytes`.
    fn spill(&mut self, bytes: &[u8]) -> io::Result<()> {
        let file = match &mut self.file {
            Some(file) => file,
            None => self.file.insert(tempfile::tempfile()?),
        };
        file.write_all(&self.buffer)?;
        self.spilled += self.buffer.len();
        self.buffer.clear();
        if bytes.len() > Self::WRITE_SIZE {
            file.write_all(bytes)?;
            self.spilled += bytes.len();
        } else {
            self.buffer.extend_from_slice(bytes);
        }
        Ok(())
    }

    /// What has been pushed so far, for reading. More may follow, since that only ever goes after these bytes.
    pub fn so_far(&mut self) -> io::Result<Bytes> {
        self.spill(&[])?;
        match &self.file {
            Some(file) if self.spilled > 0 => os::map_own(file, self.spilled).map(Bytes::Mapped),
            _ => Ok(Vec::new().into()),
        }
    }

    /// All that was pushed, for reading.
    pub fn finish(self) -> io::Result<Bytes> {
        let len = self.len();
        let Some(mut file) = self.file else {
            return Ok(Bytes::Heap(self.buffer));
        };
        file.write_all(&self.buffer)?;
        os::map_own(&file, len).map(Bytes::Mapped)
    }
}

/// Collects many texts, which together may be too large for the heap though each is small.
#[derive(Default)]
pub struct Shelf {
    spool: Spool,
    ends: Vec<usize>,
}

impl Shelf {
    /// Appends `bytes` to the text that is being collected.
    #[inline]
    pub fn push(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.spool.push(bytes)
    }

    /// Ends that text, and starts the next.
    pub fn end_text(&mut self) {
        self.ends.push(self.spool.len());
    }

    /// The texts that were ended, in order.
    pub fn finish(self) -> io::Result<Vec<Arc<Bytes>>> {
        let starts = std::iter::once(0).chain(self.ends.iter().copied());
        let ranges = starts.zip(&self.ends).map(|(start, &end)| start..end);
        Ok(match self.spool.finish()? {
            Bytes::Mapped(map) => {
                let map = Arc::new(map);
                ranges
                    .map(|range| Arc::new(Bytes::Within(Arc::clone(&map), range)))
                    .collect()
            }
            all => ranges.map(|range| Arc::new(all[range].to_vec().into())).collect(),
        })
    }
}

impl Write for Spool {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.push(bytes)?;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
