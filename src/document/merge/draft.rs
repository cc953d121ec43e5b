//! The merged document while it is written, and the conflict markers that it gets in the end.

use std::ops::Range;

use crate::merge::{Claim, Markers, Reason, Sides};
use crate::store::Error;
use crate::support::FileContext;
use crate::support::bytes::{Bytes, Spool, line_start, lines_at, next_line};
use crate::text::json;

/// What a conflict says besides its three texts.
#[derive(Clone, Default, PartialEq)]
pub(super) struct Notes {
    pub reason: Option<Reason>,
    pub claims: Vec<Claim>,
    /// A field that must be unique is in dispute. No value of the record may then count until it is settled.
    pub is_about_unique_field: bool,
}

/// A stretch of the draft that each version has in another way. The draft has ours.
struct Dispute {
    place: Range<usize>,
    base: Vec<u8>,
    theirs: Vec<u8>,
    notes: Notes,
}

/// Folded text, and the disputes in it. Whichever side is taken in each, the text is valid.
#[derive(Default)]
pub(super) struct Draft {
    text: Spool,
    disputes: Vec<Dispute>,
}

impl Draft {
    #[inline]
    pub fn push(&mut self, text: &[u8]) -> Result<(), Error> {
        Ok(self.text.push(text).spilling()?)
    }

    pub fn push_dispute(&mut self, texts: Sides<Vec<u8>>, notes: Notes) -> Result<(), Error> {
        let start = self.text.len();
        self.push(&texts.ours)?;
        self.disputes.push(Dispute {
            place: start..self.text.len(),
            base: texts.base,
            theirs: texts.theirs,
            notes,
        });
        Ok(())
    }

    pub fn has_disputes(&self) -> bool {
        !self.disputes.is_empty()
    }

    /// The text of the document, with `markers` around the lines of each dispute.
    pub fn finish(mut self, markers: &Markers) -> Result<Bytes, Error> {
        let folded = self.text.finish().spilling()?;
        let mut text = Spool::default();
        let mut copied = 0;
        for dispute in &mut self.disputes {
            json::unfold(&folded[copied..dispute.place.start], &mut text).spilling()?;
            let start = text.len();
            json::unfold(&folded[dispute.place.clone()], &mut text).spilling()?;
            copied = std::mem::replace(&mut dispute.place, start..text.len()).end;
            (dispute.base, dispute.theirs) = (json::unfolded(&dispute.base), json::unfolded(&dispute.theirs));
        }
        json::unfold(&folded[copied..], &mut text).spilling()?;
        let text = text.finish().spilling()?;
        if self.disputes.is_empty() {
            return Ok(text);
        }
        start_on_own_lines(&text, &mut self.disputes);
        Ok(with_markers(&text, &self.disputes, markers).spilling()?)
    }
}

/// A part brings the line end before it. Each dispute that is made of such parts gets the one after it instead, so that it
/// shares no line with its neighbours.
fn start_on_own_lines(text: &[u8], disputes: &mut [Dispute]) {
    let mut next_start = text.len();
    for dispute in disputes.iter_mut().rev() {
        let Range { start, end } = dispute.place;
        let line_end: &[u8] = if text[end..].starts_with(b"\r\n") {
            b"\r\n"
        } else {
            b"\n"
        };
        let starts_line = |own: &[u8]| own.is_empty() || own.starts_with(line_end);
        let can_move = text[end..next_start].starts_with(line_end)
            && [&text[start..end], &dispute.base, &dispute.theirs]
                .into_iter()
                .all(starts_line);
        if can_move {
            dispute.place = start + line_end.len()..end + line_end.len();
            for own in [&mut dispute.base, &mut dispute.theirs]
                .into_iter()
                .filter(|own| !own.is_empty())
            {
                own.rotate_left(line_end.len());
            }
        }
        next_start = dispute.place.start;
    }
}

/// The lines of `text` that `dispute` is on.
fn lines_of(text: &[u8], dispute: &Dispute) -> Range<usize> {
    let Range { start, end } = dispute.place;
    let first = line_start(text, start);
    let ends_line = |own: &[u8]| own.ends_with(b"\n") || own.is_empty() && first == start;
    let is_whole = [&text[start..end], &dispute.base, &dispute.theirs]
        .into_iter()
        .all(ends_line);
    first..if is_whole { end } else { next_line(text, end) }
}

fn with_markers(text: &[u8], disputes: &[Dispute], markers: &Markers) -> std::io::Result<Bytes> {
    let has_cr = text[..next_line(text, 0)].ends_with(b"\r\n");
    let markers = Markers {
        line_end: if has_cr { b"\r\n" } else { b"\n" },
        ..markers.clone()
    };
    let mut out = Spool::default();
    let mut copied = 0;
    for on_same_lines in disputes.chunk_by(|one, next| lines_of(text, next).start < lines_of(text, one).end) {
        let (first, last) = (&on_same_lines[0], &on_same_lines[on_same_lines.len() - 1]);
        let lines = lines_of(text, first).start..lines_of(text, last).end;
        let texts = Sides {
            base: with_each(text, lines.clone(), on_same_lines, |dispute| &dispute.base),
            ours: text[lines.clone()].to_vec(),
            theirs: with_each(text, lines.clone(), on_same_lines, |dispute| &dispute.theirs),
        };
        let notes = on_same_lines
            .iter()
            .map(|dispute| &dispute.notes)
            .find(|notes| **notes != Notes::default());
        // A conflict with notes is about all of its record, so it keeps all its lines.
        let [above, below] = if notes.is_some() { [0, 0] } else { shared_lines(&texts) };
        let Notes { reason, claims, .. } = notes.unwrap_or(&first.notes);
        let mut hunk = Vec::new();
        markers.write_explained(
            texts.as_ref().map(|own| &own[above..own.len() - below]),
            reason.as_ref(),
            claims,
            &mut hunk,
        );
        // A file without a last line end goes on without one.
        if lines.end - below == text.len() && !text.ends_with(b"\n") {
            hunk.truncate(hunk.len() - markers.line_end.len());
        }
        out.push(&text[copied..lines.start + above])?;
        out.push(&hunk)?;
        copied = lines.end - below;
    }
    out.push(&text[copied..])?;
    out.finish()
}

/// These `lines` of `text`, with what `version` gives in the place of each of the `disputes`.
fn with_each(text: &[u8], lines: Range<usize>, disputes: &[Dispute], version: fn(&Dispute) -> &[u8]) -> Vec<u8> {
    let mut changed = Vec::new();
    let mut copied = lines.start;
    for dispute in disputes {
        changed.extend([&text[copied..dispute.place.start], version(dispute)].concat());
        copied = dispute.place.end;
    }
    changed.extend_from_slice(&text[copied..lines.end]);
    changed
}

/// How many bytes of whole lines all `texts` start with, and how many they end in besides those.
fn shared_lines(texts: &Sides<Vec<u8>>) -> [usize; 2] {
    let mut lines = texts
        .as_ref()
        .map(|text| Vec::from_iter(lines_at(text).map(|(_, line)| line)));
    let mut lengths = [0, 0];
    for length in &mut lengths {
        for own in [&mut lines.base, &mut lines.ours, &mut lines.theirs] {
            own.reverse();
        }
        while let Some(line) = lines
            .ours
            .last()
            .filter(|line| [lines.base.last(), lines.theirs.last()] == [Some(*line); 2])
        {
            *length += line.len();
            for own in [&mut lines.base, &mut lines.ours, &mut lines.theirs] {
                own.pop();
            }
        }
    }
    lengths
}
