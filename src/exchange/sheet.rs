//! Rows of cells under a header: what CSV files and worksheets have in common.

use bstr::ByteSlice;
use csv::ByteRecord;

use super::csv_out::needs_guard;
use super::import::{EMPTY, Options, Rows, Spelling};
use super::{DataError, Error, ID_COLUMN};
use crate::format::number::Number;
use crate::format::{Id, Key, Value};
use crate::support::text::{counted, quoted};

/// A row's number in the file, and its cells.
pub(super) type Row = (usize, ByteRecord);

/// How many rows are looked at to find the header.
pub(super) const SAMPLE_ROWS: usize = 50;

/// Without the white space at its ends, no-break spaces too. `cell` is UTF-8.
#[inline]
fn trimmed(cell: &[u8]) -> &[u8] {
    let is_solid = |byte: Option<&u8>| byte.is_none_or(u8::is_ascii_graphic);
    if is_solid(cell.first()) && is_solid(cell.last()) {
        cell
    } else {
        cell.trim_with(char::is_whitespace)
    }
}

fn filled(cells: &ByteRecord) -> usize {
    cells.iter().filter(|cell| !trimmed(cell).is_empty()).count()
}

#[inline]
pub(super) fn is_empty(cells: &ByteRecord) -> bool {
    cells.iter().all(|cell| trimmed(cell).is_empty())
}

/// Which of the first rows that aren't empty is the header. Above it may stand a title: rows of one cell, or a
/// few narrower rows with an empty one below them.
pub(super) fn find_header(sample: &[Row], options: &Options, known: &[Key]) -> Option<usize> {
    const TALLEST_TITLE: usize = 10;
    if let Some(number) = options.header_row {
        return sample.iter().position(|(row, _)| *row == number);
    }
    let is_a_name = |cell: &[u8]| {
        let mut names = options
            .keys
            .iter()
            .cloned()
            .chain(known.iter().map(Key::name))
            .chain([ID_COLUMN.into()]);
        names.any(|name| name.as_bytes().eq_ignore_ascii_case(trimmed(cell)))
    };
    let first_filled = |cells: &ByteRecord| cells.iter().position(|cell| !trimmed(cell).is_empty());
    let is_below_title = |&at: &usize| {
        let (title, (number, header)) = (&sample[..at], &sample[at]);
        let widest = title.iter().map(|(_, cells)| filled(cells)).max().unwrap_or(0);
        let is_set_apart = title.last().is_some_and(|(above, _)| above + 1 < *number);
        (widest == 1 || is_set_apart)
            && widest < filled(header)
            && sample.get(at + 1).is_some_and(|(_, next)| next.len() > 1)
            && title
                .iter()
                .all(|(_, cells)| first_filled(cells) <= first_filled(header) && !cells.iter().any(is_a_name))
    };
    (1..sample.len().min(TALLEST_TITLE))
        .find(is_below_title)
        .or((!sample.is_empty()).then_some(0))
}

/// A title that looks like the name of a column, or a header that holds a number, is more likely a ragged table.
fn is_believable(title: &[u8], header: &ByteRecord) -> bool {
    let is_name = title.iter().all(|byte| byte.is_ascii_lowercase() || *byte == b'_');
    !is_name && header.iter().all(|cell| Number::parse(trimmed(cell)).is_none())
}

