//! Conflicts as text and as JSON, and the hints that lead out of them.
//!
//! The driver, `conflicts`, `status` and `resolve` all take their words from here, so they never disagree.

use std::fmt::Write as _;
use std::io::{self, Write};
use std::path::Path;

use super::json::{Object, tell_apart};
use super::{label, naming_value, shown};
use crate::cli::message;
use crate::git::merging::OwnWork;
use crate::merge::{
    Conflict, ConflictKind, DisputedField, Doubt, Merged, PossibleRename, Reason, Rules, Side, Sides, Subject, Version,
};
use crate::model::{Key, Value};
use crate::support::show;
use crate::support::show::{counted, excerpt, printable};

/// One line that says which record is in conflict, and why.
pub fn heading(path: &Path, conflict: &Conflict, rules: &Rules) -> String {
    let Sides { base, ours, theirs } = conflict.records();
    let known_by = conflict.label(&rules.label);
    let mut subject = match &known_by {
        Some(known_by) => excerpt(label(known_by.as_bytes())),
        None if conflict.kind == ConflictKind::Order => "neighbouring rows".into(),
        None if conflict.kind == ConflictKind::Lines => "lines that several records share".into(),
        None if conflict.subject == Subject::Lines => "the first lines".into(),
        None => "the comments around the records".into(),
    };
    if let Some(name) = naming_value(conflict.key_value(&rules.label).as_deref(), [ours, theirs, base]) {
        let _ = write!(subject, " ({name})");
    }
    if !conflict.new_names.is_empty() {
        let names = conflict.new_names.iter().map(|name| excerpt(label(name.as_bytes())));
        let link = if base.is_some() { ", now" } else { " or" };
        let _ = write!(subject, "{link} {}", Vec::from_iter(names).join(" or "));
    }
    let cause = match &conflict.reason {
        Some(reason) => format!(": {}", explanation(reason)),
        None => cause_of_kind(conflict).into(),
    };
    format!(
        "{}: {} conflict in {subject}{cause}",
        show::path(path),
        conflict.kind.name()
    )
}

fn cause_of_kind(conflict: &Conflict) -> &'static str {
    let is_claimed_by_ours = conflict.claims.first().is_some_and(|claim| claim.side == Side::Ours);
    match conflict.kind {
        ConflictKind::ModifyDelete if conflict.records().ours.is_none() => ": ours deleted it, theirs changed it",
        ConflictKind::ModifyDelete => ": ours changed it, theirs deleted it",
        ConflictKind::AddAdd => ": each side added a different record",
        ConflictKind::Unique if is_claimed_by_ours => ": ours gave it a value that theirs gave another record",
        ConflictKind::Unique => ": theirs gave it a value that ours gave another record",
        ConflictKind::Emptied => ": together the sides removed every field",
        ConflictKind::Field | ConflictKind::Header | ConflictKind::Order | ConflictKind::Lines => "",
    }
}

fn explanation(reason: &Reason) -> String {
    match *reason {
        Reason::RemovedColumn {
            by,
            rename: Some(ref rename),
        } => format!(
            "{} removed {}, or renamed it to {}, and {} changed it",
            by.name(),
            key_name(&rename.old),
            key_name(&rename.new),
            by.other().name()
        ),
        Reason::RenamedTwice => "each side gave a field another name".into(),
        Reason::RemovedColumn { by, rename: None } => {
            format!(
                "{} removed a column, and {} put a value in it",
                by.name(),
                by.other().name()
            )
        }
        Reason::Replaced(side) => format!(
            "{} kept its key and nothing distinctive, so it may be another row now",
            side.name()
        ),
        Reason::Unsure(side) => format!(
            "{} changed or deleted it, and its key and cells don't show which row it is in {}",
            side.other().name(),
            side.name()
        ),
        Reason::KeyTaken(side) => format!("{} has that key on another row", side.name()),
        Reason::SameKey(theirs) => format!("each side added a record with this key, and theirs has the id {theirs}"),
        Reason::TwoKeys => "each side added it, under a key of its own".into(),
        Reason::Converted(side) => format!(
            "{} changed how a column is written, and {} wrote a value in the old way",
            side.name(),
            side.other().name()
        ),
        Reason::TooWide => "it has more cells than the header, so its columns are not known".into(),
        Reason::Together => "the schema says that these fields merge together".into(),
        Reason::Order => "both sides put rows in one place, and the schema says that their order matters".into(),
    }
}

