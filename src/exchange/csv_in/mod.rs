//! CSV and TSV as people save them.

mod charset;
mod quoting;

use std::sync::Arc;

use bstr::ByteSlice;
use csv::ByteRecord;

pub(super) use charset::to_utf8;

use super::import::{Options, Rows};
use super::sheet::{self, Row, SAMPLE_ROWS, Sheet};
use super::{DataError, Error, ID_COLUMN};
use crate::format::{Key, limits};
use crate::support::bytes::Bytes;

const DELIMITERS: [u8; 4] = *b",;\t|";

/// `usual` is the delimiter that the file's name suggests. `progress` hears how many bytes of how many are read.
pub fn read(
    source: &Arc<Bytes>,
    usual: u8,
    options: &Options,
    rows: &mut Rows,
    progress: &dyn Fn(usize, usize),
) -> Result<(), Error> {
    const REPORT_EVERY: usize = 1 << 15;
    let decoded = to_utf8(source, options.encoding, rows)?;
    let whole = &decoded[crate::format::encoding::bom_len(&decoded)..];
    let (declared, start) = declared_delimiter(whole);
    let delimiter = match options.delimiter.or(declared) {
        Some(delimiter) => delimiter,
        None => guess_delimiter(whole, usual, options, &rows.known).map_err(|trouble| rows.error(0, trouble))?,
    };
    let unpadded = quoting::check(&rows.source, whole, start, delimiter)?;
    let text = unpadded.as_deref().unwrap_or(whole);
    let mut reader = Reader::new(text, start, delimiter);
    let sample = reader.sample(options);
    let mut sheet = Sheet::new(rows, options, &sample, true)?;
    let mut cells = ByteRecord::new();
    while let Some(number) = reader.next_row(&mut cells) {
        sheet.push(number, &cells)?;
        if number % REPORT_EVERY == 0 {
            progress(reader.counted, text.len());
        }
    }
    sheet.finish();
    Ok(())
}

/// The delimiter of a first line such as Excel's `sep=;`, and where that line ends.
fn declared_delimiter(text: &[u8]) -> (Option<u8>, usize) {
    let line = &text[..text.find_byteset(b"\r\n").unwrap_or(text.len())];
    match line.strip_prefix(b"\"").unwrap_or(line).split_first_chunk::<4>() {
        Some((word, [delimiter, rest @ ..]))
            if word.eq_ignore_ascii_case(b"sep=") && rest.iter().all(|byte| byte == delimiter || *byte == b'"') =>
        {
            (Some(*delimiter), line.len())
        }
        _ => (None, 0),
    }
}

/// The delimiter that makes a table of the first rows, with its header nearest to the top.
fn guess_delimiter(text: &[u8], usual: u8, options: &Options, known: &[Key]) -> Result<u8, DataError> {
    const LOOKED_AT: usize = 1 << 20;
    if let Some(&next) = text
        .strip_prefix(ID_COLUMN.as_bytes())
        .and_then(<[u8]>::first)
        .filter(|next| DELIMITERS.contains(next))
    {
        return Ok(next);
    }
    let score = |delimiter| {
        let mut sample = Reader::new(&text[..text.len().min(LOOKED_AT)], 0, delimiter).sample(options);
        // The last row may be cut short.
        sample.truncate(sample.len() - usize::from(text.len() > LOOKED_AT && sample.len() > 1));
        let at = sheet::find_header(&sample, options, known)?;
        let width = Some(sample[at].1.len()).filter(|width| *width > 1)?;
        let ragged = sample[at..].iter().filter(|(_, cells)| cells.len() != width).count();
        Some(((2 * ragged >= sample.len() - at, at, ragged), delimiter))
    };
    let mut scored: Vec<_> = DELIMITERS.into_iter().filter_map(score).collect();
    scored.sort_unstable();
    let best: Vec<u8> = scored
        .iter()
        .filter(|(score, _)| *score == scored[0].0)
        .map(|(_, delimiter)| *delimiter)
        .collect();
    match best[..] {
        [] => Ok(usual),
        [only] => Ok(only),
        // Nobody types a tab into every row of a table by chance.
        _ if best.contains(&b'\t') => Ok(b'\t'),
        [one, other, ..] => Err(DataError::UnclearDelimiter(one, other)),
    }
}

/// The rows that aren't empty, each with the number of its first line.
struct Reader<'a> {
    inner: csv::Reader<&'a [u8]>,
    text: &'a [u8],
    start: usize,
    line_end: u8,
    /// Line number `number` holds byte number `counted`.
    counted: usize,
    number: usize,
}

/// CR counts only in a file that has no LF near its start.
fn line_end_of(text: &[u8]) -> u8 {
    let start = &text[..text.len().min(limits::LINE)];
    if start.find_byte(b'\n').is_none() && start.find_byte(b'\r').is_some() {
        b'\r'
    } else {
        b'\n'
    }
}

impl<'a> Reader<'a> {
    fn new(text: &'a [u8], start: usize, delimiter: u8) -> Self {
        let mut builder = csv::ReaderBuilder::new();
        builder
            .has_headers(false)
            .flexible(true)
            .delimiter(delimiter)
            .buffer_capacity(64 << 10);
        Self {
            inner: builder.from_reader(&text[start..]),
            text,
            start,
            line_end: line_end_of(text),
            counted: 0,
            number: 1,
        }
    }

    #[inline]
    fn next_row(&mut self, cells: &mut ByteRecord) -> Option<usize> {
        loop {
            let from = self.start + self.inner.position().byte() as usize;
            // A flexible reader of bytes in memory has no way to fail.
            self.inner.read_byte_record(cells).ok().filter(|&is_read| is_read)?;
            if !sheet::is_empty(cells) {
                let at = from
                    + self.text[from..]
                        .iter()
                        .take_while(|byte| b"\r\n".contains(byte))
                        .count();
                self.number += memchr::memchr_iter(self.line_end, &self.text[self.counted..at]).count();
                self.counted = at;
                return Some(self.number);
            }
        }
    }

    fn sample(&mut self, options: &Options) -> Vec<Row> {
        let (mut sample, mut cells) = (Vec::new(), ByteRecord::new());
        while let Some(number) = self.next_row(&mut cells) {
            if options.header_row.is_none_or(|header| number >= header) {
                sample.push((number, cells.clone()));
            }
            if sample.len() == SAMPLE_ROWS || sample.len() > 2 && self.counted > limits::LINE {
                break;
            }
        }
        sample
    }
}
