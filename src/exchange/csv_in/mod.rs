//! Reads CSV and TSV as people save them.
//!
//! The encoding, the delimiter and the header are worked out from the file. Where two readings are equally likely,
//! the error names the flag that decides.

mod charset;
mod delimiter;
mod quoting;
mod reader;

use std::sync::Arc;

pub(super) use charset::to_utf8;
pub use charset::{likely_legacy_encoding, unmarked_utf16};
use csv::ByteRecord;
pub use delimiter::{DELIMITERS, declared_delimiter, guess_layout};

use self::reader::Reader;
use super::Error;
use super::import::{Options, Rows};
use super::sheet::{Origin, Sheet};
use crate::format::encoding::bom_len;
use crate::support::bytes::Bytes;

/// Reads `source` into `rows`. `usual` is the delimiter that the file's name suggests. `progress` hears how many bytes
/// of how many are read.
pub fn read(
    source: &Arc<Bytes>,
    usual: u8,
    options: &Options,
    rows: &mut Rows,
    progress: &dyn Fn(usize, usize),
) -> Result<(), Error> {
    const REPORT_EVERY: usize = 1 << 15;
    let decoded = to_utf8(source, options.encoding, rows)?;
    let whole = &decoded[bom_len(&decoded)..];
    let declared = delimiter::declared(whole);
    let start = declared.map_or(0, |declared| declared.line_len);
    let delimiter = match (options.delimiter, declared) {
        (Some(named), _) => named,
        (None, Some(declared)) => declared.delimiter,
        (None, None) => delimiter::guess(whole, usual, options, &rows.known).map_err(|error| rows.error(0, error))?,
    };
    let unpadded = quoting::check(&rows.source, whole, start, delimiter)?;
    let text = unpadded.as_deref().unwrap_or(whole);
    let mut reader = Reader::new(text, start, delimiter);
    let sample = reader.sample(options);
    let mut sheet = Sheet::new(rows, options, &sample, Origin::TextFile)?;
    let mut cells = ByteRecord::new();
    while let Some(number) = reader.next_row(&mut cells) {
        sheet.push(number, &cells)?;
        if number % REPORT_EVERY == 0 {
            progress(reader.row_start(), text.len());
        }
    }
    sheet.finish();
    Ok(())
}
