//! Changes as Markdown tables, for the summary of a CI job or a comment on a pull request.
//!
//! All text from data goes through [`Escaped`], so it can't add a link, an image, a tag or a cell.

use std::fmt::{self, Write as _};
use std::io::{self, Write};

use super::{FileDiff, TableChange, field_name, label, naming_value, shown};
use crate::diff::{Change, FieldChange, NewCell, Overview};
use crate::model::Value;
use crate::support::show::printable_lines;

/// Text that stays text. It is marked as code, in which a forge leaves `@name`, `#12` and `:smile:` alone.
struct Escaped<'a>(&'a str);

impl fmt::Display for Escaped<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let text = printable_lines(self.0.as_bytes());
        f.write_str("<code>")?;
        for (at, c) in text.char_indices() {
            let (before, rest) = text.as_bytes().split_at(at);
            // A forge makes a link of a bare address.
            let is_in_address = rest.starts_with(b"://")
                || (c == '.'
                    && before
                        .last_chunk::<3>()
                        .is_some_and(|word| word.eq_ignore_ascii_case(b"www")));
            match c {
                '\n' => f.write_str("<br>")?,
                _ if is_in_address || r"\`*_~[]{}<>&|$#".contains(c) => write!(f, "&#{};", u32::from(c))?,
                _ => f.write_char(c)?,
            }
        }
        f.write_str("</code>")
    }
}

/// Writes a heading and a table for each file, which comes with its name.
pub fn write_tables(out: &mut impl Write, files: &[(String, FileDiff)]) -> io::Result<()> {
    if files.is_empty() {
        return writeln!(out, "No record changed.");
    }
    // A forge cuts a long page short. This list still names every file.
    if files.len() > 1 {
        for (name, diff) in files {
            writeln!(out, "- {}: {}", Escaped(name), diff.summary())?;
        }
        writeln!(out)?;
    }
    for (name, diff) in files {
        writeln!(out, "### {}\n\n{}\n", Escaped(name), diff.summary())?;
        if let Some(overview) = &diff.records {
            write_counts(out, overview)?;
        }
        if !diff.is_empty() {
            write_changes(out, diff)?;
        }
    }
    Ok(())
}

fn write_counts(out: &mut impl Write, overview: &Overview) -> io::Result<()> {
    let counts = overview.counts_by_field();
    if counts.is_empty() {
        return Ok(());
    }
    writeln!(out, "| Field | Records in which it changed |\n|---|--:|")?;
    for (key, count) in counts {
        writeln!(out, "| {} | {count} |", Escaped(&field_name(key)))?;
    }
    writeln!(out)
}

fn write_changes(out: &mut impl Write, diff: &FileDiff) -> io::Result<()> {
    writeln!(out, "| Record | Change | Field | Old | New |\n|---|---|---|---|---|")?;
    for TableChange { place, changes } in &diff.outside_records {
        write_rows(out, &format!("{} | modified", place.name()), changes.iter().cloned())?;
    }
    if let Some(overview) = &diff.records {
        for (change, fields) in overview.records() {
            write_rows(
                out,
                &format!("{} | {}", record_cell(&change), change.kind().name()),
                fields,
            )?;
        }
        for column in overview.new_columns() {
            let name = Escaped(&column.name()).to_string();
            for NewCell { row, value } in overview.cells_in(column) {
                writeln!(
                    out,
                    "| {} | new column | {name} |  | {} |",
                    record_cell(&row),
                    cell(Some(value))
                )?;
            }
        }
    }
    writeln!(out)
}

fn record_cell(change: &Change) -> String {
    let known_by = change.label().into_bytes();
    let mut record = Escaped(&String::from_utf8_lossy(label(&known_by))).to_string();
    if let Some(name) = naming_value(change.key_value().as_deref(), [change.new, change.old]) {
        record += &format!(" {}", Escaped(&name));
    }
    record
}

/// A row for each field. Only the first has the two `first_cells`.
fn write_rows<'a>(
    out: &mut impl Write,
    mut first_cells: &str,
    fields: impl IntoIterator<Item = FieldChange<'a>>,
) -> io::Result<()> {
    for FieldChange { key, old, new } in fields.into_iter().flat_map(FieldChange::by_path) {
        writeln!(
            out,
            "| {first_cells} | {} | {} | {} |",
            Escaped(&key.name()),
            cell(old),
            cell(new)
        )?;
        first_cells = "|";
    }
    // All its fields are ignored, and still the record came or went.
    if first_cells != "|" {
        writeln!(out, "| {first_cells} |  |  |  |")?;
    }
    Ok(())
}

fn cell(value: Option<Value>) -> String {
    value.map_or(String::new(), |value| {
        Escaped(&String::from_utf8_lossy(&shown(&value))).to_string()
    })
}
