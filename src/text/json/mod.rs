//! JSON objects and arrays, as ranges of the file's own bytes.
//!
//! `serde_json` gives only what values mean, and refuses `NaN` and bytes that are not UTF-8. A merge must keep all of
//! those, and the spacing too. So this scanner finds where each part starts and ends, and checks no more than that.

mod fold;
mod layout;
mod rows;

use std::borrow::Cow;
use std::io::{self, Write};

pub use self::fold::{ASIDE, Flaw, FoldError, fold, unfold, unfolded};
pub use self::layout::{Entry, Frame, without_comments};
pub use self::rows::MARK;
use super::number::Number;

/// What stands for a line feed in [folded](fold) text.
pub const FOLDED_LF: u8 = 0x0C;
/// What stands for a carriage return there.
pub const FOLDED_CR: u8 = 0x0E;

/// Deeper values are compared and merged as a whole.
pub const DEEPEST: usize = 64;

/// An object or an array. Its opening, its parts and its closing, joined, are exactly its text.
#[derive(Clone, Default)]
pub struct Container<'a> {
    /// The bracket, with the white space around it.
    pub opening: &'a [u8],
    pub parts: Vec<Part<'a>>,
    pub closing: &'a [u8],
}

/// A member of an object, or an element of an array.
#[derive(Clone, Copy)]
pub struct Part<'a> {
    /// The comma before it, with the white space around that. It is empty for the first part.
    pub comma: &'a [u8],
    /// The name in its quotes, and all up to the value. It is empty for an element.
    pub head: &'a [u8],
    pub value: &'a [u8],
}

impl<'a> Container<'a> {
    /// `None` unless all of `text` is one object.
    pub fn object(text: &'a [u8]) -> Option<Self> {
        Self::parse(text, b'{', b'}')
    }

    /// `None` unless all of `text` is one array.
    pub fn array(text: &'a [u8]) -> Option<Self> {
        Self::parse(text, b'[', b']')
    }

    fn parse(text: &'a [u8], open: u8, close: u8) -> Option<Self> {
        let mut parts = Vec::new();
        let empty = Self::scan(text, [open, close], |_, part| parts.push(part))?;
        Some(Self { parts, ..empty })
    }

    /// Hands the opening and each part to `take`, and gives the container without its parts.
    #[inline]
    fn scan(text: &'a [u8], [open, close]: [u8; 2], mut take: impl FnMut(&'a [u8], Part<'a>)) -> Option<Self> {
        let bracket = skip_space(text, 0);
        if *text.get(bracket)? != open {
            return None;
        }
        let mut start = skip_space(text, bracket + 1);
        let opening = &text[..start];
        let mut last_end = start;
        let mut next = start;
        let mut has_more = *text.get(start)? != close;
        while has_more {
            let value_start = if open == b'{' { skip_head(text, start)? } else { start };
            let end = value_end(text, value_start)?;
            take(
                opening,
                Part {
                    comma: &text[last_end..start],
                    head: &text[start..value_start],
                    value: &text[value_start..end],
                },
            );
            last_end = end;
            next = skip_space(text, end);
            has_more = *text.get(next)? == b',';
            start = skip_space(text, next + 1);
        }
        if text[next] != close || skip_space(text, next + 1) < text.len() {
            return None;
        }
        Some(Self {
            opening,
            parts: Vec::new(),
            closing: &text[last_end..],
        })
    }

    /// The member with this name. Of several it is the last, as for most readers of JSON.
    pub fn member(&self, name: &[u8]) -> Option<&Part<'a>> {
        self.parts.iter().rfind(|part| *part.name() == *name)
    }

    /// Whether two members have one name.
    pub fn has_repeated_name(&self) -> bool {
        let mut names: Vec<_> = self.parts.iter().map(Part::name).collect();
        names.sort_unstable();
        names.array_windows().any(|[one, next]| one == next)
    }
}

impl<'a> Part<'a> {
    /// The name of a member, without its escapes.
    pub fn name(&self) -> Cow<'a, [u8]> {
        string(split_head(self.head).0).unwrap_or_default()
    }

    /// All that stands between the name of a member and its value.
    pub fn colon(&self) -> &'a [u8] {
        split_head(self.head).1
    }
}

