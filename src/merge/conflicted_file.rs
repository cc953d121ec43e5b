//! Reads conflict markers back: ours, and those of git's line merge.
//!
//! No list of the conflicts is kept. Each question is one more pass over the text, so memory doesn't grow with them.

use std::ops::Range;
use std::sync::Arc;

use super::markers::split_claims;
use super::plain::PlainHunks;
use super::splice::Splice;
use super::{Conflict, Markers, Progress, Side, Sides, Version};
use crate::format::line::{self, Line};
use crate::format::{FormatError, Id, LocatedError, Record, RecordBuf, encoding};
use crate::plain::{Saved, Spec, check};
use crate::store::{self, decode};
use crate::support::bytes::{Bytes, lines_at, next_line};
use crate::support::rope::Rope;
use crate::support::{FileContext, text};

/// The text of a table whose conflict markers, if it has any, are all complete.
pub struct ConflictedFile {
    name: String,
    text: Arc<Bytes>,
    hunk_count: usize,
    is_merged_by_line: bool,
    /// `None` for DOTSV.
    plain: Option<PlainHunks>,
}

/// Where one set of markers stands in the file.
pub struct Hunk {
    /// From the first marker to the end of the last.
    whole: Range<usize>,
    /// The lines between the markers.
    sections: Sides<Range<usize>>,
    has_base: bool,
    marker_size: usize,
}

impl Hunk {
    /// Where in the text its first marker is.
    pub fn start(&self) -> usize {
        self.whole.start
    }
}

/// What a hunk that our driver wrote is about.
enum Subject {
    Comments,
    Record(Id),
    /// In a plain table: the header, or the lines above it.
    AboveRows,
    Row,
}

/// A line that is a conflict marker.
struct MarkerLine {
    range: Range<usize>,
    sign: u8,
    size: usize,
}

impl ConflictedFile {
    /// Checks the markers of `source`, which is DOTSV. `name` is for errors.
    pub fn parse(name: &str, source: &Arc<Bytes>) -> Result<Self, store::Error> {
        Self::parse_as(name, source, None)
    }

    /// Like [`Self::parse`]. With a `spec`, `source` is a plain table.
    pub fn parse_as(name: &str, source: &Arc<Bytes>, spec: Option<&Spec>) -> Result<Self, store::Error> {
        let (text, plain) = match spec {
            Some(spec) => {
                let (saved, text) = Saved::read(name, source)?;
                let plain = PlainHunks::for_scanning(name, saved, &text, spec);
                (text, Some(plain))
            }
            None => (decode(source)?, None),
        };
        let mut file = Self {
            name: name.into(),
            text,
            hunk_count: 0,
            is_merged_by_line: false,
            plain,
        };
        if file.plain.is_some() && file.hunks().next().is_some() {
            file.learn_plain_header()?;
        }
        let mut at = file.start();
        while let Some(hunk) = file.hunk_from(at)? {
            file.hunk_count += 1;
            file.is_merged_by_line |= file.subject(&hunk).is_none();
            at = hunk.whole.end;
        }
        Ok(file)
    }

    /// The header may be in conflict itself, so it is read from the text that keeping ours everywhere would give.
    fn learn_plain_header(&mut self) -> Result<(), store::Error> {
        let with_ours = self.keeping(Version::Ours)?;
        let Some(mut body_start) = self.plain.as_mut().map(|plain| plain.learn_header(&with_ours)) else {
            return Ok(());
        };
        for hunk in self.hunks() {
            if hunk.whole.start >= body_start {
                break;
            }
            body_start += hunk.whole.len() - hunk.sections.ours.len();
        }
        if let Some(plain) = &mut self.plain {
            plain.body_start = body_start;
        }
        Ok(())
    }

    /// The text that an editor gives which keeps the lines of `version` in every conflict.
    pub fn keeping(&self, version: Version) -> Result<Arc<Bytes>, store::Error> {
        self.replace_hunks(|hunk, out| {
            out.extend_from_slice(self.texts(hunk).get(version));
            Ok(())
        })
    }

