//! The type with which each column is declared to SQLite, which calls it the column's *affinity*.
//!
//! An affinity makes `age = '30'` find the number 30. But SQLite converts the column's own values by it too, and those
//! of any column that it is compared with, so that `007` would equal 7. Each column therefore gets an affinity only if
//! that can change no value in this statement. Without one, the statement is rewritten to do the converting.

use std::collections::HashSet;

use rusqlite::types::ValueRef;

use super::table::{Column, SqlTable};
use super::value::{Kinds, as_float, as_sqlite_reads, number};
use crate::model::Value;

/// How SQLite converts what a column is compared with.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Affinity {
    Numeric,
    Text,
    None,
}

impl Affinity {
    /// The type that gives a column this affinity.
    pub fn sql_type(self) -> &'static str {
        match self {
            Self::Numeric => "NUMERIC",
            Self::Text => "TEXT",
            Self::None => "",
        }
    }
}

/// The numbers that SQLite would make of the text in one statement, though that text is no number.
#[derive(Default)]
pub(super) struct FalseNumbers {
    /// The bits of each as a float.
    known: HashSet<u64>,
    /// Then any number may be one of them.
    are_too_many: bool,
}

impl FalseNumbers {
    /// Whether the affinity of `column` depends on them.
    pub fn matter_to(column: &Column) -> bool {
        column.kinds.has(Kinds::NUMBER) && !column.kinds.has(Kinds::CONVERTIBLE)
    }

    /// Adds a string that the statement has.
    pub fn add_literal(&mut self, text: &[u8]) {
        self.add_all(false_number(text));
    }

    /// Adds those of a column that the statement uses. The elements of its arrays count, since `json_each` gives them.
    pub fn add_column(&mut self, table: &SqlTable, column: &Column) {
        if column.kinds.has(Kinds::CONVERTIBLE) && !self.are_too_many {
            let in_text = table.map_records(|record| {
                column.with_value(record, |value| match value {
                    ValueRef::Text(text) => as_sqlite_reads(text),
                    _ => None,
                })
            });
            self.add_all(in_text.map(|(_, number)| number));
        }
        if column.kinds.has(Kinds::ARRAY) && !self.are_too_many {
            let in_arrays = table.map_records(|record| {
                let elements = Value::from_stored(record.stored_value(&column.key)?).elements()?;
                let numbers: Vec<f64> = elements.iter().filter_map(|text| false_number(text)).collect();
                if numbers.is_empty() { None } else { Some(numbers) }
            });
            self.add_all(in_arrays.flat_map(|(_, numbers)| numbers));
        }
    }

    fn add_all(&mut self, numbers: impl IntoIterator<Item = f64>) {
        const MOST: usize = 1 << 20;
        for number in numbers {
            // Adding zero turns -0 into 0.
            self.known.insert((number + 0.0).to_bits());
            if self.known.len() > MOST {
                self.are_too_many = true;
                return;
            }
        }
    }

    /// The affinity for a column that the statement uses, once all else has been added.
    pub fn affinity_of(&self, table: &SqlTable, column: &Column) -> Affinity {
        if !column.kinds.has(Kinds::NUMBER) {
            Affinity::Text
        } else if Self::matter_to(column) && !self.occur_in(table, column) {
            Affinity::Numeric
        } else {
            Affinity::None
        }
    }

    fn occur_in(&self, table: &SqlTable, column: &Column) -> bool {
        if self.are_too_many || self.known.is_empty() {
            return self.are_too_many;
        }
        let mut found = table.map_records(|record| {
            let number = column.with_value(record, as_float)?;
            self.known.get(&number.to_bits())
        });
        found.next().is_some()
    }
}

/// The number that SQLite would make of `text`, if it is none to us.
fn false_number(text: &[u8]) -> Option<f64> {
    match number(text) {
        Some(_) => None,
        None => as_sqlite_reads(text),
    }
}
