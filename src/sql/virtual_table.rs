//! A snapshot as an SQLite virtual table. A cursor may give rows that don't match, since SQLite tests each one again.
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
    Context, CreateVTab, Filters, IndexInfo, Module, VTab, VTabConnection, VTabCursor, VTabKind, sqlite3_vtab,
    sqlite3_vtab_cursor,
};
use rusqlite::{Error, Result};

use super::Table;
use super::lookup::Lookup;
use super::plan::{self, LookupColumns};
use super::sorted::{InOrder, SortedRecord};
use crate::format::{Id, Record};
use crate::support::FileContext;

/// What SQLite needs to create a [`VirtualTable`].
pub(super) const MODULE: Module<VirtualTable> = Module::read_only_module();

/// A [`Table`] as SQLite holds it, for one statement.
#[repr(C)]
pub(super) struct VirtualTable {
    base: sqlite3_vtab,
    table: Arc<Table>,
    /// The sets of columns that have been searched, and the lookup of each that has been searched twice.
    lookups: RefCell<HashMap<LookupColumns, Option<Lookup>>>,
}

// SAFETY: the pointers in `base` belong to SQLite, and only it uses them. All other fields are `Send`.
unsafe impl Send for VirtualTable {}

// SAFETY: the struct is `repr(C)` and starts with its `sqlite3_vtab`, as the trait requires.
unsafe impl VTab for VirtualTable {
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
        let declaration = CString::new(table.declaration())?;
        let connected = Self {
            base: sqlite3_vtab::default(),
            table,
            lookups: RefCell::default(),
        };
        Ok((declaration.into(), connected))
    }

    fn best_index(&self, info: &mut IndexInfo) -> Result<bool> {
        plan::choose(&self.table, info)?;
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

impl CreateVTab for VirtualTable {
    const KIND: VTabKind = VTabKind::Default;
}

type Rows<'a> = Box<dyn Iterator<Item = Row<'a>> + 'a>;

impl VirtualTable {
    /// At least the records whose `columns` equal `values`.
    fn find<'v>(&self, columns: LookupColumns, mut values: impl Iterator<Item = ValueRef<'v>>) -> Result<Rows<'_>> {
        let records = &self.table.records;
        if columns == [plan::ID] {
            // Any twelve bytes will do, since only an id of the table finds a record.
            let text = values.next().and_then(|id| id.as_bytes().ok());
            let id = text.filter(|text| text.len() == Id::LEN).map(Id::of_verified);
            let record = id.and_then(|id| records.get(id));
            return Ok(Box::new(record.into_iter().map(Row::Whole)));
        }
        Ok(match self.lookup_for(columns)? {
            Some(lookup) => Box::new(
                lookup
                    .candidates(values)
                    .filter_map(|id| records.get(id))
                    .map(Row::Whole),
            ),
            None => Box::new(records.records().map(Row::Whole)),
        })
    }

    /// The lookup for `columns`, or `None` to scan. One search is quicker as a scan, and a second means a join.
    fn lookup_for(&self, columns: LookupColumns) -> Result<Option<Lookup>> {
        if columns.is_empty() {
            return Ok(None);
        }
        match self.lookups.borrow_mut().entry(columns) {
            Entry::Vacant(first_search) => {
                first_search.insert(None);
                Ok(None)
            }
            Entry::Occupied(mut searched) => {
                if searched.get().is_none() {
                    let lookup = self.build_lookup(searched.key())?;
                    searched.insert(Some(lookup));
                }
                Ok(searched.get().clone())
            }
        }
    }

    fn build_lookup(&self, numbers: &[c_int]) -> Result<Lookup> {
        let columns: Vec<_> = numbers.iter().filter_map(|&number| self.table.column(number)).collect();
        let built = Lookup::build(&self.table.records, &columns).spilling();
        built.map_err(|error| Error::ModuleError(error.to_string()))
    }
}

/// One pass over the rows of a table. In a join, SQLite starts it again for every row of the other table.
#[repr(C)]
pub(super) struct Cursor<'a> {
    base: sqlite3_vtab_cursor,
    owner: &'a VirtualTable,
    rest: Rows<'a>,
    current: Option<Row<'a>>,
}

#[derive(Clone, Copy)]
enum Row<'a> {
    Whole(Record<'a>),
    /// One of the rows in the order of column number `by`.
    Sorted {
        by: c_int,
        record: SortedRecord<'a>,
    },
}

// SAFETY: the struct is `repr(C)` and starts with its `sqlite3_vtab_cursor`, as the trait requires.
unsafe impl VTabCursor for Cursor<'_> {
    /// Starts the pass. `by` and `columns` are what [`plan::choose`] chose.
    fn filter(&mut self, by: c_int, columns: Option<&CStr>, arguments: &Filters<'_>) -> Result<()> {
        let table = &self.owner.table;
        self.rest = match table.column(by) {
            Some(column) => {
                let sorted = InOrder::new(&table.records, column);
                Box::new(sorted.map(move |record| Row::Sorted { by, record }))
            }
            None => self.owner.find(plan::lookup_columns(columns), arguments.iter())?,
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
            Row::Sorted { by, record } if by == number => record.first_of_group,
            Row::Sorted { record, .. } => Record::first_of(record.text),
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
