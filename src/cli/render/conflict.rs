//! A conflict as text and as JSON.

use std::fmt::Write as _;
use std::io::{self, Write};
use std::path::Path;

use super::json::Object;
use super::{naming_value, shown};
use crate::format::{Key, Value};
use crate::merge::{Conflict, ConflictKind, Side};
use crate::support::text::{self, excerpt, printable};

pub fn heading(path: &Path, conflict: &Conflict) -> String {
    let [base, ours, theirs] = conflict.records();
    let id = conflict
        .id
        .map_or_else(|| "the comments around the records".into(), |id| id.to_string());
    let name = naming_value([ours, theirs, base]).map_or_else(String::new, |name| format!(" ({name})"));
    let what = match conflict.kind {
        ConflictKind::ModifyDelete if ours.is_none() => ": ours deleted it, theirs changed it",
        ConflictKind::ModifyDelete => ": ours changed it, theirs deleted it",
        ConflictKind::AddAdd => ": each side added a different record",
        ConflictKind::Unique if conflict.claim.as_ref().is_some_and(|claim| claim.side == Side::Ours) => {
            ": ours gave it a value that theirs gave another record"
        }
        ConflictKind::Unique => ": theirs gave it a value that ours gave another record",
        ConflictKind::Emptied => ": together the sides removed every field",
        _ => "",
    };
    format!(
        "{}: {} conflict in {id}{name}{what}",
        text::path(path),
        conflict.kind.name()
    )
}

pub fn value(value: Option<&Value>) -> String {
    value.map_or_else(
        || "(absent)".into(),
        |value| excerpt(printable(&shown(value)).as_bytes()),
    )
}

pub fn key_name(key: &Key) -> String {
    if key.is_comments() {
        "comment".into()
    } else {
        excerpt(printable(&key.text()).as_bytes())
    }
}

/// The heading, and a line for each field in dispute.
pub fn describe(path: &Path, conflict: &Conflict) -> String {
    let mut text = heading(path, conflict);
    let is_deletion = conflict.kind == ConflictKind::ModifyDelete;
    for (key, values) in conflict.fields() {
        // Of a record that one side deleted, only what the other side changed is news.
        if !is_deletion || values[1].as_ref().or(values[2].as_ref()) != values[0].as_ref() {
            let [base, ours, theirs] = values.each_ref().map(|one| value(one.as_ref()));
            let _ = write!(
                text,
                "\n    {}: base {base} | ours {ours} | theirs {theirs}",
                key_name(&key)
            );
        }
    }
    text
}

/// The command to run next.
pub fn next_step(path: &Path) -> String {
    let path = text::shell_path(path);
    format!(
        "run `git tsdb resolve {path}` to choose field by field, or `git tsdb resolve {path} --ours` (or --theirs) for all"
    )
}

pub fn write_json(out: &mut impl Write, path: &Path, conflict: &Conflict) -> io::Result<()> {
    let id = conflict.id.as_ref().map(|id| Value::from_text(id.as_bytes()));
    let mut object = Object::new(out)
        .path(path)?
        .value("id", id.as_ref())?
        .string("kind", conflict.kind.name())?;
    let mut fields = Object::new(object.member("fields")?);
    for (key, [base, ours, theirs]) in conflict.fields() {
        let field = Object::new(fields.member(&key.name())?).value("base", base.as_ref())?;
        field
            .value("ours", ours.as_ref())?
            .value("theirs", theirs.as_ref())?
            .close()?;
    }
    fields.close()?;
    object.end_line()
}
