//! Reads the files that people type as editors save them: with a byte-order mark, in UTF-16, or with CRLF.
//!
//! What comes out is UTF-8 without a mark. Text that can't be decoded is never replaced silently.

use std::io::{self, BufRead, BufReader, Read};

use crate::model::limits;

const UTF8_BOM: &[u8] = b"\xEF\xBB\xBF";
const NEVER_IN_UTF8: u8 = 0xFF;

/// The length of the UTF-8 byte-order mark at the start of `text`, or zero.
pub fn bom_len(text: &[u8]) -> usize {
    if text.starts_with(UTF8_BOM) { UTF8_BOM.len() } else { 0 }
}

/// Whether `text` starts with the byte-order mark of UTF-16.
pub fn is_utf16(text: &[u8]) -> bool {
    matches!(text, [0xFF, 0xFE, ..] | [0xFE, 0xFF, ..])
}

/// Reads `source` as UTF-8 without a byte-order mark. `fallback` is its encoding if it has no mark.
///
/// What can't be decoded comes out as a byte that is not UTF-8, so that the reader of lines reports where it is.
pub fn decoded<'a>(
    mut source: impl Read + 'a,
    fallback: &'static encoding_rs::Encoding,
) -> io::Result<Box<dyn Read + 'a>> {
    let mut start = Vec::new();
    source.by_ref().take(3).read_to_end(&mut start)?;
    let (encoding, bom_len) = encoding_rs::Encoding::for_bom(&start).unwrap_or((fallback, 0));
    let source = io::Cursor::new(start.split_off(bom_len)).chain(source);
    if encoding == encoding_rs::UTF_8 {
        return Ok(Box::new(source));
    }
    Ok(Box::new(Transcoder {
        source: BufReader::new(source),
        decoder: Some(encoding.new_decoder_without_bom_handling()),
        decoded: io::Cursor::default(),
    }))
}

/// Converts `source` to UTF-8, one buffer at a time.
struct Transcoder<R> {
    source: BufReader<R>,
    /// `None` after the end.
    decoder: Option<encoding_rs::Decoder>,
    /// Text that is converted, and not yet read.
    decoded: io::Cursor<Vec<u8>>,
}

impl<R: Read> Read for Transcoder<R> {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        while self.decoded.fill_buf()?.is_empty() {
            let Some(decoder) = &mut self.decoder else { break };
            let input = self.source.fill_buf()?;
            // No byte of input makes more than four of output.
            let mut output = vec![0; input.len() * 4 + 16];
            let (result, read, written) =
                decoder.decode_to_utf8_without_replacement(input, &mut output, input.is_empty());
            output.truncate(written);
            if matches!(result, encoding_rs::DecoderResult::Malformed(..)) {
                output.push(NEVER_IN_UTF8);
            }
            if input.is_empty() {
                self.decoder = None;
            }
            self.source.consume(read);
            self.decoded = io::Cursor::new(output);
        }
        self.decoded.read(into)
    }
}

/// Reads a typed file line by line, never holding more than one line of the longest allowed length.
pub struct LineReader<'a> {
    source: BufReader<Box<dyn Read + 'a>>,
    line: Vec<u8>,
    number: usize,
}

impl<'a> LineReader<'a> {
    /// Reads `source`, which is UTF-8 unless a byte-order mark says otherwise.
    pub fn new(source: impl Read + 'a) -> io::Result<Self> {
        let source = BufReader::with_capacity(64 << 10, decoded(source, encoding_rs::UTF_8)?);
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
        Ok(Some((self.number, crate::support::bytes::without_end(&self.line))))
    }
}

/// The limit, an opcode, CRLF, and enough to tell a cut line from a whole one.
const LONGEST_READ: usize = limits::LINE + 8;

/// Whether a line from a [`LineReader`] is past the limit, and may be only the start of the real one.
pub fn is_cut(line: &[u8]) -> bool {
    line.len() > limits::LINE + 1
}
