//! One version of a plain table: its text, its header and its rows.
//!
//! Opening a table checks its quotes, so that nothing later can fail on them. No row is split until it is asked for.

use std::borrow::Cow;
use std::collections::HashSet;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

use encoding_rs::{Encoding, WINDOWS_1252};

use super::{Format, Spec, WantedKey, header};

use crate::model::PlainError;
use crate::store::Error;
use crate::support::bytes::{Bytes, line_start, next_line};
use crate::text::csv::{Dialect, Quoting, Survey};
use crate::text::json::Container;
use crate::text::lines::split_line_end;
use crate::text::saved::Saved;
use crate::text::sheet::LABEL_COLUMN;
use crate::text::{code_page, encoding};

/// The bytes that end a row.
pub type LineEnd = &'static [u8];

/// How the rows of a table are written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RowSyntax {
    /// CSV or TSV.
    Cells(Dialect),
    JsonLines,
}

/// A CSV, TSV or JSON Lines file that has been opened. Cloning it copies no row.
#[derive(Clone)]
pub struct PlainTable {
    /// For errors.
    pub name: String,
    pub saved: Saved,
    pub syntax: RowSyntax,
    pub(super) text: Arc<Bytes>,
    /// Where the text starts, after its byte-order mark.
    start: usize,
    /// With its line end. It is empty in JSON Lines, and in a file without a row.
    pub(super) header: Range<usize>,
    /// The name of each column in the header. A name that repeats has a number, and so has a column without one.
    pub names: Vec<String>,
    /// What each column is known by. It is its name, unless another version has called the same column otherwise.
    pub columns: Vec<String>,
    /// The columns that it only has because a merge has given it the shape of other versions. They are empty.
    pub(super) blank_columns: Vec<String>,
    /// The columns that tell which row is which. [`choose_key`](super::choose_key) sets them.
    pub key: Vec<String>,
    pub(super) wanted_key: WantedKey,
    pub(super) spans_lines: bool,
    /// Its quotes are not all those of ordinary CSV, so a change of its rows may change which quoting fits best.
    pub(super) has_odd_quotes: bool,
    /// The code page of the bytes that are not UTF-8, if there are any.
    legacy_encoding: OnceLock<Option<&'static Encoding>>,
    /// The members that the first lines of JSON Lines have.
    pub(super) leading_members: OnceLock<Vec<String>>,
}

/// One row of a table. It may be a blank line or a comment.
#[derive(Clone, Copy)]
pub struct Row<'a> {
    /// Where in the table's text it starts.
    pub start: usize,
    pub text: &'a [u8],
    /// It is empty for a last row that has no line end.
    pub line_end: &'a [u8],
}

impl Row<'_> {
    /// Where in the table's text it is, with its line end.
    #[inline]
    pub fn range(self) -> Range<usize> {
        self.start..self.start + self.text.len() + self.line_end.len()
    }
}

impl PlainTable {
    /// Opens the bytes of a file. `name` is for errors. The table has no key yet.
    pub fn parse(name: &str, source: &Arc<Bytes>, spec: &Spec) -> Result<Self, Error> {
        let (saved, text) = Saved::read(name, source)?;
        Self::of_text(name, saved, text, spec)
    }

    /// Like [`Self::parse`], for what [`Saved::read`] has given.
    pub fn of_text(name: &str, saved: Saved, text: Arc<Bytes>, spec: &Spec) -> Result<Self, Error> {
        let mut table = Self::unread(name, saved, text, spec);
        table.read(spec)?;
        Ok(table)
    }

    /// Like [`Self::of_text`], for a text that may be no table. A quote that is never closed is then text.
    pub fn lenient(name: &str, saved: Saved, text: &Arc<Bytes>, spec: &Spec) -> Self {
        let mut table = Self::unread(name, saved, Arc::clone(text), spec);
        let _ = table.read(spec);
        table
    }

    fn unread(name: &str, saved: Saved, text: Arc<Bytes>, spec: &Spec) -> Self {
        let start = encoding::bom_len(&text);
        Self {
            name: name.into(),
            saved,
            syntax: RowSyntax::JsonLines,
            text,
            start,
            header: start..start,
            names: Vec::new(),
            columns: Vec::new(),
            blank_columns: Vec::new(),
            key: Vec::new(),
            wanted_key: spec.key.clone(),
            spans_lines: false,
            has_odd_quotes: false,
            legacy_encoding: OnceLock::new(),
            leading_members: OnceLock::new(),
        }
    }

    /// Works out how the rows are written. Even if that fails, the table is left as well read as it can be.
    fn read(&mut self, spec: &Spec) -> Result<(), Error> {
        if spec.format == Format::Jsonl {
            return self.check_json_lines();
        }
        let checked = self.find_header(spec, Quoting::Double);
        match self.dialect().map(|dialect| dialect.quoting) {
            // The delimiter and the header were guessed from cells that were split wrongly.
            Some(quoting @ (Quoting::Backslash | Quoting::Single)) => self.find_header(spec, quoting),
            _ => checked,
        }
    }

