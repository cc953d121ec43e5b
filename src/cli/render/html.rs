//! Changes as one page that needs nothing else and loads nothing. All text from data goes through [`Escaped`].

use std::fmt::{self, Write as _};
use std::io::{self, Write};

use super::changes::{TableChange, table_changes};
use super::words::{self, Span};
use super::{File, label, naming_value, shown};
use crate::diff::{FieldChange, Tally, changes};
use crate::model::{Key, Value};
use crate::support::show::printable_lines;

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

/// Writes the whole page. With `keys`, it shows only changes to these fields.
pub fn write_page(out: &mut impl Write, title: &str, files: &[File], keys: &[Key]) -> io::Result<()> {
    let (top, bottom) = PAGE.split_once("{{content}}").unwrap_or_default();
    let top = top.replace("{{title}}", &Escaped(title).to_string());
    out.write_all(top.as_bytes())?;
    write_summary(out, files, keys)?;
    for (number, file) in files.iter().enumerate() {
        write_section(out, number, file, keys)?;
    }
    out.write_all(bottom.as_bytes())
}

fn write_summary(out: &mut impl Write, files: &[File], keys: &[Key]) -> io::Result<()> {
    writeln!(out, r#"<ul class="summary">"#)?;
    for (number, file) in files.iter().enumerate() {
        let tally = Tally::of(changes(file.old, file.new).filter(|change| change.touches(keys)));
        write!(out, r##"<li><a href="#file{number}">{}</a> "##, Escaped(&file.name))?;
        write!(out, r#"<span class="added">{} added</span> "#, tally.added)?;
        write!(out, r#"<span class="modified">{} changed</span> "#, tally.changed)?;
        writeln!(out, r#"<span class="deleted">{} deleted</span></li>"#, tally.deleted)?;
    }
    if files.is_empty() {
        write!(out, "<li>No record changed.</li>")?;
    }
    writeln!(out, "</ul>")
}

fn write_section(out: &mut impl Write, number: usize, file: &File, keys: &[Key]) -> io::Result<()> {
    const HEAD: &str = "<thead><tr><th>Record</th><th>Field</th><th>Old</th><th>New</th></tr></thead>";
    let heading = Escaped(&file.name);
    writeln!(out, "<section id=\"file{number}\"><h2>{heading}</h2><table>\n{HEAD}")?;
    for TableChange { place, change } in table_changes(file.old, file.new, keys) {
        write_record(out, "modified", place, "", &[change])?;
    }
    for change in changes(file.old, file.new).filter(|change| change.touches(keys)) {
        let known_by = change.label().into_bytes();
        let name = naming_value(change.key_value().as_deref(), [change.new, change.old]).unwrap_or_default();
        let fields: Vec<_> = change.fields(keys).flat_map(FieldChange::by_path).collect();
        write_record(
            out,
            change.kind().name(),
            &String::from_utf8_lossy(label(&known_by)),
            &name,
            &fields,
        )?;
    }
    writeln!(out, "</table></section>")
}

/// A row for each field. The record's own cell spans them all.
fn write_record(out: &mut impl Write, kind: &str, id: &str, name: &str, fields: &[FieldChange]) -> io::Result<()> {
    let rows = fields.len();
    write!(out, r#"<tbody><tr><th rowspan="{rows}"><b>{}</b> "#, Escaped(name))?;
    write!(
        out,
        r#"<code>{}</code> <span class="{kind}">{kind}</span></th>"#,
        Escaped(id)
    )?;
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
