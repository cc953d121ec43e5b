//! A snapshot as an SQLite virtual table.
#![expect(
    unsafe_code,
    reason = "rusqlite's traits are unsafe to implement; no unsafe operation is used here"
)]

use std::borrow::Cow;
use std::cell::RefCell;
use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::ffi::{CStr, CString, c_int};
use std::sync::Arc;

use rusqlite::types::ValueRef;
use rusqlite::vtab::{
    Context, CreateVTab, Filters, IndexConstraintOp, IndexInfo, Module, VTab, VTabConnection, VTabCursor, VTabKind,
    sqlite3_vtab, sqlite3_vtab_cursor,
};
use rusqlite::{Error, Result};

use super::Table;
use super::lookup::Lookup;
use super::sorted::InOrder;
use crate::format::{Id, Record};
use crate::support::FileContext;

pub(super) const MODULE: Module<Virtual> = Module::read_only_module();

/// The numbers of the columns that must equal the arguments; 0 is the id. SQLite holds it as text.
type Plan = Vec<usize>;

#[repr(C)]
pub(super) struct Virtual {
    base: sqlite3_vtab,
    table: Arc<Table>,
    /// The plans that have run, and the lookup of each that has run twice.
    lookups: RefCell<HashMap<Plan, Option<Lookup>>>,
}

// SAFETY: the pointers in `base` belong to SQLite, and only it uses them. All other fields are `Send`.
unsafe impl Send for Virtual {}

// SAFETY: the struct is `repr(C)` and starts with its `sqlite3_vtab`, as the trait requires.
unsafe impl VTab for Virtual {
    type Aux = Arc<Table>;
    type Cursor<'a> = Cursor<'a>;

    fn connect(
        _: &mut VTabConnection,
        table: Option<&Arc<Table>>,
        _: &str,
        _: &str,
        _: &str,
        _: &[&str],
    ) -> Result<(Cow<'static, CStr>, Self)> {
        let table = Arc::clone(table.ok_or(Error::InvalidQuery)?);
        let lookups = RefCell::default();
        Ok((
            CString::new(table.declaration())?.into(),
            Self {
                base: sqlite3_vtab::default(),
                table,
                lookups,
            },
        ))
    }

    fn best_index(&self, info: &mut IndexInfo) -> Result<bool> {
        use IndexConstraintOp::{SQLITE_INDEX_CONSTRAINT_EQ as EQUALS, SQLITE_INDEX_CONSTRAINT_IS as IS};
        const BYTES_A_RECORD: usize = 80;
        let equalities = info.constraints().enumerate().filter(|(at, constraint)| {
            let is_exact = constraint.column() > 0 || info.collation(*at).is_ok_and(|name| name == "BINARY");
            constraint.is_usable() && matches!(constraint.operator(), EQUALS | IS) && is_exact
        });
        let mut used: Vec<(c_int, usize)> = equalities.map(|(at, constraint)| (constraint.column(), at)).collect();
        used.sort_unstable();
        let is_by_id = used.first().is_some_and(|(column, _)| *column == 0);
        used.truncate(if is_by_id { 1 } else { usize::MAX });
        // Constants alone are worth little: in a join they select the same records again for every row.
        let is_constant = used
            .iter()
            .all(|(_, at)| info.rhs_value(*at).is_ok_and(|value| value.is_some()));
        let all = (self.table.records.rope().len() / BYTES_A_RECORD).max(100);
        let rows = match (is_by_id, is_constant) {
            (true, _) => 1,
            (_, false) => 2 + 8 / used.len(),
            (_, true) => all / (1 + used.len()),
        };
        used.iter()
            .zip(1..)
            .for_each(|((_, at), argument)| info.constraint_usage(*at).set_argv_index(argument));
        info.set_idx_str(&used.iter().map(|(column, _)| format!("{column} ")).collect::<String>())?;
        info.set_estimated_rows(rows as i64);
        info.set_estimated_cost(rows as f64);
        // With a condition, few rows may be left to sort, and SQLite does that better.
        let order = match info
            .order_bys()
            .map(|by| (by.column(), by.is_order_by_desc()))
            .collect::<Vec<_>>()[..]
        {
            [(0, false)] if used.is_empty() => Some(0),
            [(column @ 1.., false)] if info.constraints().next().is_none() => Some(column),
            _ => None,
        };
        info.set_idx_num(order.unwrap_or(0));
        info.set_order_by_consumed(order.is_some());
        Ok(true)
    }

