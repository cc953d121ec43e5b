//! Makes edits in a plain table. No other byte changes.

use std::ops::Range;

use super::Spec;
use super::earlier::Earlier;
use super::table::PlainTable;
use crate::model::{Edit, FormatError, Id, RecordName};
use crate::store::{Error, Snapshot, Writer};
use crate::support::error::FileContext;
use crate::support::rope::{Rope, RopeBuilder, write_pieces};
use crate::syntax::{Editor, Readable};

/// One write to a plain table.
pub(super) struct PlainEditor {
    writer: Writer,
    spec: Spec,
    table: PlainTable,
    earlier: Option<Earlier>,
    splices: Vec<Splice>,
}

/// New text for a stretch of the table. A new row replaces an empty stretch.
struct Splice {
    range: Range<usize>,
    id: Id,
    row: Vec<u8>,
}

impl PlainEditor {
    pub fn open(writer: Writer, spec: &Spec) -> Result<Self, Error> {
        let table = PlainTable::open(&writer.name(), writer.existing()?.bytes()?, spec)?;
        Ok(Self {
            writer,
            spec: spec.clone(),
            table,
            earlier: None,
            splices: Vec::new(),
        })
    }

    fn spliced(&self) -> Result<Rope, Error> {
        let text = &self.table.text;
        let line_end = self
            .table
            .line_end()
            .or(self.earlier.as_ref().and_then(Earlier::line_end))
            .unwrap_or(b"\n");
        let lacks_final_newline = text.len() > self.table.start() && !text.ends_with(b"\n");
        let mut out = RopeBuilder::borrowing([&Rope::of(text, 0..text.len())]);
        let mut copied = self.table.start();
        for Splice { range, row, .. } in &self.splices {
            out.push(&text[copied..range.start]).spilling()?;
            let pieces = if !range.is_empty() {
                [&row[..], b""]
            } else if range.start == text.len() && lacks_final_newline {
                [line_end, row]
            } else {
                [&row[..], line_end]
            };
            out.push(&pieces.concat()).spilling()?;
            copied = range.end;
        }
        out.push(&text[copied..]).spilling()?;
        let file = self.table.saved.write(&self.table.name, out.finish().spilling()?)?;
        self.table.refuse_misreading(&file, &[&self.table], &self.spec)?;
        Ok(file)
    }
}

impl Editor for PlainEditor {
    fn snapshot(&self) -> Result<Snapshot, Error> {
        self.table.snapshot()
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
        let (id, now, keys) = match edit {
            Edit::Insert(record) => (record.id(), None, Vec::new()),
            Edit::Replace(record) => (record.id(), Some(self.table.row_of(record.id())), Vec::new()),
            Edit::Patch(id, fields) => (
                id,
                Some(self.table.row_of(id)),
                fields.into_iter().map(|(key, _)| key).collect(),
            ),
        };
        let Some((earlier, old)) = self
            .earlier
            .as_ref()
            .and_then(|earlier| Some((earlier, earlier.row(id)?)))
        else {
            return Err(self.table.error_at(0, FormatError::IdMissing(id)));
        };
        let row = earlier.restored(old, now, &keys)?;
        let range = match now {
            Some(now) if self.table.meaning(now.text) == self.table.meaning(&row) => return Ok(()),
            Some(now) => now.start..now.start + now.text.len(),
            None => earlier.place_of(old).map(|place| place..place)?,
        };
        self.splices.push(Splice { range, id, row });
        Ok(())
    }

    fn finish(mut self: Box<Self>) -> Result<usize, Error> {
        self.splices
            .sort_by_key(|splice| (splice.range.start, splice.range.end, splice.id));
        if !self.splices.is_empty() {
            let file = self.spliced()?;
            self.writer.replace_text(|out| write_pieces(out, file.pieces()))?;
        }
        Ok(self.splices.len())
    }
}
