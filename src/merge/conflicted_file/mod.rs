//! Reads conflict markers back: ours, and those of git's line merge.
//!
//! No list of the conflicts is kept. Each question is one more pass over the text, so memory doesn't grow with them.

mod hunks;
mod rewrite;
mod subject;

use std::ops::Range;
use std::sync::Arc;

pub use hunks::Hunk;
use subject::Subject;

use super::markers::split_notes;
use super::{Conflict, Markers, Sides, Version};
use crate::model::line::{self, Line};
use crate::model::{FormatError, LocatedError, RecordBuf};
use crate::plain::Spec;
use crate::plain::merge::PlainHunks;
use crate::store::{self, decode};
use crate::support::bytes::{Bytes, lines_at};
use crate::support::show;
use crate::text::encoding;
use crate::text::saved::Saved;

/// The text of a table whose conflict markers, if it has any, are all complete.
pub struct ConflictedFile {
    name: String,
    text: Arc<Bytes>,
    hunk_count: usize,
    is_merged_by_line: bool,
    /// `None` for DOTSV.
    plain: Option<PlainHunks>,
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

    /// The conflict in `hunk`. It is an error if a line was mistyped, or if the hunk is one of a line merge.
    pub fn conflict(&self, hunk: &Hunk) -> Result<Conflict, LocatedError> {
        let Some(subject) = self.subject(hunk) else {
            return Err(self.error_at(hunk.whole.start, FormatError::ConflictMarker));
        };
        let (_, reason, claims) = split_notes(self.marker_lines(hunk).base);
        if let Some(plain) = &self.plain {
            return Ok(match subject {
                Subject::Row => plain.conflict(plain.rows(&hunk.sections).unwrap_or_default(), claims, reason),
                _ => plain.conflict_of_lines(self.texts(hunk)).with_reason(reason),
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
        Ok(Conflict::from_lines(id, lines, claims).with_reason(reason))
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
        lines.base = split_notes(lines.base).0;
        let labels = lines.map(|marker| marker.get(hunk.marker_size + 1..).unwrap_or_default());
        Markers {
            size: hunk.marker_size,
            labels: labels.map(|label| show::printable(label).into_owned()),
            line_end: self
                .plain
                .as_ref()
                .map_or(b"\n", |plain| plain.line_end_at(hunk.whole.start)),
        }
    }
}
