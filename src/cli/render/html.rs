//! Changes as one page that needs nothing else and loads nothing. All text from data goes through [`Escaped`].

use std::fmt::{self, Write as _};
use std::io::{self, Write};

use super::words::{self, Span};
use super::{FileDiff, TableChange, field_name, label, naming_value, shown};
use crate::diff::{Change, FieldChange, NewCell, Overview};
use crate::model::Value;
use crate::support::show::{counted, printable_lines};

const PAGE: &str = include_str!("page.html");

/// Text that stays text in HTML.
struct Escaped<'a>(&'a str);

impl fmt::Display for Escaped<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for c in printable_lines(self.0.as_bytes()).chars() {
            match c {
                '&' | '<' | '>' | '"' | '\'' => write!(f, "&#{};", u32::from(c))?,
                _ => f.write_char(c)?,
            }
        }
        Ok(())
    }
}

/// Writes the whole page. Each file comes with its name.
pub fn write_page(out: &mut impl Write, title: &str, files: &[(String, FileDiff)]) -> io::Result<()> {
    let (top, bottom) = PAGE.split_once("{{content}}").unwrap_or_default();
    let top = top.replace("{{title}}", &Escaped(title).to_string());
    out.write_all(top.as_bytes())?;
    write_summary(out, files)?;
    for (number, (name, diff)) in files.iter().enumerate() {
        writeln!(out, r#"<section id="file{number}"><h2>{}</h2>"#, Escaped(name))?;
        if let Some(overview) = &diff.records {
            write_counts(out, overview)?;
        }
        write_changes(out, diff)?;
        writeln!(out, "</section>")?;
    }
    out.write_all(bottom.as_bytes())
}

fn write_summary(out: &mut impl Write, files: &[(String, FileDiff)]) -> io::Result<()> {
    writeln!(out, r#"<ul class="summary">"#)?;
    for (number, (name, diff)) in files.iter().enumerate() {
        write!(out, r##"<li><a href="#file{number}">{}</a> "##, Escaped(name))?;
        writeln!(out, "<span>{}</span></li>", diff.summary())?;
    }
    if files.is_empty() {
        write!(out, "<li>No record changed.</li>")?;
    }
    writeln!(out, "</ul>")
}

fn write_counts(out: &mut impl Write, overview: &Overview) -> io::Result<()> {
    let counts = overview.counts_by_field();
    if counts.is_empty() {
        return Ok(());
    }
    writeln!(out, r#"<ul class="counts">"#)?;
    for (key, count) in counts {
        let name = field_name(key);
        writeln!(
            out,
            "<li><b>{}</b> changed in {}</li>",
            Escaped(&name),
            counted(count, "record")
        )?;
    }
    writeln!(out, "</ul>")
}

fn write_changes(out: &mut impl Write, diff: &FileDiff) -> io::Result<()> {
    const HEAD: &str = "<thead><tr><th>Record</th><th>Field</th><th>Old</th><th>New</th></tr></thead>";
    if diff.is_empty() {
        return writeln!(out, "<p>{}</p>", diff.summary());
    }
    writeln!(out, "<table>\n{HEAD}")?;
    for TableChange { place, changes } in &diff.outside_records {
        write_record(out, "modified", place.name(), "", changes)?;
    }
    if let Some(overview) = &diff.records {
        for (change, fields) in overview.records() {
            let fields = Vec::from_iter(fields.flat_map(FieldChange::by_path));
            write_change(out, change.kind().name(), &change, &fields)?;
        }
        for column in overview.new_columns() {
            for NewCell { row, value } in overview.cells_in(column) {
                let (key, old, new) = (column.clone(), None, Some(value));
                write_change(out, "new column", &row, &[FieldChange { key, old, new }])?;
            }
        }
    }
    writeln!(out, "</table>")
}

fn write_change(out: &mut impl Write, kind: &str, change: &Change, fields: &[FieldChange]) -> io::Result<()> {
    let known_by = change.label().into_bytes();
    let name = naming_value(change.key_value().as_deref(), [change.new, change.old]).unwrap_or_default();
    write_record(out, kind, &String::from_utf8_lossy(label(&known_by)), &name, fields)
}

/// A row for each field. The record's own cell spans them all.
fn write_record(out: &mut impl Write, kind: &str, id: &str, name: &str, fields: &[FieldChange]) -> io::Result<()> {
    let rows = fields.len().max(1);
    write!(out, r#"<tbody><tr><th rowspan="{rows}"><b>{}</b> "#, Escaped(name))?;
    write!(
        out,
        r#"<code>{}</code> <span class="{kind}">{kind}</span></th>"#,
        Escaped(id)
    )?;
    if fields.is_empty() {
        writeln!(out, "</tr>")?;
    }
    for (index, field) in fields.iter().enumerate() {
        if index > 0 {
            write!(out, "<tr>")?;
        }
        write!(out, r#"<td class="key">{}</td>"#, Escaped(&field.key.name()))?;
        let old = field.old.as_ref().map(text_of);
        let new = field.new.as_ref().map(text_of);
        let words = match (&old, &new) {
            (Some(old), Some(new)) => words::compare(old, new),
            _ => words::Compared {
                old: unmarked(old.as_deref()),
                new: unmarked(new.as_deref()),
            },
        };
        write_value(out, "old", "del", &words.old)?;
        write_value(out, "new", "ins", &words.new)?;
        writeln!(out, "</tr>")?;
    }
    writeln!(out, "</tbody>")
}

fn text_of(value: &Value) -> String {
    String::from_utf8_lossy(&shown(value)).into_owned()
}

fn unmarked(text: Option<&str>) -> Vec<Span<'_>> {
    text.map(|text| Span {
        text,
        is_changed: false,
    })
    .into_iter()
    .collect()
}

/// One cell, with its changed words in the element `tag`.
fn write_value(out: &mut impl Write, class: &str, tag: &str, spans: &[Span]) -> io::Result<()> {
    write!(
        out,
        r#" <td class="{}">"#,
        if spans.is_empty() { "none" } else { class }
    )?;
    for span in spans {
        if span.is_changed {
            write!(out, "<{tag}>{}</{tag}>", Escaped(span.text))?;
        } else {
            write!(out, "{}", Escaped(span.text))?;
        }
    }
    write!(out, "</td>")
}
