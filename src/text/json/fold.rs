//! Checks a JSON document, and *folds* it onto one line without losing a byte.
//!
//! In folded text, each line end is another byte that counts as white space. A comment, and a comma after the last part
//! of a container, stand between two [`ASIDE`] bytes and count as white space too. No valid document has any of those
//! bytes. So all that reads JSON Lines can read a part of a document, and unfolding gives its own bytes back.

use std::io::{self, Write};

use super::{DEEPEST, FOLDED_CR, FOLDED_LF};

/// Stands before and after what folded text counts as white space, though it is none.
pub const ASIDE: u8 = 0x0B;

/// Why a text is no document.
#[derive(Debug, PartialEq)]
pub enum Flaw {
    /// What should have come here.
    Expected(&'static str),
    TooDeep,
}

/// Why a text could not be folded.
#[derive(Debug)]
pub enum FoldError {
    /// The flaw, and the byte at which it is.
    At(usize, Flaw),
    Io(io::Error),
}

impl From<io::Error> for FoldError {
    fn from(error: io::Error) -> Self {
        Self::Io(error)
    }
}

/// What may come next.
#[derive(Clone, Copy, PartialEq)]
enum Next {
    Value,
    Name,
    Colon,
    /// A comma, or the bracket that closes the container. Outside of any, the end of the text.
    Separator,
}

/// Writes the folded form of `text` to `out`, if it is JSON. Comments and commas after the last part are allowed.
pub fn fold(text: &[u8], out: &mut impl Write) -> Result<(), FoldError> {
    let mut folder = Folder { text, copied: 0, out };
    // For each open container, the bracket that closes it.
    let mut open: Vec<u8> = Vec::new();
    let mut next = Next::Value;
    // Whether the container has just been opened, or has just had a comma.
    let mut may_close = false;
    let mut at = 0;
    loop {
        at = folder.pass_space(at)?;
        let Some(&byte) = text.get(at) else { break };
        let expected = |what| FoldError::At(at, Flaw::Expected(what));
        let closes = open.last() == Some(&byte) && (may_close || next == Next::Separator);
        may_close = false;
        (next, at) = match (next, byte) {
            _ if closes => {
                open.pop();
                (Next::Separator, at + 1)
            }
            (Next::Name, b'"') => (Next::Colon, string_end(text, at)?),
            (Next::Colon, b':') => (Next::Value, at + 1),
            (Next::Value, b'"') => (Next::Separator, string_end(text, at)?),
            (Next::Value, b'{' | b'[') if open.len() == DEEPEST => return Err(FoldError::At(at, Flaw::TooDeep)),
            (Next::Value, b'{' | b'[') => {
                open.push(if byte == b'{' { b'}' } else { b']' });
                may_close = true;
                (first_in(&open), at + 1)
            }
            (Next::Value, _) => (Next::Separator, word_end(text, at).ok_or(expected("a value"))?),
            (Next::Separator, b',') if !open.is_empty() => {
                if text.get(skip_space(text, at + 1)) == open.last() {
                    folder.set_aside(at, at + 1)?;
                }
                may_close = true;
                (first_in(&open), at + 1)
            }
            _ => return Err(expected(description(next, &open))),
        };
    }
    if next != Next::Separator || !open.is_empty() {
        return Err(FoldError::At(at, Flaw::Expected(description(next, &open))));
    }
    Ok(folder.copy_to(at)?)
}

fn first_in(open: &[u8]) -> Next {
    if open.last() == Some(&b'}') {
        Next::Name
    } else {
        Next::Value
    }
}

fn description(next: Next, open: &[u8]) -> &'static str {
    match (next, open.last()) {
        (Next::Value, _) => "a value",
        (Next::Name, _) => "a name in double quotes",
        (Next::Colon, _) => "a colon",
        (Next::Separator, Some(b'}')) => "a comma or }",
        (Next::Separator, Some(_)) => "a comma or ]",
        (Next::Separator, None) => "the end of the document",
    }
}

/// Copies what has been checked.
struct Folder<'a, W> {
    text: &'a [u8],
    copied: usize,
    out: &'a mut W,
}

impl<W: Write> Folder<'_, W> {
    /// Where the white space and the comments end that start at `at`.
    #[inline]
    fn pass_space(&mut self, mut at: usize) -> Result<usize, FoldError> {
        loop {
            match self.text.get(at) {
                Some(b' ' | b'\t' | b'\n' | b'\r') => at += 1,
                Some(b'/') => {
                    let end = comment_end(self.text, at).ok_or(FoldError::At(at, Flaw::Expected("a whole comment")))?;
                    if let Some(odd) = self.text[at..end]
                        .iter()
                        .position(|byte| [ASIDE, FOLDED_LF, FOLDED_CR].contains(byte))
                    {
                        return Err(FoldError::At(
                            at + odd,
                            Flaw::Expected("text without control characters"),
                        ));
                    }
                    self.set_aside(at, end)?;
                    at = end;
                }
                _ => return Ok(at),
            }
        }
    }

    fn set_aside(&mut self, start: usize, end: usize) -> io::Result<()> {
        self.copy_to(start)?;
        self.out.write_all(&[ASIDE])?;
        self.copy_to(end)?;
        self.out.write_all(&[ASIDE])
    }

    fn copy_to(&mut self, end: usize) -> io::Result<()> {
        let stretch = &self.text[self.copied..end];
        self.copied = end;
        write_swapped(stretch, [(b'\n', FOLDED_LF), (b'\r', FOLDED_CR)], self.out)
    }
}

