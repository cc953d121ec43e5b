//! Reads a file to import from a pipe, which may never end.
//!
//! The lines below an open quote are all one cell, so the limit on a line doesn't stop them from filling the disk.

use std::io::Read;
use std::path::Path;
use std::sync::Arc;

use encoding_rs::UTF_8;

use super::any_file::{AnyFile, ImportFormat};
use super::import::{Options, Rows};
use super::{Error, csv_in};
use crate::model::limits;
use crate::store;
use crate::support::FileContext;
use crate::support::bytes::{Bytes, Spool};
use crate::text::csv::Quoting;
use crate::text::encoding::{bom_len, decoded, unmarked_utf16};

/// All that `input` gives, unless a line or a quoted cell outgrows the limit first. `ends` are the bytes that end a line.
pub fn read(
    input: impl Read,
    ends: &[u8],
    path: &Path,
    format: Option<ImportFormat>,
    options: &Options,
    rows: &Rows,
) -> Result<Bytes, Error> {
    let mut next_look = limits::LINE;
    store::read_watched_stream(&rows.source, input, ends, |spool: &mut Spool| {
        if spool.len() < next_look {
            return Ok(());
        }
        // A look may go over all that has come, so they get rarer.
        next_look = spool.len() + spool.len() / 4;
        let content = Arc::new(spool.so_far().spilling()?);
        let start = AnyFile {
            path: path.into(),
            content,
            format,
        };
        match start.usual_delimiter() {
            Some(usual) if may_end_inside_quotes(&start.content, options) => {
                look_at(&start.content, usual, options, rows)
            }
            _ => Ok(()),
        }
    })
}

/// A quick test, which spares a file with many quoted cells a survey of them all.
fn may_end_inside_quotes(content: &[u8], options: &Options) -> bool {
    let tail = &content[content.len() - limits::LINE..];
    let is_open = |quoting: &Quoting| {
        // The tail may start or end in the middle of a protected quote.
        let cut = tail
            .iter()
            .take_while(|&&byte| byte == quoting.quote() || byte == b'\\')
            .count();
        quoting
            .closing_quote(&tail[cut..])
            .is_none_or(|at| cut + at + 1 == tail.len())
    };
    match options.quoting {
        Some(named) => is_open(&named),
        None => [Quoting::Double, Quoting::Backslash].iter().any(is_open),
    }
}

/// Reads `content` as the import would, so that quotes which it takes for data stop nothing.
fn look_at(content: &Arc<Bytes>, usual: u8, options: &Options, rows: &Rows) -> Result<(), Error> {
    // Quotes and line ends are the same bytes in every code page, so there is none to guess.
    let encoding = options
        .encoding
        .or_else(|| unmarked_utf16(content))
        .filter(|named| !named.is_ascii_compatible());
    let text = decoded(content, encoding.unwrap_or(UTF_8))?;
    // The last line may be cut short.
    let start = bom_len(&text);
    let end = memchr::memrchr2(b'\n', b'\r', &text).unwrap_or(start);
    // The import itself will make the same notes.
    let mut scratch = Rows::new(&rows.source, rows.known.clone());
    csv_in::refuse_endless_cell(&text[start..end], usual, options, &mut scratch)
}
