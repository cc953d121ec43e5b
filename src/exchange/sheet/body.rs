//! Turns the rows below a header into [`Rows`]. Whatever is left out, or is given a name, is reported.

use csv::ByteRecord;

use super::names::{Column, Names, key_fields};
use super::oddities::Oddities;
use crate::exchange::csv_out::unguarded;
use crate::exchange::import::{Comments, EMPTY, Header, Options, Rows};
use crate::exchange::{DataError, Error, ID_COLUMN};
use crate::model::{FormatError, Id, Key, Value, limits};
use crate::support::show::{excerpt, quoted};
use crate::text::sheet::looks::has_data_figure;
use crate::text::sheet::{CellKind, SheetRow, is_filled, trimmed};

/// What kind of file the cells come from.
#[derive(Clone, Copy, PartialEq)]
pub enum Origin {
    /// A row that is too long is an error, since a delimiter may have split a cell. Formulas may be guarded.
    TextFile {
        /// Whether it is written as R writes, which leaves the column of row labels out of the header.
        may_lack_label_cell: bool,
    },
    /// The format itself says where each cell ends.
    Structured,
}

impl Origin {
    #[inline]
    pub(super) fn is_text(self) -> bool {
        self != Self::Structured
    }
}

/// The rows of a file whose header has been found.
pub(super) struct Body<'a> {
    options: &'a Options,
    origin: Origin,
    names: Names,
    /// A row with these cells is left out. There are none if the header could be data itself.
    header: ByteRecord,
    /// How many cells a row has if it doesn't stop early.
    full_width: usize,
    /// The names that were given to columns without one.
    given_names: Vec<String>,
    oddities: Oddities,
}

/// What is to be done with a row.
enum Verdict {
    Take,
    LeaveOut,
    Reject(DataError),
}

impl<'a> Body<'a> {
    /// `header` is the row with the names. If the user has said that there is none, it is the widest of the first rows.
    pub fn new(header: &SheetRow, options: &'a Options, origin: Origin, rows: &mut Rows) -> Result<Self, DataError> {
        // One more than the fields, for the id.
        if header.cells.len() > limits::FIELDS + 1 {
            return Err(FormatError::ManyFields.into());
        }
        let mut body = Self {
            options,
            origin,
            names: Names::default(),
            header: ByteRecord::new(),
            full_width: header.extent(),
            given_names: Vec::new(),
            oddities: Oddities::default(),
        };
        if options.header == Header::Absent {
            body.names.widen(header.extent());
        } else {
            let cells: Vec<&[u8]> = (0..header.cells.len())
                .map(|place| body.name_in(header, place))
                .collect();
            body.names = Names::of_header(&cells, &rows.known)?;
            // In a single column, a value may well equal the name.
            if header.filled().count() > 1 && !has_data_figure(header) {
                body.header = header.cells.clone();
            }
        }
        body.name_expected_columns(rows);
        let mut keys: Vec<Key> = body.names.columns.iter().map(|column| column.key.clone()).collect();
        if body.names.id_place.is_some() {
            keys.push(Key::from_stored(ID_COLUMN.as_bytes()));
            keys.sort();
        }
        rows.choose_keys(key_fields(&options.keys, &keys)?, &keys);
        Ok(body)
    }