/// Writes `text`, with the second byte of each pair in place of the first.
fn write_swapped(text: &[u8], swaps: [(u8, u8); 2], out: &mut impl Write) -> io::Result<()> {
    const CHUNK: usize = 64 << 10;
    let [(one, for_one), (other, for_other)] = swaps;
    let swapped = |&byte: &u8| match byte {
        _ if byte == one => for_one,
        _ if byte == other => for_other,
        _ => byte,
    };
    for chunk in text.chunks(CHUNK) {
        out.write_all(&Vec::from_iter(chunk.iter().map(swapped)))?;
    }
    Ok(())
}

/// Like [`Folder::pass_space`], but it only looks.
#[inline]
fn skip_space(text: &[u8], mut at: usize) -> usize {
    loop {
        match text.get(at) {
            Some(b' ' | b'\t' | b'\n' | b'\r') => at += 1,
            Some(b'/') if let Some(end) = comment_end(text, at) => at = end,
            _ => return at,
        }
    }
}

/// Just past the comment that starts at byte `start`. The end of its line is no part of it.
fn comment_end(text: &[u8], start: usize) -> Option<usize> {
    let rest = text.get(start + 2..)?;
    match text[start + 1] {
        b'/' => Some(start + 2 + memchr::memchr2(b'\n', b'\r', rest).unwrap_or(rest.len())),
        b'*' => Some(start + 2 + memchr::memmem::find(rest, b"*/")? + 2),
        _ => None,
    }
}

/// Just past the string that starts at byte `start`.
#[inline]
fn string_end(text: &[u8], start: usize) -> Result<usize, FoldError> {
    let mut at = start + 1;
    loop {
        match text.get(at) {
            Some(b'"') => return Ok(at + 1),
            Some(b'\\') if text.get(at + 1).is_some_and(|next| b"\"\\/bfnrtu".contains(next)) => at += 2,
            Some(b'\\') => return Err(FoldError::At(at, Flaw::Expected("an escape such as \\n or \\\\"))),
            Some(b' '.. | b'\t') => at += 1,
            Some(_) | None => return Err(FoldError::At(at, Flaw::Expected("the quote that ends the string"))),
        }
    }
}

/// Just past the number or the word that starts at byte `start`. Python writes `NaN` and `Infinity`.
fn word_end(text: &[u8], start: usize) -> Option<usize> {
    let end = super::value_end(text, start)?;
    let word = &text[start..end];
    let is_known = matches!(word, b"true" | b"false" | b"null" | b"NaN" | b"Infinity" | b"-Infinity");
    (is_known || is_number(word)).then_some(end)
}

fn is_number(word: &[u8]) -> bool {
    /// What follows the digits that `text` starts with, if it does.
    fn after_digits(text: &[u8]) -> Option<&[u8]> {
        let count = text.iter().take_while(|byte| byte.is_ascii_digit()).count();
        (count > 0).then(|| &text[count..])
    }
    let mut rest = after_digits(word.strip_prefix(b"-").unwrap_or(word));
    if let Some([b'.', fraction @ ..]) = rest {
        rest = after_digits(fraction);
    }
    if let Some([b'e' | b'E', b'+' | b'-', exponent @ ..] | [b'e' | b'E', exponent @ ..]) = rest {
        rest = after_digits(exponent);
    }
    rest == Some(b"")
}

/// Writes the text that `folded` stands for. It must not start or end inside a comment.
pub fn unfold(folded: &[u8], out: &mut impl Write) -> io::Result<()> {
    let mut start = 0;
    let mut is_in_line_comment = false;
    for (end, number) in memchr::memchr_iter(ASIDE, folded).chain([folded.len()]).zip(0..) {
        let stretch = &folded[start..end];
        // A merge may have put a part behind a comment that runs to the end of its line.
        let first = stretch.iter().find(|byte| !b" \t".contains(byte));
        let is_aside = number % 2 == 1;
        if is_in_line_comment && let Some(first) = first {
            if is_aside || ![FOLDED_LF, FOLDED_CR].contains(first) {
                out.write_all(b"\n")?;
            }
            is_in_line_comment = false;
        }
        is_in_line_comment |= is_aside && stretch.starts_with(b"//");
        write_swapped(stretch, [(FOLDED_LF, b'\n'), (FOLDED_CR, b'\r')], out)?;
        start = end + 1;
    }
    Ok(())
}

/// The text that `folded` stands for.
pub fn unfolded(folded: &[u8]) -> Vec<u8> {
    let mut text = Vec::with_capacity(folded.len());
    // Writing to memory can't fail.
    let _ = unfold(folded, &mut text);
    text
}
