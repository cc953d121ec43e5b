//! The conflicts of a document as [`Conflict`]s, and settled ones as its lines again.
//!
//! The lines between the markers may be any part of a record. So they are read in a *window*: the document with our lines
//! in every other conflict, and without the records that are far away.

use std::cell::OnceCell;
use std::ops::Range;
use std::rc::Rc;
use std::sync::Arc;

use super::around::{Around, KeepingOurs};
use super::file::Outside;
use super::rows::VALUE;
use super::{Document, Spec};
use crate::merge::{
    About, Conflict, ConflictKind, ConflictedFile, Hunk, HunkSyntax, PlacedRecords, Reason, Side, Sides, Version,
    is_outer_marker,
};
use crate::model::{DocumentError, FormatError, Id, LocatedError, Record, RecordKey, RecordName, Records};
use crate::plain::merge::{conflict_of_rows, conflict_of_texts, row_for};
use crate::plain::{self, PlainTable, Typing};
use crate::store::Error;
use crate::support::FileContext;
use crate::support::bytes::{Bytes, line_start, lines_at, next_line};
use crate::support::rope::Rope;
use crate::syntax::TableText;
use crate::text::encoding::bom_len;
use crate::text::json;
use crate::text::saved::Saved;

/// Checks the markers of `source`, and reads the document around them.
pub(super) fn read_conflicts(source: &TableText, spec: &Spec) -> Result<ConflictedFile, Error> {
    let name = &source.name;
    let (saved, text) = Saved::read(name, &source.bytes)?;
    let hunks = |around| DocumentHunks {
        name: name.clone(),
        saved,
        text: Arc::clone(&text),
        spec: spec.clone(),
        around,
        while_open: OnceCell::new(),
    };
    let file = ConflictedFile::new(name, Arc::clone(&text), hunks(None))?;
    let around = KeepingOurs::of(name, saved, &file, spec).ok().map(Rc::new);
    ConflictedFile::new(name, Arc::clone(&text), hunks(around))
}

/// One version of a window.
struct Window {
    document: Document,
    rows: Vec<Vec<u8>>,
}

/// What the versions of a window differ in, if that is one thing.
struct Difference {
    windows: Sides<Option<Window>>,
    /// The row in each version that has it.
    rows: Sides<Option<Vec<u8>>>,
    place: Place,
}

enum Place {
    /// So many rows of each window come before it.
    Record(usize),
    /// It is the value outside the records with this path.
    Outside(String),
}

/// Reads and writes what stands between the conflict markers of one document.
struct DocumentHunks {
    name: String,
    saved: Saved,
    /// With its markers.
    text: Arc<Bytes>,
    spec: Spec,
    /// The document with our lines in every conflict. `None` if that is not valid, as after a merge by line.
    around: Option<Rc<KeepingOurs>>,
    /// The document with what [`ConflictedFile::while_open`] gives for every conflict.
    while_open: OnceCell<Option<Around>>,
}

impl DocumentHunks {
    /// What stands before and after `place`, which is a whole hunk or is outside of all, in the window around it.
    fn window_around(&self, place: &Range<usize>) -> Option<[Vec<u8>; 2]> {
        Some(self.around.as_ref()?.window(place))
    }

    fn while_open(&self) -> Option<&Around> {
        let read = || {
            let same = Self {
                name: self.name.clone(),
                text: Arc::clone(&self.text),
                spec: self.spec.clone(),
                around: self.around.clone(),
                while_open: OnceCell::new(),
                ..*self
            };
            let file = ConflictedFile::new(&self.name, Arc::clone(&self.text), same)?;
            let text = file.replace_hunks(|hunk| Ok::<_, Error>(file.while_open(hunk).into()))?;
            Around::of(&self.name, self.saved, text, &self.spec)
        };
        self.while_open.get_or_init(|| read().ok()).as_ref()
    }

    fn table(&self) -> Option<&PlainTable> {
        self.around.as_ref().map(|around| &around.document.table)
    }

