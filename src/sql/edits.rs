//! Turns the rows that a statement inserts, updates and deletes into a batch of actions.
//!
//! `NULL` removes a field. A cell that the statement doesn't set, or sets to the value that it has, keeps its bytes.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use bstr::ByteSlice;
use rusqlite::types::ValueRef;

use super::Error;
use super::spelling::{Origin, Speller};
use super::table::{Column, SqlTable};
use super::value::{Kinds, as_float, decoded, value_text};
use crate::diff::Tally;
use crate::model::action::Op;
use crate::model::decimal::float_text;
use crate::model::{Field, FormatError, Id, IdGenerator, Record, Value, write_record};
use crate::schema::Type;
use crate::store::{Batch, BatchBuilder};
use crate::support::show::quoted;
use crate::support::sorter::{Sorter, number_bytes, split_number};
use crate::support::{FileContext, Hint};

/// What an `insert` does with a row whose id is taken.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum OnConflict {
    Fail,
    Ignore,
    Replace,
}

/// Where the spelling of a number that is written may come from.
pub(super) struct Spellings {
    pub speller: Arc<Speller>,
    /// The numbers in the statement itself, by their bits.
    pub literals: HashMap<u64, String>,
    /// The columns that it may copy numbers from.
    pub origins: Box<dyn Fn() -> Vec<Origin> + Send>,
}

/// The changes of one statement to one table, so far.
pub(super) struct Edits {
    table: Arc<SqlTable>,
    on_conflict: OnConflict,
    spellings: Spellings,
    batch: BatchBuilder,
    /// The number and the line of each new record that has no id yet.
    fresh: Sorter,
    /// The ids that have been inserted, unless a repeat is left to fail in the batch.
    inserted: HashSet<Id>,
    tally: Tally,
}

impl Edits {
    /// No change yet. `name` is that of the table, for errors.
    pub fn new(name: &str, table: Arc<SqlTable>, on_conflict: OnConflict, spellings: Spellings) -> Self {
        Self {
            table,
            on_conflict,
            spellings,
            batch: BatchBuilder::new(name),
            fresh: Sorter::default(),
            inserted: HashSet::new(),
            tally: Tally::default(),
        }
    }

    /// Deletes the record with this id.
    pub fn delete(&mut self, id: ValueRef) -> Result<(), Error> {
        self.tally.deleted += 1;
        Ok(self.batch.push(Op::Delete, id_of(id)?, [])?)
    }

    /// Adds a record. `values` has one for each column.
    pub fn insert(&mut self, id: ValueRef, values: &[ValueRef]) -> Result<(), Error> {
        let mut fields = Vec::new();
        for (column, &value) in self.table.columns.iter().zip(values) {
            fields.extend(self.value_for(column, value)?.map(|value| (column.key.clone(), value)));
        }
        fields.sort_by(|(a, _), (b, _)| a.cmp(b));
        if fields.is_empty() {
            return Err(Error::refused(
                "a row to insert has no value",
                "a record needs at least one field that is not null",
            ));
        }
        if id == ValueRef::Null {
            let mut line = Vec::new();
            write_record(Id::PLACEHOLDER, fields, &mut line).map_err(invalid)?;
            self.tally.added += 1;
            return Ok(self.fresh.push(&[&number_bytes(self.tally.added), &line]).spilling()?);
        }
        if !self.table.records.has_ids() {
            return Err(Error::refused(
                "the place of a new row can't be chosen",
                "leave the hidden column out",
            ));
        }
        let id = id_of(id)?;
        let exists = self.table.records.get(id).is_some();
        let is_repeat = self.on_conflict != OnConflict::Fail && !self.inserted.insert(id);
        let op = match self.on_conflict {
            OnConflict::Ignore if exists || is_repeat => return Ok(()),
            OnConflict::Replace if is_repeat => {
                return Err(Error::refused(
                    format!("two rows have the id {id}"),
                    "insert each id once",
                ));
            }
            OnConflict::Replace if exists => Op::Upsert,
            _ => Op::Add,
        };
        if op == Op::Add {
            self.tally.added += 1;
        } else {
            self.tally.changed += 1;
        }
        Ok(self.batch.push(op, id, fields)?)
    }

    /// Patches the record with this id. Among `new_id` and `values`, `None` is a column that the statement doesn't set.
    pub fn update(&mut self, id: ValueRef, new_id: Option<ValueRef>, values: &[Option<ValueRef>]) -> Result<(), Error> {
        if new_id.is_some_and(|new_id| new_id != id) {
            return Err(Error::refused(
                "the id of a record can't change",
                "insert a new row, and delete the old one",
            ));
        }
        let id = id_of(id)?;
        let Some(record) = self.table.records.get(id) else {
            return Ok(());
        };
        let mut patch: Vec<Field> = Vec::new();
        for (column, value) in self.table.columns.iter().zip(values) {
            let Some(value) = *value else { continue };
            if is_same_value(column, record, value) {
                continue;
            }
            let new = self.value_for(column, value)?;
            if new != record.get(&column.key) {
                patch.push((column.key.clone(), new.unwrap_or(Value::REMOVAL)));
            }
        }
        if patch.is_empty() {
            return Ok(());
        }
        patch.sort_by(|(a, _), (b, _)| a.cmp(b));
        self.tally.changed += 1;
        Ok(self.batch.push(Op::Patch, id, patch)?)
    }

