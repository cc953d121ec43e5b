//! The words that we write in a line of `.gitattributes`, and how such a line is recognised.

use crate::git::attribute_line::AttributeLine;
use crate::plain::attributes::{FORMAT, KEY, MEMBER};

/// `text=auto` leaves a UTF-16 or encrypted file alone, where a bare `text` changes bytes inside it. The whitespace
/// rule makes `git diff --check` accept padding and the closing blank line.
pub(super) const ATTRIBUTES: &str = "merge=tsdb diff=tsdb text=auto eol=lf whitespace=-trailing-space";
/// What version 0.1.0 wrote.
pub(super) const RELEASED_ATTRIBUTES: &str = "merge=tsdb diff=tsdb text eol=lf";
pub(super) const NO_STAMP: &str = "-tsdb-stamp";

pub(super) fn name_of(word: &[u8]) -> &[u8] {
    let word = word.strip_prefix(b"-").unwrap_or(word);
    word.split(|&byte| byte == b'=').next().unwrap_or(word)
}

pub(super) fn is_about_plain_tables(word: &[u8]) -> bool {
    [FORMAT, KEY, MEMBER]
        .iter()
        .any(|name| name.as_bytes() == name_of(word))
}

/// Whether the line makes its files plain tables.
pub(super) fn is_plain(line: &AttributeLine) -> bool {
    line.words().any(is_about_plain_tables)
}
