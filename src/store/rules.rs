//! Holds a table to its schema: all of it, or only what a write changes.

use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use bstr::ByteSlice;

use super::{Batch, Duplicates, Error, Join, Snapshot, Step, follow_links, read_whole};
use crate::model::{Id, Key, Records, Value, escape, table_of, unescape};
use crate::schema::{self, Reference, RuleError, Schema, UniqueKey, Violation};
use crate::support::sorter::Sorter;
use crate::support::{FileContext, FileError, show, without_dots};

/// The schema in the work tree for `database`: beside it, or else beside the file that it links to.
pub fn schema_of(database: &Path) -> Result<Option<Schema>, Error> {
    for path in [schema::path_of(database), schema::path_of(&follow_links(database))] {
        match path.metadata() {
            Err(error) if error.kind() == ErrorKind::NotFound => {}

            _ => return read_schema(&path).map(Some),
        }
    }
    Ok(None)
}

/// The schema in the file at `path`.
pub fn read_schema(path: &Path) -> Result<Schema, Error> {
    if !path.metadata().context("read", path)?.is_file() {
        Err(io::Error::other("not a regular file")).context("read", path)?;
    }
    Ok(Schema::parse(&show::path(path), &read_whole(path)?)?)
}

impl Batch {
    /// Fails if the batch breaks `schema`. `before` and `after` hold at least the batch's records, and `whole` gives
    /// all records after it.
    pub fn enforce(
        &self,
        schema: Option<&Schema>,
        before: &Snapshot,
        after: &Snapshot,
        whole: impl FnOnce() -> Result<Snapshot, Error>,
    ) -> Result<(), Error> {
        let Some(schema) = schema else {
            return Ok(());
        };
        let Some(violation) = first_new_violation(schema, before, after, whole)? else {
            return Ok(());
        };
        let last_action = self.actions().filter(|action| action.id == violation.id).last();
        Err(Box::new(self.locate(last_action, violation)).into())
    }
}

/// What a write breaks. Records that it leaves alone are not its concern, so a table can be fixed bit by bit.
/// `whole` gives every record after the write, and is only called if a unique field gets a new value.
pub fn first_new_violation(
    schema: &Schema,
    before: &Snapshot,
    after: &Snapshot,
    whole: impl FnOnce() -> Result<Snapshot, Error>,
) -> Result<Option<Violation>, Error> {
    let mut found = Vec::new();
    let mut unchanged_keys = schema.unique_keys();
    let mut changed_keys = Vec::new();
    for step in Join([before.cursor(), after.cursor()]) {
        let Step::Differs(_, [old, Some(new)]) = step else {
            continue;
        };
        schema.check(new, &mut found);
        if !found.is_empty() {
            return Ok(found.into_iter().next());
        }
        let now_changed =
            unchanged_keys.extract_if(.., |key| key.value_in(new) != old.and_then(|old| key.value_in(old)));
        changed_keys.extend(now_changed);
    }
    if changed_keys.is_empty() {
        return Ok(None);
    }
    let whole = whole()?.keyed_by(Some(schema));
    for key in &changed_keys {
        for group in Duplicates::under(&whole, key).spilling()?.groups() {
            if let Some(violation) = new_repeats(before, after, &whole, key, &group).last() {
                return Ok(Some(violation));
            }
        }
    }
    Ok(None)
}

/// The records of `group` share a value under `key` after a write. This blames those that the write gave it.
/// `before` and `after` hold at least the records that it changes, and `whole` holds all records after it.
pub fn new_repeats(
    before: &Snapshot,
    after: &Snapshot,
    whole: &Snapshot,
    key: &UniqueKey,
    group: &[Id],
) -> impl Iterator<Item = Violation> {
    let changed = group
        .iter()
        .filter(move |&&id| value_in(before, id, key) != value_in(after, id, key));
    changed.map(move |&id| {
        let other = if group[0] == id { group[1] } else { group[0] };
        not_unique(whole, key, id, other)
    })
}

fn value_in<'a>(snapshot: &'a Snapshot, id: Id, key: &UniqueKey) -> Option<Value<'a>> {
    key.value_in(snapshot.get(id)?)
}

/// The violation of the record `id`, which has the same value under `key` as the record `other`.
pub fn not_unique(snapshot: &Snapshot, key: &UniqueKey, id: Id, other: Id) -> Violation {
    let value = value_in(snapshot, id, key);
    let mut violation = Violation::not_unique(
        id,
        key,
        value.as_ref().map(Value::text).as_deref(),
        snapshot.name_of(other),
    );
    violation.name = snapshot.name_of(id);
    violation
}

