//! The conflicts of a plain table as [`Conflict`]s, and settled ones as rows again.
//!
//! A conflict holds records, so every way to resolve one works for rows too. A row that comes back from a record is made
//! of the bytes that stood between the markers, and only a value that the user typed is spelled anew.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::Arc;

use crate::diff::zip_parts;
use crate::merge::{
    About, Claim, Conflict, ConflictedFile, Hunk, HunkSyntax, PlacedRecords, Reason, Side, Sides, Subject, Version,
    is_outer_marker,
};
use crate::model::{Id, LocatedError, PlainError, Record, RecordBuf, RecordKey, RecordName, Records};
use crate::plain::{CellEdit, LineEnd, PlainTable, Row, Spec, Typing, choose_any_key};
use crate::store::Error;
use crate::support::bytes::{Bytes, lines_at, next_line};
use crate::support::error::FileContext;
use crate::support::rope::Rope;
use crate::syntax::TableText;
use crate::text::csv::Quoting;
use crate::text::encoding;
use crate::text::saved::Saved;

/// A conflict that is about whole lines: the header, the lines above it, or the order of some rows.
pub fn conflict_of_texts(table: &PlainTable, texts: Sides<&[u8]>) -> Conflict {
    Conflict::of_texts(
        Subject::Lines,
        texts.map(|text| {
            let lines =
                lines_at(text).map(|(_, line)| [&table.to_utf8(line.trim_ascii_end().into()), &b"\n"[..]].concat());
            lines.collect::<Vec<_>>().concat()
        }),
    )
}

/// A conflict in one row. Its id is made from its name, so the same row has the same one whenever the file is read.
pub fn conflict_of_rows(
    table: &PlainTable,
    rows: Sides<Option<&[u8]>>,
    claims: Vec<Claim>,
    reason: Option<Reason>,
) -> Conflict {
    let name = table.name_of(rows.base.or(rows.ours).or(rows.theirs).unwrap_or_default());
    let record_name = RecordName::Key(String::from_utf8_lossy(&name).into_owned());
    let id = record_name.digest();
    let mut conflict = Conflict::from_lines(record_name, rows.map(|row| table.exact_record(id, row?)), claims);
    for row in [rows.ours, rows.theirs].into_iter().flatten() {
        let new_name = table.name_of(row);
        if new_name != name && !table.key.is_empty() {
            conflict.new_names.push(String::from_utf8_lossy(&new_name).into_owned());
        }
    }
    conflict.new_names.dedup();
    conflict.with_reason(reason)
}

/// Checks the markers of `source`, and learns its columns and its key.
pub fn read_conflicts(source: &TableText, spec: &Spec) -> Result<ConflictedFile, Error> {
    let name = &source.name;
    let (saved, text) = Saved::read(name, &source.bytes)?;
    let read_by = |table: &PlainTable, body_start| {
        let table = table.over_markers(&text);
        ConflictedFile::new(name, Arc::clone(&text), PlainHunks { table, body_start })
    };
    // This is enough to tell the rows apart, and so to find the markers.
    let whole = PlainTable::lenient(name, saved, &text, spec);
    let file = read_by(&whole, 0)?;

    // The header may be in conflict itself, so it is read from the text that keeping ours everywhere would give.
    let mut table = PlainTable::lenient(name, saved, &file.keeping(Version::Ours)?, spec);
    // The only rows that show backslashes may be in the other sections of a conflict.
    if whole
        .dialect()
        .is_some_and(|dialect| dialect.quoting == Quoting::Backslash)
    {
        table.set_quoting(Quoting::Backslash);
    }
    choose_any_key(&mut [&mut table], &spec.key);
    let mut body_start = table.body().start;
    for hunk in file.hunks() {
        if hunk.whole.start >= body_start {
            break;
        }
        body_start += hunk.whole.len() - hunk.sections.ours.len();
    }
    read_by(&table, body_start)
}

/// Reads and writes what stands between the conflict markers of one plain table.
struct PlainHunks {
    /// The columns and the key, over the text with its markers.
    table: PlainTable,
    /// Where in that text the rows start. A conflict before that is about the header.
    body_start: usize,
}

impl HunkSyntax for PlainHunks {
    fn next_row(&self, start: usize) -> usize {
        self.table.row_at(start).range().end
    }

    /// A row such as `=======` or `< 5` is data.
    fn is_data(&self, line: &[u8]) -> bool {
        !is_outer_marker(line)
    }

    fn about(&self, hunk: &Hunk) -> Option<About> {
        let (reason, _) = hunk.notes();
        if reason == Some(Reason::Order) || hunk.whole.end <= self.body_start {
            return Some(About::OtherLines);
        }
        let is_one_row =
            hunk.whole.start >= self.body_start && self.are_one_row(self.rows(&hunk.sections)?, reason.as_ref());
        is_one_row.then_some(About::OneRecord)
    }

    fn conflict(&self, hunk: &Hunk, about: About) -> Result<Conflict, LocatedError> {
        let (reason, claims) = hunk.notes();
        Ok(match about {
            About::OneRecord => conflict_of_rows(
                &self.table,
                self.rows(&hunk.sections).unwrap_or_default(),
                claims,
                reason,
            ),
            About::OtherLines => conflict_of_texts(&self.table, hunk.texts()).with_reason(reason),
        })
    }

