//! The conflicts of a plain table as [`Conflict`]s, and settled ones as rows again.
//!
//! A conflict holds records, so every way to resolve one works for rows too. A row that comes back from a record is made
//! of the bytes that stood between the markers, and only a value that the user typed is spelled anew.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::Arc;

use crate::diff::zip_parts;
use crate::exchange::json_out;
use crate::merge::{Claim, Conflict, Reason, Side, Sides, Version};
use crate::model::{Id, PlainError, Record, RecordBuf, Records, Value};
use crate::plain::{CellEdit, LineEnd, PlainTable, Row, Spec, Syntax, Typing, choose_any_key};
use crate::store::Error;
use crate::support::bytes::{Bytes, lines_at, next_line};
use crate::support::hashed::hash;
use crate::text::saved::Saved;

/// A conflict that is about whole lines: the header, the lines above it, or the order of some rows.
pub(super) fn conflict_of_texts(table: &PlainTable, texts: Sides<&[u8]>) -> Conflict {
    let mut conflict = Conflict::of_comments(texts.map(|text| {
        let lines = lines_at(text).map(|(_, line)| [&table.to_utf8(line.trim_ascii_end().into()), &b"\n"[..]].concat());
        lines.collect::<Vec<_>>().concat()
    }));
    conflict.row_name = Some(String::new());
    conflict
}

/// A conflict in one row. Its id is made from its name, so the same row has the same one whenever the file is read.
pub(super) fn conflict_of_rows(
    table: &PlainTable,
    rows: Sides<Option<&[u8]>>,
    claims: Vec<Claim>,
    reason: Option<Reason>,
) -> Conflict {
    let name = table.name_of(rows.base.or(rows.ours).or(rows.theirs).unwrap_or_default());
    let id = Conflict::id_of_row(&name);
    let mut conflict = Conflict::from_lines(id, rows.map(|row| table.exact_record(id, row?)), claims);
    conflict.row_name = Some(String::from_utf8_lossy(&name).into_owned());
    for row in [rows.ours, rows.theirs].into_iter().flatten() {
        let new_name = table.name_of(row);
        if new_name != name && !table.key.is_empty() {
            conflict.new_names.push(String::from_utf8_lossy(&new_name).into_owned());
        }
    }
    conflict.new_names.dedup();
    conflict.with_reason(reason)
}

impl Conflict {
    /// The id of the conflicts about the row of a plain table with this name.
    pub fn id_of_row(name: &[u8]) -> Id {
        Id::of_row(hash(name))
    }
}

/// Reads and writes what stands between the conflict markers of one plain table.
#[derive(Clone)]
pub struct PlainHunks {
    /// The columns and the key, over the text with its markers.
    pub table: PlainTable,
    /// Where in that text the rows start. A conflict before that is about the header.
    pub body_start: usize,
    spec: Spec,
}

impl PlainHunks {
    /// Enough to tell the rows of `text` apart, and so to find its markers.
    pub fn for_scanning(name: &str, saved: Saved, text: &Arc<Bytes>, spec: &Spec) -> Self {
        Self {
            table: PlainTable::lenient(name, saved, text, spec).over_markers(text),
            body_start: 0,
            spec: spec.clone(),
        }
    }

    /// Learns the columns and the key from `with_ours`, the text with ours kept in every conflict. Gives the place in
    /// that text where the rows start.
    pub fn learn_header(&mut self, with_ours: &Arc<Bytes>) -> usize {
        let mut table = PlainTable::lenient(&self.table.name, self.table.saved, with_ours, &self.spec);
        choose_any_key(&mut [&mut table], &self.spec.key);
        self.table = table.over_markers(self.table.text());
        table.body().start
    }

    /// The one row that each section of a hunk holds, or none. `None` if they are not as our driver writes them.
    pub fn rows(&self, sections: &Sides<Range<usize>>) -> Option<Sides<Option<&[u8]>>> {
        let rows = Sides::try_from_fn(|version| {
            let section = sections.get(version);
            if section.is_empty() {
                return Ok(None);
            }
            let row = self.table.row_at(section.start);
            let is_one_record = row.range() == *section && self.table.exact_record(Id::PLACEHOLDER, row.text).is_some();
            if is_one_record { Ok(Some(row.text)) } else { Err(()) }
        });
        rows.ok().filter(|rows| *rows != Sides::default())
    }

    /// Whether two rows that were both added are one row to us. A merge by line also pairs rows that only meet.
    pub fn are_one_row(&self, rows: Sides<Option<&[u8]>>, reason: Option<&Reason>) -> bool {
        match rows.into_array() {
            [None, Some(ours), Some(theirs)] if reason.is_none() => {
                self.table.key_of(ours) == self.table.key_of(theirs)
            }
            _ => true,
        }
    }