/// A way out that no choice of a side gives.
fn other_way_out(path: &Path, conflict: &Conflict) -> Option<String> {
    let word = |text: &[u8]| show::shell_word(&printable(text)).into_owned();
    let resolve = format!("{} {}", resolve_command(path), word(conflict.name()?.as_bytes()));
    match conflict.reason.as_ref()? {
        Reason::KeyTaken(_) => Some(format!("To give it a free key, run `{resolve} --set COLUMN=KEY`.")),
        Reason::Replaced(side) | Reason::Unsure(side) if conflict.has_both_records() => {
            let mut edits = Vec::new();
            for DisputedField { key, values } in conflict.fields() {
                if *values.get(*side) == values.base {
                    let value = values.get(side.other()).as_ref()?.text();
                    edits.push(word(&[&key.text(), &b"="[..], &value].concat()));
                }
            }
            (!edits.is_empty()).then(|| {
                format!(
                    "If it is the same row, first run `{resolve} --set {}`. Then --{} keeps both sides' edits.",
                    edits.join(" "),
                    side.name()
                )
            })
        }
        Reason::RemovedColumn {
            by,
            rename: Some(rename),
        } if conflict.fields().iter().all(|field| field.key != rename.new) => {
            let PossibleRename { old, new } = &**rename;
            let value = (*conflict.records().get(by.other()))?.get(old);
            let value = value.as_ref().map(Value::text).unwrap_or_default();
            Some(format!(
                "If {} is {} under a new name, first run `{resolve} --set {}`. Either way, --{} drops the old column.",
                key_name(new),
                key_name(old),
                word(&[&new.text(), &b"="[..], &value].concat()),
                by.name()
            ))
        }
        _ => None,
    }
}

/// A value, short and safe enough for one line of a message.
pub fn value(value: Option<&Value>) -> String {
    match value {
        Some(value) => excerpt(printable(&shown(value)).as_bytes()),
        None => "(absent)".into(),
    }
}

/// A field's name in a message.
pub fn key_name(key: &Key) -> String {
    if key.is_comments() {
        "comment".into()
    } else {
        excerpt(printable(&key.text()).as_bytes())
    }
}

/// Like [`key_name`], for what is in dispute in `conflict`. The first lines of a plain table need not be comments.
pub fn disputed_name(conflict: &Conflict, key: &Key) -> String {
    if conflict.subject == Subject::Lines {
        "text".into()
    } else {
        key_name(key)
    }
}

/// The heading, a line for each field in dispute, and why a policy in `rules` didn't settle it.
pub fn describe(path: &Path, conflict: &Conflict, rules: &Rules) -> String {
    let mut text = heading(path, conflict, rules);
    for DisputedField { key, values } in conflict.fields().into_iter().flat_map(by_path) {
        let values = values.as_ref().map(Option::as_ref);
        // Of a record that one side deleted, only what the other side changed is news.
        if conflict.kind == ConflictKind::ModifyDelete && values.ours.or(values.theirs) == values.base {
            continue;
        }
        let Sides { base, ours, theirs } = values.map(value);
        let _ = write!(
            text,
            "\n    {}: base {base} | ours {ours} | theirs {theirs}",
            disputed_name(conflict, &key)
        );
    }
    for remark in [doubt(conflict, rules), other_way_out(path, conflict)]
        .into_iter()
        .flatten()
    {
        let _ = write!(text, "\n    {remark}");
    }
    text
}

/// The parts of `field` that are in dispute, if it holds JSON, and otherwise all of it.
fn by_path(field: DisputedField) -> Vec<DisputedField> {
    let Sides { base, ours, theirs } = &field.values;
    let parts = crate::diff::differing_parts(&field.key, [ours, theirs, base]);
    if parts.is_empty() {
        return vec![field];
    }
    let parts = parts.into_iter().map(|(key, [ours, theirs, base])| DisputedField {
        key,
        values: Sides { base, ours, theirs },
    });
    parts.collect()
}

/// Why a merge policy left this conflict to the user, if it was unsure.
pub fn doubt(conflict: &Conflict, rules: &Rules) -> Option<String> {
    let (key, doubt) = conflict.doubt(rules)?;
    let reason = match doubt {
        Doubt::DayOrMonthFirst => {
            "its 14 digits may have the day or the month first. \
             In the schema, give it type = \"timestamp\" for day first, or type = \"integer\" for month first"
        }
        Doubt::MissingZone => "one time has a time zone and the other has none",
    };
    Some(format!(
        "The policy can't tell which {} is later: {reason}.",
        key_name(&key)
    ))
}

