//! A table's text with conflict markers, ours or those of git's line merge, and that text with some hunks replaced.
//!
//! No list of the conflicts is kept. Each question is one more pass over the text, so memory doesn't grow with them.

use std::ops::Range;
use std::sync::Arc;

use super::choice::Progress;
use super::conflict::Conflict;
use super::hunks::{About, Hunk, HunkSyntax};
use super::markers::Markers;
use super::splice::Splice;
use super::{Rules, Side, Sides, Version};
use crate::model::{FormatError, LocatedError, Record, RecordKey, RecordName};
use crate::store;
use crate::support::buffer::Bytes;
use crate::text::encoding;

/// The text of a table whose conflict markers, if it has any, are all complete.
pub struct ConflictedFile {
    name: String,
    text: Arc<Bytes>,
    hunk_count: usize,
    syntax: Box<dyn HunkSyntax>,
}

impl ConflictedFile {
    /// Checks the markers of `text`, which `syntax` was made for. `name` is for errors.
    pub fn new(name: &str, text: Arc<Bytes>, syntax: impl HunkSyntax + 'static) -> Result<Self, store::Error> {
        let mut hunk_count = 0;
        let mut at = encoding::bom_len(&text);
        let stray = |at| LocatedError::at(name, &text, at, FormatError::StrayMarker);
        while let Some(hunk) = Hunk::find(&text, at, &syntax).map_err(stray)? {
            hunk_count += 1;
            at = hunk.whole.end;
        }
        Ok(Self {
            name: name.into(),
            text,
            hunk_count,
            syntax: Box::new(syntax),
        })
    }

    /// The whole text. If the file is in UTF-16, this is not.
    pub fn text(&self) -> &Arc<Bytes> {
        &self.text
    }

    /// The bytes of a file that holds `text`, a new state of this one's, and is saved as this one is.
    pub fn as_saved(&self, text: Arc<Bytes>) -> Result<Arc<Bytes>, store::Error> {
        self.syntax.saved(text)
    }

    /// The fields that no two of its records may share: those that the file goes by, or else the key in `rules`.
    pub fn key(&self, rules: &Rules) -> RecordKey {
        Some(self.syntax.key())
            .filter(|key| !key.is_empty())
            .unwrap_or_else(|| rules.key.clone())
    }

    /// The lines for another version of the record at `place`, which [`Self::replace_records`] has found.
    pub fn spell_in_place_of(&self, place: Range<usize>, record: Record) -> Result<Vec<u8>, store::Error> {
        self.syntax.spell_in_place_of(place, record)
    }

    /// How many sets of markers it has.
    pub fn hunk_count(&self) -> usize {
        self.hunk_count
    }

    /// Whether some hunk is not as our driver writes it: about one thing, and with a base.
    pub fn is_merged_by_line(&self) -> bool {
        self.hunks().any(|hunk| self.about(&hunk).is_none())
    }

