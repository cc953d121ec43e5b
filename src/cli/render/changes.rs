//! Changes as text.

use std::io::{self, Write};

use super::{BOLD, DIM, ID, NEW, OLD, PLAIN, naming_value, shown, words};
use crate::cli::out::Out;
use crate::diff::{Change, ChangeKind, FieldChange, changes};
use crate::format::{Key, Value};
use crate::store::Snapshot;

pub fn file_heading(out: &mut Out, old_path: &str, new_path: &str) -> io::Result<()> {
    out.paint(BOLD, format!("diff --tsdb a/{old_path} b/{new_path}"))?;
    writeln!(out)
}

/// The header and the footer, where they differ, as changes of one field.
pub fn comment_changes<'a>(old: &'a Snapshot, new: &'a Snapshot) -> Vec<(&'static str, FieldChange<'a>)> {
    let value = |text: &'a [u8]| text.strip_suffix(b"\n").map(Value::from_text);
    let pairs = [
        ("header", &old.header, &new.header),
        ("footer", &old.footer, &new.footer),
    ];
    let changed = pairs.into_iter().filter(|(_, old, new)| old != new);
    changed
        .map(|(name, old, new)| {
            (
                name,
                FieldChange {
                    key: Key::COMMENTS,
                    old: value(old),
                    new: value(new),
                },
            )
        })
        .collect()
}

/// Whether [`between`] would print anything.
pub fn any_between(old: &Snapshot, new: &Snapshot, keys: &[Key]) -> bool {
    keys.is_empty() && !comment_changes(old, new).is_empty() || changes(old, new).any(|change| change.touches(keys))
}

pub fn between(out: &mut Out, old: &Snapshot, new: &Snapshot, keys: &[Key]) -> io::Result<()> {
    for (name, change) in comment_changes(old, new).into_iter().filter(|_| keys.is_empty()) {
        out.paint(ID, format!("~ {name}"))?;
        writeln!(out)?;
        field(out, &change, true)?;
    }
    changes(old, new)
        .filter(|change| change.touches(keys))
        .try_for_each(|change| record(out, &change, change.fields(keys)))
}

pub fn record<'a>(out: &mut Out, change: &Change, fields: impl IntoIterator<Item = FieldChange<'a>>) -> io::Result<()> {
    let (sign, style) = match change.kind() {
        ChangeKind::Added => ("+ ", NEW),
        ChangeKind::Deleted => ("- ", OLD),
        ChangeKind::Modified => ("~ ", ID),
    };
    out.paint(style, [sign, change.id.as_str()].concat())?;
    if let Some(name) = naming_value([change.new, change.old]) {
        out.write_all(b"  ")?;
        out.paint(BOLD, name)?;
    }
    writeln!(out)?;
    fields
        .into_iter()
        .try_for_each(|one| field(out, &one, change.kind() == ChangeKind::Modified))
}

/// `with_sign` marks a field that came or went, which goes without saying when its whole record did.
fn field(out: &mut Out, FieldChange { key, old, new }: &FieldChange, with_sign: bool) -> io::Result<()> {
    let (sign, style) = match (old, new) {
        (None, _) => ("  + ", NEW),
        (_, None) => ("  - ", OLD),
        _ => ("    ", PLAIN),
    };
    out.paint(style, if with_sign { sign } else { "    " })?;
    out.paint(
        PLAIN,
        if key.is_comments() {
            b"comment"[..].into()
        } else {
            key.text()
        },
    )?;
    out.write_all(b": ")?;
    match (old.as_ref().map(shown), new.as_ref().map(shown)) {
        (Some(old), Some(new)) if out.is_coloured() => {
            let (old, new) = (String::from_utf8_lossy(&old), String::from_utf8_lossy(&new));
            for (spans, (before, style)) in words::compare(&old, &new).into_iter().zip([("", OLD), (" → ", NEW)]) {
                out.paint(DIM, before)?;
                spans
                    .into_iter()
                    .try_for_each(|(text, changed)| out.paint(if changed { style.invert() } else { style }, text))?;
            }
        }
        (Some(old), Some(new)) => [&old[..], " → ".as_bytes(), &new]
            .iter()
            .try_for_each(|part| out.paint(PLAIN, part))?,
        (old, new) => out.paint(style, old.or(new).unwrap_or_default())?,
    }
    writeln!(out)
}

/// For a file that is not a valid database: its changed lines.
pub fn lines(out: &mut Out, old: &[u8], new: &[u8]) -> io::Result<()> {
    let (old, new) = (String::from_utf8_lossy(old), String::from_utf8_lossy(new));
    let diff = similar::TextDiff::configure()
        .timeout(std::time::Duration::from_secs(5))
        .diff_lines(&*old, &*new);
    for hunk in diff.unified_diff().iter_hunks() {
        out.paint(ID, hunk.header().to_string())?;
        writeln!(out)?;
        for change in hunk.iter_changes() {
            let style = match change.tag() {
                similar::ChangeTag::Delete => OLD,
                similar::ChangeTag::Insert => NEW,
                similar::ChangeTag::Equal => PLAIN,
            };
            for (index, column) in format!("{}{}", change.tag(), change.value().trim_end_matches('\n'))
                .split('\t')
                .enumerate()
            {
                out.write_all(if index > 0 { b"\t" } else { b"" })?;
                out.paint(style, column)?;
            }
            writeln!(out)?;
        }
    }
    Ok(())
}
