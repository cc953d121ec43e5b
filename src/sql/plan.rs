//! Tells SQLite's planner which lookups and orders a table offers, and what they cost.
//!
//! SQLite hands the choice back when it runs the statement, as one number and one string. The number is the column to
//! sort by, and the string lists the columns to look up.

use std::ffi::{CStr, c_int};

use rusqlite::Result;
use rusqlite::vtab::IndexConstraintOp::{SQLITE_INDEX_CONSTRAINT_EQ, SQLITE_INDEX_CONSTRAINT_IS};
use rusqlite::vtab::IndexInfo;

use super::Table;

/// The number of the id's column.
pub(super) const ID: c_int = 0;

/// The numbers of the columns that must equal a statement's arguments, in the order of the arguments.
pub(super) type LookupColumns = Vec<c_int>;

/// A constraint that reads `column = value` or `column IS value`.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Equality {
    column: c_int,
    /// Its place among the constraints.
    place: usize,
}

/// Fills in `info` with the best way to read `table` under its constraints.
pub(super) fn choose(table: &Table, info: &mut IndexInfo) -> Result<()> {
    let equalities = usable_equalities(info);
    let mut columns = String::new();
    for (equality, argument) in equalities.iter().zip(1..) {
        info.constraint_usage(equality.place).set_argv_index(argument);
        columns += &format!("{} ", equality.column);
    }
    info.set_idx_str(&columns)?;

    let rows = estimated_rows(table, info, &equalities);
    info.set_estimated_rows(rows as i64);
    info.set_estimated_cost(rows as f64);

    let order = order_to_offer(info, &equalities);
    info.set_idx_num(order.unwrap_or(ID));
    info.set_order_by_consumed(order.is_some());
    Ok(())
}

/// Reads back the string that [`choose`] wrote.
pub(super) fn lookup_columns(written: Option<&CStr>) -> LookupColumns {
    let text = written.and_then(|text| text.to_str().ok()).unwrap_or_default();
    text.split_whitespace()
        .filter_map(|number| number.parse().ok())
        .collect()
}

/// The equalities to look up, in the order of their columns. One on the id is enough by itself.
fn usable_equalities(info: &IndexInfo) -> Vec<Equality> {
    let mut equalities = Vec::new();
    for (place, constraint) in info.constraints().enumerate() {
        let column = constraint.column();
        let is_equality = matches!(
            constraint.operator(),
            SQLITE_INDEX_CONSTRAINT_EQ | SQLITE_INDEX_CONSTRAINT_IS
        );
        // An id is found by its exact bytes. The lookup of any other column allows for every collation.
        let suits_collation = column > ID || info.collation(place).is_ok_and(|name| name == "BINARY");
        if constraint.is_usable() && is_equality && suits_collation {
            equalities.push(Equality { column, place });
        }
    }
    equalities.sort_unstable();
    if is_by_id(&equalities) {
        equalities.truncate(1);
    }
    equalities
}

fn is_by_id(equalities: &[Equality]) -> bool {
    equalities.first().is_some_and(|first| first.column == ID)
}

/// A rough guess, which only has to put the tables of a join in a good order.
fn estimated_rows(table: &Table, info: &IndexInfo, equalities: &[Equality]) -> usize {
    const BYTES_PER_RECORD: usize = 80;
    if is_by_id(equalities) {
        return 1;
    }
    let are_constants = equalities
        .iter()
        .all(|equality| matches!(info.rhs_value(equality.place), Ok(Some(_))));
    if !are_constants {
        return 2 + 8 / equalities.len();
    }
    // Constants alone are worth little: in a join they select the same records again for every row.
    let records = (table.records.rope().len() / BYTES_PER_RECORD).max(100);
    records / (1 + equalities.len())
}

/// The column in whose rising order we will give the rows, if the statement asks for just that.
fn order_to_offer(info: &IndexInfo, equalities: &[Equality]) -> Option<c_int> {
    let mut terms = info.order_bys();
    let term = terms.next()?;
    if terms.next().is_some() || term.is_order_by_desc() {
        return None;
    }
    match term.column() {
        // A scan is in id order anyway.
        ID if equalities.is_empty() => Some(ID),
        // With a condition, few rows may be left to sort, and SQLite does that better.
        column @ 1.. if info.constraints().next().is_none() => Some(column),
        _ => None,
    }
}