/// The name in the `head` of a member, with its quotes, and the rest.
pub fn split_head(head: &[u8]) -> (&[u8], &[u8]) {
    head.split_at(string_end(head, 0).unwrap_or(0))
}

/// Whether `byte` is white space, in folded text or any other.
#[inline]
pub fn is_space(byte: u8) -> bool {
    byte.is_ascii_whitespace() || byte == FOLDED_CR
}

/// Where the white space ends that starts at byte `at`. In folded text, a comment is white space.
#[inline]
pub fn skip_space(text: &[u8], mut at: usize) -> usize {
    loop {
        match text.get(at) {
            Some(&byte) if is_space(byte) => at += 1,
            Some(&ASIDE) if let Some(end) = aside_end(text, at) => at = end,
            _ => return at,
        }
    }
}

/// Just past the comment that starts at byte `start` of folded text.
pub fn aside_end(text: &[u8], start: usize) -> Option<usize> {
    Some(start + memchr::memchr(ASIDE, &text[start + 1..])? + 2)
}

/// The comments in folded `text`, one after another.
pub fn comments_in(text: &[u8]) -> Vec<u8> {
    let asides = text.split(|&byte| byte == ASIDE).skip(1).step_by(2);
    let comments = asides.filter(|aside| aside.starts_with(b"/"));
    comments.flatten().copied().filter(|&byte| !is_space(byte)).collect()
}

/// A value of folded text as it is shown: without line ends, indentation and comments. Any other value stays as it is.
pub fn on_one_line(value: &[u8]) -> Cow<'_, [u8]> {
    if memchr::memchr2(FOLDED_LF, ASIDE, value).is_none() {
        return value.into();
    }
    let mut line = Vec::with_capacity(value.len());
    let mut at = skip_space(value, 0);
    while at < value.len() {
        let end = string_end(value, at).unwrap_or(at + 1);
        line.extend_from_slice(&value[at..end]);
        at = skip_space(value, end);
    }
    line.into()
}

/// Where the value of the member at byte `start` begins.
fn skip_head(text: &[u8], start: usize) -> Option<usize> {
    let colon = skip_space(text, string_end(text, start)?);
    if *text.get(colon)? != b':' {
        return None;
    }
    Some(skip_space(text, colon + 1))
}

/// Just past the string that starts at byte `start`.
pub fn string_end(text: &[u8], start: usize) -> Option<usize> {
    if *text.get(start)? != b'"' {
        return None;
    }
    let mut at = start + 1;
    loop {
        at += memchr::memchr2(b'"', b'\\', text.get(at..)?)?;
        if text[at] == b'"' {
            return Some(at + 1);
        }
        at += 2;
    }
}

/// Just past the value that starts at byte `start`.
fn value_end(text: &[u8], start: usize) -> Option<usize> {
    match text.get(start)? {
        b'"' => string_end(text, start),
        b'{' | b'[' => container_end(text, start),
        _ => {
            let word = text[start..]
                .iter()
                .take_while(|byte| byte.is_ascii_alphanumeric() || b"+-.".contains(byte));
            Some(start + word.count()).filter(|&end| end > start)
        }
    }
}

fn container_end(text: &[u8], start: usize) -> Option<usize> {
    let mut depth = 0_usize;
    let mut at = start;
    loop {
        match text.get(at)? {
            b'"' => at = string_end(text, at)? - 1,
            &ASIDE => at = aside_end(text, at)? - 1,
            b'{' | b'[' => depth += 1,
            b'}' | b']' => depth -= 1,
            _ => {}
        }
        at += 1;
        if depth == 0 {
            return Some(at);
        }
    }
}

/// What a value says, if it is a string. One with a broken escape says what stands between its quotes.
pub fn string(value: &[u8]) -> Option<Cow<'_, [u8]>> {
    let inside = value.strip_prefix(b"\"")?.strip_suffix(b"\"")?;
    if inside.contains(&b'\\')
        && let Ok(text) = serde_json::from_slice::<String>(value)
    {
        return Some(text.into_bytes().into());
    }
    Some(inside.into())
}

