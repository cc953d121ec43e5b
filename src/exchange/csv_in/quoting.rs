//! Finds out how the cells of a text file are quoted, and refuses a file whose quotes fit no reading.
//!
//! In TSV a quote is data, unless the whole file is quoted as CSV would be. Where two readings fit, a note says so.

use bstr::ByteSlice;

use super::reader::{Syntax, line_end_of, sample};
use super::scanner::{Finding, QuotedCell, Scanner};
use crate::exchange::import::{BadRows, LISTED_ROWS, Quoting, Rows};
use crate::exchange::{DataError, Error, ID_COLUMN};
use crate::model::LocatedError;
use crate::support::FileContext;
use crate::support::bytes::{Bytes, Spool};

/// What one pass has found if the text is read with a certain syntax.
#[derive(Default)]
struct Survey {
    /// The first things that are wrong, each with the byte at which it is.
    errors: Vec<(usize, DataError)>,
    has_bare_quote: bool,
    /// Where the first quoted cell is.
    first_cell: Option<usize>,
    /// Whether a quoted cell shows that a CSV writer was at work: it is in the first row, or can't do without quotes.
    has_telling_cell: bool,
    /// Whether some quoted cell has no comma. Excel quotes those that have one, whatever the delimiter.
    has_cell_without_comma: bool,
    /// Where the first quoted cell is whose lines would each be a whole row, if quotes were data.
    cell_of_rows: Option<usize>,
    /// Whether the `csv` crate would misread the text as it is.
    needs_cleaning: bool,
}

impl Survey {
    fn of(text: &[u8], start: usize, syntax: Syntax) -> Self {
        let mut survey = Self::default();
        let first_row = start + text[start..].find_not_byteset(b"\r\n").unwrap_or(0);
        let delimiters_per_row = count(line_at(text, first_row), syntax.delimiter);
        for finding in Scanner::new(text, start, syntax) {
            match finding {
                Finding::BareQuote => survey.has_bare_quote = true,
                Finding::InComment(_) => survey.needs_cleaning = true,
                Finding::Error(at, error) => {
                    survey.errors.push((at, error));
                    if survey.errors.len() == LISTED_ROWS {
                        break;
                    }
                }
                Finding::Cell(cell) => {
                    let inside = &text[cell.quoted.start + 1..cell.quoted.end - 1];
                    let spans_lines = memchr::memchr2(b'\n', b'\r', inside).is_some();
                    survey.first_cell.get_or_insert(cell.quoted.start);
                    survey.needs_cleaning |= cell.padded != cell.quoted;
                    survey.has_cell_without_comma = survey.has_cell_without_comma || !inside.contains(&b',');
                    survey.has_telling_cell = survey.has_telling_cell
                        || cell.row_start == first_row
                        || spans_lines
                        || inside.is_empty()
                        || memchr::memchr2(b'"', syntax.delimiter, inside).is_some();
                    if spans_lines && survey.cell_of_rows.is_none() && inside.contains(&syntax.delimiter) {
                        let mut lines = lines_of(text, &cell);
                        if lines.all(|line| count(line, syntax.delimiter) == delimiters_per_row) {
                            survey.cell_of_rows = Some(cell.quoted.start);
                        }
                    }
                }
            }
        }
        survey
    }

    /// In TSV: whether reading the quotes as CSV does would fail, or swallow rows.
    fn rules_out_csv(&self, text: &[u8]) -> bool {
        // Our own exports start like this, and are quoted as CSV is.
        let is_ours = text.starts_with(ID_COLUMN.as_bytes());
        !self.errors.is_empty() || self.cell_of_rows.is_some() && !is_ours
    }

    /// In TSV: where the first quote is that starts a cell, if it is taken for data all the same.
    fn quote_that_is_data(&self, text: &[u8]) -> Option<usize> {
        let is_unconvincing = self.has_bare_quote || !self.has_telling_cell && self.has_cell_without_comma;
        if !self.rules_out_csv(text) && !is_unconvincing {
            return None;
        }
        let first_error = self.errors.first().map(|(at, _)| *at);
        self.first_cell.into_iter().chain(first_error).min()
    }
}

fn count(line: &[u8], byte: u8) -> usize {
    memchr::memchr_iter(byte, line).count()
}

/// The rest of the line from byte number `at` on.
fn line_at(text: &[u8], at: usize) -> &[u8] {
    let rest = &text[at..];
    &rest[..memchr::memchr2(b'\n', b'\r', rest).unwrap_or(rest.len())]
}

/// The lines of a row, up to the one in which `cell` ends.
fn lines_of<'a>(text: &'a [u8], cell: &QuotedCell) -> impl Iterator<Item = &'a [u8]> {
    let end = cell.quoted.end + line_at(text, cell.quoted.end).len();
    let lines = text[cell.row_start..end].split(|byte| b"\r\n".contains(byte));
    lines.filter(|line| !line.is_empty())
}