/// The table that `reference`, in the schema of `database`, names.
pub fn target_of(database: &Path, reference: &Reference) -> PathBuf {
    without_dots(&table_of(database).with_file_name(&reference.table))
}

/// The first `most` violations in a table, but for those of references.
pub fn violations(schema: &Schema, snapshot: &Snapshot, most: usize) -> Result<Vec<Violation>, FileError> {
    let snapshot = &snapshot.clone().keyed_by(Some(schema));
    let mut found = Vec::new();
    if schema.constrains_records() {
        let by_run = snapshot.map_runs(|run, found: &mut Vec<Violation>| {
            for record in Records(run) {
                if found.len() < most {
                    schema.check(record, found);
                }
            }
        });
        found.extend(by_run.flatten().take(most));
    }
    for key in &schema.unique_keys() {
        for group in Duplicates::under(snapshot, key).spilling()?.groups() {
            for &id in group[1..].iter().take(most - found.len()) {
                found.push(not_unique(snapshot, key, id, group[0]));
            }
        }
    }
    Ok(found)
}

fn with_names(mut violations: Vec<Violation>, snapshot: &Snapshot) -> Vec<Violation> {
    for violation in &mut violations {
        violation.name = snapshot.name_of(violation.id);
    }
    violations
}

/// Like [`violations`], with references. `open` gives another table, or `None` if it is missing or not valid.
/// Such a table is one violation, however many records refer to it.
pub fn audit<E: From<FileError>>(
    database: &Path,
    schema: &Schema,
    snapshot: &Snapshot,
    open: impl Fn(&Path) -> Result<Option<Snapshot>, E>,
    most: usize,
) -> Result<Vec<Violation>, E> {
    let mut found = violations(schema, snapshot, most)?;
    let mut reported = Vec::new();
    for (key, reference) in schema.references() {
        let path = target_of(database, reference);
        let mut place = show::path(&path);
        let Some(target) = open(&path)? else {
            if found.len() < most
                && !reported.contains(&path)
                && let Some((id, value)) = first_reference(snapshot, key)
            {
                found.push(Violation::new(
                    id,
                    key,
                    Some(&value),
                    RuleError::UnreadableTarget(place),
                ));
                reported.push(path);
            }
            continue;
        };
        if let Some(target_key) = &reference.key {
            place += &format!("#{}", show::excerpt(target_key.stored()));
        }
        let visited = visit_dangling(snapshot, key, &target, reference.key.as_ref(), |id, value| {
            if found.len() < most {
                found.push(Violation::new(
                    id,
                    key,
                    Some(value),
                    RuleError::Reference(place.clone()),
                ));
            }
        });
        visited.spilling()?;
    }
    Ok(with_names(found, &snapshot.clone().keyed_by(Some(schema))))
}

/// The first record that has a value under `key`, and that value or its first element.
fn first_reference(snapshot: &Snapshot, key: &Key) -> Option<(Id, Vec<u8>)> {
    let mut records = snapshot.records();
    records.find_map(|record| Some((record.id(), record.get(key)?.items().into_iter().next()?)))
}

/// Visits each value under `key` in `source` that `target` lacks: as an id, or under `target_key`.
///
/// The values of both tables are sorted together. A target's row has no id, so it comes before the rows that refer to it.
fn visit_dangling(
    source: &Snapshot,
    key: &Key,
    target: &Snapshot,
    target_key: Option<&Key>,
    mut visit: impl FnMut(Id, &[u8]),
) -> io::Result<()> {
    let mut rows = Sorter::default();
    for record in target.records() {
        let Some(target_key) = target_key else {
            rows.push(&[&escape(&record.name()), b"\0"])?;
            continue;
        };
        if let Some(value) = record.get(target_key) {
            rows.push(&[&escape(&value.text()), b"\0"])?;
        }
    }
    for record in source.records() {
        for item in record.get(key).map(|value| value.items()).unwrap_or_default() {
            rows.push(&[&escape(&item), b"\0", record.id().as_bytes()])?;
        }
    }
    let rows = rows.finish()?;
    let mut last_in_target = None;
    for (value, id) in rows.rows().filter_map(|row| row.split_once_str(b"\0")) {
        if id.is_empty() {
            last_in_target = Some(value);
        } else if last_in_target != Some(value) {
            visit(Id::of_verified(id), &unescape(value));
        }
    }
    Ok(())
}