    fn check_json_lines(&self) -> Result<(), Error> {
        const LINES_LOOKED_AT: usize = 100;
        let sample: Vec<Row> = self.data_rows().take(LINES_LOOKED_AT).collect();
        let others: Vec<&Row> = sample
            .iter()
            .filter(|row| Container::object(row.text).is_none())
            .collect();
        if 2 * others.len() > sample.len() {
            return Err(self.error_at(others[0].start, PlainError::NotJsonLines));
        }
        Ok(())
    }

    fn find_header(&mut self, spec: &Spec, quoting: Quoting) -> Result<(), Error> {
        let (dialect, header_start) = header::find(&self.text[self.start..], spec, quoting);
        self.read_from(self.start + header_start, dialect)
    }

    /// Takes the row at `header_start` for the header, and reads from there in `dialect`, but with the quoting that fits.
    fn read_from(&mut self, header_start: usize, dialect: Dialect) -> Result<(), Error> {
        let text = Arc::clone(&self.text);
        let usual = Survey::of(&text, header_start, dialect.quoted(Quoting::Double), None);
        let better = usual.better_quoting();
        self.has_odd_quotes = better.is_some() || !usual.faults.is_empty();
        let survey = match better {
            Some(better) => better,
            None if usual.rules_out_quotes() => usual.quoted(Quoting::None),
            None => usual,
        };
        self.spans_lines = survey.spans_lines;
        self.header = header_start..survey.dialect.next_row(&text, header_start);
        self.set_dialect(survey.dialect);
        survey
            .open_quote
            .map_or(Ok(()), |at| Err(self.error_at(at, PlainError::OpenQuote)))
    }

    /// How the cells are written. `None` for JSON Lines.
    pub fn dialect(&self) -> Option<Dialect> {
        match self.syntax {
            RowSyntax::Cells(dialect) => Some(dialect),
            RowSyntax::JsonLines => None,
        }
    }

    /// Reads the table from now on with this quoting, which another text has shown.
    pub(super) fn set_quoting(&mut self, quoting: Quoting) {
        if let Some(dialect) = self.dialect().map(|dialect| dialect.quoted(quoting)) {
            self.spans_lines = Survey::of(&self.text, self.header.start, dialect, None).spans_lines;
            self.header.end = dialect.next_row(&self.text, self.header.start);
            self.set_dialect(dialect);
        }
    }

    /// Takes the header of `other` for this table's too, if the two start with the same bytes. A guess that goes by
    /// the rows must not make two versions differ where they don't.
    pub fn read_header_like(&mut self, other: &Self) -> Result<(), Error> {
        let (RowSyntax::Cells(own), RowSyntax::Cells(others)) = (self.syntax, other.syntax) else {
            return Ok(());
        };
        let top = &other.text[other.start()..other.header.end];
        let header = self.start() + other.preamble().len()..self.start() + top.len();
        let is_read_alike = header == self.header && own.delimiter == others.delimiter;
        if is_read_alike || !other.has_header() || !top.ends_with(b"\n") || !self.text[self.start()..].starts_with(top)
        {
            return Ok(());
        }
        self.read_from(header.start, others)
    }

    /// Sets the dialect, and reads the names in the header by it.
    pub(super) fn set_dialect(&mut self, dialect: Dialect) {
        self.syntax = RowSyntax::Cells(dialect);
        let mut names = Vec::new();
        let mut taken = HashSet::new();
        for raw in self.raw_header_cells() {
            let mut name = match self.to_utf8(dialect.value(raw)) {
                // pandas and R write their row labels like this.
                name if name.is_empty() && names.is_empty() => LABEL_COLUMN.into(),
                name if name.is_empty() => name_of_place(names.len()),
                name => String::from_utf8_lossy(&name).into_owned(),
            };
            while !taken.insert(name.clone()) {
                name = format!("{name}:{}", names.len() + 1);
            }
            names.push(name);
        }
        self.columns.clone_from(&names);
        self.names = names;
    }

    /// The same header and key over another text without a byte-order mark, in which the header is at `header`.
    pub(super) fn over(&self, text: Arc<Bytes>, header: Range<usize>) -> Self {
        Self {
            text,
            start: 0,
            header,
            legacy_encoding: OnceLock::new(),
            leading_members: OnceLock::new(),
            ..self.clone()
        }
    }

    /// The same columns and key over a text with conflict markers, all of which counts as rows.
    pub fn over_markers(&self, text: &Arc<Bytes>) -> Self {
        let start = encoding::bom_len(text);
        let mut table = self.over(Arc::clone(text), start..start);
        table.start = start;
        table.spans_lines = true;
        table
    }

    /// The whole text. It may start with the byte-order mark of UTF-8.
    pub fn text(&self) -> &Arc<Bytes> {
        &self.text
    }

    /// Where the text starts, after its byte-order mark.
    pub fn start(&self) -> usize {
        self.start
    }

    /// The lines above the header, such as a title.
    pub fn preamble(&self) -> &[u8] {
        &self.text[self.start()..self.header.start]
    }

    /// Whether there is a header. JSON Lines has none, and nor has an empty file.
    pub fn has_header(&self) -> bool {
        !self.header.is_empty()
    }

