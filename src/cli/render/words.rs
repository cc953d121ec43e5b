//! Which words of a value changed. The spans of each side, joined, are exactly that side's text.

use std::time::{Duration, Instant};

use similar::{Algorithm, DiffTag};

/// A stretch of a value.
#[derive(Debug, PartialEq)]
pub struct Span<'a> {
    /// Its text.
    pub text: &'a str,
    /// The other side lacks it.
    pub is_changed: bool,
}

/// Two values, cut into spans.
pub struct Compared<'a> {
    /// The spans of the old value.
    pub old: Vec<Span<'a>>,
    /// The spans of the new value.
    pub new: Vec<Span<'a>>,
}

/// Whether `c` makes a word with its neighbours. From U+2E80 on come the scripts that have no spaces.
fn joins(c: char) -> bool {
    c.is_alphanumeric() && c < '\u{2E80}'
}

/// Runs of letters and digits. Any other character stands alone.
fn words(mut text: &str) -> Vec<&str> {
    let mut words = Vec::new();
    while let Some(first) = text.chars().next() {
        let end = if joins(first) {
            text.find(|c| !joins(c)).unwrap_or(text.len())
        } else {
            first.len_utf8()
        };
        words.push(&text[..end]);
        text = &text[end..];
    }
    words
}

/// Takes `words` off the start of `rest`, as one span.
fn take_span<'a>(rest: &mut &'a str, words: &[&str], is_changed: bool) -> Option<Span<'a>> {
    let (text, after) = rest.split_at(words.iter().map(|word| word.len()).sum());
    *rest = after;
    if text.is_empty() {
        None
    } else {
        Some(Span { text, is_changed })
    }
}

/// Finds the words that differ. For very long values, it marks more than it must.
pub fn compare<'a>(mut old: &'a str, mut new: &'a str) -> Compared<'a> {
    let old_words = words(old);
    let new_words = words(new);
    let deadline = Instant::now() + Duration::from_millis(100);
    let mut compared = Compared {
        old: Vec::new(),
        new: Vec::new(),
    };
    for op in similar::capture_diff_slices_deadline(Algorithm::Myers, &old_words, &new_words, Some(deadline)) {
        let is_changed = op.tag() != DiffTag::Equal;
        compared
            .old
            .extend(take_span(&mut old, &old_words[op.old_range()], is_changed));
        compared
            .new
            .extend(take_span(&mut new, &new_words[op.new_range()], is_changed));
    }
    compared
}

#[cfg(test)]
mod tests {
    use super::*;

    fn bracketed(spans: &[Span]) -> String {
        spans
            .iter()
            .map(|span| {
                if span.is_changed {
                    format!("[{}]", span.text)
                } else {
                    span.text.into()
                }
            })
            .collect()
    }

    #[test]
    fn only_the_changed_words_are_marked() {
        let compared = compare("a red 東京", "a blue 東北");
        assert_eq!(bracketed(&compared.old), "a [red] 東[京]");
        assert_eq!(bracketed(&compared.new), "a [blue] 東[北]");
    }
}
