//! Drops the records that surely fail a statement's conditions, on all cores, so that SQLite sees few others.

use std::cmp::Ordering;

use memchr::memmem::Finder;
use rusqlite::types::ValueRef;

use super::plan::{Condition, Relation};
use crate::model::{Record, escape};
use crate::sql::SqlTable;
use crate::sql::table::Column;
use crate::sql::value::as_float;

/// The conditions of one pass that can be tested here.
pub(super) struct Filter<'a> {
    tests: Vec<Test<'a>>,
    /// Bytes that every record has which passes.
    needle: Option<Finder<'static>>,
}

struct Test<'a> {
    column: &'a Column,
    relation: Relation,
    value: Operand,
}

enum Operand {
    Number(f64),
    /// SQLite compares it byte by byte.
    Word(Vec<u8>),
    Spelled(Vec<u8>),
}

impl<'a> Filter<'a> {
    /// `values` has one for each of the `conditions`.
    pub fn new<'v>(table: &'a SqlTable, conditions: &[Condition], values: impl Iterator<Item = ValueRef<'v>>) -> Self {
        let mut tests = Vec::new();
        let mut needle = None;
        for (condition, value) in conditions.iter().zip(values) {
            let Some(column) = table.column(condition.column) else {
                continue;
            };
            let value = match (value, as_float(value)) {
                (_, Some(number)) => Operand::Number(number),
                (ValueRef::Text(text), _) if condition.is_binary => {
                    // An array's JSON, and a space at the end of a line, are stored otherwise.
                    if condition.relation == Relation::Equal && !text.starts_with(b"[") && table.records.has_ids() {
                        let field = [&column.key.needle()[..], &escape(text.trim_ascii_end())].concat();
                        needle = Some(Finder::new(&field).into_owned());
                    }
                    Operand::Word(text.into())
                }
                (ValueRef::Blob(text), _) => Operand::Spelled(text.into()),
                _ => continue,
            };
            tests.push(Test {
                column,
                relation: condition.relation,
                value,
            });
        }
        Self { tests, needle }
    }

    /// Hands each record of `run` that may pass to `take`, with where in `run` it starts.
    #[inline]
    pub fn each_in<'r>(&self, run: &'r [u8], mut take: impl FnMut(usize, Record<'r>)) {
        let mut start = 0;
        while start < run.len() {
            if let Some(needle) = &self.needle {
                let Some(hit) = needle.find(&run[start..]) else { return };
                start += Record::start_of(&run[start..], hit);
            }
            let record = Record::first_of(&run[start..]);
            if self
                .tests
                .iter()
                .all(|test| test.column.with_value(record, |cell| test.may_pass(cell)))
            {
                take(start, record);
            }
            start += record.text().len();
        }
    }

    /// The records of `table` that may pass, in id order.
    pub fn records(self, table: &'a SqlTable) -> Box<dyn Iterator<Item = Record<'a>> + 'a> {
        if self.tests.is_empty() {
            return Box::new(table.records.records());
        }
        let parts = table
            .records
            .map_runs(move |run, found: &mut Vec<Record>| self.each_in(run, |_, record| found.push(record)));
        Box::new(parts.flatten())
    }
}

impl Test<'_> {
    /// It is true for values of two types, and wherever the answer depends on the digits that a float lacks.
    #[inline]
    fn may_pass(&self, cell: ValueRef) -> bool {
        let order = match (&self.value, cell) {
            (_, ValueRef::Null) => return false,
            (Operand::Number(number), ValueRef::Integer(_) | ValueRef::Real(_)) => {
                as_float(cell).partial_cmp(&Some(*number))
            }
            (Operand::Word(word), ValueRef::Text(text)) | (Operand::Spelled(word), ValueRef::Blob(text)) => {
                Some(text.cmp(word))
            }
            _ => None,
        };
        match order {
            None | Some(Ordering::Equal) => true,
            Some(Ordering::Less) => self.relation == Relation::AtMost,
            Some(Ordering::Greater) => self.relation == Relation::AtLeast,
        }
    }
}
