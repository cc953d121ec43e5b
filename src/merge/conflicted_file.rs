//! Reads conflict markers back: ours, and those of git's line merge.

use std::ops::Range;
use std::sync::Arc;

use super::markers::split_claim;
use super::{Conflict, Markers};
use crate::format::line::{self, Line};
use crate::format::{FormatError, Id, LocatedError, RecordBuf, encoding};
use crate::store::{self, decode};
use crate::support::bytes::{Bytes, Spool, lines_at};
use crate::support::{FileContext, text};

/// A file and the stretches of it that stand between markers.
pub struct ConflictedFile {
    name: String,
    text: Arc<Bytes>,
    pub hunks: Vec<Hunk>,
}

pub struct Hunk {
    /// From the first marker to the end of the last.
    whole: Range<usize>,
    /// The base, ours and theirs.
    sections: [Range<usize>; 3],
    has_base: bool,
}

impl ConflictedFile {
    pub fn parse(name: &str, source: &Arc<Bytes>) -> Result<Self, store::Error> {
        let mut marked = Self {
            name: name.into(),
            text: decode(source)?,
            hunks: Vec::new(),
        };
        let start = encoding::bom_len(&marked.text);
        // The hunk being read, the size of its markers, and its current section.
        let mut open: Option<(Hunk, usize, usize)> = None;
        for (offset, written) in lines_at(&marked.text[start..]).filter(|(_, written)| b"<|=>".contains(&written[0])) {
            let Some((sign, size)) = line::conflict_marker(line::trim(written)) else {
                continue;
            };
            let (at, next) = (start + offset, start + offset + written.len());
            open = match (open, sign) {
                (None, b'<') => Some((
                    Hunk {
                        whole: at..at,
                        sections: [0..0, next..next, 0..0],
                        has_base: false,
                    },
                    size,
                    1,
                )),
                // Markers of another size are those of an inner merge.
                (Some(open), _) if open.1 != size => Some(open),
                (Some((mut hunk, _, from @ (0 | 1))), b'|' | b'=') if from == 1 || sign == b'=' => {
                    let to = if sign == b'|' { 0 } else { 2 };
                    (hunk.sections[from].end, hunk.sections[to]) = (at, next..next);
                    hunk.has_base |= to == 0;
                    Some((hunk, size, to))
                }
                (Some((mut hunk, _, 2)), b'>') => {
                    (hunk.sections[2].end, hunk.whole.end) = (at, next);
                    marked.hunks.push(hunk);
                    None
                }
                _ => return Err(marked.fault_at(at, FormatError::StrayMarker).into()),
            };
        }
        match open {
            Some((hunk, ..)) => Err(marked.fault_at(hunk.whole.start, FormatError::StrayMarker).into()),
            None => Ok(marked),
        }
    }

    fn fault_at(&self, at: usize, problem: FormatError) -> LocatedError {
        LocatedError::at(&self.name, &self.text, at, problem)
    }

    /// The lines of the base, ours and theirs.
    pub(super) fn texts(&self, hunk: &Hunk) -> [&[u8]; 3] {
        hunk.sections.clone().map(|section| &self.text[section])
    }

    /// The conflict in `hunk`. `None` if the hunk is not one record or comments alone, with a base, as the driver
    /// writes it. An error if it has that shape but was mistyped.
    pub fn conflict(&self, hunk: &Hunk) -> Result<Option<Conflict>, LocatedError> {
        let mut sides: [Vec<u8>; 3] = Default::default();
        let mut ids: [Option<Id>; 3] = [None; 3];
        for ((section, side), id) in hunk.sections.iter().zip(&mut sides).zip(&mut ids) {
            for (offset, written) in lines_at(&self.text[section.clone()]) {
                let written = line::trim(written);
                let tidied = match line::classify(written) {
                    Line::Comment if id.is_none() => line::tidy_comment(written, side),
                    Line::Other if id.is_none() && line::conflict_marker(written).is_none() => {
                        *id = Id::starting(written);
                        line::tidy_record(written, side)
                    }
                    _ => return Ok(None),
                };
                tidied.map_err(|problem| self.fault_at(section.start + offset, problem))?;
            }
        }
        let Some(id) = ids.into_iter().flatten().next() else {
            return Ok(hunk.has_base.then(|| Conflict::of_comments(sides)));
        };
        let is_one_record = sides
            .iter()
            .zip(ids)
            .all(|(side, own)| side.is_empty() || own == Some(id));
        let versions = sides.map(|side| (!side.is_empty()).then(|| RecordBuf::from_compact(side)));
        let (_, claim) = split_claim(self.marker_lines(hunk)[0]);
        Ok((is_one_record && hunk.has_base).then(|| Conflict::read_back(id, versions).claiming(claim)))
    }

    /// Every hunk's conflict, or `None` if the file was merged by line.
    pub fn conflicts(&self) -> Result<Option<Vec<Conflict>>, LocatedError> {
        self.hunks.iter().map(|hunk| self.conflict(hunk)).collect()
    }

    /// Every id that starts a line or follows an opcode, in order.
    pub fn ids(&self) -> Vec<Id> {
        let mut ids: Vec<Id> = lines_at(&self.text)
            .filter_map(|(_, line)| Id::starting(line).or_else(|| Id::starting(&line[1..])))
            .collect();
        ids.sort_unstable();
        ids
    }

    /// The marker lines that carry the labels of the base, ours and theirs.
    fn marker_lines(&self, hunk: &Hunk) -> [&[u8]; 3] {
        let [base, ours, theirs] = &hunk.sections;
        let lines = [
            ours.end..base.start.max(ours.end),
            hunk.whole.start..ours.start,
            theirs.end..hunk.whole.end,
        ];
        lines.map(|marker| line::trim(&self.text[marker]))
    }

    /// The markers that `hunk` was written with.
    pub fn markers(&self, hunk: &Hunk) -> Markers {
        let mut lines = self.marker_lines(hunk);
        lines[0] = split_claim(lines[0]).0;
        let size = line::conflict_marker(lines[1]).map_or(7, |(_, size)| size);
        Markers {
            size,
            labels: lines.map(|marker| text::printable(marker.get(size + 1..).unwrap_or_default()).into_owned()),
        }
    }

    /// The file with each hunk replaced by the text that `replace` gives for its index, or kept for `None`.
    pub fn splice(&self, mut replace: impl FnMut(usize, &Hunk) -> Option<Vec<u8>>) -> Result<Arc<Bytes>, store::Error> {
        let (mut out, mut at) = (Spool::default(), 0);
        for (index, hunk) in self.hunks.iter().enumerate() {
            if let Some(replacement) = replace(index, hunk) {
                out.push(&self.text[at..hunk.whole.start])
                    .and_then(|()| out.push(&replacement))
                    .spilling()?;
                at = hunk.whole.end;
            }
        }
        Ok(Arc::new(
            out.push(&self.text[at..]).and_then(|()| out.finish()).spilling()?,
        ))
    }
}