/// The one spelling of a value: without spacing, needless escapes or last zeros, and with members in order.
pub fn canonical(value: &[u8]) -> Cow<'_, [u8]> {
    canonical_at(value, 0)
}

fn canonical_at(value: &[u8], depth: usize) -> Cow<'_, [u8]> {
    match value.first() {
        Some(b'"') if value.contains(&b'\\') => match serde_json::from_slice::<String>(value) {
            Ok(text) => quoted(&text).into(),
            Err(_) => value.into(),
        },
        Some(b'{' | b'[') if depth < DEEPEST => canonical_container(value, depth).map_or(value.into(), Cow::Owned),
        Some(b'-' | b'0'..=b'9') if value.contains(&b'.') && Number::parse(value).is_some() => {
            let zeros = value.iter().rev().take_while(|&&digit| digit == b'0').count();
            let short = &value[..value.len() - zeros];
            short.strip_suffix(b".").unwrap_or(short).into()
        }
        _ => value.into(),
    }
}

fn canonical_container(value: &[u8], depth: usize) -> Option<Vec<u8>> {
    let mut parts = Vec::new();
    if let Some(array) = Container::array(value) {
        for element in array.parts {
            parts.push(canonical_at(element.value, depth + 1).into_owned());
        }
        return Some([b"[", &parts.join(&b',')[..], b"]"].concat());
    }
    let mut members = Container::object(value)?.parts;
    members.sort_by_cached_key(Part::name);
    for member in members {
        let name = canonical(&member.head[..string_end(member.head, 0)?]);
        parts.push([&name[..], b":", &canonical_at(member.value, depth + 1)].concat());
    }
    Some([b"{", &parts.join(&b',')[..], b"}"].concat())
}

/// Writes `text` as a JSON string.
#[inline]
pub fn write_string(out: &mut impl Write, text: &[u8]) -> io::Result<()> {
    // No early exit, so that the loop is vectorised.
    let needs_escapes = text.iter().fold(false, |found, &byte| {
        found | (byte < b' ') | (byte == b'"') | (byte == b'\\')
    });
    if needs_escapes {
        return Ok(serde_json::to_writer(out, &String::from_utf8_lossy(text))?);
    }
    out.write_all(b"\"")?;
    out.write_all(text)?;
    out.write_all(b"\"")
}

/// `text` as a JSON string.
pub fn quoted(text: &str) -> Vec<u8> {
    serde_json::Value::from(text).to_string().into_bytes()
}

/// Whether `text` is valid JSON, and no string.
pub fn is_other_than_string(text: &[u8]) -> bool {
    matches!(
        text.first(),
        Some(b'{' | b'[' | b'-' | b'0'..=b'9' | b't' | b'f' | b'n')
    ) && serde_json::from_slice::<serde::de::IgnoredAny>(text).is_ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_pieces_of_an_object_join_to_its_text() {
        let text = br#" { "a\"" : [1,"]"] ,"b":NaN } "#;
        let object = Container::object(text).unwrap();
        let parts = object.parts.iter().flat_map(|part| [part.comma, part.head, part.value]);
        let pieces: Vec<_> = [object.opening]
            .into_iter()
            .chain(parts)
            .chain([object.closing])
            .collect();
        assert_eq!(pieces.concat(), text);
        assert_eq!(object.member(b"a\"").unwrap().value, br#"[1,"]"]"#);
    }

    #[test]
    fn only_one_whole_object_is_an_object() {
        for text in [
            "",
            "{",
            "[]",
            "{}{}",
            r#"{"a"}"#,
            r#"{"a":}"#,
            r#"{"a":1,}"#,
            r#"{"a":1]"#,
            r#"{"a":"\"#,
        ] {
            assert!(Container::object(text.as_bytes()).is_none(), "{text}");
        }
        assert!(Container::object(b"{ }").unwrap().parts.is_empty());
    }

    #[test]
    fn spellings_of_one_value_have_one_canonical_form() {
        let spelled = canonical(br#"{ "b": [1.50, 10, 2.0], "\u0061": "\u00e9\/" }"#);
        assert_eq!(*spelled, *r#"{"a":"é/","b":[1.5,10,2]}"#.as_bytes());
    }
}
