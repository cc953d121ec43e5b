//! Converts text without `iconv`. It knows UTF-16, UTF-32, Latin-1, and the encodings that web browsers do.

use std::io::{self, Write};

use encoding_rs::{DecoderResult, EncoderResult, Encoding};

use super::charset::{unconvertible, unknown};

const CHUNK: usize = 64 << 10;

enum Codec {
    /// To `encoding_rs`, this name means Windows-1252.
    Latin1,
    Wide(Wide),
    Other(&'static Encoding),
}

/// UTF-16 or UTF-32.
struct Wide {
    unit_len: usize,
    /// `None` if a byte-order mark tells.
    is_big_endian: Option<bool>,
}

impl Codec {
    fn named(name: &str) -> Option<Self> {
        let bare = name.replace(['-', '_'], "");
        let is_big_endian = match bare.get("UTF16".len()..) {
            Some("BE") => Some(true),
            Some("LE") => Some(false),
            _ => None,
        };
        Some(match bare.as_str() {
            "ISO88591" | "LATIN1" => Self::Latin1,
            "UTF16" | "UTF16LE" | "UTF16BE" => Self::Wide(Wide {
                unit_len: 2,
                is_big_endian,
            }),
            "UTF32" | "UTF32LE" | "UTF32BE" => Self::Wide(Wide {
                unit_len: 4,
                is_big_endian,
            }),
            _ => Self::Other(
                Encoding::for_label_no_replacement(name.as_bytes())
                    .filter(|found| found.output_encoding() == *found)?,
            ),
        })
    }
}

/// Writes `text`, which is in the encoding `from`, to `out` in the encoding `to`. One of the two is UTF-8.
pub(super) fn convert(from: &str, to: &str, text: &[u8], out: &mut dyn Write) -> io::Result<()> {
    let is_decoding = to == "UTF-8";
    let codec = Codec::named(if is_decoding { from } else { to }).ok_or_else(|| unknown(from, to))?;
    let mut out = io::BufWriter::with_capacity(CHUNK, out);
    let done = if is_decoding {
        decode(&codec, text, &mut out)?
    } else {
        match std::str::from_utf8(text) {
            Ok(text) => encode(&codec, text, &mut out)?,
            Err(error) => error.valid_up_to(),
        }
    };
    if done < text.len() {
        return Err(unconvertible(&text[..done], from, to));
    }
    out.flush()
}

/// Gives the number of bytes before the first that can't be decoded.
fn decode(codec: &Codec, text: &[u8], out: &mut impl Write) -> io::Result<usize> {
    let encoding = match codec {
        Codec::Wide(wide) => return wide.decode(text, out),
        Codec::Other(encoding) => encoding,
        Codec::Latin1 => {
            for chunk in text.chunks(CHUNK) {
                out.write_all(encoding_rs::mem::decode_latin1(chunk).as_bytes())?;
            }
            return Ok(text.len());
        }
    };
    let mut decoder = encoding.new_decoder_without_bom_handling();
    let mut buffer = vec![0; CHUNK];
    let mut done = 0;
    loop {
        let (result, read, written) = decoder.decode_to_utf8_without_replacement(&text[done..], &mut buffer, true);
        out.write_all(&buffer[..written])?;
        done += read;
        match result {
            DecoderResult::InputEmpty => return Ok(done),
            DecoderResult::Malformed(..) => return Ok(done.saturating_sub(1)),
            DecoderResult::OutputFull => {}
        }
    }
}

/// Gives the number of bytes before the first character that the encoding lacks.
fn encode(codec: &Codec, text: &str, out: &mut impl Write) -> io::Result<usize> {
    let encoding = match codec {
        Codec::Wide(wide) => return wide.encode(text, out).map(|()| text.len()),
        Codec::Other(encoding) => encoding,
        Codec::Latin1 => {
            for (at, character) in text.char_indices() {
                let Ok(byte) = u8::try_from(character) else {
                    return Ok(at);
                };
                out.write_all(&[byte])?;
            }
            return Ok(text.len());
        }
    };
    let mut encoder = encoding.new_encoder();
    let mut buffer = vec![0; CHUNK];
    let mut done = 0;
    loop {
        let (result, read, written) = encoder.encode_from_utf8_without_replacement(&text[done..], &mut buffer, true);
        out.write_all(&buffer[..written])?;
        done += read;
        match result {
            EncoderResult::InputEmpty => return Ok(done),
            EncoderResult::Unmappable(_) => return Ok(done - 1),
            EncoderResult::OutputFull => {}
        }
    }
}

impl Wide {
    const MARK: u32 = 0xFEFF;

    fn unit_at(&self, text: &[u8], at: usize, is_big_endian: bool) -> Option<u32> {
        let bytes = text.get(at..at + self.unit_len)?.iter();
        let append = |unit: u32, &byte: &u8| unit << 8 | u32::from(byte);
        Some(if is_big_endian {
            bytes.fold(0, append)
        } else {
            bytes.rev().fold(0, append)
        })
    }

    fn decode(&self, text: &[u8], out: &mut impl Write) -> io::Result<usize> {
        let has_mark = |is_big_endian| self.unit_at(text, 0, is_big_endian) == Some(Self::MARK);
        let is_big_endian = self.is_big_endian.unwrap_or_else(|| has_mark(true));
        let mut at = if self.is_big_endian.is_none() && has_mark(is_big_endian) {
            self.unit_len
        } else {
            0
        };
        while let Some(first) = self.unit_at(text, at, is_big_endian) {
            let (character, len) = match (char::from_u32(first), self.unit_at(text, at + 2, is_big_endian)) {
                (None, Some(second)) if self.unit_len == 2 => (
                    char::decode_utf16([first as u16, second as u16])
                        .next()
                        .and_then(Result::ok),
                    4,
                ),
                (character, _) => (character, self.unit_len),
            };
            let Some(character) = character else { break };
            out.write_all(character.encode_utf8(&mut [0; 4]).as_bytes())?;
            at += len;
        }
        Ok(at)
    }

    fn encode(&self, text: &str, out: &mut impl Write) -> io::Result<()> {
        let mut write_unit = |unit: u32| match self.is_big_endian {
            Some(true) => out.write_all(&unit.to_be_bytes()[4 - self.unit_len..]),
            Some(false) | None => out.write_all(&unit.to_le_bytes()[..self.unit_len]),
        };
        if self.is_big_endian.is_none() && !text.is_empty() {
            write_unit(Self::MARK)?;
        }
        if self.unit_len == 2 {
            text.encode_utf16().try_for_each(|unit| write_unit(unit.into()))
        } else {
            text.chars().try_for_each(|character| write_unit(character.into()))
        }
    }
}