    fn open(&self) -> Result<Cursor<'_>> {
        Ok(Cursor {
            base: sqlite3_vtab_cursor::default(),
            owner: self,
            rest: Box::new(std::iter::empty()),
            current: None,
        })
    }
}

impl CreateVTab for Virtual {
    const KIND: VTabKind = VTabKind::Default;
}

type Found<'a> = Box<dyn Iterator<Item = Record<'a>> + 'a>;

impl Virtual {
    /// At least the records that the plan asks for.
    fn find<'v>(&self, plan: Plan, mut values: impl Iterator<Item = ValueRef<'v>>) -> Result<Found<'_>> {
        let (records, mut lookups) = (&self.table.records, self.lookups.borrow_mut());
        if plan == [0] {
            let id = values.next().and_then(|id| Id::parse(id.as_bytes().ok()?).ok());
            return Ok(Box::new(id.and_then(|id| records.get(id)).into_iter()));
        }
        let lookup = match lookups.entry(plan) {
            Entry::Occupied(mut known) if !known.key().is_empty() => match known.get() {
                Some(lookup) => lookup.clone(),
                None => {
                    let columns: Vec<_> = known
                        .key()
                        .iter()
                        .map(|number| &self.table.columns[number - 1])
                        .collect();
                    let built = Lookup::build(records, &columns).spilling();
                    known
                        .get_mut()
                        .insert(built.map_err(|error| Error::ModuleError(error.to_string()))?)
                        .clone()
                }
            },
            // One search is quicker as a scan. A second means a join.
            first => {
                first.or_default();
                return Ok(Box::new(records.records()));
            }
        };
        Ok(Box::new(lookup.candidates(values).filter_map(|id| records.get(id))))
    }
}

#[repr(C)]
pub(super) struct Cursor<'a> {
    base: sqlite3_vtab_cursor,
    owner: &'a Virtual,
    rest: Box<dyn Iterator<Item = Row<'a>> + 'a>,
    current: Option<Row<'a>>,
}

#[derive(Clone, Copy)]
enum Row<'a> {
    Whole(Record<'a>),
    /// `text` starts with the record. `alike` has the same value in the column that the rows are sorted by.
    Sorted {
        by: c_int,
        text: &'a [u8],
        alike: Record<'a>,
    },
}

// SAFETY: the struct is `repr(C)` and starts with its `sqlite3_vtab_cursor`, as the trait requires.
unsafe impl VTabCursor for Cursor<'_> {
    fn filter(&mut self, by: c_int, plan: Option<&CStr>, arguments: &Filters<'_>) -> Result<()> {
        let table = &self.owner.table;
        let plan = plan
            .and_then(|plan| plan.to_str().ok())
            .unwrap_or_default()
            .split_whitespace();
        self.rest = match table.column(by) {
            Some(column) => {
                Box::new(InOrder::new(&table.records, column).map(move |(text, alike)| Row::Sorted { by, text, alike }))
            }
            None => Box::new(
                self.owner
                    .find(
                        plan.filter_map(|number| number.parse().ok()).collect(),
                        arguments.iter(),
                    )?
                    .map(Row::Whole),
            ),
        };
        self.next()
    }

    fn next(&mut self) -> Result<()> {
        self.current = self.rest.next();
        Ok(())
    }

    fn eof(&self) -> bool {
        self.current.is_none()
    }

    fn column(&self, context: &mut Context, number: c_int) -> Result<()> {
        let record = match self.current.ok_or(Error::InvalidQuery)? {
            Row::Whole(record) => record,
            Row::Sorted { by, text, alike } => {
                if by == number {
                    alike
                } else {
                    Record::first_of(text)
                }
            }
        };
        match self.owner.table.column(number) {
            Some(column) => column.with_value(record, |value| context.set_result(value)),
            None => context.set_result(record.id().as_str()),
        }
    }

    fn rowid(&self) -> Result<i64> {
        // The table is declared WITHOUT ROWID, so SQLite never asks.
        Err(Error::InvalidQuery)
    }
}
