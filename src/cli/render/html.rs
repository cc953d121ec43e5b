//! Changes as one page that needs nothing else and loads nothing.

use std::io::{self, Write};

use super::changes::comment_changes;
use super::{naming_value, shown, words};
use crate::diff::{FieldChange, Tally, changes};
use crate::format::Key;
use crate::store::Snapshot;
use crate::support::text::printable_lines;

const PAGE: &str = include_str!("page.html");

pub struct File<'a> {
    pub name: String,
    pub old: &'a Snapshot,
    pub new: &'a Snapshot,
}

struct Escaped<'a>(&'a [u8]);

impl std::fmt::Display for Escaped<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        printable_lines(self.0).chars().try_for_each(|c| match c {
            '&' | '<' | '>' | '"' | '\'' => write!(f, "&#{};", u32::from(c)),
            _ => std::fmt::Write::write_char(f, c),
        })
    }
}

pub fn write_page(out: &mut impl Write, title: &str, files: &[File], keys: &[Key]) -> io::Result<()> {
    let (top, bottom) = PAGE.split_once("{{content}}").unwrap_or_default();
    out.write_all(
        top.replace("{{title}}", &Escaped(title.as_bytes()).to_string())
            .as_bytes(),
    )?;
    writeln!(out, "<ul class=\"summary\">")?;
    for (index, file) in files.iter().enumerate() {
        let Tally {
            added,
            changed,
            deleted,
        } = Tally::of(changes(file.old, file.new).filter(|change| change.touches(keys)));
        write!(
            out,
            "<li><a href=\"#file{index}\">{}</a> <span class=\"added\">{added} added</span> ",
            Escaped(file.name.as_bytes())
        )?;
        writeln!(
            out,
            "<span class=\"modified\">{changed} changed</span> <span class=\"deleted\">{deleted} deleted</span></li>"
        )?;
    }
    writeln!(
        out,
        "{}</ul>",
        if files.is_empty() {
            "<li>No record changed.</li>"
        } else {
            ""
        }
    )?;
    for (index, file) in files.iter().enumerate() {
        writeln!(
            out,
            "<section id=\"file{index}\"><h2>{}</h2><table>",
            Escaped(file.name.as_bytes())
        )?;
        writeln!(
            out,
            "<thead><tr><th>Record</th><th>Field</th><th>Old</th><th>New</th></tr></thead>"
        )?;
        for (name, field) in comment_changes(file.old, file.new)
            .into_iter()
            .filter(|_| keys.is_empty())
        {
            write_record(out, "modified", name, "", &[field])?;
        }
        for change in changes(file.old, file.new).filter(|change| change.touches(keys)) {
            let name = naming_value([change.new, change.old]).unwrap_or_default();
            write_record(
                out,
                change.kind().name(),
                change.id.as_str(),
                &name,
                &change.fields(keys).collect::<Vec<_>>(),
            )?;
        }
        writeln!(out, "</table></section>")?;
    }
    out.write_all(bottom.as_bytes())
}

fn write_record(out: &mut impl Write, kind: &str, id: &str, name: &str, fields: &[FieldChange]) -> io::Result<()> {
    write!(
        out,
        "<tbody><tr><th rowspan=\"{}\"><b>{}</b> ",
        fields.len(),
        Escaped(name.as_bytes())
    )?;
    write!(out, "<code>{id}</code> <span class=\"{kind}\">{kind}</span></th>")?;
    for (index, field) in fields.iter().enumerate() {
        write!(
            out,
            "{}<td class=\"key\">{}</td>",
            if index > 0 { "<tr>" } else { "" },
            Escaped(field.key.name().as_bytes())
        )?;
        let texts = [&field.old, &field.new].map(|value| {
            value
                .as_ref()
                .map(|value| String::from_utf8_lossy(&shown(value)).into_owned())
        });
        let spans = match &texts {
            [Some(old), Some(new)] => words::compare(old, new),
            _ => texts
                .each_ref()
                .map(|text| text.iter().map(|text| (text.as_str(), false)).collect()),
        };
        for (spans, (class, tag)) in spans.iter().zip([("old", "del"), ("new", "ins")]) {
            write!(out, " <td class=\"{}\">", if spans.is_empty() { "none" } else { class })?;
            for (text, is_changed) in spans {
                let text = Escaped(text.as_bytes());
                if *is_changed {
                    write!(out, "<{tag}>{text}</{tag}>")
                } else {
                    write!(out, "{text}")
                }?;
            }
            write!(out, "</td>")?;
        }
        writeln!(out, "</tr>")?;
    }
    writeln!(out, "</tbody>")
}