    /// The whole text, in UTF-8.
    pub fn text(&self) -> &Arc<Bytes> {
        &self.text
    }

    /// How many sets of markers it has.
    pub fn hunk_count(&self) -> usize {
        self.hunk_count
    }

    /// Whether some hunk is not as our driver writes it: one record, or comments alone, and with a base.
    pub fn is_merged_by_line(&self) -> bool {
        self.is_merged_by_line
    }

    /// Every set of markers, from the top.
    pub fn hunks(&self) -> impl Iterator<Item = Hunk> {
        // `parse` has reported any stray marker.
        let first = self.hunk_from(self.start()).ok().flatten();
        std::iter::successors(first, |hunk| self.hunk_from(hunk.whole.end).ok().flatten())
    }

    /// The conflict in the hunk that [`Hunk::start`] has given this place for.
    pub fn conflict_at(&self, start: usize) -> Option<Conflict> {
        self.conflict(&self.hunk_from(start).ok()??).ok()
    }

    /// The conflict in each hunk.
    pub fn conflicts(&self) -> impl Iterator<Item = Result<Conflict, LocatedError>> {
        self.hunks().map(|hunk| self.conflict(&hunk))
    }

    fn start(&self) -> usize {
        encoding::bom_len(&self.text)
    }

    /// The first hunk that starts at byte `from` or later.
    fn hunk_from(&self, from: usize) -> Result<Option<Hunk>, LocatedError> {
        let mut markers = std::iter::successors(self.marker_from(from), |last| self.marker_from(last.range.end));
        // In a plain table, a row such as `=======` or `< 5` is data.
        let opening = markers.find(|one| self.plain.is_none() || check::is_marker(self.marker_text(one)));
        let Some(opening) = opening else {
            return Ok(None);
        };
        if opening.sign != b'<' {
            return Err(self.error_at(opening.range.start, FormatError::StrayMarker));
        }
        let mut sections = Sides::<Range<usize>>::default();
        let mut has_base = false;
        let mut current = Version::Ours;
        let mut section_start = opening.range.end;
        let mut at = section_start;
        while let Some(marker) = self.marker_from(at) {
            at = marker.range.end;
            // Markers of another size are those of an inner merge.
            if marker.size != opening.size {
                continue;
            }
            *sections.get_mut(current) = section_start..marker.range.start;
            section_start = at;
            current = match (current, marker.sign) {
                (Version::Ours, b'|') => {
                    has_base = true;
                    Version::Base
                }
                (Version::Ours | Version::Base, b'=') => Version::Theirs,
                (Version::Theirs, b'>') => {
                    return Ok(Some(Hunk {
                        whole: opening.range.start..at,
                        sections,
                        has_base,
                        marker_size: opening.size,
                    }));
                }
                _ => return Err(self.error_at(marker.range.start, FormatError::StrayMarker)),
            };
        }
        Err(self.error_at(opening.range.start, FormatError::StrayMarker))
    }

    fn marker_from(&self, mut start: usize) -> Option<MarkerLine> {
        let text = &self.text[..];
        loop {
            let first = text.get(start)?;
            let end = next_line(text, start);
            if matches!(first, b'<' | b'|' | b'=' | b'>')
                && let Some((sign, size)) = line::conflict_marker(line::trim(&text[start..end]))
            {
                let range = start..end;
                return Some(MarkerLine { range, sign, size });
            }
            start = match &self.plain {
                Some(plain) => plain.table.row_at(start).range().end,
                None => end,
            };
        }
    }

    fn marker_text(&self, marker: &MarkerLine) -> &[u8] {
        self.text[marker.range.clone()].trim_ascii_end()
    }

    fn error_at(&self, at: usize, error: FormatError) -> LocatedError {
        LocatedError::at(&self.name, &self.text, at, error)
    }

    /// The lines of each version, as they were written.
    pub(super) fn texts(&self, hunk: &Hunk) -> Sides<&[u8]> {
        hunk.sections.clone().map(|section| &self.text[section])
    }

