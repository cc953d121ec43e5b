//! Tells UTF-8 from UTF-16, with or without a byte-order mark, and converts any encoding to UTF-8.
//!
//! Text that can't be decoded is never replaced silently.

use std::io::{self, BufRead, BufReader, Read};
use std::sync::Arc;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

use crate::support::bytes::Bytes;
use crate::support::{FileContext, FileError};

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

/// The encoding that the byte-order mark of `text` names, if it has one.
pub fn by_mark(text: &[u8]) -> Option<&'static Encoding> {
    Encoding::for_bom(text).map(|(encoding, _)| encoding)
}

/// The encoding that `text` shows by its byte-order mark, or as UTF-16 by its zero bytes.
pub fn recognised(text: &[u8]) -> Option<&'static Encoding> {
    by_mark(text).or_else(|| unmarked_utf16(text))
}

/// UTF-16 without a byte-order mark shows in the zero bytes of its ASCII characters.
pub fn unmarked_utf16(text: &[u8]) -> Option<&'static Encoding> {
    let (units, _) = text[..text.len().min(64)].as_chunks::<2>();
    let zero_first = units.iter().filter(|[first, _]| *first == 0).count();
    let zero_second = units.iter().filter(|[_, second]| *second == 0).count();
    if 2 * zero_first > units.len() {
        Some(UTF_16BE)
    } else if 2 * zero_second > units.len() {
        Some(UTF_16LE)
    } else {
        None
    }
}

/// Where the first byte is that isn't UTF-8.
pub fn first_invalid(text: &[u8]) -> Option<usize> {
    let error = simdutf8::compat::from_utf8(text).err()?;
    Some(error.valid_up_to())
}

/// All that [`decoding`] gives. A `source` in UTF-8 is not copied, so it keeps its byte-order mark.
pub fn decoded(source: &Arc<Bytes>, fallback: &'static Encoding) -> Result<Arc<Bytes>, FileError> {
    if by_mark(source).unwrap_or(fallback) == UTF_8 {
        return Ok(Arc::clone(source));
    }
    let text = decoding(&source[..], fallback).and_then(Bytes::of_stream);
    Ok(Arc::new(text.spilling()?))
}

/// Reads `source` as UTF-8 without a byte-order mark. `fallback` is its encoding if it has no mark.
///
/// What can't be decoded comes out as a byte that is not UTF-8, so that the reader of lines reports where it is.
pub fn decoding<'a>(mut source: impl Read + 'a, fallback: &'static Encoding) -> io::Result<Box<dyn Read + 'a>> {
    let mut start = Vec::new();
    source.by_ref().take(3).read_to_end(&mut start)?;
    let (encoding, bom_len) = Encoding::for_bom(&start).unwrap_or((fallback, 0));
    let source = io::Cursor::new(start.split_off(bom_len)).chain(source);
    if encoding == UTF_8 {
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
