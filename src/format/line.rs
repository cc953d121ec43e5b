//! One line as someone wrote it: what it is, and the plain, thorough way to read its fields.

use super::action::Op;
use super::{Field, FormatError, Id, Key, Stamp, Value, limits, scan, write_record};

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

/// `line` without its LF or CRLF.
#[inline]
pub fn without_end(line: &[u8]) -> &[u8] {
    let line = line.strip_suffix(b"\n").unwrap_or(line);
    line.strip_suffix(b"\r").unwrap_or(line)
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

#[inline]
pub fn classify(trimmed: &[u8]) -> Line {
    match trimmed.first() {
        Some(b'#') => Stamp::from_line(trimmed).map_or(Line::Comment, Line::Stamp),
        _ if trimmed.iter().all(|&byte| byte == b' ' || byte == b'\t') => Line::Blank,
        _ => Op::from_code(trimmed[0]).map_or(Line::Other, Line::Action),
    }
}

/// The character and the size of the git conflict marker that `trimmed` is, if it is one.
pub fn conflict_marker(trimmed: &[u8]) -> Option<(u8, usize)> {
    let sign = *trimmed.first().filter(|sign| b"<|=>".contains(sign))?;
    let size = trimmed.iter().take_while(|&&byte| byte == sign).count();
    matches!(trimmed.get(size), None | Some(b' ')).then_some((sign, size))
}

/// What holds for every line, whatever it is.
pub fn check_text(trimmed: &[u8]) -> Result<(), FormatError> {
    if trimmed.iter().take(4).step_by(2).all(|&byte| byte == 0) && trimmed.len() > 2
        || trimmed.get(1) == Some(&0) && trimmed.get(3) == Some(&0)
    {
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
        (id, after) => {
            check_text(trimmed)?;
            Err(match trimmed {
                _ if id.is_some() && after == Some(&b' ') => FormatError::SpacesForTab,
                _ if conflict_marker(trimmed).is_some() => FormatError::ConflictMarker,
                [b' ' | b'\t', ..] => FormatError::Indented,
                _ => FormatError::BadId(
                    trimmed
                        .iter()
                        .take(64)
                        .take_while(|&&byte| byte != b'\t')
                        .copied()
                        .collect(),
                ),
            })
        }
    }
}

/// The fields after the id, in key order. Those of one key stay in the order written.
pub fn parse_fields(trimmed: &[u8]) -> Result<Vec<Field<'_>>, FormatError> {
    check_text(trimmed)?;
    let written = trimmed.get(Id::LEN + 1..).ok_or(FormatError::NoFields)?;
    if written.len() > limits::FIELDS && memchr::memchr_iter(b'\t', written).count() >= limits::FIELDS {
        return Err(FormatError::ManyFields);
    }
    let mut fields = Vec::with_capacity(8);
    let mut start = 0;
    for end in memchr::memchr_iter(b'\t', written).chain([written.len()]) {
        let field = &written[std::mem::replace(&mut start, end + 1)..end];
        let Some(equals) = field.iter().position(|&byte| byte == b'=') else {
            return Err(if field.is_empty() {
                FormatError::EmptyField
            } else {
                FormatError::NoEquals(field.into())
            });
        };
        fields.push((Key::parse(&field[..equals])?, Value::parse(&field[equals + 1..])?));
    }
    fields.sort_by(|a, b| a.0.cmp(&b.0));
    Ok(fields)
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
pub fn respell_record(trimmed: &[u8], out: &mut Vec<u8>) -> Result<(), FormatError> {
    let id = leading_id(trimmed)?;
    let fields = parse_fields(trimmed)?;
    match fields.windows(2).find(|pair| pair[0].0 == pair[1].0) {
        Some(pair) => Err(FormatError::RepeatedKey(pair[0].0.stored().into())),
        None => write_record(id, fields, out),
    }
}

/// Appends the compact form of a comment's line.
pub fn tidy_comment(trimmed: &[u8], out: &mut Vec<u8>) -> Result<(), FormatError> {
    check_text(trimmed)?;
    out.extend_from_slice(trimmed);
    out.push(b'\n');
    Ok(())
}
