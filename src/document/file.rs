//! One version of a document, checked and folded, and the place of its records in it.

use std::ops::Range;
use std::sync::Arc;

use super::rows::{self, Shape};
use super::{Spec, path_below};
use crate::model::{DocumentError, FormatError, LocatedError, PlainError};
use crate::plain;
use crate::store::Error;
use crate::support::FileContext;
use crate::support::bytes::{Bytes, Spool, lines_at};
use crate::support::rope::Rope;
use crate::syntax::TableText;
use crate::text::encoding::bom_len;
use crate::text::json::{self, ASIDE, Container, Flaw, FoldError};
use crate::text::saved::Saved;

/// A document that is valid JSON, or a blank file.
pub struct Document {
    /// For errors.
    pub name: String,
    pub saved: Saved,
    /// The text, without a byte-order mark.
    pub folded: Arc<Bytes>,
    pub spec: Spec,
}

/// The values outside the records of a document, each with its path.
pub(super) type Outside = Vec<(String, Vec<u8>)>;

/// The records of a document as JSON Lines.
pub struct Rows {
    pub text: TableText,
    pub spec: plain::Spec,
}

impl Document {
    /// Checks the bytes of a file.
    pub fn parse(file: &TableText, spec: &Spec) -> Result<Self, Error> {
        let (saved, text) = Saved::read(&file.name, &file.bytes)?;
        Self::of_text(&file.name, saved, &text[bom_len(&text)..], spec)
    }

    /// Like [`Self::parse`], for the text of a file, without its byte-order mark.
    pub(super) fn of_text(name: &str, saved: Saved, text: &[u8], spec: &Spec) -> Result<Self, Error> {
        let mut folded = Spool::default();
        // Git gives an empty file for a version that doesn't exist.
        if !text.trim_ascii().is_empty() {
            match json::fold(text, &mut folded) {
                Ok(()) => {}
                Err(FoldError::Io(error)) => Err(error).spilling()?,
                Err(FoldError::At(at, flaw)) => return Err(flaw_at(name, text, at, flaw).into()),
            }
        }
        Ok(Self {
            name: name.into(),
            saved,
            folded: Arc::new(folded.finish().spilling()?),
            spec: spec.clone(),
        })
    }

    /// The text of the container that holds the records, and each member on the way there that is not part of that way.
    fn find_records(&self, mut outside: impl FnMut(String, &[u8])) -> Option<&[u8]> {
        let (mut text, mut path) = (&self.folded[..], self.spec.member.as_str());
        while !path.is_empty() {
            let way_so_far = &self.spec.member[..self.spec.member.len() - path.len()];
            let members = Container::object(text)?.parts;
            // A name may have a dot in it. Of two members with one name, the last counts.
            let next = members
                .iter()
                .rposition(|member| path_below(path, &member.name()).is_some());
            for (_, member) in members.iter().enumerate().filter(|(place, _)| Some(*place) != next) {
                outside(
                    format!("{way_so_far}{}", String::from_utf8_lossy(&member.name())),
                    member.value,
                );
            }
            let next = members[next?];
            (text, path) = (next.value, path_below(path, &next.name())?);
        }
        Some(text)
    }

    /// The array or object of the records, and where it is in the folded text. `None` if there is none.
    pub(super) fn records(&self) -> Option<(Container<'_>, Shape, Range<usize>)> {
        let text = self.find_records(|_, _| {})?;
        let (container, shape) = rows::container(text)?;
        let start = self.offset_of(text);
        Some((container, shape, start..start + text.len()))
    }

    /// Fails unless it has a place for records.
    pub fn require_records(&self) -> Result<(), Error> {
        let first = self
            .find_records(|_, _| {})
            .and_then(|text| text.get(json::skip_space(text, 0)));
        let error = match (first, self.spec.member.as_str()) {
            (Some(b'[' | b'{'), _) => return Ok(()),
            (_, "") => DocumentError::NoContainer,
            (_, member) => DocumentError::NoMember(member.into()),
        };
        Err(LocatedError::new(&self.name, 0, b"", FormatError::from(error)).into())
    }

    /// Each value outside the records, with its path.
    pub(super) fn outside(&self) -> Outside {
        let mut values = Vec::new();
        self.find_records(|path, value| values.push((path, value.to_vec())));
        values
    }

    /// The folded text with `value` at this `path` outside the records. `None` if nothing is there.
    pub(super) fn with_outside(&self, path: &str, value: &[u8]) -> Option<Vec<u8>> {
        let mut place = None;
        self.find_records(|own, old| {
            if own == path {
                place = Some(self.offset_of(old)..self.offset_of(old) + old.len());
            }
        });
        let place = place?;
        Some([&self.folded[..place.start], value, &self.folded[place.end..]].concat())
    }

    /// Whether the rows have a column with this `name` that stands for no member of the records.
    pub(super) fn has_made_up_column(&self, name: &str) -> bool {
        let (container, shape, _) = self.records().unwrap_or_default();
        let has_bare_values = container.parts.iter().any(|part| !part.value.starts_with(b"{"));
        name == rows::INDEX && shape == Shape::Members || name == rows::VALUE && has_bare_values
    }

