//! Goes from quote to quote in a text, to find its faults and the evidence for how its cells are quoted.

use std::ops::Range;

use bstr::ByteSlice;

use super::dialect::{CellForm, Dialect};
use super::quoting::Quoting;
use super::reader::sample;
use crate::support::bytes::line_start;
use crate::text::sheet::ID_COLUMN;

/// How many faults are kept to be shown.
const FAULTS_KEPT: usize = 20;

/// What the quotes of a text are, if it is read in one dialect.
pub struct Survey<'a> {
    text: &'a [u8],
    start: usize,
    pub dialect: Dialect,
    comment: Option<u8>,
    /// The first faulty cell of each of the first rows that have one, and where it starts.
    pub faults: Vec<(usize, CellForm)>,
    faulty_rows: usize,
    last_faulty_row: Option<usize>,
    /// Where the first quote is that is never closed.
    pub open_quote: Option<usize>,
    /// Some quoted cell holds a line break, so rows are not lines.
    pub spans_lines: bool,
    /// Where the first quoted cell is.
    first_cell: Option<usize>,
    /// Where the first quoted cell is whose lines would each be a whole row, if quotes were data.
    cell_of_rows: Option<usize>,
    has_bare_quote: bool,
    /// In TSV: a quoted cell shows that a CSV writer was at work. It is in the first row, or can't do without quotes.
    has_telling_cell: bool,
    /// In TSV: some quoted cell has no comma. Excel quotes those that have one, whatever the delimiter.
    has_cell_without_comma: bool,
}

impl<'a> Survey<'a> {
    /// Surveys the rows after byte number `start`. A line that starts with `comment` is no row.
    pub fn of(text: &'a [u8], start: usize, dialect: Dialect, comment: Option<u8>) -> Self {
        let mut survey = Self {
            text,
            start: start + text[start..].find_not_byteset(b"\r\n").unwrap_or(0),
            dialect,
            comment,
            faults: Vec::new(),
            faulty_rows: 0,
            last_faulty_row: None,
            open_quote: None,
            spans_lines: false,
            first_cell: None,
            cell_of_rows: None,
            has_bare_quote: false,
            has_telling_cell: false,
            has_cell_without_comma: false,
        };
        if dialect.quoting != Quoting::None {
            survey.visit_quotes();
        }
        survey
    }

    /// Scans each cell that has a quote, and passes over all others.
    fn visit_quotes(&mut self) {
        let Self { text, dialect, .. } = *self;
        let quote = dialect.quoting.quote();
        let width = self.delimiters_in(&text[self.start..dialect.line_end(text, self.start)]);
        let mut row_start = self.start;
        let mut line_end = dialect.line_end(text, row_start);

        let mut at = self.start;
        while at < text.len() {
            // `at` is the start of a cell. It moves on to the start of the next one that has a quote.
            if text[at] != quote {
                let Some(found) = memchr::memchr(quote, &text[at..]) else {
                    break;
                };
                let before = &text[at..at + found];
                if at + found > line_end
                    && let Some(end) = memchr::memrchr2(b'\n', dialect.other_row_end(), before)
                {
                    row_start = at + end + 1;
                }
                at = row_start.max(memchr::memrchr(dialect.delimiter, before).map_or(at, |end| at + end + 1));
            }
            if line_end < at {
                line_end = dialect.line_end(text, at);
            }
            let is_comment = self.comment == Some(text[row_start]);
            let (form, end) = if is_comment {
                (CellForm::Bare, line_end)
            } else {
                dialect.scan(text, at)
            };
            match form {
                CellForm::Bare => self.has_bare_quote |= !is_comment,
                CellForm::Enclosed => self.add_cell(at..end, row_start, end > line_end, width),
                CellForm::TextAfterQuote | CellForm::OpenQuote => self.add_fault(at, form, row_start),
            }
            at = end + 1;
            if text.get(end) != Some(&dialect.delimiter) {
                row_start = at;
            }
        }
    }

    fn add_fault(&mut self, at: usize, form: CellForm, row_start: usize) {
        if form == CellForm::OpenQuote {
            self.open_quote.get_or_insert(at);
        }
        if self.last_faulty_row == Some(row_start) {
            return;
        }
        self.last_faulty_row = Some(row_start);
        self.faulty_rows += 1;
        if self.faults.len() < FAULTS_KEPT {
            self.faults.push((at, form));
        }
    }

    /// Notes an enclosed cell. `width` is the number of delimiters in the first line.
    #[inline]
    fn add_cell(&mut self, cell: Range<usize>, row_start: usize, spans_lines: bool, width: usize) {
        let Self { text, dialect, .. } = *self;
        self.first_cell.get_or_insert(cell.start);
        self.spans_lines |= spans_lines;
        if self.is_tsv() && !self.has_telling_cell {
            let inside = dialect.inside(&text[cell.clone()]);
            let needs_quotes = spans_lines || inside.is_empty() || memchr::memchr2(b'"', b'\t', inside).is_some();
            self.has_telling_cell = needs_quotes || row_start == self.start;
            self.has_cell_without_comma |= !inside.contains(&b',');
        }
        if spans_lines && self.cell_of_rows.is_none() && text[cell.clone()].contains(&dialect.delimiter) {
            let lines = text[row_start..dialect.line_end(text, cell.end)].split(|byte| b"\r\n".contains(byte));
            if lines
                .filter(|line| !line.is_empty())
                .all(|line| self.delimiters_in(line) == width)
            {
                self.cell_of_rows = Some(cell.start);
            }
        }
    }

