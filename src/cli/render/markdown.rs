//! Changes as Markdown tables, for the summary of a CI job or a comment on a pull request.
//!
//! All text from data goes through [`Escaped`], so it can't add a link, an image, a tag or a cell.

use std::fmt::{self, Write as _};
use std::io::{self, Write};

use super::changes::{TableChange, table_changes};
use super::{File, label, naming_value, shown};
use crate::diff::{FieldChange, Tally, changes};
use crate::model::{Key, Value};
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

/// Writes a heading and a table for each file. With `keys`, it shows only changes to these fields.
pub fn write_tables(out: &mut impl Write, files: &[File], keys: &[Key]) -> io::Result<()> {
    if files.is_empty() {
        return writeln!(out, "No record changed.");
    }
    for File { name, old, new } in files {
        let wanted = || changes(old, new).filter(|change| change.touches(keys));
        writeln!(out, "### {}\n\n{}\n", Escaped(name), Tally::of(wanted()))?;
        writeln!(out, "| Record | Change | Field | Old | New |\n|---|---|---|---|---|")?;
        for TableChange { place, change } in table_changes(old, new, keys) {
            write_rows(out, &format!("{place} | modified"), [change])?;
        }
        for change in wanted() {
            let known_by = change.label().into_bytes();
            let mut record = Escaped(&String::from_utf8_lossy(label(&known_by))).to_string();
            if let Some(name) = naming_value(change.key_value().as_deref(), [change.new, change.old]) {
                record += &format!(" {}", Escaped(&name));
            }
            write_rows(
                out,
                &format!("{record} | {}", change.kind().name()),
                change.fields(keys),
            )?;
        }
        writeln!(out)?;
    }
    Ok(())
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
    Ok(())
}

fn cell(value: Option<Value>) -> String {
    value.map_or(String::new(), |value| {
        Escaped(&String::from_utf8_lossy(&shown(&value))).to_string()
    })
}