    /// The window that has `lines` between what is `around` them.
    fn window_with(&self, around: &[Vec<u8>; 2], lines: &[u8]) -> Option<Window> {
        let text = [&around[0], lines, &around[1]].concat();
        let document = Document::of_text(&self.name, self.saved, &text, &self.spec).ok()?;
        let rows = document.rows().ok()?.text.bytes;
        let rows = lines_at(&rows)
            .map(|(_, line)| line[..line.len() - 1].to_vec())
            .collect();
        Some(Window { document, rows })
    }

    /// `None` if a side is not valid, or if the versions differ in several things.
    fn difference(&self, hunk: &Hunk) -> Option<Difference> {
        let around = self.window_around(&hunk.whole)?;
        // A member that the base lacks may leave its lines without a value. Then they tell nothing.
        let windows = hunk.texts().map(|lines| self.window_with(&around, lines));
        let sides = [windows.ours.as_ref()?, windows.theirs.as_ref()?];
        let valid = Vec::from_iter(windows.base.iter().chain(sides));
        let table = self.table()?;
        let is_shared = |row_in: &dyn Fn(&Window) -> Option<&Vec<u8>>| {
            let mut meanings = valid.iter().map(|window| row_in(window).map(|row| table.meaning(row)));
            let first = meanings.next().flatten();
            first.is_some() && meanings.all(|other| other == first)
        };
        let shortest = valid.iter().map(|window| window.rows.len()).min()?;
        let above = (0..shortest)
            .take_while(|&place| is_shared(&|window| window.rows.get(place)))
            .count();
        let below = (0..shortest - above)
            .take_while(|&place| is_shared(&|window| window.rows.iter().nth_back(place)))
            .count();
        let counts = Vec::from_iter(valid.iter().map(|window| window.rows.len() - above - below));

        let outside = windows
            .as_ref()
            .map(|window| window.as_ref().map(|window| window.document.outside()));
        let (place, rows) = match (counts.iter().max()?, &differing_paths(&outside)[..]) {
            (1, []) => {
                let row_in = |window: &Option<Window>| {
                    let rows = &window.as_ref()?.rows;
                    rows[above..rows.len() - below].first().cloned()
                };
                (Place::Record(above), windows.as_ref().map(row_in))
            }
            (0, [path]) => {
                let row_in = |values: Option<Outside>| {
                    let (_, value) = values?.into_iter().find(|(own, _)| own == path)?;
                    Some([b"{", &json::quoted(VALUE)[..], b":", &value, b"}"].concat())
                };
                (Place::Outside(path.clone()), outside.map(row_in))
            }
            _ => return None,
        };
        Some(Difference { windows, rows, place })
    }

    fn conflict_of(&self, hunk: &Hunk, difference: &Difference) -> Option<Conflict> {
        let (table, (reason, claims)) = (self.table()?, hunk.notes());
        let rows = difference.rows.as_ref().map(Option::as_deref);
        Some(match &difference.place {
            Place::Record(_) => conflict_of_rows(table, rows, claims, reason),
            Place::Outside(path) => {
                let name = RecordName::Key(path.clone());
                let id = name.digest();
                Conflict::from_lines(name, rows.map(|row| table.exact_record(id, row?)), claims)
            }
        })
    }