    /// The row with the names of the columns.
    pub fn header(&self) -> Row<'_> {
        self.row(self.header.clone())
    }

    /// The raw cells of the header.
    pub fn raw_header_cells(&self) -> Vec<&[u8]> {
        match self.syntax {
            RowSyntax::Cells(dialect) if self.has_header() => dialect.cells(self.header().text).collect(),
            _ => Vec::new(),
        }
    }

    /// Where the rows below the header are.
    pub fn body(&self) -> Range<usize> {
        self.header.end..self.text.len()
    }

    /// The one row that fills `range`.
    #[inline]
    pub fn row(&self, range: Range<usize>) -> Row<'_> {
        let start = range.start;
        let (text, line_end) = split_line_end(&self.text[range]);
        Row { start, text, line_end }
    }

    /// The text of the one row that fills `range`, without its line end.
    #[inline]
    pub fn text_at(&self, range: &Range<usize>) -> &[u8] {
        self.row(range.clone()).text
    }

    /// The row that starts at byte `start`.
    #[inline]
    pub fn row_at(&self, start: usize) -> Row<'_> {
        let end = match self.syntax {
            RowSyntax::Cells(dialect) if self.spans_lines => dialect.next_row(&self.text, start),
            _ => next_line(&self.text, start),
        };
        self.row(start..end)
    }

    /// The rows that fill `range`.
    pub fn rows_in(&self, range: Range<usize>) -> impl Iterator<Item = Row<'_>> {
        let mut start = range.start;
        std::iter::from_fn(move || {
            if start >= range.end {
                return None;
            }
            let row = self.row_at(start);
            start = row.range().end;
            Some(row)
        })
    }

    /// Every row below the header that is no filler.
    pub fn data_rows(&self) -> impl Iterator<Item = Row<'_>> {
        self.rows_in(self.body()).filter(|row| !self.is_filler(row.text))
    }

    /// The end of the last row with a line end that lies wholly in `range`, which starts at a row.
    pub(super) fn end_of_whole_rows(&self, range: Range<usize>) -> usize {
        if !self.spans_lines {
            return range.start + line_start(&self.text[range.start..], range.len());
        }
        let whole = self
            .rows_in(range.clone())
            .take_while(|row| row.range().end <= range.end && !row.line_end.is_empty());
        whole.last().map_or(range.start, |row| row.range().end)
    }

    /// Whether a row holds no data: it is blank, has only empty cells, or is a comment.
    #[inline]
    pub fn is_filler(&self, row: &[u8]) -> bool {
        let RowSyntax::Cells(dialect) = self.syntax else {
            return row.trim_ascii().is_empty();
        };
        match row.first() {
            Some(first) if first.is_ascii_alphanumeric() => false,
            // A row as wide as the header is data, such as one whose key is a colour.
            Some(b'#') => {
                let width = dialect.cells(row).count();
                width != self.columns.len() && (width == 1 || row.starts_with(b"# ") || row.starts_with(b"##"))
            }
            _ => dialect.cells(row).all(|raw| dialect.value(raw).is_empty()),
        }
    }

    /// Whether a row has more cells than the header. It can't be told then which cell is in which column.
    pub fn is_too_wide(&self, row: &[u8]) -> bool {
        match self.syntax {
            RowSyntax::Cells(dialect) => dialect.cells(row).count() > self.columns.len() && !self.is_filler(row),
            RowSyntax::JsonLines => false,
        }
    }

    /// The line end of the first row. `None` if no row has one.
    pub fn line_end(&self) -> Option<LineEnd> {
        match self.row_at(self.header.start).line_end {
            [] => None,
            [_] => Some(b"\n"),
            [_, _] => Some(b"\r\n"),
            _ => Some(b"\r\r\n"),
        }
    }

    /// Whether rows of the same bytes mean the same in both tables.
    pub fn has_shape_of(&self, other: &Self) -> bool {
        self.syntax == other.syntax && self.columns == other.columns
    }

    /// The likely code page of the bytes that are not UTF-8. `None` if there are none.
    pub fn legacy_encoding(&self) -> Option<&'static Encoding> {
        *self.legacy_encoding.get_or_init(|| code_page::likeliest(&self.text))
    }

    /// A piece of the text as UTF-8. Different bytes that aren't UTF-8 stay different.
    #[inline]
    pub fn to_utf8<'a>(&self, piece: Cow<'a, [u8]>) -> Cow<'a, [u8]> {
        let is_known_to_be_utf8 = matches!(self.legacy_encoding.get(), Some(None));
        if is_known_to_be_utf8 || piece.is_ascii() || str::from_utf8(&piece).is_ok() {
            return piece;
        }
        let likely = self.legacy_encoding().unwrap_or(WINDOWS_1252);
        let decoded = likely
            .decode_without_bom_handling_and_without_replacement(&piece)
            .unwrap_or_else(|| WINDOWS_1252.decode_without_bom_handling(&piece).0);
        decoded.into_owned().into_bytes().into()
    }
}

/// What the column at `place`, counted from 0, is called if the header gives it no name.
pub(super) fn name_of_place(place: usize) -> String {
    format!("column {}", place + 1)
}
