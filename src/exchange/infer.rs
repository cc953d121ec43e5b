//! A schema to start from, worked out from the records.
//!
//! The records always meet it. What may hold only by chance, `unique` and `values`, is suggested in comments.

use std::collections::{BTreeSet, HashSet};

use super::import::{FileColumn, FileColumns};
use crate::model::Key;
use crate::schema::{Draft, Type};
use crate::search::{Counts, count_keys};
use crate::store::{Duplicates, Snapshot};

/// The narrowest first.
const TYPES: [Type; 7] = [
    Type::Array,
    Type::Timestamp,
    Type::Boolean,
    Type::Integer,
    Type::Number,
    Type::Date,
    Type::String,
];

/// The text of a schema file that describes `records`.
pub fn schema(records: &Snapshot) -> std::io::Result<String> {
    let total = records.count();
    let mut draft = Draft::default();
    draft.line("closed = false");
    for (key, counts) in count_keys(records, |value| TYPES.map(|kind| kind.accepts(value))) {
        draft.field(&key);
        let kind = narrowest_type(&counts);
        if let Some(kind) = kind {
            draft.field_type(kind);
        }
        if counts.records == total {
            draft.line("required = true");
        }
        if !matches!(kind, Some(Type::String | Type::Integer)) || counts.records <= 1 {
            continue;
        }
        if kind == Some(Type::String)
            && let Some(values) = few_values(records, &key)
            && 2 * values.len() <= counts.records
        {
            draft.suggest_values(&values);
        } else if !has_repeats(records, &key)? {
            draft.line("# unique = true");
        }
    }
    Ok(draft.finish())
}

/// The text of the schema that an imported file implies: its `columns`, their types, and its `keys` as unique.
///
/// `records` are those after the import.
pub fn schema_of_file(records: &Snapshot, file: &FileColumns, keys: &[Key]) -> String {
    let total = records.count();
    let counted = count_keys(records, |value| TYPES.map(|kind| kind.accepts(value)));
    let mut draft = Draft::default();
    let columns: Vec<Key> = file.all().iter().map(|column| column.key.clone()).collect();
    draft.list("columns", &columns);
    let is_in_all = |key: &Key| counted.get(key).map_or(0, |counts| counts.records) == total;
    // A key is required, so with a record that lacks a part of it, it can only be unique.
    let is_key = !keys.is_empty() && keys.iter().all(is_in_all);
    if is_key {
        draft.list("key", keys);
    }
    // `key` implies this rule. Written out, it still holds if someone chooses another key, and scripts find it.
    if keys.len() > 1 {
        draft.list("unique", keys);
    }
    for column in file.all() {
        draft.field(&column.key);
        let counts = counted.get(&column.key);
        if let Some(kind) = type_of_column(records, column, counts) {
            draft.field_type(kind);
        }
        if !is_key && keys.contains(&column.key) && is_in_all(&column.key) {
            draft.line("required = true");
        }
        if keys == std::slice::from_ref(&column.key) {
            draft.line("unique = true");
        }
    }
    draft.finish()
}

/// A type that every value has, and with which an export gives each the type that it had in the file.
fn type_of_column(records: &Snapshot, column: &FileColumn, counts: Option<&Counts<{ TYPES.len() }>>) -> Option<Type> {
    let wanted = match column {
        FileColumn {
            declared: Some(kind), ..
        } => *kind,
        FileColumn {
            has_text: true,
            has_non_text: false,
            ..
        } => Type::String,
        _ => {
            let counts = counts?;
            let mut fitting = TYPES
                .into_iter()
                .zip(counts.passed)
                .filter(|(_, passed)| *passed == counts.records);
            // In a file from elsewhere, fourteen digits are a number.
            let (kind, _) = fitting.find(|(kind, _)| *kind != Type::Timestamp)?;
            let would_retype = if kind == Type::String {
                column.has_non_text
            } else {
                column.has_text
            };
            return if would_retype { None } else { Some(kind) };
        }
    };
    let mut values = records.records().filter_map(|record| record.get(&column.key));
    if values.all(|value| wanted.accepts(&value)) {
        Some(wanted)
    } else {
        None
    }
}

/// The first of [`TYPES`] that all values have.
fn narrowest_type(counts: &Counts<{ TYPES.len() }>) -> Option<Type> {
    let place = counts.passed.iter().position(|&passed| passed == counts.records)?;
    Some(TYPES[place])
}

/// The different values under `key`, sorted, if they are few and short enough to list.
fn few_values(records: &Snapshot, key: &Key) -> Option<Vec<String>> {
    const MOST: usize = 8;
    const LONGEST: usize = 40;
    let mut seen = BTreeSet::new();
    for value in records.records().filter_map(|record| record.get(key)) {
        if value.stored().len() > LONGEST {
            return None;
        }
        seen.insert(value.text().into_owned());
        if seen.len() > MOST {
            return None;
        }
    }
    Some(
        seen.iter()
            .map(|value| String::from_utf8_lossy(value).into_owned())
            .collect(),
    )
}

/// Whether two records have the same value under `key`.
fn has_repeats(records: &Snapshot, key: &Key) -> std::io::Result<bool> {
    // Most fields repeat early, which spares the full search.
    const FIRST: usize = 5000;
    let mut seen = HashSet::new();
    for record in records.records().take(FIRST) {
        if let Some(value) = record.get(key)
            && !seen.insert(value)
        {
            return Ok(true);
        }
    }
    Ok(Duplicates::of(records, key)?.groups().next().is_some())
}
