//! A snapshot as an SQLite virtual table. A cursor may give rows that don't match, since SQLite tests each one again.
#![expect(
    unsafe_code,
    reason = "rusqlite's traits are unsafe to implement; no unsafe operation is used here"
)]

use std::borrow::Cow;
use std::cell::RefCell;
use std::ffi::{CStr, CString, c_int};
use std::sync::{Arc, Mutex};

use rusqlite::types::ValueRef;
use rusqlite::vtab::{
    Context, CreateVTab, Filters, IndexInfo, Inserts, Module, UpdateVTab, Updates, VTab, VTabConnection, VTabCursor,
    VTabKind, sqlite3_vtab, sqlite3_vtab_cursor,
};
use rusqlite::{Error, Result};

use super::affinity::Affinity;
use super::edits::Edits;
use super::error::KeptError;
use super::scan::{ID, Plan, Rows, ScannedRow};
use super::spelling::Speller;
use super::{SqlTable, quote, value};
use crate::model::Record;
use crate::support::FileContext;
use crate::support::parallel::lock;

/// What SQLite needs to create a [`VirtualTable`].
pub(super) const MODULE: Module<VirtualTable> = Module::update_module();

/// A table as one statement sees it.
#[derive(Clone)]
pub(super) struct Declared {
    pub table: Arc<SqlTable>,
    /// One for each column after the id.
    pub affinities: Vec<Affinity>,
    pub speller: Arc<Speller>,
    pub kept_error: KeptError,
    /// Where changes go, if the statement writes this table.
    pub edits: Option<Arc<Mutex<Edits>>>,
}

impl Declared {
    /// The statement that tells SQLite the columns. It ignores the table's name.
    fn statement(&self) -> String {
        let hidden = if !self.table.records.has_ids() { "HIDDEN" } else { "" };
        let mut columns = format!("{} TEXT {hidden} PRIMARY KEY", quote(&self.table.id_name));
        for (column, affinity) in self.table.columns.iter().zip(&self.affinities) {
            columns += &format!(", {} {}", quote(&column.name), affinity.sql_type());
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

impl VirtualTable {
    fn edit(&self, change: impl FnOnce(&mut Edits) -> std::result::Result<(), super::Error>) -> Result<()> {
        let edits = self.declared.edits.as_ref().ok_or(Error::InvalidQuery)?;
        change(&mut lock(edits)).map_err(|error| self.declared.kept_error.keep(error))
    }
}

/// SQLite's arguments are the old id, the new one, and then a value for each column, that of the id too.
impl UpdateVTab for VirtualTable {
    fn delete(&mut self, id: ValueRef<'_>) -> Result<()> {
        self.edit(|edits| edits.delete(id))
    }

    fn insert(&mut self, arguments: &Inserts<'_>) -> Result<i64> {
        let values: Vec<ValueRef> = arguments.iter().collect();
        self.edit(|edits| edits.insert(values[2], &values[3..]))?;
        Ok(0)
    }

    fn update(&mut self, arguments: &Updates<'_>) -> Result<()> {
        let mut values = Vec::new();
        for (place, value) in arguments.iter().enumerate() {
            values.push(if arguments.no_change(place) { None } else { Some(value) });
        }
        self.edit(|edits| edits.update(values[0].unwrap_or(ValueRef::Null), values[2], &values[3..]))
    }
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
        let Declared { table, kept_error, .. } = &self.owner.declared;
        let plans = self.owner.plans.borrow();
        let plan = &plans[plan_number as usize];
        // Two numbers may be equal and spelled differently, and then the first record of a group can't stand for the others.
        let has_one_spelling = |&number: &c_int| {
            table
                .column(number)
                .is_some_and(|column| !column.kinds.has(value::Kinds::RESPELLED))
        };
        self.sorted_column = plan.sorted_column().filter(has_one_spelling);
        self.rest = plan
            .start(table, arguments.iter())
            .spilling()
            .map_err(|error| kept_error.keep(error.into()))?;
        self.next()
    }

    #[inline]
    fn next(&mut self) -> Result<()> {
        self.owner.declared.speller.forget_reads();
        self.current = self.rest.next();
        Ok(())
    }

    #[inline]
    fn eof(&self) -> bool {
        self.current.is_none()
    }

    #[inline]
    fn column(&self, context: &mut Context, number: c_int) -> Result<()> {
        let Declared {
            table, speller, edits, ..
        } = &self.owner.declared;
        // Without a result, SQLite tells `update` that the statement doesn't set this column.
        if edits.is_some() && number != ID && context.no_change() {
            return Ok(());
        }
        let record = match self.current.ok_or(Error::InvalidQuery)? {
            ScannedRow::Whole(record) => record,
            ScannedRow::Sorted(sorted) if self.sorted_column == Some(number) => sorted.first_of_group,
            ScannedRow::Sorted(sorted) => Record::first_of(sorted.text),
        };
        let Some(column) = table.column(number) else {
            return context.set_result(record.id().as_str());
        };
        let Some(stored) = record.stored_value(&column.key) else {
            return context.set_result(ValueRef::Null);
        };
        value::with_stored(stored, |value| {
            speller.note_read(column, value, stored);
            context.set_result(value)
        })
    }

    fn rowid(&self) -> Result<i64> {
        // The table is declared WITHOUT ROWID, so SQLite never asks.
        Err(Error::InvalidQuery)
    }
}
