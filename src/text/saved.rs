//! How a file's characters are stored: its encoding, its byte-order mark, and the line ends of old Macs.
//!
//! Reading gives text in which every delimiter, quote and line feed is its ASCII byte. Writing that text back gives the
//! very same bytes. Text in a legacy code page already is like that, so it is not converted unless a merge must.

use std::sync::Arc;

use encoding_rs::{Encoding, UTF_8, UTF_16BE};

use super::encoding::{bom_len, by_mark, decoded, first_invalid, recognised};
use super::lines::line_at;
use crate::support::bytes::{Bytes, Spool, count_lines, lines_at};
use crate::support::rope::Rope;
use crate::support::{FileContext, FileError};

/// Git looks at this many bytes to tell whether a file is binary.
const SAMPLE: usize = 8000;

/// How the text relates to the bytes of the file.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Charset {
    /// The text is the bytes, whether they are UTF-8 or not.
    AsIs,
    Utf16 {
        is_big_endian: bool,
    },
    /// The text is UTF-8, and the file is in this code page.
    Legacy(&'static Encoding),
}

/// All that is needed to write a text back as its file was saved.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Saved {
    pub charset: Charset,
    pub has_bom: bool,
    /// Lines end in a lone CR. In the text, every CR and LF is swapped for the other.
    pub has_cr_line_ends: bool,
}

/// Why a file could not be read as text, or written back.
#[derive(Debug, thiserror::Error)]
pub enum SavedError {
    #[error(transparent)]
    Spill(#[from] FileError),
    #[error("{file}:{line}: {fault:?}")]
    At {
        file: String,
        line: usize,
        fault: SavedFault,
    },
}

/// What is wrong with one line, whose text is given where it can be shown.
#[derive(Debug)]
pub enum SavedFault {
    Binary,
    DamagedUtf16(Vec<u8>),
    Unwritable(Vec<u8>),
}

impl SavedFault {
    fn at(self, file: &str, line: usize) -> SavedError {
        let file = file.into();
        SavedError::At {
            file,
            line,
            fault: self,
        }
    }
}

impl Saved {
    /// The text of a file, and how it was saved. The text may still start with the byte-order mark of UTF-8.
    pub fn read(name: &str, source: &Arc<Bytes>) -> Result<(Self, Arc<Bytes>), SavedError> {
        let mut charset = Charset::AsIs;
        let mut text = Arc::clone(source);
        if let Some(wide) = recognised(source)
            && wide != UTF_8
        {
            charset = Charset::Utf16 {
                is_big_endian: wide == UTF_16BE,
            };
            text = decoded(source, wide)?;
            // A second mark would be taken for that of UTF-8, and be lost.
            let damage = if bom_len(&text) > 0 {
                Some(0)
            } else {
                first_invalid(&text)
            };
            if let Some(at) = damage {
                let (number, line) = line_at(&text, at);
                return Err(SavedFault::DamagedUtf16(line.into()).at(name, number));
            }
        }

        let sample = &text[..text.len().min(SAMPLE)];
        if let Some(zero) = memchr::memchr(0, sample) {
            return Err(SavedFault::Binary.at(name, 1 + count_lines(&sample[..zero])));
        }
        let has_cr_line_ends = has_cr_line_ends(sample);
        if has_cr_line_ends {
            let mut swapped = Spool::default();
            for chunk in text.chunks(SAMPLE) {
                swapped.push(&with_cr_and_lf_swapped(chunk)).spilling()?;
            }
            text = Arc::new(swapped.finish().spilling()?);
        }
        let saved = Self {
            charset,
            has_bom: by_mark(source).is_some(),
            has_cr_line_ends,
        };
        Ok((saved, text))
    }

    /// The file that holds `text`, which has no byte-order mark. `name` is for errors.
    pub fn write(self, name: &str, text: Rope) -> Result<Rope, SavedError> {
        let mut file = Spool::default();
        if self.has_bom
            && let Some(mark) = self.charset.encode("\u{FEFF}".as_bytes())
        {
            file.push(&mark).spilling()?;
        }
        if self.charset == Charset::AsIs && !self.has_cr_line_ends {
            let mut whole = Rope::whole(file.finish().spilling()?);
            whole.append(text);
            return Ok(whole);
        }

        for ((_, line), number) in lines_at(&text.joined().spilling()?).zip(1..) {
            let encoded = if self.has_cr_line_ends {
                self.charset.encode(&with_cr_and_lf_swapped(line))
            } else {
                self.charset.encode(line)
            };
            let Some(encoded) = encoded else {
                return Err(SavedFault::Unwritable(line.trim_ascii_end().into()).at(name, number));
            };
            file.push(&encoded).spilling()?;
        }
        Ok(Rope::whole(file.finish().spilling()?))
    }
}

impl Charset {
    /// `None` if `text` has a character that can't be stored.
    pub fn encode(self, text: &[u8]) -> Option<Vec<u8>> {
        match self {
            Self::AsIs => Some(text.into()),
            Self::Utf16 { is_big_endian } => {
                let to_bytes = if is_big_endian {
                    u16::to_be_bytes
                } else {
                    u16::to_le_bytes
                };
                Some(str::from_utf8(text).ok()?.encode_utf16().flat_map(to_bytes).collect())
            }
            Self::Legacy(encoding) => {
                let (bytes, _, has_unknown) = encoding.encode(str::from_utf8(text).ok()?);
                if has_unknown { None } else { Some(bytes.into()) }
            }
        }
    }
}

/// A file whose rows end in CR may still have line feeds inside its cells, and any other file may have a stray CR.
fn has_cr_line_ends(sample: &[u8]) -> bool {
    let lines = sample.split(|&byte| byte == b'\n');
    let line_feeds = lines.clone().count() - 1;
    let mut returns = 0;
    for (number, line) in lines.enumerate() {
        let inside = if number < line_feeds {
            line.trim_ascii_end()
        } else {
            line
        };
        if number == 0 && !has_return_outside_quotes(inside) {
            return false;
        }
        returns += inside.iter().filter(|&&byte| byte == b'\r').count();
    }
    returns > line_feeds
}

/// If the quotes of `line` don't pair up, they may be text, and any CR counts.
fn has_return_outside_quotes(line: &[u8]) -> bool {
    let stretches: Vec<&[u8]> = line.split(|&byte| byte == b'"').collect();
    let are_quotes_paired = stretches.len() % 2 == 1;
    let step = if are_quotes_paired { 2 } else { 1 };
    stretches.iter().step_by(step).any(|stretch| stretch.contains(&b'\r'))
}

fn with_cr_and_lf_swapped(text: &[u8]) -> Vec<u8> {
    let swapped = text.iter().map(|&byte| match byte {
        b'\r' => b'\n',
        b'\n' => b'\r',
        other => other,
    });
    swapped.collect()
}
