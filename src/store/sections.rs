//! Finds how much of a file is records in order, and which of those lines need tidying.

use std::ops::Range;

use super::{Cursor, Snapshot};
use crate::format::line::{self, Line};
use crate::format::{Id, scan};
use crate::support::bytes::{line_start, next_line};
use crate::support::parallel::{self, line_chunks};

/// Bytes for one thread at a time, and bytes that stay in the cache between two passes. Tiny in tests.
const CHUNK: usize = if cfg!(test) { 256 } else { 2 << 20 };
const WINDOW: usize = if cfg!(test) { 64 } else { 64 << 10 };

/// The longest stretch of records with rising ids, and their comments.
#[derive(Default)]
pub(super) struct Ordered {
    /// The end of the last record's line.
    end: usize,
    /// Stretches of whole lines that may not be compact, or even valid. All other lines are both.
    loose: Vec<Range<usize>>,
    first: Option<Id>,
    last: Option<Id>,
    /// It ended at a line that doesn't belong, not at the end of its chunk.
    stopped: bool,
}

impl Ordered {
    /// The stretch of `text` that begins at `start`. Records that are in `similar` too, byte for byte, are known to
    /// be compact, and comparing them is quicker than scanning them.
    pub fn find(text: &[u8], start: usize, similar: Option<&Snapshot>) -> Self {
        let chunks = line_chunks(&text[start..], CHUNK).map(|chunk| start + chunk.start..start + chunk.end);
        let mut whole = Self {
            end: start,
            ..Self::default()
        };
        for part in parallel::map(chunks, |chunk| {
            Self::of_chunk(text, chunk, similar.map(Snapshot::cursor))
        }) {
            if part.first.is_some() && part.first <= whole.last {
                break;
            }
            part.loose.into_iter().for_each(|lines| whole.mark_loose(lines));
            if part.last.is_some() {
                (whole.end, whole.last) = (part.end, part.last);
            }
            if part.stopped {
                break;
            }
        }
        whole
            .loose
            .iter_mut()
            .for_each(|lines| lines.end = lines.end.min(whole.end));
        whole.loose.retain(|lines| !lines.is_empty());
        whole
    }

    /// The end, and the loose lines.
    pub fn into_parts(self) -> (usize, Vec<Range<usize>>) {
        (self.end, self.loose)
    }

    fn of_chunk(text: &[u8], chunk: Range<usize>, mut similar: Option<Cursor>) -> Self {
        // How far to scan before comparing again. It grows for as long as nothing is shared.
        let (mut part, mut stride) = (Self::default(), 0);
        for window in line_chunks(&text[chunk.clone()], WINDOW) {
            let (mut at, end) = (chunk.start + window.start, chunk.start + window.end);
            if simdutf8::basic::from_utf8(&text[at..end]).is_err() {
                part.mark_loose(at..end);
            }
            while at < end {
                // The first record goes the slow way, which notes its id. So does every line of a CRLF file.
                let is_promising = part.first.is_some() && !text[..at].ends_with(b"\r\n");
                let compact = match similar
                    .as_mut()
                    .filter(|_| is_promising)
                    .map(|known| part.take_shared(known, &text[at..end]))
                {
                    Some(0) => {
                        stride = WINDOW.min(2 * stride + 16);
                        scan::compact_lines(&text[at..next_line(text, (at + stride).min(end - 1))], &mut part.last)
                    }
                    Some(shared) => {
                        stride = 0;
                        shared
                    }
                    None if is_promising => scan::compact_lines(&text[at..end], &mut part.last),
                    None => 0,
                };
                if compact > 0 {
                    at += compact;
                    part.end = at;
                    continue;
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

    /// How many bytes at the start of `text` are records that go on with the stretch and that `known` has too.
    fn take_shared(&mut self, known: &mut Cursor, text: &[u8]) -> usize {
        let Some(id) = Id::starting(text).filter(|id| self.last < Some(*id)) else {
            return 0;
        };
        let shared = known.take_shared(id, text);
        if !shared.is_empty() {
            self.last = Some(Id::of_verified(&shared[line_start(shared, shared.len() - 1)..]));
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
                let Some(id) = Id::starting(trimmed).filter(|id| self.last < Some(*id)) else {
                    return false;
                };
                (self.end, self.last) = (line.end, Some(id));
                self.first.replace(self.first.unwrap_or(id)).is_none() && scan::compact_lines(written, &mut None) > 0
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