    /// The lines of `hunk` with which the document has the `records` in the place of what is in dispute.
    /// `versions` are those to take the spelling from, the likeliest first.
    fn lines_for(
        &self,
        hunk: &Hunk,
        difference: &Difference,
        records: &[u8],
        versions: [Version; 3],
    ) -> Option<Vec<u8>> {
        let table = self.table()?;
        let sources = Vec::from_iter(
            versions
                .iter()
                .filter_map(|&version| difference.rows.get(version).as_deref()),
        );
        let rows = Records(records).map(|record| row_for(table, record, &sources, Typing::Loose).ok());
        let rows: Vec<Vec<u8>> = rows.collect::<Option<_>>()?;
        let [before, after] = self.window_around(&hunk.whole)?;
        // Of the versions that have the row, any may be the one whose layout leaves the other lines as they are.
        let edited = versions.into_iter().filter_map(|version| {
            let Window { document, rows: own } = difference.windows.get(version).as_ref()?;
            let had_row = usize::from(difference.rows.get(version).is_some());
            let folded = match &difference.place {
                Place::Record(place) => {
                    let all = own[..*place].iter().chain(&rows).chain(&own[place + had_row..]);
                    let text = Vec::from_iter(all.flat_map(|row| [&row[..], b"\n"])).concat();
                    document.with_rows(&text).ok()?.to_vec()
                }
                Place::Outside(path) => document.with_outside(path, table.raw_cell(rows.first()?, VALUE)?)?,
            };
            Some(json::unfolded(&folded))
        });
        let mut lines =
            edited.filter_map(|text| Some(text.strip_prefix(&before[..])?.strip_suffix(&after[..])?.to_vec()));
        lines.next()
    }

    fn error_at(&self, offset: usize, error: impl Into<FormatError>) -> LocatedError {
        LocatedError::at(&self.name, &self.text, offset, error.into())
    }

    /// The lines of the record at this `span` of `text`, unless it shares one of them with another.
    fn own_lines(text: &[u8], span: &Range<usize>) -> Option<Range<usize>> {
        let lines = line_start(text, span.start)..next_line(text, span.end);
        let rest = text[span.end..lines.end].trim_ascii();
        let rest = rest.strip_prefix(b",").unwrap_or(rest).trim_ascii();
        let is_alone =
            text[lines.start..span.start].trim_ascii().is_empty() && (rest.is_empty() || rest.starts_with(b"//"));
        is_alone.then_some(lines)
    }
}

/// The paths whose values are not the same in all valid versions.
fn differing_paths(outside: &Sides<Option<Outside>>) -> Vec<String> {
    let versions = Vec::from_iter(outside.as_ref().into_array().into_iter().flatten());
    let differs = |value: &&(String, Vec<u8>)| !versions.iter().all(|values| values.contains(value));
    let mut paths = Vec::from_iter(
        versions
            .iter()
            .copied()
            .flatten()
            .filter(differs)
            .map(|(path, _)| path.clone()),
    );
    paths.sort();
    paths.dedup();
    paths
}

impl HunkSyntax for DocumentHunks {
    fn next_row(&self, start: usize) -> usize {
        next_line(&self.text, start)
    }

    /// A comment may have a line such as `=======`.
    fn is_data(&self, line: &[u8]) -> bool {
        !is_outer_marker(line)
    }

    fn about(&self, hunk: &Hunk) -> Option<About> {
        if hunk.notes().0 != Some(Reason::Order) && self.difference(hunk).is_some() {
            return Some(About::OneRecord);
        }
        let around = self.window_around(&hunk.whole)?;
        self.window_with(&around, hunk.texts().theirs)
            .map(|_| About::OtherLines)
    }

    fn conflict(&self, hunk: &Hunk, about: About) -> Result<Conflict, LocatedError> {
        let conflict = match about {
            About::OneRecord => self.difference(hunk).and_then(|found| self.conflict_of(hunk, &found)),
            About::OtherLines => self.table().map(|table| {
                let mut conflict = conflict_of_texts(table, hunk.texts());
                conflict.kind = ConflictKind::Lines;
                conflict.with_reason(hunk.notes().0.filter(|reason| *reason == Reason::Order))
            }),
        };
        conflict.ok_or_else(|| self.error_at(hunk.whole.start, FormatError::ConflictMarker))
    }