/// The number of the line that holds byte number `at`, and where that line starts.
fn line_of(text: &[u8], at: usize) -> (usize, usize) {
    let line_end = line_end_of(text);
    let start = memchr::memrchr(line_end, &text[..at]).map_or(0, |found| found + 1);
    (1 + count(&text[..at], line_end), start)
}

/// Whether the quotes of a TSV text, which starts at its header, can't all enclose cells, or would swallow rows.
///
/// This is the part of the guess that a merge goes by. To a merge, quotes that a cell doesn't need are only spelling.
pub fn are_quotes_data_in_tsv(text: &[u8]) -> bool {
    Survey::of(text, 0, Syntax::with(b'\t')).rules_out_csv(text)
}

/// A text whose quotes have been checked.
pub(super) struct Checked {
    pub syntax: Syntax,
    /// The text without what the `csv` crate would misread, if there was any. Its lines have the same numbers.
    pub cleaned: Option<Bytes>,
}

/// Checks the quotes and the length of the rows after `start`. Unless `is_named`, the quoting of `syntax` is only the
/// first to be tried.
pub(super) fn check(
    text: &[u8],
    start: usize,
    mut syntax: Syntax,
    is_named: bool,
    rows: &mut Rows,
) -> Result<Checked, Error> {
    let mut survey = Survey::of(text, start, syntax);
    if !is_named {
        if let Some((quoting, note)) = better_quoting(text, start, syntax, &survey) {
            rows.notes.push(note);
            syntax.quoting = quoting;
            survey = Survey::of(text, start, syntax);
        } else if let Some(at) = doubtful_cell(&survey, syntax) {
            rows.notes.push(format!(
                "took the quotes in row {} to enclose one cell; pass --quoting none if they are data",
                line_of(text, at).0
            ));
        }
    }
    let mut bad = BadRows::default();
    for (at, error) in survey.errors {
        let (number, line_start) = line_of(text, at);
        bad.add(LocatedError::new(
            &rows.source,
            number,
            line_at(text, line_start),
            error,
        ));
    }
    bad.into_result()?;
    let cleaned = if survey.needs_cleaning {
        Some(cleaned(text, start, syntax).spilling()?)
    } else {
        None
    };
    Ok(Checked { syntax, cleaned })
}

/// The quoting that fits better than that of CSV, whose `survey` this is, and the note that says so.
fn better_quoting(text: &[u8], start: usize, syntax: Syntax, survey: &Survey) -> Option<(Quoting, String)> {
    let fits = |quoting| {
        let other = Survey::of(text, start, Syntax { quoting, ..syntax });
        other.errors.is_empty() && other.first_cell.is_some()
    };
    let is_broken = !survey.errors.is_empty();
    if is_broken && text.contains_str(br#"\""#) && fits(Quoting::Backslash) {
        let note = "took a backslash before a quote to protect it; --quoting changes that";
        return Some((Quoting::Backslash, note.into()));
    }
    if starts_with_single_quotes(text, start, syntax) && fits(Quoting::Single) {
        let note = "took single quotes to enclose cells; --quoting changes that";
        return Some((Quoting::Single, note.into()));
    }
    if syntax.delimiter != b'\t' {
        return None;
    }
    let (number, _) = line_of(text, survey.quote_that_is_data(&text[start..])?);
    let note = format!("kept the quotes as data, first in row {number}; pass --quoting double if they enclose cells");
    Some((Quoting::None, note))
}

/// Whether every cell of the first row is in single quotes.
fn starts_with_single_quotes(text: &[u8], start: usize, syntax: Syntax) -> bool {
    if !text[start..].trim_ascii_start().starts_with(b"'") {
        return false;
    }
    let rows = sample(text, start, syntax);
    let mut cells = rows.iter().take(1).flat_map(|row| row.filled());
    cells.all(|cell| matches!(cell, [b'\'', .., b'\'']))
}

/// Where a quoted cell is whose quotes could as well be data.
fn doubtful_cell(survey: &Survey, syntax: Syntax) -> Option<usize> {
    if syntax.delimiter == b'\t' && !survey.has_telling_cell {
        return survey.first_cell;
    }
    survey.cell_of_rows
}

/// The text without the spaces around quoted cells, which would make their quotes text, and without quotes in comments.
fn cleaned(text: &[u8], start: usize, syntax: Syntax) -> std::io::Result<Bytes> {
    let mut cleaned = Spool::default();
    let mut copied = 0;
    for finding in Scanner::new(text, start, syntax) {
        let (whole, kept) = match finding {
            Finding::Cell(cell) => (cell.padded, cell.quoted),
            Finding::InComment(rest) => (rest, 0..0),
            Finding::BareQuote | Finding::Error(..) => continue,
        };
        cleaned.push(&text[copied..whole.start])?;
        cleaned.push(&text[kept])?;
        copied = whole.end;
    }
    cleaned.push(&text[copied..])?;
    cleaned.finish()
}
