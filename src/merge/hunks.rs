//! Finds the sets of conflict markers in a text. A set must be complete, and have its markers in order.
//!
//! This is the one reader of markers. What stands between them is read by the kind of table, through [`HunkSyntax`].

use std::ops::Range;
use std::sync::Arc;

use super::conflict::{Claim, Conflict};
use super::markers::{Markers, split_notes};
use super::reason::Reason;
use super::{Side, Sides, Version};
use crate::model::{LocatedError, Record, RecordBuf, RecordKey, RecordName, line};
use crate::store;
use crate::support::buffer::Bytes;
use crate::support::bytes::next_line;
use crate::support::show;

/// One set of markers, and what stands between them.
pub struct Hunk<'a> {
    /// The whole file.
    text: &'a [u8],
    /// From the first marker to the end of the last.
    pub whole: Range<usize>,
    /// The lines between the markers.
    pub sections: Sides<Range<usize>>,
    pub has_base: bool,
    marker_size: usize,
}

/// What a hunk that our driver wrote is about.
#[derive(Clone, Copy, PartialEq)]
pub enum About {
    OneRecord,
    /// Lines that are settled as a whole, such as comments or a header.
    OtherLines,
}

/// Records, each with the place of its lines in a text.
pub type PlacedRecords<'a> = Box<dyn Iterator<Item = Result<(Range<usize>, RecordBuf), LocatedError>> + 'a>;

/// How one file spells its records. It knows the text of that file.
pub trait HunkSyntax {
    /// Where the row after the one at `start` begins. A line inside a quoted cell is no marker.
    fn next_row(&self, start: usize) -> usize;

    /// Whether a line outside any hunk that looks like a marker is data all the same.
    fn is_data(&self, line: &[u8]) -> bool;

    /// `None` for a hunk of git's line merge.
    fn about(&self, hunk: &Hunk) -> Option<About>;

    /// The conflict in a hunk that is `about` something. It is an error if a line was mistyped.
    fn conflict(&self, hunk: &Hunk, about: About) -> Result<Conflict, LocatedError>;

    /// The lines for `text`, which was made from the conflict in `hunk`. Where the sides spell it differently, it is
    /// spelled as `side` does.
    fn spell(&self, hunk: &Hunk, text: &[u8], side: Side) -> Result<Vec<u8>, store::Error>;

    /// Whether our lines must stand for a record that is in conflict, because the text is not valid without them.
    fn needs_lines_while_open(&self, _: &Hunk) -> bool {
        false
    }

    /// The names of the records in lines that [`Self::spell`] gave, which are to stand at `place`.
    fn names_in(&self, place: Range<usize>, spelled: &[u8]) -> Vec<RecordName>;

    /// The records in a `stretch` between hunks, each with the place of its lines. They have the ids that they would get
    /// if `removed` bytes above the stretch were taken out, and the file were read.
    fn records_in(&self, stretch: Range<usize>, removed: usize) -> PlacedRecords<'_>;

    /// The lines for another version of the record that stands at `place`, outside any hunk.
    fn spell_in_place_of(&self, place: Range<usize>, record: Record) -> Result<Vec<u8>, store::Error>;

    /// The fields that the file knows its records by. It is empty if they have ids.
    fn key(&self) -> RecordKey;

    /// The line end for markers at byte `start`.
    fn line_end(&self, start: usize) -> &'static [u8];

    /// The bytes of a file that holds `text`, a new state of this one's.
    fn saved(&self, text: Arc<Bytes>) -> Result<Arc<Bytes>, store::Error>;
}

/// A line that looks like a conflict marker.
pub struct MarkerLine {
    pub range: Range<usize>,
    pub sign: u8,
    size: usize,
}

/// Whether a row is the first or the last line of a conflict, with markers as long as git's or longer. The two markers
/// between those could well be data.
pub fn is_outer_marker(row: &[u8]) -> bool {
    matches!(line::conflict_marker(row), Some((b'<' | b'>', size)) if size >= Markers::DEFAULT_SIZE)
}

/// The rows from byte `start` on that look like markers.
pub fn marker_lines(
    text: &[u8],
    mut start: usize,
    next_row: impl Fn(usize) -> usize,
) -> impl Iterator<Item = MarkerLine> {
    std::iter::from_fn(move || {
        loop {
            if matches!(text.get(start)?, b'<' | b'|' | b'=' | b'>') {
                let range = start..next_line(text, start);
                if let Some((sign, size)) = line::conflict_marker(line::trim(&text[range.clone()])) {
                    start = range.end;
                    return Some(MarkerLine { range, sign, size });
                }
            }
            start = next_row(start);
        }
    })
}

impl<'a> Hunk<'a> {
    /// The first hunk that starts at byte `from` or later. The error is the place of a marker that is out of order.
    pub(super) fn find(text: &'a [u8], from: usize, syntax: &dyn HunkSyntax) -> Result<Option<Self>, usize> {
        let mut markers = marker_lines(text, from, |start| syntax.next_row(start));
        let Some(opening) = markers.find(|marker| !syntax.is_data(text[marker.range.clone()].trim_ascii_end())) else {
            return Ok(None);
        };
        if opening.sign != b'<' {
            return Err(opening.range.start);
        }
        let mut hunk = Self {
            text,
            whole: opening.range.clone(),
            sections: Sides::default(),
            has_base: false,
            marker_size: opening.size,
        };
        let mut current = Version::Ours;
        // Markers of another size are those of an inner merge.
        for marker in markers.filter(|marker| marker.size == opening.size) {
            *hunk.sections.get_mut(current) = hunk.whole.end..marker.range.start;
            hunk.whole.end = marker.range.end;
            hunk.has_base |= marker.sign == b'|';
            current = match (current, marker.sign) {
                (Version::Ours, b'|') => Version::Base,
                (Version::Ours | Version::Base, b'=') => Version::Theirs,
                (Version::Theirs, b'>') => return Ok(Some(hunk)),
                _ => return Err(marker.range.start),
            };
        }
        Err(opening.range.start)
    }

    /// The lines of each version, as they were written.
    pub fn texts(&self) -> Sides<&'a [u8]> {
        self.sections.clone().map(|section| &self.text[section])
    }

    /// All of it with its markers, as it was written.
    pub fn whole_text(&self) -> &'a [u8] {
        &self.text[self.whole.clone()]
    }

    /// What the base's label adds to the lines: the reason for the conflict, and the claims on unique values.
    pub fn notes(&self) -> (Option<Reason>, Vec<Claim>) {
        let (_, reason, claims) = split_notes(self.labelled_lines().base);
        (reason, claims)
    }

    /// The markers that it was written with.
    pub(super) fn markers(&self, line_end: &'static [u8]) -> Markers {
        let mut lines = self.labelled_lines();
        lines.base = split_notes(lines.base).0;
        let labels = lines.map(|marker| marker.get(self.marker_size + 1..).unwrap_or_default());
        Markers {
            size: self.marker_size,
            labels: labels.map(|label| show::printable(label).into_owned()),
            line_end,
        }
    }

    /// The marker lines that carry the labels. That of the base is empty if the hunk has none.
    fn labelled_lines(&self) -> Sides<&'a [u8]> {
        let Sides { base, ours, theirs } = &self.sections;
        let lines = Sides {
            base: ours.end..base.start.max(ours.end),
            ours: self.whole.start..ours.start,
            theirs: theirs.end..self.whole.end,
        };
        lines.map(|range| line::trim(&self.text[range]))
    }
}
