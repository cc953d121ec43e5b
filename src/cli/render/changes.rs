//! Changes as text for people: a line for each record, and below it a line for each field.

use std::io::{self, Write};

use anstyle::Style;
use similar::{ChangeTag, TextDiff};

use super::words::{self, Span};
use super::{BOLD, DIM, FileDiff, ID, NEW, OLD, Place, TableChange, UNSTYLED, field_name, label, naming_value, shown};
use crate::cli::out::Out;
use crate::diff::lines::PATIENCE;
use crate::diff::{Change, ChangeKind, FieldChange, NewCell, Overview, Wanted};
use crate::store::Snapshot;

const ARROW: &str = " → ";

/// The line that starts the changes of one file.
pub fn file_heading(out: &mut Out, old_path: &str, new_path: &str) -> io::Result<()> {
    out.paint(BOLD, format!("diff --tsdb a/{old_path} b/{new_path}"))?;
    writeln!(out)
}

/// All changes from `old` to `new`.
pub fn between(out: &mut Out, old: &Snapshot, new: &Snapshot) -> io::Result<()> {
    file(out, &FileDiff::of_table(old, new, &[], Wanted::default()))
}

/// All that there is to say about one file, below its heading.
pub fn file(out: &mut Out, diff: &FileDiff) -> io::Result<()> {
    if let Some(overview) = &diff.records {
        counts(out, overview)?;
    }
    for TableChange { place, changes } in &diff.outside_records {
        outside_records(out, *place, changes)?;
    }
    let Some(overview) = &diff.records else {
        return if diff.outside_records.is_empty() {
            note(out, &diff.summary())
        } else {
            Ok(())
        };
    };
    for (change, fields) in overview.records() {
        record(out, &change, fields)?;
    }
    for column in overview.new_columns() {
        out.paint(NEW, format!("+ column {}", column.name()))?;
        writeln!(out)?;
        for NewCell { row, value } in overview.cells_in(column) {
            out.write_all(b"    ")?;
            out.paint(UNSTYLED, label(row.label().as_bytes()))?;
            out.write_all(b": ")?;
            out.paint(NEW, shown(&value))?;
            writeln!(out)?;
        }
    }
    Ok(())
}

/// A line that is about a file, and is no change.
pub fn note(out: &mut Out, text: &str) -> io::Result<()> {
    out.paint(DIM, text)?;
    writeln!(out)
}

/// The counts that lead a sweeping change.
fn counts(out: &mut Out, overview: &Overview) -> io::Result<()> {
    let counts = overview.counts_by_field();
    let Some((_, greatest)) = counts.first() else {
        return Ok(());
    };
    note(out, &format!("# {}", overview.tally))?;
    let width = greatest.to_string().len();
    for (key, count) in counts {
        note(out, &format!("#   {count:width$}  {}", field_name(key)))?;
    }
    Ok(())
}

/// Changes to what `place` names, such as the header.
pub fn outside_records(out: &mut Out, place: Place, changes: &[FieldChange]) -> io::Result<()> {
    out.paint(ID, format!("~ {}", place.name()))?;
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
    out.paint(UNSTYLED, field_name(key))?;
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
