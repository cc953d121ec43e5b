//! Reads action files and queries line by line, within the limit on the length of a line.

use std::io::{self, BufRead, BufReader, Read};

use super::limits;
use crate::support::bytes::without_end;
use crate::text::encoding::decoding;

/// Reads a typed file line by line, never holding more than one line of the longest allowed length.
pub struct LineReader<'a> {
    source: BufReader<Box<dyn Read + 'a>>,
    line: Vec<u8>,
    number: usize,
}

impl<'a> LineReader<'a> {
    /// Reads `source`, which is UTF-8 unless a byte-order mark says otherwise.
    pub fn new(source: impl Read + 'a) -> io::Result<Self> {
        let source = BufReader::with_capacity(64 << 10, decoding(source, encoding_rs::UTF_8)?);
        Ok(Self {
            source,
            line: Vec::new(),
            number: 0,
        })
    }

    /// The next line, without its end, and its number. A line past the limit is cut: see [`is_cut`].
    pub fn next_line(&mut self) -> io::Result<Option<(usize, &[u8])>> {
        self.line.clear();
        self.number += 1;
        self.source
            .by_ref()
            .take(LONGEST_READ as u64)
            .read_until(b'\n', &mut self.line)?;
        if self.line.is_empty() {
            return Ok(None);
        }
        Ok(Some((self.number, without_end(&self.line))))
    }
}

/// The limit, an opcode, CRLF, and enough to tell a cut line from a whole one.
const LONGEST_READ: usize = limits::LINE + 8;

/// Whether a line from a [`LineReader`] is past the limit, and may be only the start of the real one.
pub fn is_cut(line: &[u8]) -> bool {
    line.len() > limits::LINE + 1
}
