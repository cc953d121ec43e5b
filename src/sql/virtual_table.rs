//! A snapshot as an SQLite virtual table. A cursor may give rows that don't match, since SQLite tests each one again.
#![expect(
    unsafe_code,
    reason = "rusqlite's traits are unsafe to implement; no unsafe operation is used here"
)]

use std::borrow::Cow;
use std::cell::RefCell;
use std::ffi::{CStr, CString, c_int};
use std::sync::Arc;

use rusqlite::vtab::{
    Context, CreateVTab, Filters, IndexInfo, Module, VTab, VTabConnection, VTabCursor, VTabKind, sqlite3_vtab,
    sqlite3_vtab_cursor,
};
use rusqlite::{Error, Result};

use super::error::KeptError;
use super::scan::{Plan, Rows, ScannedRow};
use super::{SqlTable, quote};
use crate::model::Record;
use crate::support::FileContext;

/// What SQLite needs to create a [`VirtualTable`].
pub(super) const MODULE: Module<VirtualTable> = Module::read_only_module();

/// A table as one statement sees it.
#[derive(Clone)]
pub(super) struct Declared {
    pub table: Arc<SqlTable>,
    pub kept_error: KeptError,
}

impl Declared {
    /// The statement that tells SQLite the columns. `BLOB` is the type by which it converts no value.
    fn statement(&self) -> String {
        let hidden = if !self.table.records.has_ids() { "HIDDEN" } else { "" };
        let mut columns = format!("{} BLOB {hidden} PRIMARY KEY", quote(&self.table.id_name));
        for column in &self.table.columns {
            let hidden = if column.view.is_some() { "HIDDEN" } else { "" };
            columns += &format!(", {} BLOB {hidden}", quote(&column.name));
        }
        format!("CREATE TABLE x({columns}) WITHOUT ROWID")
    }
}

/// A [`SqlTable`] as SQLite holds it, for one statement.
#[repr(C)]
pub(super) struct VirtualTable {
    base: sqlite3_vtab,
    declared: Declared,
    /// Every plan that has been offered. SQLite hands back the number of the one that it chose.
    plans: RefCell<Vec<Plan>>,
}

// SAFETY: the pointers in `base` belong to SQLite, and only it uses them. All other fields are `Send`.
unsafe impl Send for VirtualTable {}

// SAFETY: the struct is `repr(C)` and starts with its `sqlite3_vtab`, as the trait requires.
unsafe impl VTab for VirtualTable {
    type Aux = Declared;
    type Cursor<'a> = Cursor<'a>;

    fn connect(
        _: &mut VTabConnection,
        declared: Option<&Declared>,
        _: &str,
        _: &str,
        _: &str,
        _: &[&str],
    ) -> Result<(Cow<'static, CStr>, Self)> {
        let declared = declared.ok_or(Error::InvalidQuery)?.clone();
        let statement = CString::new(declared.statement())?;
        let connected = Self {
            base: sqlite3_vtab::default(),
            declared,
            plans: RefCell::default(),
        };
        Ok((statement.into(), connected))
    }

    fn best_index(&self, info: &mut IndexInfo) -> Result<bool> {
        let mut plans = self.plans.borrow_mut();
        info.set_idx_num(plans.len() as c_int);
        plans.push(Plan::choose(&self.declared.table, info));
        Ok(true)
    }

    fn open(&self) -> Result<Cursor<'_>> {
        Ok(Cursor {
            base: sqlite3_vtab_cursor::default(),
            owner: self,
            rest: Rows::One(None),
            current: None,
            sorted_column: None,
        })
    }
}

impl CreateVTab for VirtualTable {
    const KIND: VTabKind = VTabKind::Default;
}

/// One pass over the rows of a table. In a join, SQLite starts it again for every row of the other table.
#[repr(C)]
pub(super) struct Cursor<'a> {
    base: sqlite3_vtab_cursor,
    owner: &'a VirtualTable,
    rest: Rows<'a>,
    current: Option<ScannedRow<'a>>,
    /// The number of the column by which the rows are sorted first.
    sorted_column: Option<c_int>,
}

// SAFETY: the struct is `repr(C)` and starts with its `sqlite3_vtab_cursor`, as the trait requires.
unsafe impl VTabCursor for Cursor<'_> {
    /// Starts the pass.
    fn filter(&mut self, plan_number: c_int, _: Option<&CStr>, arguments: &Filters<'_>) -> Result<()> {
        let Declared { table, kept_error } = &self.owner.declared;
        let plans = self.owner.plans.borrow();
        let plan = &plans[plan_number as usize];
        self.sorted_column = plan.sorted_column();
        self.rest = plan
            .start(table, arguments.iter())
            .spilling()
            .map_err(|error| kept_error.keep(error.into()))?;
        self.next()
    }

    #[inline]
    fn next(&mut self) -> Result<()> {
        self.current = self.rest.next();
        Ok(())
    }

    #[inline]
    fn eof(&self) -> bool {
        self.current.is_none()
    }

    #[inline]
    fn column(&self, context: &mut Context, number: c_int) -> Result<()> {
        let record = match self.current.ok_or(Error::InvalidQuery)? {
            ScannedRow::Whole(record) => record,
            ScannedRow::Sorted(sorted) if self.sorted_column == Some(number) => sorted.first_of_group,
            ScannedRow::Sorted(sorted) => Record::first_of(sorted.text),
        };
        match self.owner.declared.table.column(number) {
            Some(column) => column.with_value(record, |value| context.set_result(value)),
            None => context.set_result(record.id().as_str()),
        }
    }

    fn rowid(&self) -> Result<i64> {
        // The table is declared WITHOUT ROWID, so SQLite never asks.
        Err(Error::InvalidQuery)
    }
}
