//! The white space, commas and comments of a container, shared out among its parts.
//!
//! A part owns what stands above it and the rest of its own line, so its comments go wherever it goes. No part owns a
//! comma: those are put in when the container is written.

use std::borrow::Cow;

use super::fold::ASIDE;
use super::{Container, FOLDED_CR, FOLDED_LF, is_space};

/// In folded text, a comma after the last part.
pub const LAST_COMMA: &[u8] = &[ASIDE, b',', ASIDE];

/// A member or an element, with all that belongs to it.
#[derive(Clone, Default, PartialEq)]
pub struct Entry<'a> {
    /// `None` for a first part that follows its bracket on the same line. Elsewhere it would need the usual space.
    pub lead: Option<&'a [u8]>,
    /// See [`Part::head`](super::Part::head).
    pub head: Cow<'a, [u8]>,
    pub value: Cow<'a, [u8]>,
    pub before_comma: &'a [u8],
    /// The rest of its line.
    pub trail: &'a [u8],
}

impl<'a> Entry<'a> {
    /// Its value, if that is still the one in the text of its container.
    pub fn borrowed_value(&self) -> Option<&'a [u8]> {
        match self.value {
            Cow::Borrowed(value) => Some(value),
            Cow::Owned(_) => None,
        }
    }
}

/// All of a container but its entries.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Frame<'a> {
    /// Up to the bracket, and the rest of its line.
    pub opening: &'a [u8],
    /// The space before a first part that is on the line of the bracket.
    pub first_lead: Option<&'a [u8]>,
    /// The space before any other part that brings none. `None` if the container doesn't show it.
    pub usual_lead: Option<&'a [u8]>,
    pub has_last_comma: bool,
    pub closing: &'a [u8],
}

/// What stands between two parts, or between one and a bracket.
struct Gap<'a> {
    before_comma: &'a [u8],
    has_comma: bool,
    trail: &'a [u8],
    lead: &'a [u8],
}

impl<'a> Gap<'a> {
    #[inline]
    fn of(text: &'a [u8]) -> Self {
        let comma = outside_comments(text).find(|&at| text[at] == b',' || text[at..].starts_with(LAST_COMMA));
        let (before_comma, rest) = match comma {
            Some(at) if text[at] == b',' => (&text[..at], &text[at + 1..]),
            Some(at) => (&text[..at], &text[at + LAST_COMMA.len()..]),
            None => (&text[..0], text),
        };
        let line_end = outside_comments(rest).find(|&at| is_line_end(rest[at]));
        let (trail, lead) = rest.split_at(line_end.unwrap_or(0));
        Self {
            before_comma,
            has_comma: comma.is_some(),
            trail,
            lead,
        }
    }
}

/// The place of each byte of `space` that is in no comment, and of each that starts one.
#[inline]
fn outside_comments(space: &[u8]) -> impl Iterator<Item = usize> {
    let after = |&at: &usize| match space[at] {
        ASIDE => memchr::memchr(ASIDE, &space[at + 1..]).map(|len| at + len + 2),
        _ => Some(at + 1),
    };
    let first = (!space.is_empty()).then_some(0);
    std::iter::successors(first, move |at| after(at).filter(|&next| next < space.len()))
}

/// Whether `byte` is part of a line end in folded text.
fn is_line_end(byte: u8) -> bool {
    byte == FOLDED_LF || byte == FOLDED_CR
}

/// `text` without its comments, and without the lines that had nothing else. It must hold no string.
pub fn without_comments(text: &[u8]) -> Cow<'_, [u8]> {
    if !text.contains(&ASIDE) {
        return text.into();
    }
    let mut bare: Vec<u8> = Vec::new();
    let mut line_start = 0;
    for at in outside_comments(text) {
        if text[at] == ASIDE {
            while bare.len() > line_start && bare.pop_if(|byte| is_space(*byte)).is_some() {}
        } else {
            bare.push(text[at]);
            line_start = if is_space(text[at]) { line_start } else { bare.len() };
        }
    }
    bare.into()
}

/// The line end and the indentation that `lead` ends in, or all its spaces if it is on one line.
fn bare_lead(lead: &[u8]) -> &[u8] {
    let Some(line_feed) = outside_comments(lead).filter(|&at| lead[at] == FOLDED_LF).last() else {
        return &lead[..lead.iter().take_while(|&&byte| is_space(byte)).count()];
    };
    let start = line_feed - usize::from(lead[..line_feed].ends_with(&[FOLDED_CR]));
    let indentation = lead[line_feed + 1..].iter().take_while(|&&byte| is_space(byte)).count();
    &lead[start..line_feed + 1 + indentation]
}

impl<'a> Container<'a> {
    /// Where its opening bracket ends.
    fn bracket_end(&self) -> usize {
        super::skip_space(self.opening, 0) + 1
    }

