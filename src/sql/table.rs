//! Which columns a table has.
//!
//! Column 0 is the id, and then there is one for each key. A field that a record lacks is `NULL`.
//! A plain table hides column 0, and has the others in the order of its file.

use std::collections::{BTreeMap, HashSet};
use std::sync::OnceLock;

use rusqlite::types::ValueRef;

use super::value;
use super::value::Kinds;
use crate::exchange::ID_COLUMN;
use crate::model::{Key, Record, Records};
use crate::schema::{Schema, Type};
use crate::search::sum_by_key;
use crate::store::Snapshot;
use crate::support::buffer::Bytes;
use crate::support::show::typeable;

/// A snapshot, with the columns that SQL sees in it.
pub struct SqlTable {
    pub(super) records: Snapshot,
    /// The name of column 0.
    pub(super) id_name: String,
    /// The columns after the id.
    pub(super) columns: Vec<Column>,
    /// The *address* of a record is where it starts in the text of all records. These are those of the rope's pieces.
    piece_addresses: Vec<usize>,
}

/// The column of one key.
pub(super) struct Column {
    pub name: String,
    pub key: Key<'static>,
    pub kinds: Kinds,
    /// Its type in the schema.
    pub declared: Option<Type>,
    /// Where each spelling of each number occurs. `spelling` builds it when it is first needed.
    pub spellings: OnceLock<Bytes>,
}

impl SqlTable {
    /// Reads all of `records` once, to find the columns. A field that only `schema` knows gets one too.
    pub fn new(records: Snapshot, schema: Option<&Schema>) -> Self {
        let found = sum_by_key(&records, Kinds::of);
        let mut kinds: BTreeMap<Key, Kinds> = found
            .into_iter()
            .map(|(key, kinds)| (key.into_owned(), kinds))
            .collect();
        for key in schema.iter().flat_map(|schema| schema.rules.keys()) {
            kinds.entry(key.clone()).or_default();
        }
        let first = match (&records.columns, schema) {
            (Some(columns), _) => &columns.keys[..],
            (None, Some(schema)) => &schema.columns,
            (None, None) => &[],
        };
        let mut in_order: Vec<_> = first
            .iter()
            .map(|key| (key.clone(), kinds.remove(key).unwrap_or_default()))
            .collect();
        in_order.extend(kinds);

        let mut taken = HashSet::new();
        if records.has_ids() {
            taken.insert(ID_COLUMN.to_owned());
        }
        let mut columns = Vec::new();
        for (key, kinds) in in_order {
            columns.push(Column {
                name: claim_name(&typeable(&key.text()), &mut taken),
                declared: schema.and_then(|schema| schema.type_of(&key)),
                key,
                kinds,
                spellings: OnceLock::new(),
            });
        }
        let id_name = if !records.has_ids() {
            claim_name("_row", &mut taken)
        } else {
            ID_COLUMN.into()
        };
        let mut piece_addresses = vec![0];
        for piece in records.rope().pieces() {
            piece_addresses.push(piece_addresses[piece_addresses.len() - 1] + piece.len());
        }
        Self {
            records,
            id_name,
            columns,
            piece_addresses,
        }
    }

    /// Adds a column for a field that no record has yet.
    pub(super) fn add_column(&mut self, name: &str) {
        self.columns.push(Column {
            name: name.into(),
            key: Key::from_text(name.as_bytes()).into_owned(),
            kinds: Kinds::default(),
            declared: None,
            spellings: OnceLock::new(),
        });
    }

    /// The column with SQLite's `number`. `None` for number 0, the id.
    #[inline]
    pub(super) fn column(&self, number: i32) -> Option<&Column> {
        self.columns.get(usize::try_from(number - 1).ok()?)
    }

    /// The column that a statement may call `name`.
    pub(super) fn column_named(&self, name: &str) -> Option<&Column> {
        self.columns
            .iter()
            .find(|column| column.name.eq_ignore_ascii_case(name))
    }

    /// The names of all columns, the id's too.
    pub fn column_names(&self) -> impl Iterator<Item = &str> {
        std::iter::once(self.id_name.as_str()).chain(self.columns.iter().map(|column| column.name.as_str()))
    }

    /// The record at `address`. `None` at the end.
    #[inline]
    pub(super) fn record_at(&self, address: usize) -> Option<Record<'_>> {
        let index = self.piece_addresses.partition_point(|&start| start <= address) - 1;
        let piece = self.records.rope().piece(index)?;
        Some(Record::first_of(&piece[address - self.piece_addresses[index]..]))
    }

    /// What `work` gives for each record, with its address, in order. The work is shared among the cores.
    pub(super) fn map_records<'a, T: Send>(
        &'a self,
        work: impl Fn(Record<'a>) -> Option<T> + Sync,
    ) -> impl Iterator<Item = (usize, T)> {
        let parts = self
            .records
            .map_runs(move |run, (length, found): &mut (usize, Vec<(usize, T)>)| {
                for record in Records(run) {
                    found.extend(work(record).map(|result| (*length, result)));
                    *length += record.text().len();
                }
            });
        let mut next_start = 0;
        parts.flat_map(move |(length, found)| {
            let start = next_start;
            next_start += length;
            found.into_iter().map(move |(offset, result)| (start + offset, result))
        })
    }
}

impl Column {
    /// Hands this column's value in `record` to `take`.
    #[inline]
    pub fn with_value<T>(&self, record: Record, take: impl FnOnce(ValueRef) -> T) -> T {
        match record.stored_value(&self.key) {
            Some(stored) => value::with_stored(stored, take),
            None => take(ValueRef::Null),
        }
    }
}

/// `name` as an SQL identifier.
pub fn quote(name: &str) -> String {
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
