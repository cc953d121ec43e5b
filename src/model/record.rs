//! A record as a view of its compact text.
//!
//! The text has been verified before it gets here, so nothing in this module parses, and nothing is copied to read it.
//!
//! A row of a plain table is a record too. Users know it by its *name*, the value of its key, and never see its id.
//! The name stands where a record of DOTSV has its comments.

use std::borrow::Cow;

use super::name::RecordName;
use super::scan::Separators;
use super::{FormatError, Id, Key, Value, escape, limits, unescape};
use crate::support::bytes::{is_same_key, line_start, next_line};

/// A key and its value.
pub type Field<'a> = (Key<'a>, Value<'a>);

/// A record's comment lines, if any, and its own line, in compact form and each with its line feed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Record<'a> {
    text: &'a [u8],
    /// Where the comments end and the record's own line starts.
    line_at: usize,
}

impl<'a> Record<'a> {
    /// The first record of compact `text`, which is not empty.
    #[inline]
    pub fn first_of(text: &'a [u8]) -> Self {
        let line_at = Self::skip_comments(text);
        Self {
            text: &text[..next_line(text, line_at)],
            line_at,
        }
    }

    /// The id of the first record of compact `text`, without looking for the end of its line.
    #[inline]
    pub fn first_id(text: &[u8]) -> Id {
        Id::of_verified(&text[Self::skip_comments(text)..])
    }

    #[inline]
    fn skip_comments(text: &[u8]) -> usize {
        let mut at = 0;
        while text.get(at) == Some(&b'#') {
            at = next_line(text, at);
        }
        at
    }

    /// Where the record that holds `text[at]` starts, counting its comments.
    #[inline]
    pub fn start_of(text: &[u8], at: usize) -> usize {
        let mut start = line_start(text, at);
        while start > 0 {
            let above = line_start(text, start - 1);
            if text[above] != b'#' {
                break;
            }
            start = above;
        }
        start
    }

    /// The id that starts the line.
    #[inline]
    pub fn id(self) -> Id {
        Id::of_verified(self.line())
    }

    /// The comments and the line.
    #[inline]
    pub fn text(self) -> &'a [u8] {
        self.text
    }

    /// The record's own line, with its line feed and without its comments.
    #[inline]
    pub fn line(self) -> &'a [u8] {
        &self.text[self.line_at..]
    }

    /// The comment lines above the record, each with its line feed.
    pub fn comments(self) -> &'a [u8] {
        if self.has_row_name() {
            &[]
        } else {
            &self.text[..self.line_at]
        }
    }

    /// What users call the record: its id, or for a row of a plain table, the value of its key.
    #[inline]
    pub fn name(self) -> Cow<'a, [u8]> {
        if self.has_row_name() {
            unescape(&self.text[1..self.line_at - 1])
        } else {
            self.line()[..Id::LEN].into()
        }
    }

    /// [`Self::name`] as a string.
    pub fn name_text(self) -> String {
        String::from_utf8_lossy(&self.name()).into_owned()
    }

    /// [`Self::name`], with the kind of name that it is.
    pub fn record_name(self) -> RecordName {
        if self.has_row_name() {
            RecordName::Key(self.name_text())
        } else {
            RecordName::Id(self.id())
        }
    }

    #[inline]
    fn has_row_name(self) -> bool {
        self.line_at > 0 && self.id().is_of_row()
    }

    /// The fields as they are stored, in key order.
    #[inline]
    pub fn stored_fields(self) -> StoredFields<'a> {
        debug_assert!(
            self.text.ends_with(b"\n"),
            "without its line end, a record would lose its last field"
        );
        StoredFields::of(self.line())
    }

    /// The fields in key order, without the comments.
    #[inline]
    pub fn fields(self) -> impl Iterator<Item = Field<'a>> {
        self.stored_fields()
            .map(|(key, value)| (Key::from_stored(key), Value::from_stored(value)))
    }

    /// The comments, under [`Key::COMMENTS`], and then the fields.
    pub fn parts(self) -> impl Iterator<Item = Field<'a>> {
        let comments = self.part(&Key::COMMENTS).map(|comments| (Key::COMMENTS, comments));
        comments.into_iter().chain(self.fields())
    }

    /// A field's value, or the comments.
    pub fn part(self, key: &Key) -> Option<Value<'a>> {
        if key.is_comments() {
            self.comments().strip_suffix(b"\n").map(Value::from_text)
        } else {
            self.get(key)
        }
    }

    /// The value of a field, if the record has it.
    #[inline]
    pub fn get(self, key: &Key) -> Option<Value<'a>> {
        self.stored_value(key).map(Value::from_stored)
    }

    /// The value of a field as the line spells it.
    #[inline]
    pub fn stored_value(self, key: &Key) -> Option<&'a [u8]> {
        self.stored_fields()
            .find(|(stored, _)| is_same_key(stored, key.stored()))
            .map(|(_, value)| value)
    }

    /// A copy that owns its text.
    pub fn to_buf(self) -> RecordBuf {
        RecordBuf(self.text.to_vec())
    }
}

