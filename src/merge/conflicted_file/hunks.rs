//! Finds the sets of conflict markers in a text. A set must be complete, and have its markers in order.

use std::ops::Range;

use super::ConflictedFile;
use crate::merge::{Sides, Version};
use crate::model::{FormatError, LocatedError, line};
use crate::plain::check;
use crate::support::bytes::next_line;

/// Where one set of markers stands in the file.
pub struct Hunk {
    /// From the first marker to the end of the last.
    pub(super) whole: Range<usize>,
    /// The lines between the markers.
    pub(super) sections: Sides<Range<usize>>,
    pub(super) has_base: bool,
    pub(super) marker_size: usize,
}

impl Hunk {
    /// Where in the text its first marker is.
    pub fn start(&self) -> usize {
        self.whole.start
    }
}

/// A line that is a conflict marker.
struct MarkerLine {
    range: Range<usize>,
    sign: u8,
    size: usize,
}

impl ConflictedFile {
    /// The first hunk that starts at byte `from` or later.
    pub(super) fn hunk_from(&self, from: usize) -> Result<Option<Hunk>, LocatedError> {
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
}
