//! Changes as text for people: a line for each record, and below it a line for each field.

use std::io::{self, Write};

use anstyle::Style;
use similar::{ChangeTag, TextDiff};

use super::words::{self, Span};
use super::{BOLD, DIM, ID, NEW, OLD, UNSTYLED, label, naming_value, shown};
use crate::cli::out::Out;
use crate::diff::{Change, ChangeKind, ColumnChange, FieldChange, changes};
use crate::model::{Key, Value};
use crate::store::Snapshot;

const ARROW: &str = " → ";

/// The line that starts the changes of one file.
pub fn file_heading(out: &mut Out, old_path: &str, new_path: &str) -> io::Result<()> {
    out.paint(BOLD, format!("diff --tsdb a/{old_path} b/{new_path}"))?;
    writeln!(out)
}

/// A change to the columns, or to the comments above the first record or below the last. It is shown like a field's.
pub struct TableChange<'a> {
    /// "header" or "footer".
    pub place: &'static str,
    /// The old and the new comments or columns.
    pub change: FieldChange<'a>,
}

fn comments_as_value(comments: &[u8]) -> Option<Value<'_>> {
    comments.strip_suffix(b"\n").map(Value::from_text)
}

/// The header and the footer, where they differ. With `keys`, only fields are wanted, so there are none.
pub fn table_changes<'a>(old: &'a Snapshot, new: &'a Snapshot, keys: &[Key]) -> Vec<TableChange<'a>> {
    let mut found = Vec::new();
    if keys.is_empty()
        && let Some(columns) = ColumnChange::between(old, new)
    {
        found.push(TableChange {
            place: "header",
            change: columns.as_field(),
        });
    }
    for (place, old, new) in [
        ("header", &old.header, &new.header),
        ("footer", &old.footer, &new.footer),
    ] {
        if keys.is_empty() && old != new {
            let change = FieldChange {
                key: Key::COMMENTS,
                old: comments_as_value(old),
                new: comments_as_value(new),
            };
            found.push(TableChange { place, change });
        }
    }
    found
}

/// Whether [`between`] would print anything.
pub fn any_between(old: &Snapshot, new: &Snapshot, keys: &[Key]) -> bool {
    !table_changes(old, new, keys).is_empty() || changes(old, new).any(|change| change.touches(keys))
}

/// All changes from `old` to `new`; with `keys`, only those to these fields.
pub fn between(out: &mut Out, old: &Snapshot, new: &Snapshot, keys: &[Key]) -> io::Result<()> {
    for TableChange { place, change } in table_changes(old, new, keys) {
        outside_records(out, place, &[change])?;
    }
    for change in changes(old, new).filter(|change| change.touches(keys)) {
        record(out, &change, change.fields(keys))?;
    }
    Ok(())
}

/// Changes to the header or the footer, whichever `place` names.
pub fn outside_records(out: &mut Out, place: &str, changes: &[FieldChange]) -> io::Result<()> {
    out.paint(ID, format!("~ {place}"))?;
    writeln!(out)?;
    for change in changes {
        field(out, change, ChangeKind::Modified)?;
    }
    Ok(())
}

/// One record, with these of its changed fields.
pub fn record<'a>(out: &mut Out, change: &Change, fields: impl IntoIterator<Item = FieldChange<'a>>) -> io::Result<()> {
    let (sign, style) = match change.kind() {
        ChangeKind::Added => ("+ ", NEW),
        ChangeKind::Deleted => ("- ", OLD),
        ChangeKind::Modified => ("~ ", ID),
    };
    let known_by = change.label().into_bytes();
    out.paint(style, [sign.as_bytes(), label(&known_by)].concat())?;
    if let Some(name) = naming_value(change.key_value().as_deref(), [change.new, change.old]) {
        out.write_all(b"  ")?;
        out.paint(BOLD, name)?;
    }
    writeln!(out)?;
    for one in fields.into_iter().flat_map(FieldChange::by_path) {
        field(out, &one, change.kind())?;
    }
    Ok(())
}

/// `of_record` is what happened to the field's record.
fn field(out: &mut Out, FieldChange { key, old, new }: &FieldChange, of_record: ChangeKind) -> io::Result<()> {
    let (sign, style) = match (old, new) {
        (None, _) => ("  + ", NEW),
        (_, None) => ("  - ", OLD),
        _ => ("    ", UNSTYLED),
    };
    // That a field came or went goes without saying when its whole record did.
    out.paint(
        style,
        if of_record == ChangeKind::Modified {
            sign
        } else {
            "    "
        },
    )?;
    if key.is_comments() {
        out.paint(UNSTYLED, "comment")?;
    } else {
        out.paint(UNSTYLED, key.text())?;
    }
    out.write_all(b": ")?;
    match (old.as_ref().map(shown), new.as_ref().map(shown)) {
        (Some(old), Some(new)) => old_and_new(out, &old, &new)?,
        (old, new) => out.paint(style, old.or(new).unwrap_or_default())?,
    }
    writeln!(out)
}

fn old_and_new(out: &mut Out, old: &[u8], new: &[u8]) -> io::Result<()> {
    if !out.is_coloured() {
        out.paint(UNSTYLED, old)?;
        out.paint(UNSTYLED, ARROW)?;
        return out.paint(UNSTYLED, new);
    }
    let old = String::from_utf8_lossy(old);
    let new = String::from_utf8_lossy(new);
    let words = words::compare(&old, &new);
    highlight(out, OLD, &words.old)?;
    out.paint(DIM, ARROW)?;
    highlight(out, NEW, &words.new)
}

fn highlight(out: &mut Out, style: Style, spans: &[Span]) -> io::Result<()> {
    for span in spans {
        out.paint(if span.is_changed { style.invert() } else { style }, span.text)?;
    }
    Ok(())
}

/// For a file that is not a valid table: its changed lines.
pub fn lines(out: &mut Out, old: &[u8], new: &[u8]) -> io::Result<()> {
    // Past this time the diff is coarser, but still right.
    const PATIENCE: std::time::Duration = std::time::Duration::from_secs(5);
    let old = String::from_utf8_lossy(old);
    let new = String::from_utf8_lossy(new);
    let diff = TextDiff::configure().timeout(PATIENCE).diff_lines(&*old, &*new);
    for hunk in diff.unified_diff().iter_hunks() {
        out.paint(ID, hunk.header().to_string())?;
        writeln!(out)?;
        for change in hunk.iter_changes() {
            let style = match change.tag() {
                ChangeTag::Delete => OLD,
                ChangeTag::Insert => NEW,
                ChangeTag::Equal => UNSTYLED,
            };
            let line = format!("{}{}", change.tag(), change.value().trim_end_matches('\n'));
            // Painting would spell out the tabs.
            for (index, column) in line.split('\t').enumerate() {
                if index > 0 {
                    out.write_all(b"\t")?;
                }
                out.paint(style, column)?;
            }
            writeln!(out)?;
        }
    }
    Ok(())
}