/// The keys and values of a compact line, which has exactly one '=' in each field.
pub struct StoredFields<'a> {
    line: &'a [u8],
    separators: Separators<'a>,
    /// The tab before the next field.
    tab: usize,
}

impl<'a> StoredFields<'a> {
    /// The fields of `line`, which ends in a line feed.
    #[inline]
    pub fn of(line: &'a [u8]) -> Self {
        let mut separators = Separators::new(line);
        Self {
            line,
            tab: separators.next().unwrap_or(line.len()),
            separators,
        }
    }
}

impl<'a> Iterator for StoredFields<'a> {
    type Item = (&'a [u8], &'a [u8]);

    #[inline(always)]
    fn next(&mut self) -> Option<Self::Item> {
        let equals = self.separators.next()?;
        let end = self.separators.next()?;
        let key = &self.line[self.tab + 1..equals];
        let value = &self.line[equals + 1..end];
        self.tab = end;
        Some((key, value))
    }
}

/// A record that owns its text.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct RecordBuf(Vec<u8>);

impl RecordBuf {
    /// A record of `parts`, which are in key order.
    pub fn new<'a>(id: Id, parts: impl IntoIterator<Item = Field<'a>>) -> Result<Self, FormatError> {
        let mut text = Vec::new();
        write_record(id, parts, &mut text)?;
        Ok(Self(text))
    }

    /// Takes the text of one record, which must be compact already.
    pub fn from_compact(text: Vec<u8>) -> Self {
        Self(text)
    }

    /// The comments and the line.
    pub fn into_text(self) -> Vec<u8> {
        self.0
    }

    /// A view through which to read the record.
    pub fn as_record(&self) -> Record<'_> {
        Record::first_of(&self.0)
    }
}

/// Appends the name of a plain table's row. Its record must follow.
pub fn write_row_name(name: &[u8], out: &mut Vec<u8>) {
    out.push(b'#');
    out.extend_from_slice(&escape(name));
    out.push(b'\n');
}

/// Appends the compact text of a record. `parts` are in key order, so any comments come first.
///
/// The text is appended even if the result is an error. A record without a field is then its id alone.
pub fn write_record<'a>(
    id: Id,
    parts: impl IntoIterator<Item = Field<'a>>,
    out: &mut Vec<u8>,
) -> Result<(), FormatError> {
    let mut parts = parts.into_iter().peekable();
    if let Some((_, comments)) = parts.next_if(|(key, _)| key.is_comments()) {
        out.extend_from_slice(&comments.text());
        out.push(b'\n');
    }
    let start = out.len();
    out.extend_from_slice(id.as_bytes());
    let mut count = 0;
    for (key, value) in parts {
        out.push(b'\t');
        out.extend_from_slice(key.stored());
        out.push(b'=');
        out.extend_from_slice(value.stored());
        count += 1;
    }
    // A space at the end of a line would read as padding.
    if out.pop_if(|last| *last == b' ').is_some() {
        out.extend_from_slice(br"\x20");
    }
    out.push(b'\n');
    let line_len = out.len() - start - 1;
    if count == 0 {
        Err(FormatError::NothingLeft(id))
    } else if count > limits::FIELDS {
        Err(FormatError::ManyFields)
    } else if line_len > limits::LINE {
        Err(FormatError::LongLine)
    } else {
        Ok(())
    }
}

/// The records of a compact text.
#[derive(Clone)]
pub struct Records<'a>(pub &'a [u8]);

impl<'a> Iterator for Records<'a> {
    type Item = Record<'a>;

    #[inline]
    fn next(&mut self) -> Option<Record<'a>> {
        if self.0.is_empty() {
            return None;
        }
        let record = Record::first_of(self.0);
        self.0 = &self.0[record.text.len()..];
        Some(record)
    }
}
