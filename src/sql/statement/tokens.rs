//! Cuts the text of a statement into tokens, as SQLite does. White space and comments give none.

use std::borrow::Cow;

/// What a token is.
#[derive(Clone, Copy, PartialEq)]
pub enum TokenKind {
    /// A keyword, or a name without quotes.
    Word,
    QuotedName,
    String,
    Number,
    Blob,
    /// An operator or a mark of punctuation.
    Sign,
    /// A string, a name or a comment that the text ends inside of.
    Unfinished,
}

/// One token.
#[derive(Clone, Copy)]
pub struct Token<'a> {
    pub kind: TokenKind,
    /// With any quotes.
    pub text: &'a str,
    /// Where in the statement it starts.
    pub start: usize,
}

impl<'a> Token<'a> {
    /// Where in the statement it ends.
    pub fn end(&self) -> usize {
        self.start + self.text.len()
    }

    /// Whether it is one of these keywords or signs.
    pub fn is_any(&self, words: &[&str]) -> bool {
        matches!(self.kind, TokenKind::Word | TokenKind::Sign)
            && words.iter().any(|word| self.text.eq_ignore_ascii_case(word))
    }

    /// What a string or a name says, without its quotes.
    pub fn unquoted(&self) -> Cow<'a, str> {
        if !matches!(self.kind, TokenKind::String | TokenKind::QuotedName) {
            return self.text.into();
        }
        let quote = &self.text[..1];
        self.text[1..self.text.len() - 1]
            .replace(&quote.repeat(2), quote)
            .into()
    }
}

/// The tokens of `text`.
pub fn tokens(text: &str) -> impl Iterator<Item = Token<'_>> {
    let mut at = 0;
    std::iter::from_fn(move || {
        while at < text.len() {
            let start = at;
            let (kind, len) = first_token(&text.as_bytes()[at..]);
            at += len;
            if let Some(kind) = kind {
                let text = &text[start..at];
                return Some(Token { kind, text, start });
            }
        }
        None
    })
}

fn is_word_byte(byte: &u8) -> bool {
    byte.is_ascii_alphanumeric() || b"_$".contains(byte) || !byte.is_ascii()
}

/// The kind and the length of what `text` starts with. White space and comments have no kind.
fn first_token(text: &[u8]) -> (Option<TokenKind>, usize) {
    const LONG_SIGNS: [&[u8]; 10] = [b"->>", b"->", b"||", b"<=", b">=", b"<>", b"!=", b"==", b"<<", b">>"];
    let unfinished = (Some(TokenKind::Unfinished), text.len());
    let quoted = |kind, start| quoted_len(&text[start..]).map_or(unfinished, |len| (Some(kind), start + len));
    match text {
        [space, ..] if space.is_ascii_whitespace() => (None, 1),
        [b'-', b'-', ..] => (None, memchr::memchr(b'\n', text).unwrap_or(text.len())),
        [b'/', b'*', rest @ ..] => memchr::memmem::find(rest, b"*/").map_or(unfinished, |end| (None, end + 4)),
        [b'\'', ..] => quoted(TokenKind::String, 0),
        [b'"' | b'`', ..] => quoted(TokenKind::QuotedName, 0),
        [b'[', ..] => memchr::memchr(b']', text).map_or(unfinished, |end| (Some(TokenKind::QuotedName), end + 1)),
        [b'x' | b'X', b'\'', ..] => quoted(TokenKind::Blob, 1),
        [b'0'..=b'9', ..] | [b'.', b'0'..=b'9', ..] => (Some(TokenKind::Number), number_len(text)),
        [first, ..] if is_word_byte(first) => (
            Some(TokenKind::Word),
            text.iter().take_while(|byte| is_word_byte(byte)).count(),
        ),
        _ => {
            let long = LONG_SIGNS.iter().find(|sign| text.starts_with(sign));
            (Some(TokenKind::Sign), long.map_or(1, |sign| sign.len()))
        }
    }
}

/// The length of the quoted text that `text` starts with. A doubled quote doesn't end it.
fn quoted_len(text: &[u8]) -> Option<usize> {
    let mut at = 1;
    loop {
        at += memchr::memchr(text[0], &text[at..])? + 1;
        if text.get(at) != Some(&text[0]) {
            return Some(at);
        }
        at += 1;
    }
}

fn number_len(text: &[u8]) -> usize {
    let is_part = |at: &usize| match text[*at] {
        b'+' | b'-' => text[at - 1].eq_ignore_ascii_case(&b'e'),
        byte => byte == b'.' || is_word_byte(&byte),
    };
    (0..text.len()).take_while(is_part).count()
}

/// The statements of `text` that end in a semicolon, and the rest of it. That is empty if it has no token.
pub fn split_statements(text: &str) -> (Vec<&str>, &str) {
    let mut statements = Vec::new();
    let mut start = None;
    for token in tokens(text) {
        if !token.is_any(&[";"]) {
            start.get_or_insert(token.start);
        } else if let Some(start) = start.take() {
            statements.push(&text[start..token.start]);
        }
    }
    (statements, start.map_or("", |start| &text[start..]))
}
