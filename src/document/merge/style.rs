//! How a whole document is laid out. If one side has only changed that, the other side's changes must arrive in its form.

use std::sync::Arc;

use bstr::ByteSlice;

use crate::merge::{Sides, Version};
use crate::support::bytes::Bytes;
use crate::text::json::{self, ASIDE, FOLDED_CR, FOLDED_LF};

/// What the first parts of a document show of its layout.
#[derive(Clone, PartialEq)]
struct Style {
    /// The indentation of one level. `None` if the document is on one line.
    indent: Option<Vec<u8>>,
    /// Folded.
    line_end: &'static [u8],
    /// Whether a space follows a colon.
    is_spaced: bool,
}

impl Style {
    /// What most of the first parts of `folded` have, so that one odd line is no style. `None` if it has no part.
    fn of(folded: &[u8]) -> Option<Self> {
        const TOKENS_SAMPLED: usize = 20_000;
        let (mut leads, mut colons) = (Vec::new(), Vec::new());
        let (mut depth, mut has_lines) = (0, false);
        // The last token that was no space and no comment, and the space since then.
        let (mut previous, mut space): (&[u8], &[u8]) = (b"", b"");
        for token in tokens(folded).take(TOKENS_SAMPLED).filter(|token| token[0] != ASIDE) {
            if json::is_space(token[0]) {
                has_lines |= depth > 0 && token.contains(&FOLDED_LF);
                space = token;
                continue;
            }
            match (previous, token) {
                (_, b"]" | b"}") => depth -= 1,
                (b"[" | b"{" | b",", _) if depth == 1 => leads.push(space),
                (b":", _) => colons.push(!space.is_empty()),
                _ => {}
            }
            depth += usize::from(matches!(token, b"[" | b"{"));
            (previous, space) = (token, b"");
        }
        let line_start = |lead: &[u8]| {
            let (before, indent) = lead.rsplit_once_str(&[FOLDED_LF])?;
            Some((before.ends_with(&[FOLDED_CR]), indent.to_vec()))
        };
        let line_start = most_common(leads.into_iter().map(line_start))?;
        // A document may have its parts behind each other, and still have lines.
        if line_start.is_none() && has_lines {
            return None;
        }
        let has_cr = line_start.as_ref().is_some_and(|(has_cr, _)| *has_cr);
        Some(Self {
            indent: line_start.map(|(_, indent)| indent),
            line_end: if has_cr { &[FOLDED_CR, FOLDED_LF] } else { &[FOLDED_LF] },
            is_spaced: most_common(colons).unwrap_or(true),
        })
    }
}

/// The item that more than half of `items` are.
fn most_common<T: Ord>(items: impl IntoIterator<Item = T>) -> Option<T> {
    let mut items = Vec::from_iter(items);
    items.sort();
    let middle = items.get(items.len() / 2)?;
    let count = items.iter().filter(|item| *item == middle).count();
    (2 * count > items.len()).then(|| items.swap_remove(items.len() / 2))
}

/// Gives the versions the style that a side has changed to. Returns whether one of them had another.
pub(super) fn make_alike(folded: &mut Sides<Arc<Bytes>>) -> bool {
    let styles = folded.as_ref().map(|text| Style::of(text));
    let (Some(_), Some(ours), Some(theirs)) = (&styles.base, &styles.ours, &styles.theirs) else {
        return false;
    };
    let mut is_restyled = false;
    let wanted = styles.winner().map_or(ours, |side| side.pick(ours, theirs));
    for version in Version::ALL {
        if let Some(own) = styles.get(version).as_ref().filter(|own| *own != wanted) {
            *folded.get_mut(version) = Arc::new(restyled(folded.get(version), own, wanted).into());
            is_restyled = true;
        }
    }
    is_restyled
}

/// Each string, comment and run of white space in `folded`, and each other byte.
fn tokens(folded: &[u8]) -> impl Iterator<Item = &[u8]> {
    let mut rest = folded;
    std::iter::from_fn(move || {
        let len = match *rest.first()? {
            b'"' => json::string_end(rest, 0)?,
            ASIDE => json::aside_end(rest, 0)?,
            _ => rest.iter().take_while(|&&byte| json::is_space(byte)).count().max(1),
        };
        rest.split_off(..len)
    })
}

fn restyled(folded: &[u8], from: &Style, to: &Style) -> Vec<u8> {
    match (&from.indent, &to.indent) {
        (Some(old), Some(new)) if !old.is_empty() => reindented(folded, from, to, [old, new]),
        // A comment needs the lines that it has.
        _ if folded.contains(&ASIDE) => folded.into(),
        _ => reprinted(folded, to),
    }
}

/// `folded` with the same lines, and the second of `indents` for each level that has the first.
fn reindented(folded: &[u8], from: &Style, to: &Style, indents: [&[u8]; 2]) -> Vec<u8> {
    let [old, new] = indents;
    let mut text = Vec::with_capacity(folded.len());
    let mut follows_colon = false;
    for token in tokens(folded) {
        let is_after_colon = std::mem::replace(&mut follows_colon, token == b":");
        if token.contains(&FOLDED_LF) {
            let mut lines = token.split(|&byte| byte == FOLDED_LF);
            text.extend(without_cr(lines.next().unwrap_or_default()));
            for mut line in lines {
                text.extend_from_slice(to.line_end);
                while let Some(rest) = line.strip_prefix(old) {
                    text.extend_from_slice(new);
                    line = rest;
                }
                text.extend(without_cr(line));
            }
        } else if is_after_colon && from.is_spaced != to.is_spaced {
            text.extend_from_slice(if to.is_spaced { b" " } else { b"" });
            text.extend_from_slice(token.trim_ascii_start());
        } else {
            text.extend_from_slice(token);
        }
    }
    text
}

fn without_cr(line: &[u8]) -> &[u8] {
    line.strip_suffix(&[FOLDED_CR]).unwrap_or(line)
}

/// `folded`, which has no comment, as a program prints it in this `style`. The space around the document stays.
fn reprinted(folded: &[u8], style: &Style) -> Vec<u8> {
    let mut text = Vec::with_capacity(folded.len());
    let mut depth = 0;
    let mut previous: &[u8] = b"";
    for token in tokens(folded).filter(|token| !json::is_space(token[0])) {
        let closes = matches!(token, b"]" | b"}");
        let has_opened = matches!(previous, b"[" | b"{");
        depth = depth + usize::from(has_opened) - usize::from(closes);
        let is_between_parts = previous == b"," || has_opened != closes;
        match &style.indent {
            Some(indent) if is_between_parts => text.extend([style.line_end, &indent.repeat(depth)].concat()),
            _ if style.is_spaced && matches!(previous, b"," | b":") => text.push(b' '),
            _ => {}
        }
        text.extend_from_slice(token);
        previous = token;
    }
    let last_space = folded.iter().rev().take_while(|&&byte| json::is_space(byte)).count();
    text.extend_from_slice(&folded[folded.len() - last_space..]);
    text
}
