//! An earlier version of a plain table, from which rows or cells come back in the bytes that they had.

use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet, HashSet};

use super::edit::CellEdit;
use super::key::choose_any_key;
use super::pairing::{Alignment, Places, align};
use super::records::Typing;
use super::table::{LineEnd, PlainTable, RowSyntax};
use super::{Row, Spec};
use crate::model::{Id, Key, PlainError};
use crate::store::{Error, Snapshot};

/// An earlier version, and which of its rows is which in the present one.
pub struct Earlier {
    source: PlainTable,
    present: PlainTable,
    alignment: Alignment,
    places: Places,
    /// Where in the source each recalled row starts, by the id that it has now.
    starts: BTreeMap<Id, usize>,
}

impl Earlier {
    /// Pairs the rows of both versions, and notes those of `source` that have one of these `names`.
    pub fn new(
        mut source: PlainTable,
        mut present: PlainTable,
        spec: &Spec,
        names: &HashSet<String>,
    ) -> Result<Self, Error> {
        if !present.has_header() && source.has_header() {
            return Err(present.error_at(0, PlainError::NoHeader));
        }
        source.adopt_columns(&present, Vec::new());
        choose_any_key(&mut [&mut source, &mut present], &spec.key);
        let alignment = align(&source, &present);
        let links = &alignment.links;
        let mut starts = BTreeMap::new();
        for row in source.rows_named(names) {
            let above = links[..links.partition_point(|link| link.old.start <= row.start)].last();
            let start_now = match above.filter(|link| link.old.contains(&row.start)) {
                Some(link) => link.new.start + (row.start - link.old.start),
                // A row that is gone gets an id past those of all present rows.
                None => present.text.len() + row.start,
            };
            starts.insert(Id::of_row(start_now as u64), row.start);
        }
        Ok(Self {
            places: Places::among(links),
            source,
            present,
            alignment,
            starts,
        })
    }

    /// The rows that were noted, as they were, and as they are. The present rows with these `names` are there too.
    pub fn snapshots(&self, names: &HashSet<String>) -> Result<[Snapshot; 2], Error> {
        let mut now: BTreeSet<usize> = self.present.rows_named(names).map(|row| row.start).collect();
        now.extend(
            self.starts
                .keys()
                .map(|id| id.row_number() as usize)
                .filter(|&start| start < self.present.text.len()),
        );
        Ok([
            self.source
                .snapshot_of(self.starts.iter().map(|(&id, &start)| (id, start)), Typing::Exact)?,
            self.present.snapshot_of(
                now.into_iter().map(|start| (Id::of_row(start as u64), start)),
                Typing::Exact,
            )?,
        ])
    }

    /// The source's row for the record with this id, if it was noted.
    pub fn row(&self, id: Id) -> Option<Row<'_>> {
        Some(self.source.row_at(*self.starts.get(&id)?))
    }

    /// Where in the present version a `row` that is gone comes back: below the row that it was below.
    pub fn place_of(&self, row: Row) -> Result<usize, Error> {
        let key = self.source.key_of(row.text);
        if self.alignment.is_renumbered
            && self
                .present
                .data_rows()
                .any(|other| self.present.key_of(other.text) == key)
        {
            let name = String::from_utf8_lossy(&key).into_owned();
            return Err(self.source.error_at(row.start, PlainError::KeyReused(name)));
        }
        let after = self.places.of_old(row.start).after;
        Ok(after.map_or(self.present.body().start, |link| self.alignment.links[link].new.end))
    }

    /// The text that takes the place of the row `now` when `row` comes back: whole, or with `keys`, only in those columns.
    pub fn restored(&self, row: Row, now: Option<Row>, keys: &[Key]) -> Result<Vec<u8>, Error> {
        let restored = self.restored_row(row.text, now.map(|now| now.text), keys);
        let restored = restored.and_then(|restored| self.with_present_key(restored, now, keys));
        restored.map_err(|error| self.source.error_at(row.start, error))
    }

    /// The line end of the source, for a present version that has none.
    pub fn line_end(&self) -> Option<LineEnd> {
        self.source.line_end()
    }

    /// The row `old` of the source, as the present version must write it. A column that was added since keeps its cell.
    fn restored_row(&self, old: &[u8], now: Option<&[u8]>, keys: &[Key]) -> Result<Vec<u8>, PlainError> {
        let Self { source, present, .. } = self;
        if keys.is_empty() && source.has_shape_of(present) {
            return self.recoded(old);
        }
        let blank = match present.syntax {
            RowSyntax::Cells(dialect) => vec![dialect.delimiter; present.columns.len().saturating_sub(1)],
            RowSyntax::JsonLines => b"{}".into(),
        };
        let now = now.unwrap_or(&blank);

        let mut columns: Vec<Cow<[u8]>> = Vec::new();
        if keys.is_empty() {
            let shared = present
                .columns
                .iter()
                .filter(|column| source.place_of(column).is_some());
            columns.extend(shared.map(|column| column.as_bytes().into()));
        }
        for key in keys {
            let name = key.name();
            let is_known = present.place_of(&name).is_some() || present.cell_of(now, key).is_some();
            if !is_known && source.cell_of(old, key).is_none() {
                return Err(present.no_column(name));
            }
            columns.push(key.text());
        }
        let old_cells = source.cells(old);
        let mut edits = Vec::new();
        for column in &columns {
            let raw = match old_cells.iter().rfind(|cell| cell.column == *column) {
                Some(cell) => Some(self.recoded(&present.respell(cell.raw, source.syntax)?)?.into()),
                None => None,
            };
            edits.push(CellEdit { column, raw });
        }
        present.with_cells(now, &edits)
    }

    /// After a renumbering, a row's old key is another row's. So it keeps the new one, unless the user named that column.
    fn with_present_key(&self, restored: Vec<u8>, now: Option<Row>, keys: &[Key]) -> Result<Vec<u8>, PlainError> {
        let Some(now) = now.filter(|_| self.alignment.is_renumbered && keys.is_empty()) else {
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
}
