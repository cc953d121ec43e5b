//! Which words of a value changed.

use std::time::{Duration, Instant};

use similar::{Algorithm, DiffTag};

/// Text, and whether it changed.
pub type Span<'a> = (&'a str, bool);

/// Runs of letters and digits. Any other character, and each of a script without spaces, stands alone.
fn words(text: &str) -> Vec<&str> {
    let joins = |c: char| c.is_alphanumeric() && c < '\u{2E80}';
    let mut rest = text;
    let next = || {
        let first = rest.chars().next()?;
        let end = if joins(first) {
            rest.find(|c| !joins(c)).unwrap_or(rest.len())
        } else {
            first.len_utf8()
        };
        let word;
        (word, rest) = rest.split_at(end);
        Some(word)
    };
    std::iter::from_fn(next).collect()
}

/// The old text and the new, cut into spans.
pub fn compare<'a>(old: &'a str, new: &'a str) -> [Vec<Span<'a>>; 2] {
    let tokens = [words(old), words(new)];
    let deadline = Instant::now() + Duration::from_millis(100);
    let (mut spans, mut rest) = ([Vec::new(), Vec::new()], [old, new]);
    for op in similar::capture_diff_slices_deadline(Algorithm::Myers, &tokens[0], &tokens[1], Some(deadline)) {
        for (side, range) in [op.old_range(), op.new_range()]
            .into_iter()
            .enumerate()
            .filter(|(_, range)| !range.is_empty())
        {
            let span;
            (span, rest[side]) = rest[side].split_at(tokens[side][range].iter().map(|word| word.len()).sum());
            spans[side].push((span, op.tag() != DiffTag::Equal));
        }
    }
    spans
}

#[cfg(test)]
mod tests {
    #[test]
    fn only_the_changed_words_are_marked() {
        let [old, new] = super::compare("a red 東京", "a blue 東北");
        assert_eq!(old, [("a ", false), ("red", true), (" 東", false), ("京", true)]);
        assert_eq!(new, [("a ", false), ("blue", true), (" 東", false), ("北", true)]);
    }
}