    fn offset_of(&self, part: &[u8]) -> usize {
        part.as_ptr().addr() - self.folded.as_ptr().addr()
    }

    /// Its records, one on each line. There are none if it has no place for them.
    pub fn rows(&self) -> Result<Rows, Error> {
        let (container, shape, _) = self.records().unwrap_or_default();
        Ok(Rows {
            text: TableText::new(&self.name, rows::of_container(&container, shape)?),
            spec: rows::spec_for(&[&container], shape, &self.spec.key),
        })
    }

    /// The folded text of the document that has these `rows` for its records.
    pub fn with_rows(&self, rows: &[u8]) -> Result<Bytes, Error> {
        self.require_records()?;
        let (container, shape, place) = self.records().unwrap_or_default();
        let reader = rows::Reader::new(&[&container], shape);
        let entries = lines_at(rows).map(|(_, line)| reader.entry(line.strip_suffix(b"\n").unwrap_or(line)));
        let mut folded = Spool::default();
        folded.push(&self.folded[..place.start]).spilling()?;
        let frame = container.frame().unwrap_or_default();
        frame.write(entries, |piece| folded.push(piece)).spilling()?;
        folded.push(&self.folded[place.end..]).spilling()?;
        Ok(folded.finish().spilling()?)
    }

    /// The bytes of a file that is saved as this one is, and has the `folded` text.
    pub(super) fn file_of(&self, folded: &[u8]) -> Result<Rope, Error> {
        let mut text = Spool::default();
        json::unfold(folded, &mut text).spilling()?;
        Ok(self.saved.write(&self.name, Rope::whole(text.finish().spilling()?))?)
    }

    /// Where each record is in the text before it was folded, from its name to the end of its value.
    pub(super) fn spans(&self) -> Vec<Range<usize>> {
        let (container, ..) = self.records().unwrap_or_default();
        let (mut counted, mut asides) = (0, 0);
        // Folding has only added these bytes.
        let mut unfolded = |offset: usize| {
            asides += memchr::memchr_iter(ASIDE, &self.folded[counted..offset]).count();
            counted = offset;
            offset - asides
        };
        let mut spans = Vec::new();
        for part in &container.parts {
            let value = self.offset_of(part.value);
            spans.push(unfolded(value - part.head.len())..unfolded(value + part.value.len()));
        }
        spans
    }

    /// Gives errors about [`Self::rows`] the lines that their records start on.
    pub(super) fn locator(&self) -> Locator {
        let text = json::unfolded(&self.folded);
        let (mut counted, mut number) = (0, 1);
        let mut starts = Vec::new();
        for span in self.spans() {
            number += memchr::memchr_iter(b'\n', &text[counted..span.start]).count();
            counted = span.start;
            starts.push((number, span));
        }
        Locator { text, starts }
    }

    /// `error`, with the line that it has in the document if it is about one of [`Self::rows`].
    pub(super) fn located(&self, error: Error) -> Error {
        match error {
            Error::Invalid(error) => Error::Invalid(self.locator().fault(error)),
            Error::Violation(error) => Error::Violation(Box::new(self.locator().locate(*error))),
            other => other,
        }
    }
}

/// See [`Document::locator`].
pub(super) struct Locator {
    text: Vec<u8>,
    /// The line on which each record starts, and its place in the text.
    starts: Vec<(usize, Range<usize>)>,
}

impl Locator {
    /// The record is shown on one line, since its first may be only a bracket.
    pub fn locate<E>(&self, error: LocatedError<E>) -> LocatedError<E> {
        const ENOUGH_TO_SHOW: usize = 1000;
        let Some((line, span)) = error.line.checked_sub(1).and_then(|place| self.starts.get(place)) else {
            return LocatedError::new(&error.file, 0, b"", error.error);
        };
        let record = &self.text[span.start..span.end.min(span.start + ENOUGH_TO_SHOW)];
        let lines = Vec::from_iter(lines_at(record).map(|(_, line)| line.trim_ascii()));
        LocatedError::new(&error.file, *line, &lines.join(&b' '), error.error)
    }

    /// Like [`Self::locate`], for an error that may name a second line.
    pub fn fault(&self, mut error: LocatedError) -> LocatedError {
        if let FormatError::Plain(PlainError::RepeatedKey { first_line, .. }) = &mut error.error
            && let Some((line, _)) = self.starts.get(*first_line - 1)
        {
            *first_line = *line;
        }
        self.locate(error)
    }
}

fn flaw_at(name: &str, text: &[u8], at: usize, flaw: Flaw) -> LocatedError {
    let error = match flaw {
        _ if text[at..].starts_with(b"<<<<<<<") => FormatError::ConflictMarker,
        Flaw::Expected(what) => DocumentError::Expected(what).into(),
        Flaw::TooDeep => DocumentError::TooDeep(json::DEEPEST).into(),
    };
    // What is missing at the end belongs to the last line that has something.
    LocatedError::at(name, text, at.min(text.trim_ascii_end().len().saturating_sub(1)), error)
}