    fn delimiters_in(&self, line: &[u8]) -> usize {
        memchr::memchr_iter(self.dialect.delimiter, line).count()
    }

    #[inline]
    fn is_tsv(&self) -> bool {
        self.dialect.delimiter == b'\t'
    }

    /// The survey of the same rows in another quoting.
    pub fn quoted(&self, quoting: Quoting) -> Self {
        Self::of(self.text, self.start, self.dialect.quoted(quoting), self.comment)
    }

    /// The survey with backslashes or with single quotes, if that fits better than this one of ordinary CSV.
    pub fn better_quoting(&self) -> Option<Self> {
        let fits = |other: &Self| other.first_cell.is_some() && other.faulty_rows == 0;
        if (self.faulty_rows > 0 || self.has_bare_quote)
            && let Some(escape) = self.text[self.start..].find(br#"\""#)
        {
            let other = self.quoted(Quoting::Backslash);
            let is_better = match self.faulty_rows {
                // `"5\", black"` is valid CSV too, but of one cell more.
                0 => fits(&other) && other.is_full_row(self.start + escape) && !self.is_full_row(self.start + escape),
                // One stray quote must not change how all other rows are read. In TSV, it shows that quotes are data.
                faulty_rows => fits(&other) || other.faulty_rows < faulty_rows && !self.is_tsv(),
            };
            if is_better {
                return Some(other);
            }
        }
        if self.starts_with_single_quotes() {
            return Some(self.quoted(Quoting::Single)).filter(fits);
        }
        None
    }

    /// Whether the line that holds byte number `at` starts a row with as many cells as the first.
    fn is_full_row(&self, at: usize) -> bool {
        let width = |start| {
            sample(self.text, start, self.dialect, self.comment)
                .first()
                .map(|row| row.cells.len())
        };
        width(line_start(self.text, at).max(self.start)) == width(self.start)
    }

    /// Whether every cell of the first row is in single quotes.
    fn starts_with_single_quotes(&self) -> bool {
        if !self.text[self.start..].trim_ascii_start().starts_with(b"'") {
            return false;
        }
        let rows = sample(self.text, self.start, self.dialect, self.comment);
        let mut cells = rows.iter().take(1).flat_map(|row| row.filled());
        cells.all(|cell| matches!(cell, [b'\'', .., b'\'']))
    }

    /// Whether this is TSV in which the quotes can't all enclose cells, or would swallow rows.
    pub fn rules_out_quotes(&self) -> bool {
        // Our own exports start like this, and are quoted as CSV is.
        let is_ours = self.text[self.start..].starts_with(ID_COLUMN.as_bytes());
        self.is_tsv() && (self.faulty_rows > 0 || self.cell_of_rows.is_some() && !is_ours)
    }

    /// In TSV: where the first cell is that starts with a quote, if quotes are more likely data than not.
    ///
    /// A merge only goes by [`Self::rules_out_quotes`]. To it, quotes that a cell doesn't need are only spelling.
    pub fn quote_that_is_data(&self) -> Option<usize> {
        let is_unconvincing = self.has_bare_quote || !self.has_telling_cell && self.has_cell_without_comma;
        let is_data = self.rules_out_quotes() || self.is_tsv() && is_unconvincing;
        let first_fault = self.faults.first().map(|(at, _)| *at);
        self.first_cell.into_iter().chain(first_fault).min().filter(|_| is_data)
    }

    /// Where a quoted cell is whose quotes could as well be data.
    pub fn doubtful_cell(&self) -> Option<usize> {
        if self.is_tsv() && !self.has_telling_cell {
            return self.first_cell;
        }
        self.cell_of_rows
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::text::csv::RowEnds;

    fn survey(text: &str) -> Survey<'_> {
        Survey::of(text.as_bytes(), 0, Dialect::with(b',', RowEnds::LineFeed), None)
    }

    #[test]
    fn an_open_quote_is_found_though_a_later_cell_is_quoted() {
        assert_eq!(survey("a,b\n1,\"x\n2,\"y\"\n").open_quote, Some(6));
        assert_eq!(survey("a,b\n1,\"x\n").open_quote, Some(6));
    }

    #[test]
    fn a_backslash_before_a_closing_quote_goes_by_the_width_of_its_row() {
        assert!(survey("a,b\n1,\"5\\\", black\"\n").better_quoting().is_some());
        assert!(survey("a,b\n\"C:\\\",5\"\n").better_quoting().is_none());
    }

    #[test]
    fn rows_are_lines_unless_a_quoted_cell_holds_a_line_break() {
        assert!(survey("1,\"x\ny\"\n2,\"z\"").spans_lines);
        assert!(!survey("1,\"x\"\n\"y\",2\n2,\"z\"").spans_lines);
    }
}