    fn name_in<'r>(&self, header: &'r SheetRow, place: usize) -> &'r [u8] {
        match header.kind(place) {
            CellKind::NoResult => b"",
            _ if self.has_guards() => unguarded(header.cell(place)),
            _ => header.cell(place),
        }
    }

    /// Names the unnamed columns that the table or `--key` knows of, so that their empty cells count from the start.
    fn name_expected_columns(&mut self, rows: &Rows) {
        let has_header = self.options.header != Header::Absent;
        for place in self.names.unnamed.clone() {
            let key = self.names.key_for_unnamed(place, has_header);
            let is_key = self
                .options
                .keys
                .iter()
                .any(|typed| typed.eq_ignore_ascii_case(&key.name()));
            if !has_header || is_key || rows.known.binary_search(&key).is_ok() {
                self.names.name(place, key);
            }
        }
    }

    /// Whether an apostrophe before a formula is to be taken off.
    #[inline]
    fn has_guards(&self) -> bool {
        self.origin.is_text() && !self.options.raw
    }

    /// Takes a row that isn't empty.
    #[inline]
    pub fn push(&mut self, row: &SheetRow, rows: &mut Rows) -> Result<(), Error> {
        match self.judge(row) {
            Verdict::Take => {}
            Verdict::LeaveOut => return Ok(()),
            Verdict::Reject(error) => {
                rows.reject(row.number, error);
                return Ok(());
            }
        }
        if !self.names.unnamed.is_empty() || row.cells.len() > self.names.width {
            self.name_filled_columns(row);
        }
        let id = match self.id_in(row) {
            Ok(id) => id,
            Err(error) => {
                rows.reject(row.number, error);
                return Ok(());
            }
        };
        if !row.kinds.is_empty() && !self.take_kinds(row, rows) {
            return Ok(());
        }
        let mut cells = Cells {
            row,
            options: self.options,
            has_guards: self.has_guards(),
            oddities: &mut self.oddities,
        };
        let columns = self.names.columns.iter();
        let fields =
            columns.filter_map(|column| Some((Key::from_stored(column.key.stored()), cells.value_of(column)?)));
        rows.push(row.number, id, fields)
    }

    #[inline]
    fn judge(&mut self, row: &SheetRow) -> Verdict {
        if row.cells == self.header {
            self.oddities.repeated_headers.add(row.number);
            return Verdict::LeaveOut;
        }
        if !self.origin.is_text() {
            return Verdict::Take;
        }
        let is_short = row.cells.len() < self.full_width;
        let is_long = row.cells.len() > self.names.width && row.extent() > self.names.width;
        let first = row.cell(0);
        if first.starts_with(b"#") && self.options.comments == Comments::Guessed {
            // `#hashtag` and `#1` are more often data than `# some words` is.
            let is_worded = matches!(first, [_] | [_, b' ' | b'#', ..]);
            if is_worded && (is_short || is_long) {
                self.oddities.skipped_comments.add(row.number);
                return Verdict::LeaveOut;
            }
            if is_worded || row.extent() == 1 {
                self.oddities.possible_comments.add(row.number);
            }
        }
        if first.starts_with(b"<<<<<<< ") && (is_short || self.full_width == 1) {
            return Verdict::Reject(DataError::ConflictMarker);
        }
        if is_long && self.options.header != Header::Absent {
            return Verdict::Reject(DataError::LongRow {
                found: row.extent(),
                expected: self.names.width,
            });
        }
        if is_short {
            self.oddities.short_rows.add(row.number);
        }
        Verdict::Take
    }

    /// Names each column that has no name, but has a value in `row`.
    fn name_filled_columns(&mut self, row: &SheetRow) {
        self.names.widen(row.extent());
        let has_header = self.options.header != Header::Absent;
        let unnamed = self.names.unnamed.iter().copied();
        let filled: Vec<usize> = unnamed.filter(|&place| is_filled(row.cell(place))).collect();
        for place in filled {
            let key = self.names.key_for_unnamed(place, has_header);
            if has_header && place > 0 {
                self.given_names.push(quoted(key.name()));
            }
            self.names.name(place, key);
        }
    }

    /// The row's id, if it has one.
    #[inline]
    fn id_in(&self, row: &SheetRow) -> Result<Option<Id>, FormatError> {
        let Some(place) = self.names.id_place else {
            return Ok(None);
        };
        match trimmed(row.cell(place)) {
            [] => Ok(None),
            id => Id::parse(id).map(Some),
        }
    }

    /// Notes what the file says about the cells of `row`. Says whether it has any value but formulas without results.
    fn take_kinds(&mut self, row: &SheetRow, rows: &mut Rows) -> bool {
        if let Some(file_columns) = &mut rows.columns {
            for column in &self.names.columns {
                let place = column.places[0];
                let noted = file_columns.column(&column.key);
                noted.has_text |= row.kind(place) == CellKind::Text && !row.cell(place).is_empty();
                noted.has_non_text |= row.kind(place) == CellKind::NumberOrBoolean;
            }
        }
        let mut has_value = false;
        for (cell, &kind) in row.cells.iter().zip(&row.kinds) {
            if kind == CellKind::NoResult {
                self.oddities.formulas_without_result.add(row.number);
            } else {
                has_value |= is_filled(cell);
            }
        }
        has_value
    }

    /// Leaves the notes about the rows, and the order of the columns.
    pub fn finish(self, rows: &mut Rows) {
        if !self.given_names.is_empty() {
            rows.notes.push(format!(
                "called the columns without a name by their letters: {}; \
                 if the names are in another row, pass --header-row",
                excerpt(self.given_names.join(", ").as_bytes())
            ));
        }
        if let Some(repeated) = self.names.columns.iter().find(|column| column.places.len() > 1) {
            rows.notes.push(format!(
                "made an array of the columns that share a name, as those called {} do",
                quoted(repeated.key.name())
            ));
        }
        rows.notes.extend(self.oddities.notes());
        if let Some(file_columns) = &mut rows.columns {
            let keys = self.names.in_file_order();
            for key in &keys {
                file_columns.column(key);
            }
            file_columns.reorder(&keys);
        }
    }
}

/// Reads the values of one row.
struct Cells<'a, 'r> {
    row: &'r SheetRow,
    options: &'a Options,
    has_guards: bool,
    oddities: &'a mut Oddities,
}

impl<'r> Cells<'_, 'r> {
    /// `None` if the field is to stay as it is.
    #[inline]
    fn value_of(&mut self, column: &Column) -> Option<Value<'r>> {
        let [place] = column.places[..] else {
            return self.array_of(&column.places);
        };
        let text = self.text_at(place)?;
        if text.is_empty() && !self.options.keep_empty {
            return Some(EMPTY);
        }
        Some(Value::from_text_or_array(text))
    }

    fn array_of(&mut self, places: &[usize]) -> Option<Value<'r>> {
        let mut texts: Vec<&[u8]> = places.iter().map(|&place| self.text_at(place)).collect::<Option<_>>()?;
        texts.retain(|text| !text.is_empty());
        if texts.is_empty() && !self.options.keep_empty {
            return Some(EMPTY);
        }
        Some(Value::from_elements(texts))
    }

    /// `None` for a formula without a result.
    #[inline]
    fn text_at(&mut self, place: usize) -> Option<&'r [u8]> {
        if self.row.kind(place) == CellKind::NoResult {
            return None;
        }
        let written = self.row.cell(place);
        let cell = if self.options.trim { trimmed(written) } else { written };
        if cell.starts_with(b" ") || cell.ends_with(b" ") {
            self.oddities.padded_cells.add(self.row.number);
        }
        Some(if self.has_guards { unguarded(cell) } else { cell })
    }
}
