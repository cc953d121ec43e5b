//! Makes edits in a plain table. Only the cells that change get other bytes.

use std::collections::{HashMap, HashSet};
use std::io;
use std::ops::Range;
use std::sync::Arc;

use bstr::ByteSlice;

use super::earlier::Earlier;
use super::new_rows::PlacedRow;
use super::patch::Patch;
use super::records::Typing;
use super::style::{Examples, Style};
use super::table::{PlainTable, Row};
use super::{Spec, check, column_edit, new_rows};
use crate::model::{
    ColumnEdit, Edit, Field, Id, Key, LocatedError, PlainError, RecordBuf, RecordKey, RecordName, Value,
};
use crate::schema::Schema;
use crate::store::{Error, Prepared, Snapshot, rules};
use crate::support::error::FileContext;
use crate::support::rope::{Rope, RopeBuilder};
use crate::support::sorter::{Sorted, Sorter, number_bytes, split_number};
use crate::syntax::{Edited, Editor, Readable, TableText};
use crate::text::lines::split_line_end;

/// One write to a plain table.
pub struct PlainEditor<'a> {
    spec: Spec,
    schema: Option<&'a Schema>,
    table: PlainTable,
    examples: Examples,
    earlier: Option<Earlier>,
    new_records: Vec<RecordBuf>,
    /// Each is the start and the end of a stretch of the table, a number, and the row that takes its place, or none.
    splices: Sorter,
    count: usize,
    /// The keys that rows get and didn't have, each with the start of its row. No other row may have one of them.
    new_keys: HashMap<Vec<u8>, usize>,
    /// The starts of the rows that lose their keys.
    freed_keys: HashSet<usize>,
}

/// New text for a stretch of the table. A new row replaces an empty stretch, and a deleted one has no text.
struct Splice<'a> {
    range: Range<usize>,
    row: &'a [u8],
}

impl<'a> Splice<'a> {
    fn all_in(sorted: &'a Sorted) -> impl Iterator<Item = Self> {
        sorted.rows().map(|entry| {
            let (start, rest) = split_number(entry);
            let (end, rest) = split_number(rest);
            Self {
                range: start..end,
                row: split_number(rest).1,
            }
        })
    }
}

impl<'a> PlainEditor<'a> {
    /// An editor for the table in `text`, which is held to `schema`.
    pub fn open(text: &TableText, spec: &Spec, schema: Option<&'a Schema>) -> Result<Self, Error> {
        let table = PlainTable::open(&text.name, &text.bytes, spec)?;
        check::require_one_key(&table, spec, schema)?;
        Ok(Self {
            spec: spec.clone(),
            schema,
            table,
            examples: Examples::default(),
            earlier: None,
            new_records: Vec::new(),
            splices: Sorter::default(),
            count: 0,
            new_keys: HashMap::new(),
            freed_keys: HashSet::new(),
        })
    }