    /// What follows the part at `place`. For the last, that is up to the closing bracket.
    #[inline]
    fn gap_after(&self, place: usize) -> Gap<'a> {
        match self.parts.get(place + 1) {
            Some(next) => Gap::of(next.comma),
            None => {
                let bracket = outside_comments(self.closing).find(|&at| b"]}".contains(&self.closing[at]));
                let gap = Gap::of(&self.closing[..bracket.unwrap_or(0)]);
                let closing = &self.closing[bracket.unwrap_or(0) - gap.lead.len()..];
                Gap { lead: closing, ..gap }
            }
        }
    }

    /// All but its entries. The default container, which stands for none, has no frame.
    pub fn frame(&self) -> Option<Frame<'a>> {
        let inside = self.opening.get(self.bracket_end()..)?;
        let first = Gap::of(inside).lead;
        let opening = &self.opening[..self.opening.len() - first.len()];
        let Some(last) = self.parts.len().checked_sub(1) else {
            // The space in an empty container ends it, wherever a part would go.
            return Some(Frame {
                opening: self.opening,
                first_lead: Some(b""),
                closing: self.closing,
                ..Frame::default()
            });
        };
        let is_inline = first.iter().all(|&byte| byte == b' ' || byte == b'\t');
        let shown_lead = if last > 0 {
            Some(self.gap_after(0).lead)
        } else {
            Some(first).filter(|_| !is_inline)
        };
        let end = self.gap_after(last);
        Some(Frame {
            opening,
            first_lead: is_inline.then_some(first),
            usual_lead: shown_lead.map(bare_lead),
            has_last_comma: end.has_comma,
            closing: end.lead,
        })
    }

    /// The part at `place`, with what belongs to it.
    #[inline]
    pub fn entry(&self, place: usize) -> Entry<'a> {
        let part = self.parts[place];
        let lead = match place {
            0 => Some(Gap::of(&self.opening[self.bracket_end()..]).lead)
                .filter(|lead| !lead.iter().all(|byte| b" \t".contains(byte))),
            _ => Some(Gap::of(part.comma).lead),
        };
        let after = self.gap_after(place);
        Entry {
            lead,
            head: part.head.into(),
            value: part.value.into(),
            before_comma: after.before_comma,
            trail: after.trail,
        }
    }

    /// Hands each element of the array `text` to `take`, with the frame as far as it is known, and keeps only the first
    /// `kept` of them, which must be two or more. So an array of any length takes no memory, and still shows its frame.
    pub fn stream_array(text: &'a [u8], kept: usize, mut take: impl FnMut(Entry<'a>, &Frame<'a>)) -> Option<Self> {
        let mut first = Self {
            closing: b"]",
            ..Self::default()
        };
        let mut frame = Frame::default();
        // The end of an entry only shows with the next part.
        let mut last: Option<Entry> = None;
        let mut finish = |last: Option<Entry<'a>>, gap: &Gap<'a>, frame: &Frame<'a>| {
            if let Some(entry) = last {
                let (before_comma, trail) = (gap.before_comma, gap.trail);
                take(
                    Entry {
                        before_comma,
                        trail,
                        ..entry
                    },
                    frame,
                );
            }
        };
        let whole = Self::scan(text, *b"[]", |opening, part| {
            let gap = Gap::of(part.comma);
            let mut lead = Some(gap.lead);
            if first.parts.len() < kept {
                first.opening = opening;
                first.parts.push(part);
                frame = first.frame().unwrap_or_default();
                lead = first.entry(first.parts.len() - 1).lead;
            }
            let value = part.value.into();
            finish(
                last.replace(Entry {
                    lead,
                    value,
                    ..Entry::default()
                }),
                &gap,
                &frame,
            );
        })?;
        let array = Self {
            parts: first.parts,
            ..whole
        };
        if let Some(place) = array.parts.len().checked_sub(1) {
            finish(last, &array.gap_after(place), &frame);
        }
        Some(array)
    }

    /// All its parts as entries.
    pub fn entries(&self) -> impl Iterator<Item = Entry<'a>> {
        (0..self.parts.len()).map(|place| self.entry(place))
    }
}

impl<'a> Frame<'a> {
    /// What is written before `entry`.
    #[inline]
    pub fn lead_of<'e>(&self, entry: &Entry<'e>, is_first: bool) -> &'e [u8]
    where
        'a: 'e,
    {
        let has_comment = entry.lead.is_some_and(|lead| lead.contains(&ASIDE));
        // Without an example, a space after the colon asks for one after the comma.
        let by_colon: &[u8] = if entry.head.ends_with(b" ") { b" " } else { b"" };
        match self.first_lead {
            Some(first) if is_first && !has_comment => first,
            _ => entry.lead.or(self.usual_lead).unwrap_or(by_colon),
        }
    }

    /// What is written after the value of `entry`, in pieces.
    #[inline]
    pub fn end_of<'e>(&self, entry: &Entry<'e>, is_last: bool) -> [&'e [u8]; 3] {
        match (is_last, self.has_last_comma) {
            (false, _) => [entry.before_comma, b",", entry.trail],
            (true, true) => [entry.before_comma, LAST_COMMA, entry.trail],
            // The space before a comma goes with it, but a comment there stays.
            (true, false) if entry.before_comma.contains(&ASIDE) => [entry.before_comma, b"", entry.trail],
            (true, false) => [b"", b"", entry.trail],
        }
    }

    /// Hands the pieces of the container that has these `entries` to `take`.
    pub fn write<'e, E>(
        &self,
        entries: impl IntoIterator<Item = Entry<'e>>,
        mut take: impl FnMut(&[u8]) -> Result<(), E>,
    ) -> Result<(), E> {
        take(self.opening)?;
        let mut entries = entries.into_iter().peekable();
        let mut is_first = true;
        while let Some(entry) = entries.next() {
            let [before_comma, comma, trail] = self.end_of(&entry, entries.peek().is_none());
            for piece in [
                self.lead_of(&entry, is_first),
                &entry.head,
                &entry.value,
                before_comma,
                comma,
                trail,
            ] {
                take(piece)?;
            }
            is_first = false;
        }
        take(self.closing)
    }

    /// The text of the container that has these `entries`.
    pub fn around<'e>(&self, entries: impl IntoIterator<Item = Entry<'e>>) -> Vec<u8> {
        let mut text = Vec::new();
        let Ok(()) = self.write::<std::convert::Infallible>(entries, |piece| {
            text.extend_from_slice(piece);
            Ok(())
        });
        text
    }
}