/// Writes a conflict as one line of JSON.
pub fn write_json(out: &mut impl Write, path: &Path, conflict: &Conflict, rules: &Rules) -> io::Result<()> {
    let name = conflict.name();
    let id = name.as_ref().map(|name| Value::from_text(name.as_bytes()));
    let mut object = object_with_fields(out, path, id.as_ref(), conflict.kind.name(), &conflict.fields())?;
    if let Some(reason) = &conflict.reason {
        object = object.string("reason", reason.name())?;
    }
    if !conflict.new_names.is_empty() {
        object = object.value("new_ids", Some(&Value::from_elements(&conflict.new_names)))?;
    }
    object.optional("key", conflict.key_value(&rules.label))?.end_line()
}

/// The members that every conflict has.
pub(super) fn object_with_fields<'a, W: Write>(
    out: &'a mut W,
    path: &Path,
    id: Option<&Value>,
    kind: &str,
    disputed: &[DisputedField],
) -> io::Result<Object<'a, W>> {
    let mut object = Object::new(out).path(path)?.value("id", id)?.string("kind", kind)?;
    let mut fields = Object::new(object.member("fields")?);
    for DisputedField { key, values } in disputed {
        let mut values = values.clone();
        tell_apart(&mut [&mut values.base, &mut values.ours, &mut values.theirs]);
        let mut field = Object::new(fields.member(&key.name())?);
        for version in Version::ALL {
            field = field.value(version.name(), values.get(version).as_ref())?;
        }
        field.close()?;
    }
    fields.close()?;
    Ok(object)
}

/// Tells the user what a merge has done that they should look at, though it is no conflict.
pub fn report_remarks(path: &Path, merged: &Merged) {
    for (side, column) in &merged.rewritten_columns {
        message::warning(format!(
            "{}: {} rewrote nearly all of the column {}, and the new values of {} went in as they were; check that they fit",
            show::path(path),
            side.name(),
            show::quoted(column),
            side.other().name()
        ));
    }
    for fold in &merged.folds {
        message::note(format!(
            "{}: both sides added the same record; {} was folded into {}",
            show::path(path),
            fold.dropped,
            fold.kept
        ));
    }
    if merged.fold_count > merged.folds.len() {
        message::note(format!(
            "… and {} more like these",
            merged.fold_count - merged.folds.len()
        ));
    }
}

/// Tells the user the first few conflicts of a merge, and how many more there are.
pub fn report_conflicts(path: &Path, merged: &Merged, rules: &Rules) {
    for conflict in &merged.conflicts {
        message::note(describe(path, conflict, rules));
    }
    let more = merged.conflict_count - merged.conflicts.len();
    if more > 0 {
        message::note(format!(
            "… and {} ({} in all); `git tsdb conflicts` lists them",
            counted(more, "more conflict"),
            merged.conflict_count
        ));
    }
}

/// The warning that theirs is the user's own work.
pub fn own_work_note(own_work: OwnWork) -> &'static str {
    match own_work {
        OwnWork::Rebase => "In a rebase, theirs is your own work, and ours is the branch that you are rebasing onto.",
        OwnWork::Stash => "When a stash is applied, theirs is your own work from the stash, and ours is the branch.",
        OwnWork::Uncommitted => {
            "Theirs is your own work, which is in no commit, and ours is the branch that you switched to."
        }
    }
}

/// The commands that resolve the conflicts between a table's markers.
pub fn next_step(path: &Path, own_work: Option<OwnWork>) -> String {
    let resolve = resolve_command(path);
    let choice = match own_work {
        Some(_) => format!("`{resolve} --theirs` to keep your own work in all (--ours drops it)"),
        None => format!("`{resolve} --ours` (or --theirs) for all"),
    };
    format!("run `{resolve}` to choose field by field, or {choice}")
}

/// What to do about a schema that git has as unmerged.
pub fn schema_step(path: &Path) -> String {
    format!(
        "resolve the conflict in the schema {} in an editor, and then run `git add {}`",
        show::path(path),
        show::shell_path(path)
    )
}

/// The ways out for an unmerged table whose markers are gone.
pub fn staging_step(path: &Path) -> String {
    let resolve = resolve_command(path);
    if !path.exists() {
        return format!("the file is missing, and `{resolve} --redo` brings it back with its conflicts");
    }
    format!("`{resolve} --redo` brings its conflicts back, and `{resolve}` checks and stages it as it is")
}

/// For a split table in which a merge has given one unique value to records in two parts.
pub fn repeats_step(path: &Path) -> String {
    format!(
        "git merged the parts one by one; `{}` keeps a record that both sides added once, and makes other repeats conflicts",
        resolve_command(path)
    )
}

/// How to start `resolve` on the table.
pub(super) fn resolve_command(path: &Path) -> String {
    format!("git tsdb resolve {}", show::shell_path(path))
}
