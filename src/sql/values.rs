//! Which columns a table has, and what SQL value each field is.

use std::collections::HashSet;

use rusqlite::types::ValueRef;

use crate::exchange::{ID_COLUMN, json_out};
use crate::format::number::Number;
use crate::format::{Key, Record, Value};
use crate::schema::{Schema, Type};
use crate::search::count_keys;
use crate::store::Snapshot;
use crate::support::text::printable;

pub struct Table {
    pub(super) records: Snapshot,
    /// After the id.
    pub(super) columns: Vec<Column>,
}

pub(super) struct Column {
    name: String,
    key: Key<'static>,
    affinity: Affinity,
}

/// Decides whether `zip = '90210'` and `age = '30'` find what their writer means.
#[derive(Clone, Copy, PartialEq)]
enum Affinity {
    /// Every value is a number.
    Numeric,
    /// No value is a number, or the digits are codes: the schema says so, or one has a leading zero.
    Text,
    /// Each value has its own type.
    Mixed,
}

pub(super) fn quote(name: &str) -> String {
    format!("\"{}\"", name.replace('"', "\"\""))
}

/// An integer past 64 bits stays text: as a float it would equal its neighbours.
#[inline]
fn number(stored: &[u8]) -> Option<ValueRef<'static>> {
    Number::parse(stored)?;
    let text = std::str::from_utf8(stored).ok()?;
    match text.contains('.') {
        true => text
            .parse()
            .ok()
            .filter(|real: &f64| real.is_finite())
            .map(ValueRef::Real),
        false => text.parse().ok().map(ValueRef::Integer),
    }
}

impl Table {
    pub fn new(records: Snapshot, schema: Option<&Schema>) -> Self {
        const SURELY_FITS: usize = 18;
        let is_code = |text: &[u8]| matches!(text, [b'0', _, ..]) && text.iter().all(u8::is_ascii_digit);
        let is_number = |text: &[u8]| match text {
            [b'-' | b'0'..=b'9', ..] if text.len() <= SURELY_FITS => Number::parse(text).is_some(),
            [b'-' | b'0'..=b'9', ..] => number(text).is_some(),
            _ => false,
        };
        let found = count_keys(&records, |value| [is_number(value.stored()), is_code(value.stored())]);
        let mut affinities: std::collections::BTreeMap<Key, Affinity> = (found.into_iter())
            .map(|(key, counts)| {
                let affinity = match (schema.and_then(|schema| schema.type_of(&key)), counts.passed) {
                    (Some(Type::String | Type::Bytes), _) | (_, [0, _] | [_, (1..)]) => Affinity::Text,
                    (_, [numbers, _]) if numbers == counts.records => Affinity::Numeric,
                    _ => Affinity::Mixed,
                };
                (key.into_owned(), affinity)
            })
            .collect();
        for key in schema.iter().flat_map(|schema| schema.rules.keys()) {
            affinities.entry(key.clone()).or_insert(Affinity::Mixed);
        }
        // SQL ignores the case of names, so a second `Name` becomes `name:2`.
        let mut taken = HashSet::from([ID_COLUMN.to_owned()]);
        let column = |(key, affinity): (Key<'static>, Affinity)| {
            let plain = printable(&key.text()).into_owned();
            let mut names = [plain.clone()]
                .into_iter()
                .chain((2..).map(|number| format!("{plain}:{number}")));
            Column {
                name: names
                    .find(|name| taken.insert(name.to_ascii_lowercase()))
                    .unwrap_or_default(),
                key,
                affinity,
            }
        };
        Self {
            columns: affinities.into_iter().map(column).collect(),
            records,
        }
    }

    /// `None` for number 0, the id.
    pub(super) fn column(&self, number: i32) -> Option<&Column> {
        self.columns.get(usize::try_from(number - 1).ok()?)
    }

    pub(super) fn column_names(&self) -> impl Iterator<Item = String> {
        [ID_COLUMN.into()]
            .into_iter()
            .chain(self.columns.iter().map(|column| column.name.clone()))
    }

    pub(super) fn declaration(&self) -> String {
        let column = |column: &Column| {
            format!(
                ", {} {}",
                quote(&column.name),
                ["NUMERIC", "TEXT", ""][column.affinity as usize]
            )
        };
        format!(
            "CREATE TABLE x({ID_COLUMN} TEXT PRIMARY KEY{}) WITHOUT ROWID",
            self.columns.iter().map(column).collect::<String>()
        )
    }
}

impl Column {
    /// Hands this column's value in `record` to `take`. An array is its JSON text.
    #[inline]
    pub fn with_value<T>(&self, record: Record, take: impl FnOnce(ValueRef) -> T) -> T {
        let Some(stored) = record.stored_value(&self.key) else {
            return take(ValueRef::Null);
        };
        if let Some(number) = (self.affinity != Affinity::Text).then(|| number(stored)).flatten() {
            return take(number);
        } else if !stored
            .iter()
            .fold(false, |found, &byte| found | (byte == b'\\') | (byte < b' '))
        {
            return take(ValueRef::Text(stored));
        }
        let (value, mut json) = (Value::from_stored(stored), Vec::new());
        let is_json = value.is_array() && json_out::write_untyped(&mut json, Some(&value)).is_ok();
        take(ValueRef::Text(&if is_json { json.into() } else { value.text() }))
    }
}