    /// The hunk with its markers, as it was written.
    pub fn whole_text(&self, hunk: &Hunk) -> &[u8] {
        &self.text[hunk.whole.clone()]
    }

    /// `None` for a hunk of a line merge.
    fn subject(&self, hunk: &Hunk) -> Option<Subject> {
        let Some(plain) = &self.plain else {
            return self.dotsv_subject(hunk);
        };
        if !hunk.has_base {
            None
        } else if hunk.whole.end <= plain.body_start {
            Some(Subject::AboveRows)
        } else if hunk.whole.start >= plain.body_start && plain.have_one_name(plain.rows(&hunk.sections)?) {
            Some(Subject::Row)
        } else {
            None
        }
    }

    fn dotsv_subject(&self, hunk: &Hunk) -> Option<Subject> {
        let mut id = None;
        let mut has_comments_alone = false;
        for text in self.texts(hunk).into_array() {
            let mut lines = lines_at(text).map(|(_, written)| line::trim(written));
            let Some(record) = lines.find(|written| line::classify(written) != Line::Comment) else {
                has_comments_alone |= !text.is_empty();
                continue;
            };
            let is_record = line::classify(record) == Line::Other && line::conflict_marker(record).is_none();
            if !is_record || lines.next().is_some() {
                return None;
            }
            // A mistyped id is reported with its line when the conflict is read.
            if let Some(own) = Id::starting(record)
                && *id.get_or_insert(own) != own
            {
                return None;
            }
        }
        match id {
            _ if !hunk.has_base => None,
            None => Some(Subject::Comments),
            Some(_) if has_comments_alone => None,
            Some(id) => Some(Subject::Record(id)),
        }
    }

    /// The conflict in `hunk`. It is an error if a line was mistyped, or if the hunk is one of a line merge.
    pub fn conflict(&self, hunk: &Hunk) -> Result<Conflict, LocatedError> {
        let Some(subject) = self.subject(hunk) else {
            return Err(self.error_at(hunk.whole.start, FormatError::ConflictMarker));
        };
        let (base_label, claims) = split_claims(self.marker_lines(hunk).base);
        if let Some(plain) = &self.plain {
            return Ok(match subject {
                Subject::Row => plain.conflict(plain.rows(&hunk.sections).unwrap_or_default(), claims, base_label),
                _ => plain.conflict_above_rows(self.texts(hunk)),
            });
        }
        let texts = Sides::try_from_fn(|version| self.compact_text(hunk.sections.get(version)))?;
        let Subject::Record(id) = subject else {
            return Ok(Conflict::of_comments(texts));
        };
        let lines = texts.map(|text| {
            if text.is_empty() {
                None
            } else {
                Some(RecordBuf::from_compact(text))
            }
        });
        Ok(Conflict::from_lines(id, lines, claims))
    }

    /// The compact form of lines that are comments or records.
    fn compact_text(&self, lines: &Range<usize>) -> Result<Vec<u8>, LocatedError> {
        let mut compact = Vec::with_capacity(lines.len());
        for (offset, written) in lines_at(&self.text[lines.clone()]) {
            let written = line::trim(written);
            let tidied = match line::classify(written) {
                Line::Comment => line::tidy_comment(written, &mut compact),
                _ => line::tidy_record(written, &mut compact),
            };
            tidied.map_err(|error| self.error_at(lines.start + offset, error))?;
        }
        Ok(compact)
    }

    /// The marker lines that carry the labels. That of the base is empty if the hunk has none.
    fn marker_lines(&self, hunk: &Hunk) -> Sides<&[u8]> {
        let Sides { base, ours, theirs } = &hunk.sections;
        let lines = Sides {
            base: ours.end..base.start.max(ours.end),
            ours: hunk.whole.start..ours.start,
            theirs: theirs.end..hunk.whole.end,
        };
        lines.map(|range| line::trim(&self.text[range]))
    }

