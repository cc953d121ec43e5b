//! Runs the queries of an `insert`, an `update` or a `delete`, and turns their rows into a batch of actions.

mod edits;
mod field;
mod upsert;

use std::collections::HashMap;

use rusqlite::types::ValueRef;
use rusqlite::{Connection, Row};

pub use self::edits::Changes;
use self::edits::Edits;
use self::field::{NewRow, patch_of};
use self::upsert::Upserts;
use super::compile::{Action, Write};
use super::value::value_text;
use super::{Error, SqlTable};
use crate::model::{Field, Id, Record};
use crate::support::hashed::hash;

/// What `statement` changes in `table`. `name` is that of the table, for errors.
pub(super) fn run(statement: &Write, connection: &Connection, table: &SqlTable, name: &str) -> Result<Changes, Error> {
    let mut edits = Edits::new(name, table, statement.returning.is_some());
    let mut prepared = connection.prepare(&statement.rows.sql)?;
    let mut rows = prepared.raw_query();
    match &statement.action {
        Action::Delete => {
            while let Some(row) = rows.next()? {
                edits.delete(id_of(row.get_ref(0)?)?)?;
            }
        }
        Action::Update { assignments, is_join } => {
            let mut patches = Patches::default();
            while let Some(row) = rows.next()? {
                let values = values_in(row)?;
                let Some(record) = table.records.get(id_of(values[0])?) else {
                    continue;
                };
                let patch = patch_of(table, record, assignments, &values[1..])?;
                // Only a join gives a record twice.
                if !is_join || patches.is_first(record, &patch, table)? {
                    edits.patch(record, patch)?;
                }
            }
        }
        Action::Insert(assignments, clauses) if clauses.is_empty() => {
            while let Some(row) = rows.next()? {
                edits.add(&NewRow::of(table, assignments, &values_in(row)?)?)?;
            }
        }
        Action::Insert(assignments, clauses) => {
            let mut upserts = Upserts::new(connection, table, clauses)?;
            while let Some(row) = rows.next()? {
                upserts.insert(NewRow::of(table, assignments, &values_in(row)?)?)?;
            }
            upserts.finish(&mut edits)?;
        }
    }
    edits.finish()
}

/// For each record that an `update … from` has found so far, a hash of what it changes there.
#[derive(Default)]
struct Patches(HashMap<Id, u64>);

impl Patches {
    /// Whether `record` is found for the first time. Another time it must get the same `patch`, or one would win by chance.
    fn is_first(&mut self, record: Record, patch: &[Field], table: &SqlTable) -> Result<bool, Error> {
        let texts = patch.iter().flat_map(|(key, value)| [key.stored(), value.stored()]);
        let digest = hash(&Vec::from_iter(texts).join(&b'\t'));
        match self.0.insert(record.id(), digest) {
            None => Ok(true),
            Some(earlier) if earlier == digest => Ok(false),
            Some(_) => Err(Error::refused(
                format!(
                    "several rows give {} different values",
                    table.records.name_of(record.id())
                ),
                "narrow the `where`, or group the rows of the `from`, so that one row matches each record",
            )),
        }
    }
}

fn values_in<'r>(row: &'r Row) -> rusqlite::Result<Vec<ValueRef<'r>>> {
    (0..row.as_ref().column_count())
        .map(|place| row.get_ref(place))
        .collect()
}

fn id_of(value: ValueRef) -> Result<Id, Error> {
    let text = value_text(value);
    let id = Id::of_row_spelled(&text).map_or_else(|| Id::parse(&text), Ok);
    id.map_err(|error| {
        Error::refused(
            error.to_string(),
            "leave _uuid out, or make it null, and the record gets a new id",
        )
    })
}
