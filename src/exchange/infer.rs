//! A schema to start from, worked out from the records.
//!
//! The records always meet it. What may hold only by chance, `unique` and `values`, is suggested in comments.

use std::collections::{BTreeSet, HashSet};

use crate::format::Key;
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
