//! Tells SQLite's planner which conditions and orders a table can take on, and what that costs.

use std::ffi::c_int;
use std::sync::OnceLock;
use std::sync::atomic::AtomicBool;

use rusqlite::types::ValueRef;
use rusqlite::vtab::{IndexConstraintOp, IndexInfo};

use super::Lookup;
use crate::sql::SqlTable;

/// The number of the id's column.
pub const ID: c_int = 0;

/// One way to read a table, for one place in a statement.
#[derive(Default)]
pub struct Plan {
    /// The equalities come first, in the order of their columns.
    pub(super) conditions: Vec<Condition>,
    /// Empty if any order will do, or that of the ids.
    pub(super) order: Vec<OrderTerm>,
    /// How many rows of that order will probably be asked for.
    pub(super) limit: Option<usize>,
    pub(super) has_run: AtomicBool,
    pub(super) lookup: OnceLock<Lookup>,
}

/// A constraint that compares a column with a value, which SQLite gives when the statement runs.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Condition {
    pub relation: Relation,
    pub column: c_int,
    /// Whether text is compared byte by byte.
    pub is_binary: bool,
    /// Whether the value is the same for every pass.
    is_constant: bool,
    /// Its place among the constraints.
    place: usize,
}

/// How the column must stand to the value.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Relation {
    Equal,
    AtMost,
    AtLeast,
}

/// One column of an order.
#[derive(Clone, Copy)]
pub(super) struct OrderTerm {
    pub column: c_int,
    pub is_descending: bool,
}

impl Plan {
    /// The best way to read `table` under the constraints of `info`, which is told about it.
    pub fn choose(table: &SqlTable, info: &mut IndexInfo) -> Self {
        let mut plan = Self {
            conditions: usable_conditions(info),
            ..Self::default()
        };
        for (condition, argument) in plan.conditions.iter().zip(1..) {
            info.constraint_usage(condition.place).set_argv_index(argument);
        }
        let rows = plan.estimated_rows(table);
        info.set_estimated_rows(rows as i64);
        info.set_estimated_cost(rows as f64);
        if let Some(order) = plan.order_to_offer(info) {
            info.set_order_by_consumed(true);
            plan.order = order;
            plan.limit = limit_of(info);
        }
        plan
    }

    /// How many of the conditions are equalities.
    #[inline]
    pub(super) fn equality_count(&self) -> usize {
        self.conditions
            .partition_point(|condition| condition.relation == Relation::Equal)
    }

    /// Whether it looks up one id.
    #[inline]
    pub(super) fn is_by_id(&self) -> bool {
        self.conditions.first().is_some_and(|first| first.column == ID)
    }

    /// The number of the column by which the rows are sorted first, if they are.
    pub fn sorted_column(&self) -> Option<c_int> {
        self.order.first().map(|term| term.column)
    }

    /// A rough guess, which only has to put the tables of a join in a good order.
    fn estimated_rows(&self, table: &SqlTable) -> usize {
        const BYTES_PER_RECORD: usize = 80;
        if self.is_by_id() {
            return 1;
        }
        if self.conditions.iter().any(|condition| !condition.is_constant) {
            return 2 + 8 / self.equality_count();
        }
        // Constants alone are worth little: in a join they select the same records again for every row.
        let records = (table.records.rope().len() / BYTES_PER_RECORD).max(100);
        records / (1 + self.equality_count())
    }

    /// The order that the statement asks for, if it is worth giving the rows in it.
    fn order_to_offer(&self, info: &IndexInfo) -> Option<Vec<OrderTerm>> {
        let mut order = Vec::new();
        for term in info.order_bys() {
            order.push(OrderTerm {
                column: term.column(),
                is_descending: term.is_order_by_desc(),
            });
        }
        let first = order.first()?;
        if self.is_by_id() || self.conditions.iter().any(|condition| !condition.is_constant) {
            return None;
        }
        if first.column == ID && !first.is_descending {
            // A scan is in id order anyway, but a lookup is not.
            return if self.equality_count() == 0 {
                Some(Vec::new())
            } else {
                None
            };
        }
        // After a condition that we can't test, few rows may be left to sort, and SQLite does that better.
        let constraints = info
            .constraints()
            .filter(|constraint| !is_about_limit(constraint.operator()));
        if constraints.count() == self.conditions.len() {
            Some(order)
        } else {
            None
        }
    }
}

fn is_about_limit(operator: IndexConstraintOp) -> bool {
    use IndexConstraintOp::*;
    matches!(operator, SQLITE_INDEX_CONSTRAINT_LIMIT | SQLITE_INDEX_CONSTRAINT_OFFSET)
}

/// The statement's `limit` and `offset` together, if they are small. SQLite still applies both itself.
fn limit_of(info: &IndexInfo) -> Option<usize> {
    const LARGEST: usize = 10_000;
    let mut limit: Option<usize> = None;
    for (place, constraint) in info.constraints().enumerate() {
        if is_about_limit(constraint.operator()) {
            let Ok(Some(ValueRef::Integer(count))) = info.rhs_value(place) else {
                return None;
            };
            limit = Some(limit.unwrap_or(0).saturating_add(count.try_into().ok()?));
        }
    }
    limit.filter(|limit| (1..=LARGEST).contains(limit))
}

/// The conditions to take on, sorted. An equality on the id is enough by itself.
fn usable_conditions(info: &IndexInfo) -> Vec<Condition> {
    use IndexConstraintOp::*;
    let mut conditions = Vec::new();
    for (place, constraint) in info.constraints().enumerate() {
        let relation = match constraint.operator() {
            SQLITE_INDEX_CONSTRAINT_EQ | SQLITE_INDEX_CONSTRAINT_IS => Relation::Equal,
            SQLITE_INDEX_CONSTRAINT_LT | SQLITE_INDEX_CONSTRAINT_LE => Relation::AtMost,
            SQLITE_INDEX_CONSTRAINT_GT | SQLITE_INDEX_CONSTRAINT_GE => Relation::AtLeast,
            _ => continue,
        };
        let condition = Condition {
            relation,
            column: constraint.column(),
            is_binary: info.collation(place).is_ok_and(|name| name == "BINARY"),
            is_constant: matches!(info.rhs_value(place), Ok(Some(_))),
            place,
        };
        // An id is found by its exact bytes. The lookup of any other column allows for every collation.
        let is_of_use = match relation {
            Relation::Equal => condition.column > ID || condition.is_binary,
            Relation::AtMost | Relation::AtLeast => condition.column > ID && condition.is_constant,
        };
        if constraint.is_usable() && is_of_use {
            conditions.push(condition);
        }
    }
    conditions.sort_unstable();
    if conditions.first().is_some_and(|first| first.column == ID) {
        conditions.truncate(1);
    }
    conditions
}
