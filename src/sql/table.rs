//! Which columns a table has.
//!
//! Column 0 is the id, and then there is one for each key. A field that a record lacks is `NULL`.
//! A plain table hides column 0, and has the others in the order of its file.

use std::collections::{BTreeMap, HashSet};

use rusqlite::types::ValueRef;

use super::compile::Twin;
use super::kinds::Kinds;
use super::view::View;
use super::{Error, value};
use crate::exchange::ID_COLUMN;
use crate::model::{Id, Key, Record, RecordKey, Records};
use crate::schema::{Schema, Type, UniqueKey};
use crate::search::sum_by_key;
use crate::store::Snapshot;
use crate::support::show::typeable;

/// A snapshot, with the columns that SQL sees in it.
#[derive(Clone)]
pub struct SqlTable {
    pub(super) records: Snapshot,
    /// The name of column 0.
    pub(super) id_name: String,
    /// The columns after the id.
    pub(super) columns: Vec<Column>,
    /// What no two records may have in common, besides the id.
    pub(super) unique_keys: Vec<UniqueKey>,
    /// The *address* of a record is where it starts in the text of all records. These are those of the rope's pieces.
    piece_addresses: Vec<usize>,
}

/// A column of a table, by where it is.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Slot {
    Id,
    /// Its place among the columns after the id.
    Column(usize),
}

/// The column of one key.
#[derive(Clone)]
pub(super) struct Column {
    pub name: String,
    pub key: Key<'static>,
    pub kinds: Kinds,
    /// Its type in the schema.
    pub declared: Option<Type>,
    /// Whether it is only there because the statement gives it a value.
    pub is_new: bool,
    /// If it is the hidden [`Twin`] of another column, how it sees the cells.
    pub view: Option<View>,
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
                is_new: false,
                view: None,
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
            unique_keys: schema.map(Schema::unique_keys).unwrap_or_default(),
            piece_addresses,
        }
    }

    /// The same table, in which no two rows may have the same `key`.
    pub fn with_key(mut self, key: RecordKey) -> Self {
        if !key.is_empty() {
            let key = UniqueKey::of(key.0);
            self.unique_keys.retain(|other| *other != key);
            self.unique_keys.insert(0, key);
        }
        self
    }

    /// Adds a column for each of `names` that the table lacks.
    pub(super) fn add_missing_columns(&mut self, names: &[String]) {
        for name in names {
            if self.slot_named(name).is_none() && !name.is_empty() && !name.contains(char::is_control) {
                self.columns.push(Column {
                    name: name.clone(),
                    key: Key::from_text(name.as_bytes()).into_owned(),
                    kinds: Kinds::default(),
                    declared: None,
                    is_new: true,
                    view: None,
                });
            }
        }
    }

    /// Adds a hidden column that is a view of another, unless it is there. The place of a twin counts the id too.
    pub(super) fn add_twin(&mut self, twin: Twin) {
        if let Some(column) = self.column(twin.place as i32)
            && self.column_named(&twin.name()).is_none()
        {
            self.columns.push(Column {
                name: twin.name(),
                is_new: false,
                view: Some(twin.view),
                ..column.clone()
            });
        }
    }

    /// The columns that `*` stands for.
    pub(super) fn visible_slots(&self) -> Vec<Slot> {
        let id = self.records.has_ids().then_some(Slot::Id);
        id.into_iter()
            .chain((0..self.columns.len()).map(Slot::Column))
            .collect()
    }

    /// Where the column is that a statement may call `name`.
    pub(super) fn slot_named(&self, name: &str) -> Option<Slot> {
        let place = self.column_names().position(|own| own.eq_ignore_ascii_case(name))?;
        Some(place.checked_sub(1).map_or(Slot::Id, Slot::Column))
    }

    /// `None` for the id.
    pub(super) fn column_in(&self, slot: Slot) -> Option<&Column> {
        match slot {
            Slot::Id => None,
            Slot::Column(place) => Some(&self.columns[place]),
        }
    }

    pub(super) fn name_of(&self, slot: Slot) -> &str {
        self.column_in(slot).map_or(&self.id_name, |column| &column.name)
    }

    /// See [`Column::is_new`].
    pub(super) fn is_new(&self, slot: Slot) -> bool {
        self.column_in(slot).is_some_and(|column| column.is_new)
    }

    /// The columns of `key` that the table has.
    pub(super) fn slots_of(&self, key: &UniqueKey) -> Vec<Slot> {
        let place_of = |field: &Key| self.columns.iter().position(|column| column.key == *field);
        key.fields().iter().filter_map(place_of).map(Slot::Column).collect()
    }

    /// The columns of each key that an `on conflict` may name.
    pub(super) fn unique_slots(&self) -> Vec<Vec<Slot>> {
        let mut keys = Vec::from_iter(self.records.has_ids().then(|| vec![Slot::Id]));
        keys.extend(self.unique_keys.iter().map(|key| self.slots_of(key)));
        keys.retain(|slots| !slots.is_empty());
        keys
    }

    /// Whether it has a column for this field.
    pub fn has_field(&self, key: &Key) -> bool {
        self.columns.iter().any(|column| column.key == *key)
    }

    pub fn has_records(&self) -> bool {
        self.records.records().next().is_some()
    }

    /// The field that a statement means by `name`.
    pub fn field_named(&self, name: &str) -> Option<&Key<'static>> {
        self.column_named(name).map(|column| &column.key)
    }

    /// Makes the id and the columns of one of `records` after another the parameters of `query`, as far as it has any.
    pub(super) fn bind(&self, query: &mut rusqlite::Statement, records: &[Record]) -> Result<(), Error> {
        let mut numbers = 1..=query.parameter_count();
        let mut bind = |value: ValueRef| -> rusqlite::Result<()> {
            match numbers.next() {
                Some(number) => query.raw_bind_parameter(number, value),
                None => Ok(()),
            }
        };
        for &record in records {
            let id = record.id();
            bind(if id == Id::PLACEHOLDER {
                ValueRef::Null
            } else {
                ValueRef::Text(id.as_bytes())
            })?;
            for column in self.columns.iter().filter(|column| column.view.is_none()) {
                column.with_value(record, &mut bind)?;
            }
        }
        Ok(())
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
            Some(stored) => value::with_stored(stored, |value| take(self.view.map_or(value, |view| view.of(value)))),
            None => take(ValueRef::Null),
        }
    }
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
