//! Which columns a table has, and what SQL value each field is.
//!
//! Column 0 is the id, and then there is one for each key. A field that a record lacks is `NULL`.
//! A plain table hides column 0, and has the others in the order of its file.

use std::collections::{BTreeMap, HashSet};

use rusqlite::types::ValueRef;

use crate::exchange::{ID_COLUMN, json_out};
use crate::format::number::Number;
use crate::format::{Key, Record, Value};
use crate::schema::{Schema, Type};
use crate::search::{Counts, count_keys};
use crate::store::Snapshot;
use crate::support::text::printable;

/// A snapshot, with the columns that SQL sees in it.
pub struct Table {
    pub(super) records: Snapshot,
    /// The name of column 0.
    id_name: String,
    /// The columns after the id.
    pub(super) columns: Vec<Column>,
}

/// The column of one key.
pub(super) struct Column {
    name: String,
    key: Key<'static>,
    affinity: Affinity,
}

/// How SQLite converts what a column is compared with. It decides whether `zip = '90210'` and `age = '30'` find what
/// their writer means.
#[derive(Clone, Copy, PartialEq)]
enum Affinity {
    /// Every value is a number.
    Numeric,
    /// No value is a number, or the digits are codes: the schema says so, or one has a leading zero.
    Text,
    /// Each value has its own type.
    Mixed,
}

impl Affinity {
    /// `counts` are those of [`is_number`] and [`is_code`].
    fn of(declared: Option<Type>, counts: Counts<2>) -> Self {
        let [numbers, codes] = counts.passed;
        if matches!(declared, Some(Type::String | Type::Bytes)) || numbers == 0 || codes > 0 {
            Self::Text
        } else if numbers == counts.records {
            Self::Numeric
        } else {
            Self::Mixed
        }
    }

    /// The type that gives a column this affinity.
    fn sql_type(self) -> &'static str {
        match self {
            Self::Numeric => "NUMERIC",
            Self::Text => "TEXT",
            Self::Mixed => "",
        }
    }
}

impl Table {
    /// Reads all of `records` once, to find the columns. A field that only `schema` knows gets one too.
    pub fn new(records: Snapshot, schema: Option<&Schema>) -> Self {
        let mut affinities = BTreeMap::new();
        for (key, counts) in count_keys(&records, |value| [is_number(value.stored()), is_code(value.stored())]) {
            let declared = schema.and_then(|schema| schema.type_of(&key));
            affinities.insert(key.into_owned(), Affinity::of(declared, counts));
        }
        if let Some(schema) = schema {
            for key in schema.rules.keys() {
                affinities.entry(key.clone()).or_insert(Affinity::Mixed);
            }
        }
        let mut in_order = Vec::new();
        let first = match (&records.columns, schema) {
            (Some(columns), _) => &columns.keys[..],
            (None, Some(schema)) => &schema.columns,
            (None, None) => &[],
        };
        for key in first {
            in_order.push((key.clone(), affinities.remove(key).unwrap_or(Affinity::Mixed)));
        }
        in_order.extend(affinities);

        let mut taken = HashSet::new();
        if !records.is_plain() {
            taken.insert(ID_COLUMN.to_owned());
        }
        let mut columns = Vec::new();
        for (key, affinity) in in_order {
            let name = claim_name(&printable(&key.text()), &mut taken);
            columns.push(Column { name, key, affinity });
        }
        let id_name = if records.is_plain() {
            claim_name("_row", &mut taken)
        } else {
            ID_COLUMN.into()
        };
        Self {
            records,
            id_name,
            columns,
        }
    }

    /// The column with SQLite's `number`. `None` for number 0, the id.
    pub(super) fn column(&self, number: i32) -> Option<&Column> {
        self.columns.get(usize::try_from(number - 1).ok()?)
    }

    /// The names of all columns, the id's too.
    pub(super) fn column_names(&self) -> impl Iterator<Item = String> {
        let names = self.columns.iter().map(|column| column.name.clone());
        std::iter::once(self.id_name.clone()).chain(names)
    }

    /// The statement that tells SQLite the columns. It ignores the table's name.
    pub(super) fn declaration(&self) -> String {
        let hidden = if self.records.is_plain() { "HIDDEN" } else { "" };
        let mut columns = format!("{} TEXT {hidden} PRIMARY KEY", quote(&self.id_name));
        for column in &self.columns {
            columns += &format!(", {} {}", quote(&column.name), column.affinity.sql_type());
        }
        format!("CREATE TABLE x({columns}) WITHOUT ROWID")
    }
}

impl Column {
    /// Hands this column's value in `record` to `take`. An array is its JSON text.
    #[inline]
    pub fn with_value<T>(&self, record: Record, take: impl FnOnce(ValueRef) -> T) -> T {
        let Some(stored) = record.stored_value(&self.key) else {
            return take(ValueRef::Null);
        };
        if self.affinity != Affinity::Text
            && let Some(number) = sql_number(stored)
        {
            return take(number);
        }
        // Without these bytes, a string is its own text and an array its own JSON. No early exit, so that the loop is
        // vectorised.
        let needs_decoding = stored
            .iter()
            .fold(false, |found, &byte| found | (byte == b'\\') | (byte < b' '));
        if !needs_decoding {
            return take(ValueRef::Text(stored));
        }
        let value = Value::from_stored(stored);
        let mut json = Vec::new();
        if value.is_array() && json_out::write_untyped(&mut json, Some(&value)).is_ok() {
            return take(ValueRef::Text(&json));
        }
        take(ValueRef::Text(&value.text()))
    }
}

/// `name` as an SQL identifier.
pub(super) fn quote(name: &str) -> String {
    format!("\"{}\"", name.replace('"', "\"\""))
}

/// `wanted`, or `wanted:2` and so on if that is taken. SQL ignores the case of names, so `taken` is in lower case.
fn claim_name(wanted: &str, taken: &mut HashSet<String>) -> String {
    let mut name = wanted.to_owned();
    let mut number = 1;
    while !taken.insert(name.to_ascii_lowercase()) {
        number += 1;
        name = format!("{wanted}:{number}");
    }
    name
}

/// A value as an SQL number. An integer past 64 bits stays text: as a float it would equal its neighbours.
#[inline]
fn sql_number(stored: &[u8]) -> Option<ValueRef<'static>> {
    Number::parse(stored)?;
    let text = std::str::from_utf8(stored).ok()?;
    if !text.contains('.') {
        return text.parse().ok().map(ValueRef::Integer);
    }
    let real: f64 = text.parse().ok()?;
    if real.is_finite() {
        Some(ValueRef::Real(real))
    } else {
        None
    }
}

/// Whether [`sql_number`] would give a number. Short text needn't be converted to know that.
#[inline]
fn is_number(stored: &[u8]) -> bool {
    const SURELY_FITS: usize = 18;
    match stored {
        [b'-' | b'0'..=b'9', ..] if stored.len() <= SURELY_FITS => Number::parse(stored).is_some(),
        [b'-' | b'0'..=b'9', ..] => sql_number(stored).is_some(),
        _ => false,
    }
}

/// Whether `stored` is digits with a leading zero, such as `007`.
#[inline]
fn is_code(stored: &[u8]) -> bool {
    matches!(stored, [b'0', _, ..]) && stored.iter().all(u8::is_ascii_digit)
}