/// The key that a header cell stands for: one that the database has, even in another case, or else a new one.
fn key_for(cell: &[u8], known: &[Key<'static>]) -> Key<'static> {
    let exact = [cell, trimmed(cell)].map(|name| Key::from_text(name).into_owned());
    exact
        .iter()
        .find(|key| known.binary_search(key).is_ok())
        .cloned()
        .unwrap_or_else(|| {
            let lower = exact[1].name().to_lowercase();
            let mut alike = known
                .iter()
                .filter(|key| key.stored().len() == exact[1].stored().len() && key.name().to_lowercase() == lower);
            match (alike.next(), alike.next()) {
                _ if lower == ID_COLUMN => Key::from_stored(ID_COLUMN.as_bytes()),
                (Some(only), None) => only.clone(),
                _ => exact[1].clone(),
            }
        })
}

pub(super) struct Sheet<'a> {
    rows: &'a mut Rows,
    options: &'a Options,
    header: ByteRecord,
    /// The named columns and their places, in key order.
    columns: Vec<(Key<'static>, usize)>,
    id_column: Option<usize>,
    unnamed: Vec<usize>,
    /// Cells up to the last name in the header.
    width: usize,
    /// A text file: a short row is an error, and formulas were guarded.
    is_text: bool,
    padded_cells: usize,
}

impl<'a> Sheet<'a> {
    /// Finds the header among the first rows, and takes the rest of them.
    pub fn new(rows: &'a mut Rows, options: &'a Options, sample: &[Row], is_text: bool) -> Result<Self, Error> {
        let at = find_header(sample, options, &rows.known)
            .ok_or_else(|| rows.error(options.header_row.unwrap_or(0), DataError::NoHeader))?;
        let (number, header) = sample[at].clone();
        if let Some((_, title)) = sample[..at].first().filter(|_| options.header_row.is_none()) {
            let title = title
                .iter()
                .map(trimmed)
                .find(|cell| !cell.is_empty())
                .unwrap_or_default();
            if !is_believable(title, &header) {
                return Err(rows.error(sample[0].0, DataError::UnclearHeader(number)));
            }
            let title = quoted(title);
            rows.notes.push(format!(
                "took row {number} as the header, and {title} above it as a title; --header-row changes that"
            ));
        }
        rows.spelling = Spelling::Text;
        let mut sheet = Self {
            rows,
            options,
            header,
            columns: Vec::new(),
            id_column: None,
            unnamed: Vec::new(),
            width: 0,
            is_text,
            padded_cells: 0,
        };
        sheet.read_header().map_err(|error| sheet.rows.error(number, error))?;
        sample[at + 1..]
            .iter()
            .try_for_each(|(number, cells)| sheet.push(*number, cells))?;
        Ok(sheet)
    }

    fn read_header(&mut self) -> Result<(), DataError> {
        if self.header.len() > crate::format::limits::FIELDS + 1 {
            return Err(crate::format::FormatError::ManyFields.into());
        }
        let unguard = self.is_text && !self.options.raw;
        for (place, cell) in self.header.iter().enumerate() {
            match key_for(unguarded(cell, unguard), &self.rows.known) {
                key if key.stored().is_empty() => self.unnamed.push(place),
                key => {
                    self.columns.push((key, place));
                    self.width = place + 1;
                }
            }
        }
        self.columns.sort();
        if let Some(pair) = self.columns.windows(2).find(|pair| pair[0].0 == pair[1].0) {
            return Err(DataError::RepeatedColumn(pair[0].0.name()));
        }
        let names: Vec<Key> = self.columns.iter().map(|(key, _)| key.clone()).collect();
        for typed in &self.options.keys {
            match key_for(typed.as_bytes(), &names) {
                key if !names.contains(&key) => {
                    return Err(DataError::UnknownColumn {
                        typed: typed.clone(),
                        known: names.iter().map(Key::name).collect(),
                    });
                }
                key if key.name() != ID_COLUMN => self.rows.keys.push(key),
                _ => {}
            }
        }
        self.id_column = self
            .columns
            .extract_if(.., |(key, _)| key.name() == ID_COLUMN)
            .next()
            .map(|(_, place)| place);
        Ok(())
    }

    /// Takes a row that isn't empty.
    #[inline]
    pub fn push(&mut self, number: usize, cells: &ByteRecord) -> Result<(), Error> {
        let id = self.check(cells).map_err(|error| self.rows.error(number, error))?;
        let (options, unguard, padded) = (self.options, self.is_text && !self.options.raw, &mut self.padded_cells);
        let fields = self.columns.iter().map(|(key, place)| {
            let written = cells.get(*place).unwrap_or_default();
            let cell = if options.trim { trimmed(written) } else { written };
            *padded += usize::from(cell.starts_with(b" ") || cell.ends_with(b" "));
            let value = match unguarded(cell, unguard) {
                [] if !options.keep_empty => EMPTY,
                cell => Value::from_text_or_array(cell),
            };
            (Key::from_stored(key.stored()), value)
        });
        self.rows.push(number, id, fields)
    }

    /// The row's id, if it has one.
    #[inline]
    fn check(&self, cells: &ByteRecord) -> Result<Option<Id>, DataError> {
        let is_filled = |place: &usize| cells.get(*place).is_some_and(|cell| !trimmed(cell).is_empty());
        let beyond = (self.header.len()..cells.len()).find(is_filled);
        if self.is_text && (cells.len() < self.width || beyond.is_some()) {
            return Err(DataError::Ragged {
                found: cells.len(),
                expected: self.width,
            });
        } else if let Some(place) = self.unnamed.iter().copied().find(is_filled).or(beyond) {
            return Err(DataError::UnnamedColumn(place + 1));
        } else if self.width > 1 && *cells == self.header {
            return Err(DataError::RepeatedHeader);
        }
        let id = self
            .id_column
            .and_then(|place| cells.get(place))
            .map(trimmed)
            .filter(|id| !id.is_empty());
        Ok(id.map(Id::parse).transpose()?)
    }

    pub fn finish(self) {
        if self.padded_cells > 0 {
            let cells = counted(self.padded_cells, "cell");
            self.rows
                .notes
                .push(format!("kept the spaces around {cells}; --trim strips them"));
        }
    }
}

#[inline]
fn unguarded(cell: &[u8], unguard: bool) -> &[u8] {
    cell.strip_prefix(b"'")
        .filter(|rest| unguard && needs_guard(rest))
        .unwrap_or(cell)
}
