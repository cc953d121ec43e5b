//! A schema to start from, worked out from the records.

use std::collections::BTreeSet;

use crate::format::Key;
use crate::schema::{Draft, Type};
use crate::search::count_keys;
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

/// The records meet it. What may hold by chance, `unique` and `values`, is only suggested, in comments.
pub fn schema(records: &Snapshot) -> std::io::Result<String> {
    let (mut draft, total) = (Draft::default(), records.count());
    draft.line(true, "closed = false");
    for (key, counts) in count_keys(records, |value| TYPES.map(|kind| kind.accepts(value))) {
        let kind = TYPES
            .into_iter()
            .zip(counts.passed)
            .find(|(_, passed)| *passed == counts.records)
            .map(|(kind, _)| kind);
        draft
            .field(&key)
            .kind(kind)
            .line(counts.records == total, "required = true");
        if matches!(kind, Some(Type::String | Type::Integer)) && counts.records > 1 {
            match few_values(records, &key)
                .filter(|values| kind == Some(Type::String) && 2 * values.len() <= counts.records)
            {
                Some(values) => draft.suggest_values(&values),
                None => draft.line(!repeats(records, &key)?, "# unique = true"),
            };
        }
    }
    Ok(draft.0)
}

fn few_values(records: &Snapshot, key: &Key) -> Option<Vec<String>> {
    const MOST: usize = 8;
    const LONGEST: usize = 40;
    let mut seen = BTreeSet::new();
    for value in records.records().filter_map(|record| record.get(key)) {
        if value.stored().len() > LONGEST || seen.insert(value.text().into_owned()) && seen.len() > MOST {
            return None;
        }
    }
    Some(
        seen.iter()
            .map(|value| String::from_utf8_lossy(value).into_owned())
            .collect(),
    )
}

fn repeats(records: &Snapshot, key: &Key) -> std::io::Result<bool> {
    // Most fields repeat early, which spares the full search.
    const FIRST: usize = 5000;
    let mut seen = std::collections::HashSet::new();
    let repeats_early = records
        .records()
        .take(FIRST)
        .filter_map(|record| record.get(key))
        .any(|value| !seen.insert(value));
    Ok(repeats_early || Duplicates::of(records, key)?.groups().next().is_some())
}