    fn style(&self) -> Style<'_> {
        Style {
            table: &self.table,
            schema: self.schema,
            examples: &self.examples,
        }
    }

    /// Notes that `row` takes the place of `range`. `rank` orders the rows that go in at one place.
    fn splice(&mut self, range: Range<usize>, rank: usize, row: &[u8]) -> Result<(), Error> {
        self.count += 1;
        Ok(self
            .splices
            .push(&[
                &number_bytes(range.start),
                &number_bytes(range.end),
                &number_bytes(rank),
                row,
            ])
            .spilling()?)
    }

    /// Notes the key that `row` gets, if that is not the key of the `old` row in its place.
    fn claim_key(&mut self, row: &[u8], at: usize, old: Option<&[u8]>) -> Result<(), Error> {
        let key = self.table.key_of(row);
        if self.table.key.is_empty() || old.is_some_and(|old| self.table.key_of(old) == key) {
            return Ok(());
        }
        if key.is_empty() {
            return Err(self.table.error_at(at, PlainError::EmptyKey(self.table.key.join(", "))));
        }
        self.freed_keys.extend(old.map(|_| at));
        match self.new_keys.insert(key.to_vec(), at) {
            Some(_) => Err(self.taken(&key, at)),
            None => Ok(()),
        }
    }

    fn taken(&self, key: &[u8], at: usize) -> Error {
        self.table
            .error_at(at, PlainError::TakenKey(String::from_utf8_lossy(key).into_owned()))
    }

    fn refuse_taken_keys(&self) -> Result<(), Error> {
        if self.new_keys.is_empty() {
            return Ok(());
        }
        for row in self.table.data_rows() {
            let key = self.table.key_of(row.text);
            if self.new_keys.contains_key(&*key) && !self.freed_keys.contains(&row.start) {
                return Err(self.taken(&key, row.start));
            }
        }
        Ok(())
    }

    /// Brings back a row that was recalled, in the bytes that it had. Gives `false` for any other edit.
    fn restore(&mut self, edit: &Edit) -> Result<bool, Error> {
        let (id, keys) = match edit {
            Edit::Insert(record) | Edit::Replace(record) => (record.id(), Vec::new()),
            Edit::Patch(id, fields) => (*id, fields.iter().map(|(key, _)| key.clone()).collect()),
            Edit::Delete(_) => return Ok(false),
        };
        let Some((earlier, old)) = self
            .earlier
            .as_ref()
            .and_then(|earlier| Some((earlier, earlier.row(id)?)))
        else {
            return Ok(false);
        };
        let now = (!matches!(edit, Edit::Insert(_))).then(|| self.table.row_of(id));
        let row = earlier.restored(old, now, &keys)?;
        let range = match now {
            Some(now) if self.table.meaning(now.text) == self.table.meaning(&row) => return Ok(true),
            Some(now) => now.start..now.start + now.text.len(),
            None => earlier.place_of(old).map(|place| place..place)?,
        };
        self.splice(range, old.start, &row)?;
        Ok(true)
    }

    fn patch(&mut self, id: Id, fields: &[Field]) -> Result<(), Error> {
        let text = Arc::clone(&self.table.text);
        let now = self.table.row_of(id);
        let range = now.start..now.start + now.text.len();
        let row = self
            .style()
            .patched(now.text, fields)
            .map_err(|error| self.table.error_at(now.start, error))?;
        if row == now.text {
            return Ok(());
        }
        self.claim_key(&row, range.start, Some(&text[range.clone()]))?;
        self.splice(range, 0, &row)
    }

    /// Each splice with the id of its row. An old row's id is its start, and new rows get ids past those of all others.
    fn with_ids<'s>(&self, splices: &'s Sorted) -> impl Iterator<Item = (Id, Splice<'s>)> {
        let unused_numbers = self.table.text.len()..;
        Splice::all_in(splices).zip(unused_numbers).map(|(splice, unused)| {
            let is_new = splice.range.is_empty();
            let number = if is_new { unused } else { splice.range.start };
            (Id::of_row(number as u64), splice)
        })
    }

    /// What `splices` do to the table's records.
    fn patch_of(&self, splices: &Sorted) -> Result<Patch, Error> {
        let mut patch = Patch::default();
        for (id, splice) in self.with_ids(splices) {
            if splice.row.is_empty() {
                patch.remove(id)?;
                continue;
            }
            let row = Row {
                start: splice.range.start,
                text: splice.row,
                line_end: b"",
            };
            patch.set(id, &self.table, row, Typing::Loose)?;
        }
        Ok(patch)
    }

    /// Fails if a row that changes breaks the schema. The other rows are not this write's concern.
    fn enforce(&self, schema: &Schema, splices: &Sorted) -> Result<(), Error> {
        let table = &self.table;
        let mut before = Patch::default();
        for (id, splice) in self.with_ids(splices) {
            if !splice.range.is_empty() {
                before.set(id, table, table.row_of(id), Typing::Loose)?;
            }
        }
        let none = Snapshot::default();
        let before = before.applied_to(&none)?;
        let after = self.patch_of(splices)?.applied_to(&none)?;
        let whole = || self.patch_of(splices)?.applied_to(&table.snapshot()?);
        let Some(violation) = rules::first_new_violation(schema, &before, &after, whole)? else {
            return Ok(());
        };
        let at = violation.id.row_number() as usize;
        let located = if at < table.text.len() {
            check::locate(table, vec![violation]).remove(0)
        } else {
            LocatedError::new(&table.name, 0, b"", violation)
        };
        Err(Box::new(located).into())
    }

    /// The table's text with `splices` made. A last line without a line end stays so.
    fn spliced(&self, splices: &Sorted) -> io::Result<Rope> {
        let text = &self.table.text;
        let usual_end = self
            .table
            .line_end()
            .or(self.earlier.as_ref().and_then(Earlier::line_end))
            .unwrap_or(b"\n");
        let lacks_last_end = text.len() > self.table.start() && !text.ends_with(b"\n");
        let mut out = RopeBuilder::borrowing([&Rope::of(text, 0..text.len())]);
        let mut copied = self.table.start();
        let mut is_line_open = false;
        for Splice { range, row } in Splice::all_in(splices) {
            out.push(&text[copied..range.start])?;
            is_line_open |= copied < range.start && range.start == text.len() && lacks_last_end;
            if !range.is_empty() {
                out.push(row)?;
                is_line_open = !row.is_empty() && range.end == text.len();
            } else {
                if std::mem::take(&mut is_line_open) {
                    out.push(usual_end)?;
                }
                // In a file that mixes its line ends, a row gets that of the row above it.
                let above = split_line_end(&text[..range.start]).1;
                out.push(&[row, if above.is_empty() { usual_end } else { above }].concat())?;
            }
            copied = range.end;
        }
        out.push(&text[copied..])?;
        let mut new = out.finish()?;
        if lacks_last_end {
            new.drop_line_end();
        }
        Ok(new)
    }

    /// The header and the delimiter are guessed from the first rows, so an edit of those could change what all rows mean.
    fn refuse_other_header(&self, new: &Rope) -> Result<(), Error> {
        const GUESSED_FROM: usize = 1 << 20;
        let mut top = Vec::new();
        for piece in new.pieces() {
            top.extend_from_slice(&piece[..piece.len().min(GUESSED_FROM - top.len())]);
        }
        let reread = PlainTable::lenient(&self.table.name, self.table.saved, &Arc::new(top.into()), &self.spec);
        let [old, new] = [&self.table, &reread].map(|table| (table.preamble(), table.raw_header_cells()));
        if old == new || !self.table.has_header() {
            Ok(())
        } else {
            Err(self.table.error_at(self.table.header.start, PlainError::HeaderMisread))
        }
    }
}