    fn spell(&self, hunk: &Hunk, text: &[u8], side: Side) -> Result<Vec<u8>, Error> {
        if self.about(hunk) != Some(About::OtherLines) {
            return self.rows_for(text, &hunk.sections, side);
        }
        let conflict = conflict_of_texts(&self.table, hunk.texts());
        let mut versions = [side.into(), side.other().into(), Version::Base].into_iter();
        let chosen = versions.find(|&version| *conflict.texts().get(version) == text);
        Ok(hunk.texts().get(chosen.unwrap_or(Version::Ours)).to_vec())
    }

    fn names_in(&self, _: Range<usize>, spelled: &[u8]) -> Vec<RecordName> {
        let rows = self.table.over_markers(&Arc::new(spelled.to_vec().into()));
        let names = rows.data_rows().map(|row| self.table.name_of(row.text));
        names
            .map(|name| RecordName::Key(String::from_utf8_lossy(&name).into_owned()))
            .collect()
    }

    fn records_in(&self, stretch: Range<usize>, removed: usize) -> PlacedRecords<'_> {
        let rows = self.table.rows_in(stretch.start.max(self.body_start)..stretch.end);
        Box::new(rows.filter_map(move |row| {
            let id = Id::of_row((row.start - removed) as u64);
            Some(Ok((row.range(), self.table.exact_record(id, row.text)?)))
        }))
    }

    fn spell_in_place_of(&self, place: Range<usize>, record: Record) -> Result<Vec<u8>, Error> {
        let row = self.table.row(place);
        let line_end = if row.line_end.is_empty() {
            self.line_end(self.table.start())
        } else {
            row.line_end
        };
        let spelled = row_for(&self.table, record, &[row.text], Typing::Exact);
        Ok([
            &spelled.map_err(|error| self.table.error_at(row.start, error))?,
            line_end,
        ]
        .concat())
    }

    fn key(&self) -> RecordKey {
        self.table.record_key()
    }

    fn line_end(&self, start: usize) -> LineEnd {
        let text = self.table.text();
        if text[..next_line(text, start)].ends_with(b"\r\n") {
            b"\r\n"
        } else {
            b"\n"
        }
    }

    fn saved(&self, text: Arc<Bytes>) -> Result<Arc<Bytes>, Error> {
        let mut rope = Rope::of(&text, encoding::bom_len(&text)..text.len());
        if !self.table.text().ends_with(b"\n") {
            rope.drop_line_end();
        }
        Ok(Arc::new(
            self.table.saved.write(&self.table.name, rope)?.joined().spilling()?,
        ))
    }
}

impl PlainHunks {
    /// The one row that each section of a hunk holds, or none. `None` if they are not as our driver writes them.
    fn rows(&self, sections: &Sides<Range<usize>>) -> Option<Sides<Option<&[u8]>>> {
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
    fn are_one_row(&self, rows: Sides<Option<&[u8]>>, reason: Option<&Reason>) -> bool {
        match rows.into_array() {
            [None, Some(ours), Some(theirs)] if reason.is_none() => {
                self.table.key_of(ours) == self.table.key_of(theirs)
            }
            _ => true,
        }
    }

    /// The rows for `records` that were made from the lines in `sections`. Where the lines are alike, `side`'s is used.
    fn rows_for(&self, records: &[u8], sections: &Sides<Range<usize>>, side: Side) -> Result<Vec<u8>, Error> {
        let sections = [side.into(), side.other().into(), Version::Base].map(|version| sections.get(version).clone());
        let rows = sections.into_iter().filter(|section| !section.is_empty());
        let rows: Vec<Row> = rows.map(|section| self.table.row(section)).collect();
        let lines: Vec<&[u8]> = rows.iter().map(|row| row.text).collect();
        let mut text = Vec::new();
        let Some(first) = rows.first() else { return Ok(text) };
        for record in Records(records) {
            let row = row_for(&self.table, record, &lines, Typing::Loose);
            text.extend(row.map_err(|error| self.table.error_at(first.start, error))?);
            text.extend_from_slice(first.line_end);
        }
        Ok(text)
    }
}

/// The row for a record that was made from the `lines` of a conflict. The first of them is the likeliest source.
/// `typing` is that of the values which no line has: loose if the user typed them, and exact if they are another version's.
pub fn row_for(table: &PlainTable, record: Record, lines: &[&[u8]], typing: Typing) -> Result<Vec<u8>, PlainError> {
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
            // Another version may have a column that the file has lost since.
            (None, Some(_)) if typing == Typing::Exact && table.has_header() && known.is_empty() => continue,
            (None, Some(value)) => Some(table.raw_for(&value, typing, known.iter().map(|(_, raw)| *raw))?.into()),
        };
        cells.push((column, raw));
    }
    let edits = cells.iter().map(|(column, raw)| CellEdit {
        column,
        raw: raw.clone(),
    });
    table.with_cells(line, &edits.collect::<Vec<_>>())
}

fn count_differences(one: Option<Record>, other: Record) -> usize {
    zip_parts([one, Some(other)])
        .filter(|(_, [old, new])| old != new)
        .count()
}
