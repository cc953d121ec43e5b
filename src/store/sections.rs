//! Finds how much of a file is records in order, and which of those lines need tidying.
//!
//! Every byte of a table passes through here, so it works on all cores, and takes compact lines many at a time.

use std::ops::Range;

use super::{Cursor, Snapshot};
use crate::model::line::{self, Line};
use crate::model::{Id, scan};
use crate::support::bytes::{line_start, next_line};
use crate::support::parallel::{self, line_chunks};

/// Bytes for one thread at a time. Tiny in tests.
const CHUNK: usize = if cfg!(test) { 256 } else { 2 << 20 };
/// Bytes that stay in the processor's cache between the check of their encoding and the scan of their lines.
const WINDOW: usize = if cfg!(test) { 64 } else { 64 << 10 };

/// The longest stretch of records with rising ids, and their comments.
#[derive(Default)]
pub(super) struct Ordered {
    /// The end of the last record's line.
    pub end: usize,
    /// Stretches of whole lines that may not be compact, or even valid. All other lines are both.
    pub loose: Vec<Range<usize>>,
    first: Option<Id>,
    last: Option<Id>,
    /// It ended at a line that doesn't belong, not at the end of its chunk.
    stopped: bool,
}

/// Another version of the table. Records that it has too, byte for byte, are known to be compact, and comparing them
/// is quicker than scanning them.
struct Similar<'a> {
    records: Cursor<'a>,
    /// How far to scan before comparing again. It grows for as long as nothing is shared.
    stride: usize,
}

impl Ordered {
    /// A stretch that is known to be compact.
    pub fn tidy_up_to(end: usize) -> Self {
        Self { end, ..Self::default() }
    }

    /// The stretch of `text` that begins at `start`.
    pub fn find(text: &[u8], start: usize, similar: Option<&Snapshot>) -> Self {
        let chunks = line_chunks(&text[start..], CHUNK).map(|chunk| start + chunk.start..start + chunk.end);
        let mut whole = Self::tidy_up_to(start);
        for part in parallel::map(chunks, |chunk| Self::of_chunk(text, chunk, similar)) {
            let is_out_of_order = part.first.is_some() && part.first <= whole.last;
            if is_out_of_order {
                break;
            }
            for lines in part.loose {
                whole.mark_loose(lines);
            }
            if part.last.is_some() {
                whole.end = part.end;
                whole.last = part.last;
            }
            if part.stopped {
                break;
            }
        }
        // Comments below the last record are no part of the stretch.
        for lines in &mut whole.loose {
            lines.end = lines.end.min(whole.end);
        }
        whole.loose.retain(|lines| !lines.is_empty());
        whole
    }

    fn of_chunk(text: &[u8], chunk: Range<usize>, similar: Option<&Snapshot>) -> Self {
        let mut part = Self::default();
        let mut similar = similar.map(|table| Similar {
            records: table.cursor(),
            stride: 0,
        });
        for window in line_chunks(&text[chunk.clone()], WINDOW) {
            let mut at = chunk.start + window.start;
            let end = chunk.start + window.end;
            if simdutf8::basic::from_utf8(&text[at..end]).is_err() {
                part.mark_loose(at..end);
            }
            while at < end {
                // The first record goes the slow way, which notes its id. So does every line of a CRLF file.
                if part.first.is_some() && !text[..at].ends_with(b"\r\n") {
                    let compact = part.take_compact(&text[at..end], similar.as_mut());
                    if compact > 0 {
                        at += compact;
                        part.end = at;
                        continue;
                    }
                }
                let line = at..next_line(text, at);
                if !part.take_line(text, line.clone()) {
                    part.stopped = true;
                    return part;
                }
                at = line.end;
            }
        }
        part
    }

    /// How many bytes at the start of `text` are compact records that go on with the stretch. There may be more.
    #[inline]
    fn take_compact(&mut self, text: &[u8], similar: Option<&mut Similar>) -> usize {
        let Some(similar) = similar else {
            return scan::compact_lines(text, &mut self.last);
        };
        let shared = self.take_shared(&mut similar.records, text);
        if shared > 0 {
            similar.stride = 0;
            return shared;
        }
        similar.stride = WINDOW.min(2 * similar.stride + 16);
        let end = next_line(text, similar.stride.min(text.len() - 1));
        scan::compact_lines(&text[..end], &mut self.last)
    }

    /// The id that `text` starts with, if it goes on with the stretch.
    #[inline]
    fn next_id(&self, text: &[u8]) -> Option<Id> {
        Id::starting(text).filter(|id| self.last < Some(*id))
    }

    /// How many bytes at the start of `text` are records that go on with the stretch and that `known` has too.
    fn take_shared(&mut self, known: &mut Cursor, text: &[u8]) -> usize {
        let Some(id) = self.next_id(text) else {
            return 0;
        };
        let shared = known.take_shared(id, text);
        if let Some((_line_feed, before)) = shared.split_last() {
            self.last = Some(Id::of_verified(&shared[line_start(shared, before.len())..]));
        }
        shared.len()
    }

    /// Whether this one line belongs to the stretch.
    fn take_line(&mut self, text: &[u8], line: Range<usize>) -> bool {
        let written = &text[line.clone()];
        let trimmed = line::trim(written);
        let is_compact = match line::classify(trimmed) {
            Line::Comment => written.strip_suffix(b"\n") == Some(trimmed) && line::check_text(trimmed).is_ok(),
            Line::Other => {
                let Some(id) = self.next_id(trimmed) else {
                    return false;
                };
                let is_first = self.first.is_none();
                self.first.get_or_insert(id);
                self.last = Some(id);
                self.end = line.end;
                // Any later record comes here only if the scan has refused it.
                is_first && scan::compact_lines(written, &mut None) > 0
            }
            _ => return false,
        };
        if !is_compact {
            self.mark_loose(line);
        }
        true
    }

    fn mark_loose(&mut self, lines: Range<usize>) {
        // Joining near neighbours bounds the list.
        const NEAR: usize = WINDOW / 64;
        match self.loose.last_mut() {
            Some(last) if lines.start <= last.end + NEAR => last.end = last.end.max(lines.end),
            _ => self.loose.push(lines),
        }
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use super::*;
    use crate::store::Loaded;

    /// What is missed here is caught by the slow way, so only this test sees whether the quick way works.
    #[test]
    fn all_sorted_records_are_found_and_only_the_untidy_one_is_loose() {
        let lines: Vec<String> = (0..100).map(|number| format!("NGk26cHcv{number:03}\tn=1\n")).collect();
        let clean = format!("{}# note\n{}", lines[..10].concat(), lines[10..].concat());
        let similar = Loaded::parse("test", &Arc::new(clean.clone().into_bytes().into()))
            .unwrap()
            .snapshot;
        let records = clean.replace("050\tn=1", "050\tn=1 ").replace("070\tn=1", "070\tn=2");
        let text = format!("# top\n{records}# end \n\nNGk26cHcv999\tn=1\n");
        let padded = text.find("NGk26cHcv050").unwrap();
        for similar in [None, Some(&similar)] {
            let ordered = Ordered::find(text.as_bytes(), 6, similar);
            assert_eq!(ordered.end, 6 + records.len());
            assert_eq!(ordered.loose, std::slice::from_ref(&(padded..padded + 18)));
        }
    }
}