impl Editor for PlainEditor<'_> {
    fn snapshot(&self) -> Result<Snapshot, Error> {
        self.table.snapshot()
    }

    fn select(&self, names: &[RecordName]) -> Result<Snapshot, Error> {
        let names = names.iter().map(RecordName::to_string).collect();
        self.table.snapshot_of(
            self.table
                .rows_named(&names)
                .map(|row| (Id::of_row(row.start as u64), row.start)),
            Typing::Loose,
        )
    }

    fn key(&self) -> RecordKey {
        self.table.record_key()
    }

    fn recall(&mut self, earlier: &dyn Readable, names: &[RecordName]) -> Result<[Snapshot; 2], Error> {
        let names = names.iter().map(RecordName::to_string).collect();
        let text = earlier.text()?;
        let source = PlainTable::open(&text.name, &text.bytes, &self.spec)?;
        self.table.adopt_backslashes(&source);
        self.table.has_odd_quotes |= source.has_odd_quotes;
        let earlier = Earlier::new(source, self.table.clone(), &self.spec, &names)?;
        self.earlier.insert(earlier).snapshots(&names)
    }

    fn push(&mut self, edit: Edit) -> Result<(), Error> {
        if self.restore(&edit)? {
            return Ok(());
        }
        match edit {
            Edit::Insert(_) if !self.table.has_header() && self.table.dialect().is_some() => {
                Err(self.table.error_at(0, PlainError::NoHeader))
            }
            Edit::Insert(record) => {
                self.new_records.push(
                    RecordBuf::new(Id::PLACEHOLDER, record.fields()).map_err(|error| self.table.error_at(0, error))?,
                );
                Ok(())
            }
            Edit::Replace(record) => {
                let cells = self.table.cells(self.table.row_of(record.id()).text);
                let keys = cells.iter().map(|cell| Key::from_text(&cell.column).into_owned());
                let mut fields: Vec<Field> = keys
                    .filter(|key| record.get(key).is_none())
                    .map(|key| (key, Value::REMOVAL))
                    .collect();
                fields.extend(record.fields());
                self.patch(record.id(), &fields)
            }
            Edit::Patch(id, fields) => self.patch(id, &fields),
            Edit::Delete(id) => {
                let range = self.table.row_of(id).range();
                self.freed_keys.insert(range.start);
                self.splice(range, 0, b"")
            }
        }
    }

    fn with_columns(&self, edit: &ColumnEdit) -> Result<Prepared, Error> {
        column_edit::apply(&self.style(), &self.spec, edit).map(Prepared::Text)
    }

    fn finish(mut self: Box<Self>) -> Result<Edited, Error> {
        let mut records = std::mem::take(&mut self.new_records);
        new_rows::number(&self.table, &mut records).map_err(|error| self.table.error_at(0, error))?;
        let mut last_added = None;
        for (rank, PlacedRow { at, row }) in new_rows::place(&self.style(), &records)?.into_iter().enumerate() {
            self.claim_key(&row, self.table.header.start, None)?;
            self.splice(at..at, rank, &row)?;
            last_added = Some(RecordName::Key(
                String::from_utf8_lossy(&self.table.name_of(&row)).into_owned(),
            ));
        }
        let count = self.count;
        if count == 0 {
            return Ok(Edited {
                change: Prepared::Nothing,
                count,
                last_added,
                completed: records,
            });
        }
        self.refuse_taken_keys()?;
        let splices = std::mem::take(&mut self.splices).finish().spilling()?;
        if let Some(schema) = self.schema {
            self.enforce(schema, &splices)?;
        }
        let text = self.spliced(&splices).spilling()?;
        self.refuse_other_header(&text)?;
        let file = self.table.saved.write(&self.table.name, text)?;
        // A new cell may bring the first quote with a backslash before it.
        self.table.has_odd_quotes |= Splice::all_in(&splices).any(|splice| splice.row.contains_str(r#"\""#));
        self.table.refuse_misreading(&file, &[&self.table], &self.spec)?;
        Ok(Edited {
            change: Prepared::Text(file),
            count,
            last_added,
            completed: records,
        })
    }
}
