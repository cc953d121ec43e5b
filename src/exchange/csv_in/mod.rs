//! Reads CSV and TSV as people save them.
//!
//! The encoding, the delimiter, the quoting and the header are worked out from the file. Where two readings fit, a note
//! or an error names the flag that decides. Plain tables are read by the same guesses.

mod charset;
mod delimiter;
mod quoting;
mod reader;
mod scanner;
mod top;

use std::sync::Arc;

pub(super) use charset::to_utf8;
pub use charset::{likely_legacy_encoding, unmarked_utf16};
pub use delimiter::DELIMITERS;
pub use quoting::are_quotes_data_in_tsv;

use self::delimiter::Guess;
use self::reader::{Reader, Syntax};
use self::top::TopComments;
use super::import::{Comments, Header, Options, Quoting, Rows};
use super::sheet::{Origin, Row, Sheet, header};
use super::{Error, Progress};
use crate::support::bytes::Bytes;
use crate::text::encoding::bom_len;

/// Reads `source` into `rows`. `usual` is the delimiter that the file's name suggests.
pub fn read(
    source: &Arc<Bytes>,
    usual: u8,
    options: &Options,
    rows: &mut Rows,
    progress: Progress,
) -> Result<(), Error> {
    const REPORT_EVERY: usize = 1 << 15;
    let decoded = to_utf8(source, options.encoding, rows)?;
    let whole = &decoded[bom_len(&decoded)..];
    let (start, delimiter) = start_and_delimiter(whole, usual, options, rows)?;
    let is_quoting_named = options.quoting.is_some();
    let checked = quoting::check(whole, start, syntax_with(delimiter, options), is_quoting_named, rows)?;
    let text = checked.cleaned.as_deref().unwrap_or(whole);
    let may_lack_label_cell = text[start..].starts_with(b"\"") || delimiter == b'\t';
    let mut sheet = Sheet::new(rows, options, Origin::TextFile { may_lack_label_cell });
    let mut reader = Reader::new(text, start, checked.syntax);
    let mut row = Row::default();
    while reader.read(&mut row) {
        sheet.push(&row)?;
        if row.number % REPORT_EVERY == 0 {
            progress(reader.row_start(), text.len());
        }
    }
    sheet.finish()
}

fn syntax_with(delimiter: u8, options: &Options) -> Syntax {
    Syntax {
        delimiter,
        quoting: options.quoting.unwrap_or(Quoting::Double),
        comment: match options.comments {
            Comments::StartingWith(sign) => Some(sign),
            Comments::Guessed | Comments::None => None,
        },
    }
}

/// Where the rows of `text` start, and what separates their cells.
fn start_and_delimiter(text: &[u8], usual: u8, options: &Options, rows: &mut Rows) -> Result<(usize, u8), Error> {
    let declared = top::declared(text);
    let mut start = declared.map_or(0, |declared| declared.line_len);
    let mut comments = None;
    if let Header::InRow(number) = options.header {
        start = start.max(top::start_of_line(text, number));
    } else if options.comments == Comments::Guessed {
        // If no other line follows, these lines are the table.
        comments = TopComments::after(text, start).filter(|comments| comments.end < text.len());
    }
    let delimiter = match options.delimiter.or(declared.map(|declared| declared.delimiter)) {
        Some(delimiter) => delimiter,
        None => {
            let from = comments.as_ref().map_or(start, |comments| comments.end);
            let guess = delimiter::guess(text, from, options, &rows.known);
            let settled = guess.settle(text, from, usual, &mut rows.notes);
            settled.map_err(|error| rows.error(0, error))?
        }
    };
    if let Some(comments) = comments {
        let start_of_rows = comments.start_of_rows(text, delimiter);
        if text[start..start_of_rows].contains(&b'#') {
            let note = "left out the lines at the top that start with '#'; \
                        pass --comment none if they are data, or --comment '#' if they are not";
            rows.notes.push(note.into());
        }
        start = start_of_rows;
    }
    Ok((start, delimiter))
}

/// How a text is laid out as a table.
pub struct Layout {
    pub delimiter: u8,
    /// Where the first line after `sep=;` starts. It is zero if there is no such line.
    pub top: usize,
    /// Where the header starts.
    pub header_start: usize,
}

/// The likeliest layout of `text`, for a reader that can't ask the user. `usual` is the delimiter that wins a tie.
pub fn guess_layout(text: &[u8], usual: u8) -> Layout {
    let options = Options::default();
    let declared = top::declared(text);
    let top = if declared.is_some() {
        top::start_of_line(text, 2)
    } else {
        0
    };
    let comments = TopComments::after(text, top);
    let from = comments.as_ref().map_or(top, |comments| comments.end);
    let delimiter = match declared {
        Some(declared) => declared.delimiter,
        None => match delimiter::guess(text, from, &options, &[]) {
            Guess::Sure(delimiter) | Guess::Wider(delimiter, _) => delimiter,
            Guess::Tie(one, other) if other != usual => one,
            Guess::Tie(..) | Guess::OneColumn => usual,
        },
    };
    let start = comments.map_or(top, |comments| comments.start_of_rows(text, delimiter));
    let sample = reader::sample(text, start, Syntax::with(delimiter));
    let header_start = match header::find(&sample, &options, &[]) {
        Some(place) => top::start_of_line(text, sample[place].number),
        None => text.len(),
    };
    Layout {
        delimiter,
        top,
        header_start,
    }
}
