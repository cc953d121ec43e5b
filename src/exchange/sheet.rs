//! Rows of cells under a header: what CSV files and worksheets have in common.
//!
//! No value is dropped silently: a cell with text in a column that has no name is an error.

use csv::ByteRecord;

use super::csv_out::needs_guard;
use super::header::{self, Row, is_filled, key_for, trimmed};
use super::import::{EMPTY, Options, Rows, Spelling};
use super::{DataError, Error, ID_COLUMN};
use crate::format::{FormatError, Id, Key, Value, limits, line};
use crate::support::text::{counted, quoted};

/// What kind of file the cells come from.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Origin {
    /// A short row is an error, and formulas may be guarded.
    TextFile,
    /// A row simply ends at its last cell.
    Workbook,
}

/// Turns the rows below a header into [`Rows`].
pub(super) struct Sheet<'a> {
    rows: &'a mut Rows,
    options: &'a Options,
    origin: Origin,
    header: ByteRecord,
    /// The named columns and their places, in key order, without the id's.
    columns: Vec<(Key<'static>, usize)>,
    id_column: Option<usize>,
    /// The places of the header's empty cells.
    unnamed: Vec<usize>,
    /// How many cells there are up to the last name in the header.
    width: usize,
    /// How many cells so far started or ended with a space.
    padded_cells: usize,
}

impl<'a> Sheet<'a> {
    /// Finds the header in `sample`, the first rows, and takes the rows below it.
    pub fn new(rows: &'a mut Rows, options: &'a Options, sample: &[Row], origin: Origin) -> Result<Self, Error> {
        let Some(at) = header::find(sample, options, &rows.known) else {
            return Err(rows.error(options.header_row.unwrap_or(0), DataError::NoHeader));
        };
        let header = &sample[at];
        if at > 0 && options.header_row.is_none() {
            note_title(&sample[0], header, rows)?;
        }
        rows.spelling = Spelling::Text;
        let mut sheet = Self {
            rows,
            options,
            origin,
            header: header.cells.clone(),
            columns: Vec::new(),
            id_column: None,
            unnamed: Vec::new(),
            width: 0,
            padded_cells: 0,
        };
        sheet
            .read_header()
            .map_err(|error| sheet.rows.error(header.number, error))?;
        for row in &sample[at + 1..] {
            sheet.push(row.number, &row.cells)?;
        }
        Ok(sheet)
    }

    /// Takes a row that isn't empty.
    #[inline]
    pub fn push(&mut self, number: usize, cells: &ByteRecord) -> Result<(), Error> {
        self.check_shape(cells)
            .map_err(|error| self.rows.error(number, error))?;
        let id = self.id_in(cells).map_err(|error| self.rows.error(number, error))?;
        let has_guards = self.has_guards();
        let fields = self.columns.iter().map(|(key, place)| {
            let written = cells.get(*place).unwrap_or_default();
            let cell = if self.options.trim { trimmed(written) } else { written };
            self.padded_cells += usize::from(cell.starts_with(b" ") || cell.ends_with(b" "));
            let text = if has_guards { unguarded(cell) } else { cell };
            let value = if text.is_empty() && !self.options.keep_empty {
                EMPTY
            } else {
                Value::from_text_or_array(text)
            };
            (Key::from_stored(key.stored()), value)
        });
        self.rows.push(number, id, fields)
    }

    /// Leaves a note if spaces around cells were kept.
    pub fn finish(self) {
        if self.padded_cells > 0 {
            let cells = counted(self.padded_cells, "cell");
            let note = format!("kept the spaces around {cells}; --trim strips them");
            self.rows.notes.push(note);
        }
    }

    /// Whether an apostrophe before a formula is to be taken off.
    #[inline]
    fn has_guards(&self) -> bool {
        self.origin == Origin::TextFile && !self.options.raw
    }

    fn read_header(&mut self) -> Result<(), DataError> {
        // One more than the fields, for the id.
        if self.header.len() > limits::FIELDS + 1 {
            return Err(FormatError::ManyFields.into());
        }
        for (place, cell) in self.header.iter().enumerate() {
            let name = if self.has_guards() { unguarded(cell) } else { cell };
            let key = key_for(name, &self.rows.known);
            if key.stored().is_empty() {
                self.unnamed.push(place);
            } else {
                self.columns.push((key, place));
                self.width = place + 1;
            }
        }
        self.columns.sort();
        if let Some(key) = line::repeated_key(&self.columns) {
            return Err(DataError::RepeatedColumn(key.name()));
        }
        self.find_key_columns()?;
        if let Some(at) = self.columns.iter().position(|(key, _)| key.name() == ID_COLUMN) {
            let (_, place) = self.columns.remove(at);
            self.id_column = Some(place);
        }
        Ok(())
    }

    /// Tells `rows` which columns the user meant with `--key`.
    fn find_key_columns(&mut self) -> Result<(), DataError> {
        let names: Vec<Key> = self.columns.iter().map(|(key, _)| key.clone()).collect();
        for typed in &self.options.keys {
            let key = key_for(typed.as_bytes(), &names);
            if !names.contains(&key) {
                return Err(DataError::UnknownColumn {
                    typed: typed.clone(),
                    known: names.iter().map(Key::name).collect(),
                });
            }
            // The id matches rows to records anyway.
            if key.name() != ID_COLUMN {
                self.rows.keys.push(key);
            }
        }
        Ok(())
    }

    /// Fails if a row doesn't fit under the header.
    #[inline]
    fn check_shape(&self, cells: &ByteRecord) -> Result<(), DataError> {
        let past_header = first_filled(cells, self.header.len()..cells.len());
        if self.origin == Origin::TextFile && (cells.len() < self.width || past_header.is_some()) {
            return Err(DataError::Ragged {
                found: cells.len(),
                expected: self.width,
            });
        }
        if let Some(place) = first_filled(cells, self.unnamed.iter().copied()).or(past_header) {
            return Err(DataError::UnnamedColumn(place + 1));
        }
        // In a single column, a value may well equal the name.
        if self.width > 1 && *cells == self.header {
            return Err(DataError::RepeatedHeader);
        }
        Ok(())
    }

    /// The row's id, if it has one.
    #[inline]
    fn id_in(&self, cells: &ByteRecord) -> Result<Option<Id>, FormatError> {
        let Some(place) = self.id_column else { return Ok(None) };
        match trimmed(cells.get(place).unwrap_or_default()) {
            [] => Ok(None),
            id => Id::parse(id).map(Some),
        }
    }
}

/// Tells the user that `first_row` was taken for a title, or fails if that is too bold a guess.
fn note_title(first_row: &Row, header: &Row, rows: &mut Rows) -> Result<(), Error> {
    let title = first_row
        .first_filled()
        .map(|place| trimmed(&first_row.cells[place]))
        .unwrap_or_default();
    if !header::is_believable(title, header) {
        return Err(rows.error(first_row.number, DataError::UnclearHeader(header.number)));
    }
    rows.notes.push(format!(
        "took row {} as the header, and {} above it as a title; --header-row changes that",
        header.number,
        quoted(title)
    ));
    Ok(())
}

/// The first of `places` at which `cells` has text.
#[inline]
fn first_filled(cells: &ByteRecord, mut places: impl Iterator<Item = usize>) -> Option<usize> {
    places.find(|&place| cells.get(place).is_some_and(is_filled))
}

/// `cell` without the apostrophe that an export puts before a formula.
#[inline]
fn unguarded(cell: &[u8]) -> &[u8] {
    match cell.strip_prefix(b"'") {
        Some(rest) if needs_guard(rest) => rest,
        _ => cell,
    }
}
