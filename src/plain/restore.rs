//! Brings rows of a plain table, or single cells of them, back from another version. No other byte changes.

use std::borrow::Cow;
use std::ops::Range;

use super::key::choose_any_key;
use super::{Alignment, CellEdit, Places, PlainTable, Row, Spec, Syntax, align};
use crate::model::{Key, PlainError};
use crate::store;
use crate::support::FileContext;
use crate::support::rope::{Rope, RopeBuilder};
use crate::support::show::did_you_mean;

/// Why nothing was restored.
#[derive(Debug)]
pub enum Error {
    /// Neither version has a row with this name.
    UnknownRow {
        name: String,
        guess: Option<String>,
    },
    /// Only the present version has the row.
    AddedLater(String),
    /// Single cells can't come back to a row that is gone.
    Deleted(String),
    /// The row is gone, and after a renumbering its key is another row's.
    KeyTaken(String),
    Store(store::Error),
}

impl From<store::Error> for Error {
    fn from(error: store::Error) -> Self {
        Self::Store(error)
    }
}

/// The file after restoring.
pub struct Restored {
    pub file: Rope,
    /// How many rows have changed.
    pub count: usize,
}

/// New text for a stretch of the present version. A row that comes back replaces an empty stretch.
struct Splice {
    range: Range<usize>,
    /// Where the row is in the source, which orders rows that come back to one place.
    source_start: usize,
    row: Vec<u8>,
}

struct Restore<'a> {
    source: &'a PlainTable,
    present: &'a PlainTable,
    alignment: Alignment,
    keys: &'a [Key<'a>],
}

/// Makes the rows with these `names` what they are in `source`: whole, or with `keys`, only in those columns.
pub fn restore(
    mut source: PlainTable,
    mut present: PlainTable,
    spec: &Spec,
    names: &[String],
    keys: &[Key],
) -> Result<Restored, Error> {
    if !present.has_header() && source.has_header() {
        return Err(present.error_at(0, PlainError::NoHeader).into());
    }
    source.adopt_columns(&present);
    choose_any_key(&mut [&mut source, &mut present], &spec.key);
    let restore = Restore {
        alignment: align(&source, &present),
        source: &source,
        present: &present,
        keys,
    };
    let places = Places::among(&restore.alignment.links);

    let mut splices = Vec::new();
    let mut missing: Vec<&String> = names.iter().collect();
    for row in source.data_rows() {
        let own_name = source.name_of(row.text);
        if let Some(name) = names.iter().find(|name| *name.as_bytes() == *own_name) {
            missing.retain(|other| *other != name);
            splices.extend(restore.splice_for(row, name, &places)?);
        }
    }
    if let Some(name) = missing.first() {
        return Err(restore.not_in_source(name));
    }
    splices.sort_by_key(|splice| (splice.range.start, splice.range.end, splice.source_start));
    Ok(Restored {
        count: splices.len(),
        file: present.saved.write(&present.name, restore.spliced(splices)?)?,
    })
}

