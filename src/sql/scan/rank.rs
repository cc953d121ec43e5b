//! The *rank* of a record: bytes that sort as SQLite sorts its values in the columns of an order.

use rusqlite::types::ValueRef;

use super::plan::OrderTerm;
use crate::model::Record;
use crate::search::push_column;
use crate::sql::SqlTable;
use crate::sql::table::Column;

// The first byte for each value. SQLite puts the kinds of value in this order.
const NULL: u8 = 0;
const NUMBER: u8 = 1;
const TEXT: u8 = 2;
const BLOB: u8 = 3;

/// The columns by which records are to be sorted. `None` is the id, and with `true` a column is in falling order.
pub(super) struct Order<'a>(Vec<(Option<&'a Column>, bool)>);

impl<'a> Order<'a> {
    /// The order of these `terms`.
    pub fn new(table: &'a SqlTable, terms: &[OrderTerm]) -> Self {
        Self(
            terms
                .iter()
                .map(|term| (table.column(term.column), term.is_descending))
                .collect(),
        )
    }

    /// Appends the rank of `record`.
    #[inline]
    pub fn push_rank(&self, record: Record, rank: &mut Vec<u8>) {
        for &(column, is_descending) in &self.0 {
            let start = rank.len();
            match column {
                Some(column) => column.with_value(record, |value| push_value(value, rank)),
                None => rank.extend_from_slice(record.id().as_bytes()),
            }
            if is_descending {
                for byte in &mut rank[start..] {
                    *byte = !*byte;
                }
            }
        }
    }
}

/// Appends the rank of one value.
#[inline]
pub fn push_value(value: ValueRef, rank: &mut Vec<u8>) {
    match value {
        ValueRef::Null => rank.push(NULL),
        ValueRef::Integer(number) => {
            let nearest = number as f64;
            push_number(nearest, i128::from(number) - nearest as i128, rank);
        }
        ValueRef::Real(number) => push_number(number, 0, rank),
        ValueRef::Text(text) | ValueRef::Blob(text) => {
            rank.push(if matches!(value, ValueRef::Text(_)) { TEXT } else { BLOB });
            push_column(text, rank);
        }
    }
}

/// An integer is its nearest float and the `remainder` that this leaves.
#[inline]
fn push_number(float: f64, remainder: i128, rank: &mut Vec<u8>) {
    // Adding zero turns -0 into 0.
    let bits = (float + 0.0).to_bits();
    // A float's bits sort as it does once those of a negative one are flipped, and the sign of a positive one is set.
    let sortable = if float < 0.0 { !bits } else { bits | 1 << 63 };
    rank.push(NUMBER);
    rank.extend(sortable.to_be_bytes());
    rank.extend(((remainder + (1 << 15)) as u16).to_be_bytes());
}