    fn spell(&self, hunk: &Hunk, text: &[u8], side: Side) -> Result<Vec<u8>, Error> {
        let about = self.about(hunk).unwrap_or(About::OtherLines);
        let conflict = self.conflict(hunk, about)?;
        let versions = [side.into(), side.other().into(), Version::Base];
        if let Some(version) = versions
            .into_iter()
            .find(|&version| *conflict.texts().get(version) == text)
        {
            return Ok(hunk.texts().get(version).to_vec());
        }
        let lines = self
            .difference(hunk)
            .and_then(|found| self.lines_for(hunk, &found, text, versions));
        Ok(lines.ok_or_else(|| self.error_at(hunk.whole.start, DocumentError::OutsideConflict))?)
    }

    fn needs_lines_while_open(&self, hunk: &Hunk) -> bool {
        let Some(difference) = self.difference(hunk) else {
            return true;
        };
        let without = self
            .window_around(&hunk.whole)
            .and_then(|around| self.window_with(&around, b""));
        let rows_in_ours = difference.windows.ours.map_or(0, |window| window.rows.len());
        // Only a whole record can be left out.
        without.is_none_or(|window| window.rows.len() + usize::from(difference.rows.ours.is_some()) != rows_in_ours)
    }

    fn names_in(&self, place: Range<usize>, spelled: &[u8]) -> Vec<RecordName> {
        let names = || {
            let around = self.window_around(&place)?;
            let Window { document, rows } = self.window_with(&around, spelled)?;
            let lines = around[0].len()..around[0].len() + spelled.len();
            let spans = document.spans().into_iter().zip(&rows);
            let touched = spans.filter(|(span, _)| span.start < lines.end && lines.start < span.end);
            let table = self.table()?;
            Some(
                touched
                    .map(|(_, row)| RecordName::Key(String::from_utf8_lossy(&table.name_of(row)).into_owned()))
                    .collect(),
            )
        };
        names().unwrap_or_default()
    }

    fn records_in(&self, stretch: Range<usize>, removed: usize) -> PlacedRecords<'_> {
        let Some(open) = self.while_open() else {
            return Box::new(std::iter::empty());
        };
        let shift = removed + bom_len(&self.text);
        let first = open.spans.partition_point(|span| span.start + shift < stretch.start);
        let spans = open.spans.iter().zip(&open.row_starts).skip(first);
        let inside = spans.take_while(move |(span, _)| span.end + shift <= stretch.end);
        Box::new(inside.filter_map(move |(span, &start)| {
            let lines = Self::own_lines(&self.text, &(span.start + shift..span.end + shift))?;
            let record = open
                .table
                .exact_record(Id::of_row(start as u64), open.table.row_at(start).text)?;
            Some(Ok((lines, record)))
        }))
    }

    fn spell_in_place_of(&self, place: Range<usize>, record: Record) -> Result<Vec<u8>, Error> {
        let spell = || {
            let around = self.window_around(&place)?;
            let Window { document, mut rows } = self.window_with(&around, &self.text[place.clone()])?;
            let own = document.spans().iter().position(|span| span.start >= around[0].len())?;
            rows[own] = row_for(self.table()?, record, &[&rows[own]], Typing::Exact).ok()?;
            let text = json::unfolded(&document.with_rows(&rows.join(&b'\n')).ok()?);
            Some(
                text.strip_prefix(&around[0][..])?
                    .strip_suffix(&around[1][..])?
                    .to_vec(),
            )
        };
        Ok(spell().ok_or_else(|| self.error_at(place.start, DocumentError::OutsideConflict))?)
    }

    fn key(&self) -> RecordKey {
        self.table().map(PlainTable::record_key).unwrap_or_default()
    }

    fn line_end(&self, start: usize) -> plain::LineEnd {
        if self.text[..next_line(&self.text, start)].ends_with(b"\r\n") {
            b"\r\n"
        } else {
            b"\n"
        }
    }

    fn saved(&self, text: Arc<Bytes>) -> Result<Arc<Bytes>, Error> {
        let mut rope = Rope::of(&text, bom_len(&text)..text.len());
        if !self.text.ends_with(b"\n") {
            rope.drop_line_end();
        }
        Ok(Arc::new(self.saved.write(&self.name, rope)?.joined().spilling()?))
    }
}