impl Restore<'_> {
    /// `None` if the present version has the row as it should be.
    fn splice_for(&self, row: Row, name: &str, places: &Places) -> Result<Option<Splice>, Error> {
        let links = &self.alignment.links;
        let above = links[..links.partition_point(|link| link.old.start <= row.start)].last();
        let now = above
            .filter(|link| link.old.contains(&row.start))
            .map(|link| self.present.row_at(link.new.start + (row.start - link.old.start)));
        if now.is_none() && !self.keys.is_empty() {
            return Err(Error::Deleted(name.into()));
        }
        let has_key = |other: Row| self.present.key_of(other.text) == self.source.key_of(row.text);
        if now.is_none() && self.alignment.is_renumbered && self.present.data_rows().any(has_key) {
            return Err(Error::KeyTaken(name.into()));
        }
        let restored = self
            .restored_row(row.text, now.map(|now| now.text))
            .and_then(|restored| self.with_present_key(restored, now))
            .map_err(|error| self.source.error_at(row.start, error))?;
        let range = match now {
            Some(now) if self.present.meaning(now.text) == self.present.meaning(&restored) => return Ok(None),
            Some(now) => now.start..now.start + now.text.len(),
            None => {
                let after = places.of_old(row.start).after;
                let place = after.map_or(self.present.body().start, |link| links[link].new.end);
                place..place
            }
        };
        Ok(Some(Splice {
            range,
            source_start: row.start,
            row: restored,
        }))
    }

    /// The row `old` of the source, as the present version must write it. A column that was added since keeps its cell.
    fn restored_row(&self, old: &[u8], now: Option<&[u8]>) -> Result<Vec<u8>, PlainError> {
        let Self { source, present, .. } = *self;
        if self.keys.is_empty() && source.has_shape_of(present) {
            return self.recoded(old);
        }
        let blank = match present.syntax {
            Syntax::Cells(dialect) => vec![dialect.delimiter; present.columns.len().saturating_sub(1)],
            Syntax::JsonLines => b"{}".into(),
        };
        let now = now.unwrap_or(&blank);

        let mut columns: Vec<Cow<[u8]>> = Vec::new();
        if self.keys.is_empty() {
            let shared = present
                .columns
                .iter()
                .filter(|column| source.place_of(column).is_some());
            columns.extend(shared.map(|column| column.as_bytes().into()));
        }
        for key in self.keys {
            let name = key.name();
            let is_known = present.place_of(&name).is_some() || present.cell_of(now, key).is_some();
            if !is_known && source.cell_of(old, key).is_none() {
                let guess = did_you_mean(&name, present.leading_columns());
                return Err(PlainError::NoColumn { name, guess });
            }
            columns.push(key.text());
        }
        let old_cells = source.cells(old);
        let mut edits = Vec::new();
        for column in &columns {
            let raw = match old_cells.iter().rfind(|cell| cell.column == *column) {
                Some(cell) => Some(self.recoded(&present.respell(cell.raw, source)?)?.into()),
                None => None,
            };
            edits.push(CellEdit { column, raw });
        }
        present.with_cells(now, &edits)
    }

    /// After a renumbering, a row's old key is another row's. So it keeps the new one, unless the user named that column.
    fn with_present_key(&self, restored: Vec<u8>, now: Option<Row>) -> Result<Vec<u8>, PlainError> {
        let Some(now) = now.filter(|_| self.alignment.is_renumbered && self.keys.is_empty()) else {
            return Ok(restored);
        };
        let edits = self.present.key.iter().map(|column| CellEdit {
            column: column.as_bytes(),
            raw: self.present.raw_cell(now.text, column).map(Cow::Borrowed),
        });
        self.present.with_cells(&restored, &Vec::from_iter(edits))
    }

    /// Bytes of the source, in the encoding of the present version.
    fn recoded(&self, bytes: &[u8]) -> Result<Vec<u8>, PlainError> {
        let is_present_ascii = self.present.text.is_ascii() && self.present.saved == self.source.saved;
        if is_present_ascii || self.source.legacy_encoding() == self.present.legacy_encoding() {
            return Ok(bytes.into());
        }
        let text = self.source.to_utf8(bytes.into());
        let encoded = self.present.encoded(&text);
        encoded.ok_or_else(|| PlainError::Unwritable(text.into()))
    }

    fn not_in_source(&self, name: &str) -> Error {
        const MOST_COMPARED: usize = 100_000;
        let Self { source, present, .. } = *self;
        if present
            .data_rows()
            .any(|row| *present.name_of(row.text) == *name.as_bytes())
        {
            return Error::AddedLater(name.into());
        }
        let known = source.data_rows().take(MOST_COMPARED);
        let known = known.map(|row| String::from_utf8_lossy(&source.name_of(row.text)).into_owned());
        Error::UnknownRow {
            name: name.into(),
            guess: did_you_mean(name, known),
        }
    }

    fn spliced(&self, splices: Vec<Splice>) -> Result<Rope, store::Error> {
        let text = &self.present.text;
        let line_end = self.present.line_end().or(self.source.line_end()).unwrap_or(b"\n");
        let lacks_final_newline = text.len() > self.present.start() && !text.ends_with(b"\n");
        let mut out = RopeBuilder::borrowing([&Rope::of(text, 0..text.len())]);
        let mut copied = self.present.start();
        for Splice { range, row, .. } in splices {
            out.push(&text[copied..range.start]).spilling()?;
            let pieces = if !range.is_empty() {
                [&row[..], b""]
            } else if range.start == text.len() && lacks_final_newline {
                [line_end, &row]
            } else {
                [&row[..], line_end]
            };
            out.push(&pieces.concat()).spilling()?;
            copied = range.end;
        }
        out.push(&text[copied..]).spilling()?;
        Ok(out.finish().spilling()?)
    }
}
