//! One line as someone wrote it: what kind of line it is, and the slow, thorough way to read its fields.
//!
//! This module decides what is valid. [`super::scan`] is only a shortcut for lines that need no change.

use super::{Field, FormatError, Id, Key, Stamp, Value, limits, scan, write_record};

/// What an action does. Each variant's number is the opcode that starts the action's line.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
pub enum Op {
    Add = b'+',
    Delete = b'-',
    /// Sets or removes some fields, and keeps the others.
    Patch = b'~',
    /// Adds the record, or replaces it whole.
    Upsert = b'!',
}

impl Op {
    /// The action that has this opcode.
    #[inline]
    pub fn from_code(code: u8) -> Option<Self> {
        match code {
            b'+' => Some(Self::Add),
            b'-' => Some(Self::Delete),
            b'~' => Some(Self::Patch),
            b'!' => Some(Self::Upsert),
            _ => None,
        }
    }
}

/// What a line is, going by its first bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Line {
    Blank,
    Stamp(Stamp),
    Comment,
    Action(Op),
    /// A record, or nothing valid.
    Other,
}

/// `line` without its end and its padding. Padding may follow a CR, where a patch was made in a CRLF file.
#[inline]
pub fn trim(mut line: &[u8]) -> &[u8] {
    while let [rest @ .., b' ' | b'\r' | b'\n'] = line {
        line = rest;
    }
    line
}

/// An action's line without the tabs that a spreadsheet adds to fill its last columns.
#[inline]
pub fn trim_action(mut line: &[u8]) -> &[u8] {
    while let [rest @ .., b'\t' | b' '] = line {
        line = rest;
    }
    line
}

/// What kind of line `trimmed` is. It has been through [`trim`].
#[inline]
pub fn classify(trimmed: &[u8]) -> Line {
    if trimmed.starts_with(b"#") {
        return Stamp::from_line(trimmed).map_or(Line::Comment, Line::Stamp);
    }
    if trimmed.iter().all(|&byte| byte == b' ' || byte == b'\t') {
        return Line::Blank;
    }
    Op::from_code(trimmed[0]).map_or(Line::Other, Line::Action)
}

/// The character and the size of the git conflict marker that `trimmed` is, if it is one.
pub fn conflict_marker(trimmed: &[u8]) -> Option<(u8, usize)> {
    let sign = *trimmed.first()?;
    if !b"<|=>".contains(&sign) {
        return None;
    }
    let size = trimmed.iter().take_while(|&&byte| byte == sign).count();
    match trimmed.get(size) {
        None | Some(b' ') => Some((sign, size)),
        Some(_) => None,
    }
}

/// Checks what must hold for a line of any kind: it is UTF-8, has no CR inside, and is not too long.
pub fn check_text(trimmed: &[u8]) -> Result<(), FormatError> {
    // In UTF-16, every other byte of ASCII text is zero.
    if matches!(trimmed, [0, _, 0, ..] | [_, 0, _, 0, ..]) {
        Err(FormatError::NulBytes)
    } else if memchr::memchr(b'\r', trimmed).is_some() {
        Err(FormatError::CarriageReturn)
    } else if trimmed.len() > limits::LINE {
        Err(FormatError::LongLine)
    } else if !trimmed.is_ascii() && simdutf8::basic::from_utf8(trimmed).is_err() {
        Err(FormatError::NotUtf8)
    } else {
        Ok(())
    }
}

/// The id that starts a record, or an action after its opcode.
#[inline]
pub fn leading_id(trimmed: &[u8]) -> Result<Id, FormatError> {
    match (Id::starting(trimmed), trimmed.get(Id::LEN)) {
        (Some(id), None | Some(b'\t')) => Ok(id),
        _ => Err(why_no_id(trimmed)),
    }
}

/// The most helpful error for a line whose first column is not an id.
#[cold]
fn why_no_id(trimmed: &[u8]) -> FormatError {
    const LONGEST_SHOWN: usize = 64;
    if let Err(error) = check_text(trimmed) {
        error
    } else if Id::starting(trimmed).is_some() && trimmed.get(Id::LEN) == Some(&b' ') {
        FormatError::SpacesForTab
    } else if conflict_marker(trimmed).is_some() {
        FormatError::ConflictMarker
    } else if matches!(trimmed, [b' ' | b'\t', ..]) {
        FormatError::Indented
    } else {
        let first_column = trimmed.iter().copied().take_while(|&byte| byte != b'\t');
        FormatError::BadId(first_column.take(LONGEST_SHOWN).collect())
    }
}

/// The fields after the id, in key order. Those of one key stay in the order written.
pub(super) fn parse_fields(trimmed: &[u8]) -> Result<Vec<Field<'_>>, FormatError> {
    check_text(trimmed)?;
    let written = trimmed.get(Id::LEN + 1..).ok_or(FormatError::NoFields)?;
    // A short line can't have too many fields, so its tabs needn't be counted.
    if written.len() > limits::FIELDS && memchr::memchr_iter(b'\t', written).count() >= limits::FIELDS {
        return Err(FormatError::ManyFields);
    }
    let mut fields = Vec::with_capacity(8);
    let mut start = 0;
    for end in memchr::memchr_iter(b'\t', written).chain([written.len()]) {
        fields.push(parse_field(&written[start..end])?);
        start = end + 1;
    }
    fields.sort_by(|(a, _), (b, _)| a.cmp(b));
    Ok(fields)
}

#[inline]
fn parse_field(field: &[u8]) -> Result<Field<'_>, FormatError> {
    match field.iter().position(|&byte| byte == b'=') {
        Some(equals) => Ok((Key::parse(&field[..equals])?, Value::parse(&field[equals + 1..])?)),
        None if field.is_empty() => Err(FormatError::EmptyField),
        None => Err(FormatError::NoEquals(field.into())),
    }
}

/// The first key that occurs twice in `sorted`, which is in key order.
#[inline]
pub fn repeated_key<'s, 'k, T>(sorted: &'s [(Key<'k>, T)]) -> Option<&'s Key<'k>> {
    sorted.windows(2).find_map(|pair| match pair {
        [(key, _), (next, _)] if key == next => Some(key),
        _ => None,
    })
}

/// Appends the compact form of a record's line.
pub fn tidy_record(trimmed: &[u8], out: &mut Vec<u8>) -> Result<(), FormatError> {
    if scan::push_if_compact(trimmed, out) {
        Ok(())
    } else {
        respell_record(trimmed, out)
    }
}

/// [`tidy_record`] without its fast path.
pub(super) fn respell_record(trimmed: &[u8], out: &mut Vec<u8>) -> Result<(), FormatError> {
    let id = leading_id(trimmed)?;
    let fields = parse_fields(trimmed)?;
    if let Some(key) = repeated_key(&fields) {
        return Err(FormatError::RepeatedKey(key.stored().into()));
    }
    write_record(id, fields, out)
}

/// Appends the compact form of a comment's line.
pub fn tidy_comment(trimmed: &[u8], out: &mut Vec<u8>) -> Result<(), FormatError> {
    check_text(trimmed)?;
    out.extend_from_slice(trimmed);
    out.push(b'\n');
    Ok(())
}

impl Id {
    /// The id that `text` is, with nothing before or after it.
    pub fn parse(text: &[u8]) -> Result<Self, FormatError> {
        match Self::starting(text) {
            Some(id) if text.len() == Self::LEN => Ok(id),
            _ => Err(FormatError::BadId(text.into())),
        }
    }
}