    /// The markers that `hunk` was written with.
    pub fn markers(&self, hunk: &Hunk) -> Markers {
        let mut lines = self.marker_lines(hunk);
        lines.base = split_claims(lines.base).0;
        let labels = lines.map(|marker| marker.get(hunk.marker_size + 1..).unwrap_or_default());
        Markers {
            size: hunk.marker_size,
            labels: labels.map(|label| text::printable(label).into_owned()),
            line_end: self
                .plain
                .as_ref()
                .map_or(b"\n", |plain| plain.line_end_at(hunk.whole.start)),
        }
    }

    /// Appends what takes the place of `hunk` once its conflict has got this far.
    pub fn write_progress(&self, hunk: &Hunk, progress: &Progress, out: &mut Vec<u8>) -> Result<(), store::Error> {
        match (progress, &self.plain) {
            (Progress::Settled(text), None) => out.extend_from_slice(text),
            (Progress::Remains(rest), None) => self.markers(hunk).write_conflict(rest, out),
            (Progress::Settled(text), Some(plain)) => match self.subject(hunk) {
                Some(Subject::AboveRows) => out.extend_from_slice(plain.lines_for(text, self.texts(hunk))),
                _ => out.extend(plain.rows_for(text, &hunk.sections, Side::Ours)?),
            },
            (Progress::Remains(rest), Some(plain)) => {
                let texts = Sides {
                    base: self.texts(hunk).base,
                    ours: &plain.rows_for(rest.texts().ours, &hunk.sections, Side::Ours)?,
                    theirs: &plain.rows_for(rest.texts().theirs, &hunk.sections, Side::Theirs)?,
                };
                self.markers(hunk).write(texts, &rest.claims, out);
            }
        }
        Ok(())
    }

    /// The bytes of the file that holds `text`, a new state of this one's. A plain table is saved as it was.
    pub fn as_saved(&self, text: Arc<Bytes>) -> Result<Arc<Bytes>, store::Error> {
        let Some(plain) = &self.plain else {
            return Ok(text);
        };
        let mut rope = Rope::of(&text, encoding::bom_len(&text)..text.len());
        if !self.text.ends_with(b"\n") {
            rope.drop_line_end();
        }
        Ok(Arc::new(
            plain.table.saved.write(&self.name, rope)?.joined().spilling()?,
        ))
    }

    /// The text, with each hunk replaced by what `replace` puts in the empty buffer that it is given.
    pub fn replace_hunks<E: From<store::Error>>(
        &self,
        mut replace: impl FnMut(&Hunk, &mut Vec<u8>) -> Result<(), E>,
    ) -> Result<Arc<Bytes>, E> {
        let mut splice = Splice::of(&self.text);
        let mut replacement = Vec::new();
        for hunk in self.hunks() {
            replacement.clear();
            replace(&hunk, &mut replacement)?;
            splice.replace(hunk.whole, &replacement)?;
        }
        Ok(splice.finish()?)
    }

    /// The text, with each record outside the markers replaced by what `replace` gives for it, or kept for `None`.
    pub fn replace_records<E: From<store::Error>>(
        &self,
        mut replace: impl FnMut(Record) -> Result<Option<Vec<u8>>, E>,
    ) -> Result<Arc<Bytes>, E> {
        let mut splice = Splice::of(&self.text);
        let mut hunks = self.hunks().peekable();
        let mut at = self.start();
        // Where the comments above the current line start.
        let mut comments_start = at;
        while at < self.text.len() {
            if let Some(hunk) = hunks.next_if(|hunk| hunk.whole.start == at) {
                at = hunk.whole.end;
                comments_start = at;
                continue;
            }
            let line_start = at;
            at = next_line(&self.text, at);
            match line::classify(line::trim(&self.text[line_start..at])) {
                Line::Comment => continue,
                Line::Other => {
                    // The comments at the top are the header, and belong to no record.
                    let is_first = comments_start == self.start();
                    let lines = if is_first { line_start..at } else { comments_start..at };
                    let compact = self.compact_text(&lines).map_err(store::Error::from)?;
                    if let Some(replacement) = replace(Record::first_of(&compact))? {
                        splice.replace(lines, &replacement)?;
                    }
                }
                _ => {}
            }
            comments_start = at;
        }
        Ok(splice.finish()?)
    }
}
