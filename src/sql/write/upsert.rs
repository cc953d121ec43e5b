//! An `insert` that says what to do with a row whose id or key is taken.
//!
//! Each row sees what the rows before it have done, so the records that they touch are held in memory until the end.

use std::collections::HashMap;

use rusqlite::{Connection, Statement};

use super::edits::{Edits, patched};
use super::field::{NewRow, patch_of};
use super::values_in;
use crate::diff::Change;
use crate::model::{Id, Record, RecordBuf, Value};
use crate::schema::UniqueKey;
use crate::sql::compile::{ConflictClause, Resolution};
use crate::sql::scan::Lookup;
use crate::sql::table::{Column, Slot};
use crate::sql::{Error, SqlTable};
use crate::support::FileContext;

/// A record that the statement has added or found.
struct Touched<'a> {
    /// How it is stored, unless it is new.
    stored: Option<Record<'a>>,
    now: NewRow,
}

/// Which record has some id or key.
#[derive(Clone, Copy)]
enum Holder<'a> {
    /// Its place among the touched ones.
    Touched(usize),
    Stored(Record<'a>),
}

/// Finds records by one unique key.
struct KeyIndex<'a> {
    key: &'a UniqueKey,
    columns: Vec<&'a Column>,
    stored: Lookup,
    touched: HashMap<Value<'static>, usize>,
}

/// The rows of one statement so far.
pub(super) struct Upserts<'a> {
    table: &'a SqlTable,
    clauses: &'a [ConflictClause],
    /// For each clause, the query of its `do update`.
    updates: Vec<Option<Statement<'a>>>,
    indexes: Vec<KeyIndex<'a>>,
    touched: Vec<Touched<'a>>,
    touched_ids: HashMap<Id, usize>,
}

impl<'a> Upserts<'a> {
    pub fn new(connection: &'a Connection, table: &'a SqlTable, clauses: &'a [ConflictClause]) -> Result<Self, Error> {
        let mut updates = Vec::new();
        for clause in clauses {
            updates.push(match &clause.resolution {
                Resolution::Update(_, query) => Some(connection.prepare(&query.sql)?),
                Resolution::Ignore | Resolution::Replace => None,
            });
        }
        let mut indexes = Vec::new();
        for key in &table.unique_keys {
            let columns = Vec::from_iter(table.slots_of(key).into_iter().filter_map(|slot| table.column_in(slot)));
            indexes.push(KeyIndex {
                key,
                stored: Lookup::build(table, &columns).spilling()?,
                columns,
                touched: HashMap::new(),
            });
        }
        Ok(Self {
            table,
            clauses,
            updates,
            indexes,
            touched: Vec::new(),
            touched_ids: HashMap::new(),
        })
    }

    /// Adds `row`, or does what the first clause says whose key it shares with a record.
    /// A clash that no clause is for is left to the checks of the write, which refuse it.
    pub fn insert(&mut self, row: NewRow) -> Result<(), Error> {
        let mut clashes = self.clauses.iter().enumerate();
        let clash = clashes.find_map(|(number, clause)| Some((number, self.holder(&row, clause.key.as_deref())?)));
        let Some((number, holder)) = clash else {
            self.touch(None, row);
            return Ok(());
        };
        let record = match holder {
            Holder::Touched(place) => self.touched[place].now.record.as_record(),
            Holder::Stored(record) => record,
        };
        let proposed = row.record.as_record();
        let new = match (&self.clauses[number].resolution, &mut self.updates[number]) {
            // The record keeps its id, which other tables and other branches know it by. So a row with another id clashes.
            (Resolution::Replace, _) if row.has_id && proposed.id() != record.id() => {
                self.touch(None, row);
                return Ok(());
            }
            (Resolution::Replace, _) => RecordBuf::new(record.id(), proposed.fields())?,
            (Resolution::Update(assignments, _), Some(query)) => {
                self.table.bind(query, &[record, proposed])?;
                let mut rows = query.raw_query();
                let Some(values) = rows.next()? else { return Ok(()) };
                patched(record, &patch_of(self.table, record, assignments, &values_in(values)?)?)?
            }
            (Resolution::Ignore | Resolution::Update(..), _) => return Ok(()),
        };
        match holder {
            Holder::Touched(place) => self.change(place, new),
            Holder::Stored(stored) => self.touch(
                Some(stored),
                NewRow {
                    record: new,
                    has_id: true,
                },
            ),
        }
        Ok(())
    }

    /// The record with which `row` shares the key in these `slots`, or with none, any key.
    fn holder(&self, row: &NewRow, slots: Option<&[Slot]>) -> Option<Holder<'a>> {
        let is_meant = |own: &[Slot]| {
            slots.is_none_or(|slots| slots.len() == own.len() && own.iter().all(|slot| slots.contains(slot)))
        };
        let record = row.record.as_record();
        if row.has_id && is_meant(&[Slot::Id]) {
            let touched = self.touched_ids.get(&record.id()).copied().map(Holder::Touched);
            if let Some(holder) = touched.or_else(|| self.table.records.get(record.id()).map(Holder::Stored)) {
                return Some(holder);
            }
        }
        let mut indexes = self
            .indexes
            .iter()
            .filter(|index| is_meant(&self.table.slots_of(index.key)));
        indexes.find_map(|index| self.holder_in(index, record))
    }

    fn holder_in(&self, index: &KeyIndex, record: Record) -> Option<Holder<'a>> {
        let value = index.key.value_in(record)?.into_owned();
        if let Some(&place) = index.touched.get(&value) {
            return Some(Holder::Touched(place));
        }
        let addresses = index.stored.candidates_like(record, &index.columns);
        let mut candidates = addresses.filter_map(|address| self.table.record_at(address));
        // A record that has been touched may have another key by now.
        let has_key = |stored: &Record| {
            !self.touched_ids.contains_key(&stored.id()) && index.key.value_in(*stored).as_ref() == Some(&value)
        };
        candidates.find(has_key).map(Holder::Stored)
    }

    fn touch(&mut self, stored: Option<Record<'a>>, now: NewRow) {
        let place = self.touched.len();
        if now.has_id {
            self.touched_ids.insert(now.record.as_record().id(), place);
        }
        self.touched.push(Touched { stored, now });
        self.add_to_indexes(place);
    }

    fn change(&mut self, place: usize, new: RecordBuf) {
        let old = std::mem::replace(&mut self.touched[place].now.record, new);
        for index in &mut self.indexes {
            if let Some(value) = index.key.value_in(old.as_record()) {
                index.touched.remove(&value.into_owned());
            }
        }
        self.add_to_indexes(place);
    }

    fn add_to_indexes(&mut self, place: usize) {
        for index in &mut self.indexes {
            if let Some(value) = index.key.value_in(self.touched[place].now.record.as_record()) {
                index.touched.insert(value.into_owned(), place);
            }
        }
    }

    /// Hands what the rows have come to over to `edits`.
    pub fn finish(self, edits: &mut Edits) -> Result<(), Error> {
        for Touched { stored, now } in &self.touched {
            let Some(stored) = *stored else {
                edits.add(now)?;
                continue;
            };
            let change = Change::new(stored.id(), Some(stored), Some(now.record.as_record()));
            // No statement changes the comments of a record.
            let fields = change.fields(&[]).filter(|field| !field.key.is_comments());
            let patch = fields.map(|field| (field.key, field.new.unwrap_or(Value::REMOVAL)));
            edits.patch(stored, patch.collect())?;
        }
        Ok(())
    }
}
