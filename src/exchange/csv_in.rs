//! Imports CSV and TSV, by the guesses of [`crate::text::csv`].
//!
//! Where two readings fit, a note or an error names the flag that decides. A file whose quotes fit none is refused.

use std::sync::Arc;

use super::import::{BadRows, Comments, Header, Options, Rows};
use super::sheet::{Origin, Sheet};
use super::text_in::to_utf8;
use super::{DataError, Error, Progress};
use crate::model::{FormatError, LocatedError, limits};
use crate::support::bytes::Bytes;
use crate::support::show::{printable, quoted};
use crate::text::csv::delimiter::{self, Guess};
use crate::text::csv::{CellForm, CsvReader, Dialect, LongRow, Quoting, RowEnds, Survey, Top};
use crate::text::encoding::bom_len;
use crate::text::lines::{line_at, start_of_line};
use crate::text::sheet::SheetRow;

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
    let text = &decoded[bom_len(&decoded)..];
    let (start, survey) = survey(text, usual, options, rows)?;
    let name = rows.source.clone();
    let mut bad = BadRows::default();
    for &(at, form) in &survey.faults {
        let error = if form == CellForm::OpenQuote {
            DataError::OpenQuote
        } else {
            DataError::TextAfterQuote
        };
        bad.add(located(&name, text, at, error));
    }
    bad.into_result()?;

    let may_lack_label_cell = text[start..].starts_with(b"\"") || survey.dialect.delimiter == b'\t';
    let mut sheet = Sheet::new(rows, options, Origin::TextFile { may_lack_label_cell });
    let mut reader = CsvReader::new(text, start, survey.dialect, options.comments.sign());
    let mut row = SheetRow::default();
    let too_long = |LongRow(at)| located(&name, text, at, FormatError::LongLine.into());
    while reader.read(&mut row, limits::LINE).map_err(too_long)? {
        sheet.push(&row)?;
        if row.number % REPORT_EVERY == 0 {
            progress(reader.at.min(text.len()), text.len());
        }
    }
    sheet.finish()
}

/// Fails if `text`, the start of a file, has a quote that is still open after the longest row there can be.
pub(super) fn refuse_endless_cell(text: &[u8], usual: u8, options: &Options, rows: &mut Rows) -> Result<(), Error> {
    match survey(text, usual, options, rows)?.1.open_quote {
        Some(at) if text.len() - at > limits::LINE => Err(located(&rows.source, text, at, DataError::OpenQuote).into()),
        _ => Ok(()),
    }
}

fn located(name: &str, text: &[u8], at: usize, error: DataError) -> LocatedError<DataError> {
    let (number, line) = line_at(text, at);
    LocatedError::new(name, number, line, error)
}

/// Where the rows of `text` start, and their survey in the dialect that they are to be read in.
fn survey<'a>(text: &'a [u8], usual: u8, options: &Options, rows: &mut Rows) -> Result<(usize, Survey<'a>), Error> {
    let mut top = Top::of(text);
    if let Header::InRow(number) = options.header {
        top = top.with_rows_from(start_of_line(text, number));
    } else if options.comments != Comments::Guessed || top.end == text.len() {
        // If no other line follows, the lines that look like comments are the table.
        top = top.with_rows_from(0);
    }
    let quoting = options.quoting.unwrap_or(Quoting::Double);
    let comment = options.comments.sign();
    let delimiter = match options.delimiter.or(top.declared) {
        Some(delimiter) => delimiter,
        None => {
            let guess = delimiter::guess(text, top.end, quoting, comment, &options.header_clues(&rows.known));
            settle_delimiter(guess, text, top.end, usual, rows)?
        }
    };
    let start = top.start_of_rows(text, delimiter);
    if text[top.start..start].contains(&b'#') {
        let note = "left out the lines at the top that start with '#'; \
                    pass --comment none if they are data, or --comment '#' if they are not";
        rows.notes.push(note.into());
    }
    let dialect = Dialect::with(delimiter, RowEnds::LineFeedOrReturn).quoted(quoting);
    let mut survey = Survey::of(text, start, dialect, comment);
    if options.quoting.is_none() {
        survey = settle_quoting(survey, text, &mut rows.notes);
    }
    Ok((start, survey))
}

/// The delimiter to read the rows after `start` with. Any doubt about it becomes a note.
fn settle_delimiter(guess: Guess, text: &[u8], start: usize, usual: u8, rows: &mut Rows) -> Result<u8, Error> {
    match guess {
        Guess::Sure(delimiter) => Ok(delimiter),
        Guess::Tie(one, other) => Err(rows.error(0, DataError::UnclearDelimiter(one, other))),
        Guess::Wider(one, other) => {
            let [taken, rival] = [one, other].map(|delimiter| quoted([delimiter]));
            let note = format!("took {taken} to separate the columns; if {rival} does, pass --delimiter");
            rows.notes.push(note);
            Ok(one)
        }
        Guess::OneColumn if delimiter::is_separated_by_spaces(text, start) => {
            let note = "took a space to separate the columns; --delimiter changes that";
            rows.notes.push(note.into());
            Ok(b' ')
        }
        Guess::OneColumn => {
            if let Some(rare) = delimiter::rare_delimiter(text, start, usual) {
                let rare = printable(&[rare]).into_owned();
                let note = format!("read one column; if '{rare}' separates several, pass --delimiter");
                rows.notes.push(note);
            }
            Ok(usual)
        }
    }
}

/// The survey in the quoting that fits best, given that of ordinary CSV. Any doubt about it becomes a note.
fn settle_quoting<'a>(survey: Survey<'a>, text: &[u8], notes: &mut Vec<String>) -> Survey<'a> {
    if let Some(better) = survey.better_quoting() {
        let taken = match better.dialect.quoting {
            Quoting::Single => "single quotes to enclose cells",
            _ => "a backslash before a quote to protect it",
        };
        notes.push(format!("took {taken}; --quoting changes that"));
        return better;
    }
    if let Some((row, _)) = survey.quote_that_is_data().map(|at| line_at(text, at)) {
        notes.push(format!(
            "kept the quotes as data, first in row {row}; pass --quoting double if they enclose cells"
        ));
        return survey.quoted(Quoting::None);
    }
    if let Some((row, _)) = survey.doubtful_cell().map(|at| line_at(text, at)) {
        notes.push(format!(
            "took the quotes in row {row} to enclose one cell; pass --quoting none if they are data"
        ));
    }
    survey
}