    /// Every set of markers, from the top.
    pub fn hunks(&self) -> impl Iterator<Item = Hunk<'_>> {
        let first = self.hunk_from(encoding::bom_len(&self.text));
        std::iter::successors(first, |hunk| self.hunk_from(hunk.whole.end))
    }

    /// The first hunk that starts at byte `start` or later, which is the start of a row.
    pub fn hunk_from(&self, start: usize) -> Option<Hunk<'_>> {
        // Any stray marker was reported when the file was read.
        Hunk::find(&self.text, start, &*self.syntax).ok()?
    }

    fn about(&self, hunk: &Hunk) -> Option<About> {
        self.syntax.about(hunk).filter(|_| hunk.has_base)
    }

    /// The conflict in `hunk`. It is an error if a line was mistyped, or if the hunk is one of a line merge.
    pub fn conflict(&self, hunk: &Hunk) -> Result<Conflict, LocatedError> {
        match self.about(hunk) {
            Some(about) => self.syntax.conflict(hunk, about),
            None => Err(LocatedError::at(
                &self.name,
                &self.text,
                hunk.whole.start,
                FormatError::ConflictMarker,
            )),
        }
    }

    /// The conflict in each hunk.
    pub fn conflicts(&self) -> impl Iterator<Item = Result<Conflict, LocatedError>> {
        self.hunks().map(|hunk| self.conflict(&hunk))
    }

    /// The markers that `hunk` was written with.
    pub fn markers(&self, hunk: &Hunk) -> Markers {
        hunk.markers(self.syntax.line_end(hunk.whole.start))
    }

    /// What takes the place of `hunk` once its conflict has got this far.
    pub fn spell(&self, hunk: &Hunk, progress: &Progress) -> Result<Vec<u8>, store::Error> {
        let rest = match progress {
            Progress::Settled(text) => return self.syntax.spell(hunk, text, Side::Ours),
            Progress::Remains(rest) => rest,
        };
        let texts = Sides {
            base: hunk.texts().base,
            ours: &self.syntax.spell(hunk, rest.texts().ours, Side::Ours)?,
            theirs: &self.syntax.spell(hunk, rest.texts().theirs, Side::Theirs)?,
        };
        let mut out = Vec::new();
        self.markers(hunk)
            .write_explained(texts, rest.reason.as_ref(), &rest.claims, &mut out);
        Ok(out)
    }

    /// The names of the records in what [`Self::spell`] gave for the settled conflict at `place`, or in the lines there.
    pub fn names_in(&self, place: Range<usize>, spelled: &[u8]) -> Vec<RecordName> {
        self.syntax.names_in(place, spelled)
    }

    /// A new conflict, to take the `place` of a record that [`Self::replace_records`] has found.
    pub fn spell_conflict(
        &self,
        place: Range<usize>,
        conflict: &Conflict,
        markers: &Markers,
    ) -> Result<Vec<u8>, store::Error> {
        let records = conflict.records();
        let texts = Sides::try_from_fn(|version| match *records.get(version) {
            Some(record) => self.syntax.spell_in_place_of(place.clone(), record),
            None => Ok(Vec::new()),
        })?;
        let markers = Markers {
            line_end: self.syntax.line_end(place.start),
            ..markers.clone()
        };
        let mut out = Vec::new();
        markers.write_explained(texts.as_ref().map(Vec::as_slice), None, &conflict.claims, &mut out);
        Ok(out)
    }

    /// The text that an editor gives which keeps the lines of `version` in every conflict.
    pub fn keeping(&self, version: Version) -> Result<Arc<Bytes>, store::Error> {
        self.replace_hunks(|hunk| Ok(hunk.texts().get(version).to_vec()))
    }

    /// What stands for `hunk` in the table of the records that are settled: nothing for a record, and otherwise our lines.
    pub fn while_open<'a>(&self, hunk: &Hunk<'a>) -> &'a [u8] {
        if self.syntax.needs_lines_while_open(hunk) || self.about(hunk) == Some(About::OtherLines) {
            hunk.texts().ours
        } else {
            b""
        }
    }

    /// The text, with each hunk replaced by what `replace` gives for it.
    pub fn replace_hunks<E: From<store::Error>>(
        &self,
        mut replace: impl FnMut(&Hunk) -> Result<Vec<u8>, E>,
    ) -> Result<Arc<Bytes>, E> {
        let mut splice = Splice::of(&self.text);
        for hunk in self.hunks() {
            splice.replace(hunk.whole.clone(), &replace(&hunk)?)?;
        }
        Ok(splice.finish()?)
    }

    /// The text, with each record outside the markers replaced by what `replace` gives for it and its place, or kept for
    /// `None`. A record has the id that it has in the text where [`Self::while_open`] stands for each hunk.
    pub fn replace_records<E: From<store::Error>>(
        &self,
        mut replace: impl FnMut(Record, Range<usize>) -> Result<Option<Vec<u8>>, E>,
    ) -> Result<Arc<Bytes>, E> {
        let mut splice = Splice::of(&self.text);
        let mut start = encoding::bom_len(&self.text);
        let mut removed = 0;
        loop {
            let next = self.hunk_from(start);
            let end = next.as_ref().map_or(self.text.len(), |hunk| hunk.whole.start);
            for found in self.syntax.records_in(start..end, removed) {
                let (place, record) = found.map_err(store::Error::from)?;
                if let Some(replacement) = replace(record.as_record(), place.clone())? {
                    splice.replace(place, &replacement)?;
                }
            }
            let Some(hunk) = next else { return Ok(splice.finish()?) };
            removed += hunk.whole.len() - self.while_open(&hunk).len();
            start = hunk.whole.end;
        }
    }
}
