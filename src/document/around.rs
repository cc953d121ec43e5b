//! The document around some conflicts, and the small *window* of it in which the lines of one of them can be read.

use std::ops::Range;
use std::sync::Arc;

use super::{Document, Spec};
use crate::merge::{ConflictedFile, Version};
use crate::plain::PlainTable;
use crate::store::Error;
use crate::support::bytes::{Bytes, lines_at};
use crate::text::encoding::bom_len;
use crate::text::saved::Saved;

/// A document without markers, and where its records are.
pub(super) struct Around {
    /// It may start with a byte-order mark, which no offset here counts.
    text: Arc<Bytes>,
    pub spans: Vec<Range<usize>>,
    /// Its rows, with their key.
    pub table: PlainTable,
    /// Where each of those starts.
    pub row_starts: Vec<usize>,
}

impl Around {
    pub fn of(name: &str, saved: Saved, text: Arc<Bytes>, spec: &Spec) -> Result<Self, Error> {
        let document = Document::of_text(name, saved, &text[bom_len(&text)..], spec)?;
        let rows = document.rows()?;
        Ok(Self {
            spans: document.spans(),
            row_starts: lines_at(&rows.text.bytes).map(|(start, _)| start).collect(),
            table: PlainTable::open(name, &rows.text.bytes, &rows.spec)?,
            text,
        })
    }

    /// What stands before and after `place` in the window around it.
    pub fn window(&self, place: Range<usize>) -> [Vec<u8>; 2] {
        let text = &self.text[bom_len(&self.text)..];
        // What is cut out runs from the start of a record to the start of another, or from an end to an end.
        let before = match self.spans.partition_point(|span| span.start <= place.start) {
            0 => text[..place.start].to_vec(),
            count => [
                &text[..self.spans[0].start],
                &text[self.spans[count - 1].start..place.start],
            ]
            .concat(),
        };
        let after = match (
            self.spans.get(self.spans.partition_point(|span| span.end < place.end)),
            self.spans.last(),
        ) {
            (Some(next), Some(last)) => [&text[place.end..next.end], &text[last.end..]].concat(),
            _ => text[place.end..].to_vec(),
        };
        [before, after]
    }
}

/// A document with our lines in every conflict.
pub(super) struct KeepingOurs {
    pub document: Around,
    /// One for the start of the text with markers, and one for the end of each conflict.
    shifts: Vec<Shift>,
}

/// The bytes of the text with markers `from` an offset on are so many bytes `earlier` in the document.
struct Shift {
    from: usize,
    earlier: usize,
}

impl KeepingOurs {
    /// It fails if that is no valid document, as after a merge by line.
    pub fn of(name: &str, saved: Saved, file: &ConflictedFile, spec: &Spec) -> Result<Self, Error> {
        let mut earlier = bom_len(file.text());
        let mut shifts = vec![Shift { from: 0, earlier }];
        for hunk in file.hunks() {
            earlier += hunk.whole.len() - hunk.sections.ours.len();
            let from = hunk.whole.end;
            shifts.push(Shift { from, earlier });
        }
        let document = Around::of(name, saved, file.keeping(Version::Ours)?, spec)?;
        Ok(Self { document, shifts })
    }

    /// Like [`Around::window`], for a `place` in the text with markers that is a whole conflict, or is outside of all.
    pub fn window(&self, place: &Range<usize>) -> [Vec<u8>; 2] {
        let shifted = |offset: usize| {
            let shift = &self.shifts[self.shifts.partition_point(|shift| shift.from <= offset) - 1];
            offset.saturating_sub(shift.earlier)
        };
        self.document.window(shifted(place.start)..shifted(place.end))
    }
}
