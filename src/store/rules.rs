//! Holds a table to its schema: all of it, or only what a write changes.

use std::collections::HashMap;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use super::database::follow_links;
use super::{Duplicates, Error, Join, Snapshot, Step, decode, read_whole};
use crate::format::action::Op;
use crate::format::{Id, Key, LocatedError, Records, encoding, escape, unescape};
use crate::schema::{self, Reference, RuleError, Schema, Violation};
use crate::support::bytes::{Bytes, lines_at};
use crate::support::sorter::Sorter;
use crate::support::{FileContext, FileError, text, without_dots};

/// The schema in the work tree for `database`: beside it, or else beside the file that it links to.
pub fn schema_of(database: &Path) -> Result<Option<Schema>, Error> {
    for path in [schema::path_of(database), schema::path_of(&follow_links(database))] {
        match path.metadata() {
            Err(error) if error.kind() == ErrorKind::NotFound => {}
            Ok(meta) if !meta.is_file() => Err(std::io::Error::other("not a regular file")).context("read", &path)?,
            _ => return Ok(Some(Schema::parse(&text::path(&path), &read_whole(&path)?)?)),
        }
    }
    Ok(None)
}

/// What a write breaks. Records that it leaves alone are not its concern, so a table can be mended bit by bit.
/// `whole` gives every record after the write, and is only called if a unique field gets a new value.
pub fn first_new_violation(
    schema: &Schema,
    before: &Snapshot,
    after: &Snapshot,
    whole: impl FnOnce() -> Result<Snapshot, Error>,
) -> Result<Option<Violation>, Error> {
    let (mut found, mut unclaimed, mut claimed) = (Vec::new(), schema.unique_keys().collect::<Vec<_>>(), Vec::new());
    for step in Join([before.cursor(), after.cursor()]) {
        let Step::Differs(_, [old, Some(new)]) = step else {
            continue;
        };
        schema.check(new, &mut found);
        if !found.is_empty() {
            return Ok(found.into_iter().next());
        }
        claimed.extend(unclaimed.extract_if(.., |key| new.get(key) != old.and_then(|old| old.get(key))));
    }
    let Some(whole) = (!claimed.is_empty()).then(whole).transpose()? else {
        return Ok(None);
    };
    for key in claimed {
        for group in Duplicates::of(&whole, key).spilling()?.groups() {
            let value_in = |snapshot: &Snapshot, id| snapshot.get(id)?.get(key).map(|value| value.into_owned());
            if let Some(&id) = group.iter().rfind(|&&id| value_in(before, id) != value_in(after, id)) {
                return Ok(Some(not_unique(&whole, key, id, group[usize::from(group[0] == id)])));
            }
        }
    }
    Ok(None)
}

pub fn not_unique(snapshot: &Snapshot, key: &Key, id: Id, other: Id) -> Violation {
    let value = snapshot.get(id).and_then(|record| record.get(key));
    Violation::new(
        id,
        key,
        value.as_ref().map(|value| value.text()).as_deref(),
        RuleError::Unique(other),
    )
}

/// The table that `reference`, in the schema of `database`, names.
pub fn target_of(database: &Path, reference: &Reference) -> PathBuf {
    without_dots(&database.with_file_name(&reference.table))
}

/// The first `most` violations in a table, but for those of references.
pub fn violations(schema: &Schema, snapshot: &Snapshot, most: usize) -> Result<Vec<Violation>, FileError> {
    let check = |run: &[u8], found: &mut Vec<Violation>| {
        for record in Records(run) {
            if found.len() < most {
                schema.check(record, found);
            }
        }
    };
    let by_record = schema.constrains_records().then(|| snapshot.map_runs(check).flatten());
    let mut found: Vec<_> = by_record.into_iter().flatten().take(most).collect();
    for key in schema.unique_keys() {
        let duplicates = Duplicates::of(snapshot, key).spilling()?;
        let pairs = duplicates
            .groups()
            .flat_map(|group| (1..group.len()).map(move |at| (group[at], group[0])));
        found.extend(
            pairs
                .take(most - found.len())
                .map(|(id, first)| not_unique(snapshot, key, id, first)),
        );
    }
    Ok(found)
}

/// Like [`violations`], with references. `open` gives another table, or `None` if it is missing or not valid.
pub fn audit<E: From<FileError>>(
    database: &Path,
    schema: &Schema,
    snapshot: &Snapshot,
    open: impl Fn(&Path) -> Result<Option<Snapshot>, E>,
    most: usize,
) -> Result<Vec<Violation>, E> {
    let mut found = violations(schema, snapshot, most)?;
    for (key, reference) in schema.references() {
        let path = target_of(database, reference);
        let target = open(&path)?;
        let field = reference
            .key
            .as_ref()
            .map_or_else(String::new, |key| format!("#{}", text::excerpt(key.stored())));
        let place = format!(
            "{}{field}{}",
            text::path(&path),
            if target.is_some() { "" } else { ", which can't be read" }
        );
        let report = |id, value: &[u8]| {
            if found.len() < most {
                found.push(Violation::new(
                    id,
                    key,
                    Some(value),
                    RuleError::Reference(place.clone()),
                ));
            }
        };
        dangling(
            snapshot,
            key,
            &target.unwrap_or_default(),
            reference.key.as_ref(),
            report,
        )
        .spilling()?;
    }
    Ok(found)
}

/// Sorts the values of both tables together. A target's row has no id, so it comes before the rows that refer to it.
fn dangling(
    source: &Snapshot,
    key: &Key,
    target: &Snapshot,
    target_key: Option<&Key>,
    mut report: impl FnMut(Id, &[u8]),
) -> std::io::Result<()> {
    let mut rows = Sorter::default();
    for record in target.records() {
        match target_key.map(|key| record.get(key)) {
            None => rows.push(&[record.id().as_bytes(), b"\0"])?,
            Some(value) => value
                .iter()
                .try_for_each(|value| rows.push(&[&escape(&value.text()), b"\0"]))?,
        }
    }
    for record in source.records() {
        for item in record.get(key).map(|value| value.items()).unwrap_or_default() {
            rows.push(&[&escape(&item), b"\0", record.id().as_bytes()])?;
        }
    }
    let (rows, mut known) = (rows.finish()?, None);
    for (value, id) in rows
        .rows()
        .filter_map(|row| bstr::ByteSlice::split_once_str(row, b"\0"))
    {
        if id.is_empty() {
            known = Some(value);
        } else if known != Some(value) {
            report(Id::of_verified(id), &unescape(value));
        }
    }
    Ok(())
}

/// Gives each violation the last line of the file that is about its record. They come back in the order of lines.
pub fn locate(
    name: &str,
    source: &std::sync::Arc<Bytes>,
    violations: Vec<Violation>,
) -> Result<Vec<LocatedError<Violation>>, Error> {
    if violations.is_empty() {
        return Ok(Vec::new());
    }
    let text = decode(source)?;
    let mut lines: HashMap<Id, (usize, &[u8])> = violations.iter().map(|one| (one.id, (0, &[][..]))).collect();
    for ((_, line), number) in lines_at(&text[encoding::bom_len(&text)..]).zip(1..) {
        let id = Id::starting(&line[usize::from(Op::from_code(line[0]).is_some())..]);
        if let Some(place) = id.and_then(|id| lines.get_mut(&id)) {
            *place = (number, line);
        }
    }
    let locate = |one: Violation| LocatedError::new(name, lines[&one.id].0, lines[&one.id].1, one);
    let mut faults: Vec<_> = violations.into_iter().map(locate).collect();
    faults.sort_by_key(|fault| fault.line);
    Ok(faults)
}