    /// The value that a field of `column` gets. `None` if there is to be no field.
    fn value_for(&self, column: &Column, value: ValueRef) -> Result<Option<Value<'static>>, Error> {
        let is_boolean =
            column.declared == Some(Type::Boolean) || column.declared.is_none() && column.kinds == Kinds::BOOLEAN;
        let text = match value {
            ValueRef::Null => return Ok(None),
            // To SQLite, `true` is 1.
            ValueRef::Integer(truth @ (0 | 1)) if is_boolean => (truth == 1).to_string().into_bytes(),
            ValueRef::Integer(_) => value_text(value).into_owned(),
            ValueRef::Real(real) if real.is_finite() => self.spelling_of(real)?,
            ValueRef::Text(text) if text.is_utf8() && text != b"\0" => return Ok(Some(text_or_array(column, text))),
            _ => {
                let message = format!("the value for {} is no text and no finite number", quoted(&column.name));
                return Err(Error::refused(
                    message,
                    "a field holds text; hex() turns a blob into some",
                ));
            }
        };
        Ok(Some(Value::from_text(&text).into_owned()))
    }

    /// A number that is typed in the statement, or copied from a cell, keeps the zeros that it has there.
    fn spelling_of(&self, real: f64) -> Result<Vec<u8>, Error> {
        let Spellings {
            speller,
            literals,
            origins,
        } = &self.spellings;
        let value = ValueRef::Real(real);
        if let Some(typed) = literals.get(&real.to_bits()) {
            return Ok(typed.clone().into_bytes());
        }
        Ok(match speller.spell(value, &origins()).spilling()? {
            Some(copied) => copied,
            None if real.abs() < 1e21 => value_text(value).into_owned(),
            None => float_text(real).into_bytes(),
        })
    }

    /// Gives the new records their ids, and ends the batch.
    pub fn finish(&mut self) -> Result<(Batch, Tally), Error> {
        let fresh = std::mem::take(&mut self.fresh).finish().spilling()?;
        let mut batch = std::mem::replace(&mut self.batch, BatchBuilder::new(""));
        // Sorted ids go to the rows in their order, so that the table keeps the order of the statement.
        let mut generator = IdGenerator::new('N', fresh.len());
        let mut ids = Sorter::default();
        for _ in 0..fresh.len() {
            let id = generator.next_free(|id| self.table.records.get(id).is_some());
            ids.push(&[id.as_bytes()]).spilling()?;
        }
        for (id, row) in ids.finish().spilling()?.rows().zip(fresh.rows()) {
            let (_, line) = split_number(row);
            batch.push(Op::Add, Id::of_verified(id), Record::first_of(line).fields())?;
        }
        Ok((batch.finish()?, self.tally))
    }
}

fn invalid(error: FormatError) -> Error {
    Error::Refused {
        guess: error.hint(),
        message: error.to_string(),
    }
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

/// Whether `record` has `value` in `column` already, though perhaps spelled otherwise.
fn is_same_value(column: &Column, record: Record, value: ValueRef) -> bool {
    column.with_value(record, |old| match (old, value) {
        (ValueRef::Integer(_), ValueRef::Integer(_)) => old == value,
        _ => old == value || as_float(old).is_some() && as_float(old) == as_float(value),
    })
}

/// JSON becomes an array if it is spelled as SQL shows one, or if it is a list and the column holds arrays.
fn text_or_array(column: &Column, text: &[u8]) -> Value<'static> {
    if column.declared != Some(Type::String)
        && let Some(array) = array_in(text)
    {
        let holds_arrays = column.declared == Some(Type::Array) || column.kinds.has(Kinds::ARRAY);
        if holds_arrays || decoded(array.stored()) == text {
            return array;
        }
    }
    Value::from_text(text).into_owned()
}

/// The array of the strings, numbers and booleans in the JSON `text`, if it is a list of those.
fn array_in(text: &[u8]) -> Option<Value<'static>> {
    if !text.starts_with(b"[") {
        return None;
    }
    let mut elements = Vec::new();
    for element in serde_json::from_slice::<Vec<&serde_json::value::RawValue>>(text).ok()? {
        elements.push(match element.get().as_bytes()[0] {
            b'"' => serde_json::from_str(element.get()).ok()?,
            b'[' | b'{' | b'n' => return None,
            _ => element.get().to_owned(),
        });
    }
    Some(Value::from_elements(elements))
}