    /// The conflict between `rows`.
    pub fn conflict(&self, rows: Sides<Option<&[u8]>>, claims: Vec<Claim>, reason: Option<Reason>) -> Conflict {
        conflict_of_rows(&self.table, rows, claims, reason)
    }

    /// The conflict between texts that are not one row each.
    pub fn conflict_of_lines(&self, texts: Sides<&[u8]>) -> Conflict {
        conflict_of_texts(&self.table, texts)
    }

    /// The line end of the marker at byte `start`.
    pub fn line_end_at(&self, start: usize) -> LineEnd {
        let text = self.table.text();
        if text[..next_line(text, start)].ends_with(b"\r\n") {
            b"\r\n"
        } else {
            b"\n"
        }
    }

    /// The one of `texts`, which are not one row each, that has become `chosen` in their conflict.
    pub fn lines_for<'t>(&self, chosen: &[u8], texts: Sides<&'t [u8]>) -> &'t [u8] {
        let conflict = self.conflict_of_lines(texts);
        let mut versions = [Version::Ours, Version::Theirs, Version::Base].into_iter();
        let version = versions.find(|&version| *conflict.texts().get(version) == chosen);
        texts.get(version.unwrap_or(Version::Ours))
    }

    /// The rows for `records` that were made from the lines in `sections`. Where the lines are alike, `side`'s is used.
    pub fn rows_for(&self, records: &[u8], sections: &Sides<Range<usize>>, side: Side) -> Result<Vec<u8>, Error> {
        let sections = [side.into(), side.other().into(), Version::Base].map(|version| sections.get(version).clone());
        let rows = sections.into_iter().filter(|section| !section.is_empty());
        let rows: Vec<Row> = rows.map(|section| self.table.row(section)).collect();
        let lines: Vec<&[u8]> = rows.iter().map(|row| row.text).collect();
        let mut text = Vec::new();
        let Some(first) = rows.first() else { return Ok(text) };
        for record in Records(records) {
            let row = self.row_for(record, &lines);
            text.extend(row.map_err(|error| self.table.error_at(first.start, error))?);
            text.extend_from_slice(first.line_end);
        }
        Ok(text)
    }

    /// The row for a record that was made from the `lines` of a conflict. The first of them is the likeliest source.
    fn row_for(&self, record: Record, lines: &[&[u8]]) -> Result<Vec<u8>, PlainError> {
        let table = &self.table;
        let sources: Vec<Option<RecordBuf>> = lines.iter().map(|line| table.exact_record(record.id(), line)).collect();
        let sources = sources.iter().map(|source| source.as_ref().map(RecordBuf::as_record));
        let nearest = lines
            .iter()
            .zip(sources)
            .min_by_key(|(_, source)| count_differences(*source, record));
        let Some((&line, source)) = nearest else {
            return Ok(Vec::new());
        };

        let mut cells = Vec::new();
        for (key, [old, new]) in zip_parts([source, Some(record)]) {
            if old == new {
                continue;
            }
            let known: Vec<_> = lines.iter().filter_map(|line| table.cell_of(line, &key)).collect();
            let column = known
                .first()
                .map_or_else(|| key.text().into_owned().into(), |(column, _)| column.clone());
            let written = known.iter().find(|(_, raw)| table.value(raw, Typing::Exact) == new);
            let raw = match (written, new) {
                (_, None) => None,
                (Some((_, raw)), _) => Some(Cow::Borrowed(*raw)),
                (None, Some(typed)) => Some(self.spell(&typed, known.iter().map(|(_, raw)| *raw))?.into()),
            };
            cells.push((column, raw));
        }
        let edits = cells.iter().map(|(column, raw)| CellEdit {
            column,
            raw: raw.clone(),
        });
        table.with_cells(line, &edits.collect::<Vec<_>>())
    }

    /// A raw cell for a value that the user typed, in the manner of the `cells` that the lines have in its column.
    fn spell<'c>(&self, typed: &Value, mut cells: impl Iterator<Item = &'c [u8]>) -> Result<Vec<u8>, PlainError> {
        let model = match self.table.syntax {
            Syntax::Cells(_) => cells.next(),
            // Both lines must get one type, so 7 is a string only if every line has a string there.
            Syntax::JsonLines => cells.min_by_key(|raw| raw.starts_with(b"\"")),
        };
        if self.table.syntax == Syntax::JsonLines && typed.is_array() {
            let mut array = Vec::new();
            // Writing to memory can't fail.
            let _ = json_out::write_untyped(&mut array, Some(typed));
            return self.table.spell(&array, None);
        }
        self.table.spell(&typed.text(), model)
    }
}

fn count_differences(one: Option<Record>, other: Record) -> usize {
    zip_parts([one, Some(other)])
        .filter(|(_, [old, new])| old != new)
        .count()
}
