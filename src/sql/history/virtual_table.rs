//! The two functions as SQLite sees them. A condition on `_uuid` or `field` narrows what the caller is asked for.
#![expect(
    unsafe_code,
    reason = "rusqlite's traits are unsafe to implement; no unsafe operation is used here"
)]

use std::borrow::Cow;
use std::cell::RefCell;
use std::collections::{HashMap, HashSet};
use std::ffi::{CStr, CString, c_int};
use std::sync::{Arc, OnceLock};

use rusqlite::types::{Value, ValueRef};
use rusqlite::vtab::{
    Context, Filters, IndexConstraintOp, IndexInfo, Module, VTab, VTabConnection, VTabCursor, sqlite3_vtab,
    sqlite3_vtab_cursor,
};

use super::{FIELD, Function, Histories, VALUE_COLUMNS};
use crate::exchange::ID_COLUMN;
use crate::model::{Id, Record};
use crate::sql::scan::{Candidates, Lookup};
use crate::sql::value::value_text;
use crate::sql::{ChangeRows, Error, Request, SqlTable, Versions, value};
use crate::store::Snapshot;
use crate::support::FileContext;
use crate::support::parallel::lock;
use crate::support::rope::RopeBuilder;

/// The rows for one request.
struct Answer {
    table: Arc<SqlTable>,
    by_record: OnceLock<Lookup>,
}

/// What SQLite needs to create a [`HistoryTable`].
pub(in crate::sql) const MODULE: Module<HistoryTable> = Module::eponymous_only_module();

/// One of the functions as SQLite holds it, for one statement.
#[repr(C)]
pub(in crate::sql) struct HistoryTable {
    base: sqlite3_vtab,
    function: Function,
    histories: Histories,
    /// For each plan that has been offered, the names of the columns whose values it is given.
    plans: RefCell<Vec<Vec<&'static str>>>,
    answers: RefCell<HashMap<Request, Arc<Answer>>>,
    /// The whole requests of which a part has been asked for.
    asked_in_part: RefCell<HashSet<Request>>,
}

// SAFETY: the pointers in `base` belong to SQLite, and only it uses them. All other fields are `Send`.
unsafe impl Send for HistoryTable {}

// SAFETY: the struct is `repr(C)` and starts with its `sqlite3_vtab`, as the trait requires.
unsafe impl VTab for HistoryTable {
    type Aux = (Function, Histories);
    type Cursor<'a> = Cursor<'a>;

    fn connect(
        _: &mut VTabConnection,
        given: Option<&Self::Aux>,
        _: &str,
        _: &str,
        _: &str,
        _: &[&str],
    ) -> rusqlite::Result<(Cow<'static, CStr>, Self)> {
        let (function, histories) = given.ok_or(rusqlite::Error::InvalidQuery)?.clone();
        let mut columns = Vec::from_iter(function.columns().iter().map(|name| format!("{name} BLOB")));
        columns.extend(function.arguments().iter().map(|name| format!("{name} BLOB HIDDEN")));
        let connected = Self {
            base: sqlite3_vtab::default(),
            function,
            histories,
            plans: RefCell::default(),
            answers: RefCell::default(),
            asked_in_part: RefCell::default(),
        };
        Ok((
            CString::new(format!("CREATE TABLE x({})", columns.join(", ")))?.into(),
            connected,
        ))
    }

    fn best_index(&self, info: &mut IndexInfo) -> rusqlite::Result<bool> {
        let names = [self.function.columns(), self.function.arguments()].concat();
        let mut used: Vec<(usize, &str)> = Vec::new();
        for (place, constraint) in info.constraints().enumerate() {
            let is_equality = constraint.operator() == IndexConstraintOp::SQLITE_INDEX_CONSTRAINT_EQ;
            let Some(&name) = names.get(constraint.column() as usize).filter(|_| is_equality) else {
                continue;
            };
            let is_argument = self.function.arguments().contains(&name);
            if is_argument && !constraint.is_usable() {
                return Ok(false);
            }
            let narrows = [ID_COLUMN, FIELD].contains(&name) && info.collation(place)? == "BINARY";
            if constraint.is_usable() && (is_argument || narrows) && used.iter().all(|(_, other)| *other != name) {
                used.push((place, name));
            }
        }
        for (&(place, name), argument) in used.iter().zip(1..) {
            let mut usage = info.constraint_usage(place);
            usage.set_argv_index(argument);
            usage.set_omit(self.function.arguments().contains(&name));
        }
        // Without an id, a pass reads every change, so a join should start here and look the other table up.
        let rows = if used.iter().any(|(_, name)| *name == ID_COLUMN) {
            20
        } else {
            50
        };
        info.set_estimated_rows(rows);
        info.set_estimated_cost(rows as f64 * 1e6);
        let mut plans = self.plans.borrow_mut();
        info.set_idx_num(plans.len() as c_int);
        plans.push(used.into_iter().map(|(_, name)| name).collect());
        Ok(true)
    }

    fn open(&self) -> rusqlite::Result<Cursor<'_>> {
        Ok(Cursor {
            base: sqlite3_vtab_cursor::default(),
            owner: self,
            answer: None,
            candidates: None,
            address: None,
            arguments: Vec::new(),
        })
    }
}

impl HistoryTable {
    /// What is asked for, by the `given` values of columns and arguments.
    fn request(&self, given: &HashMap<&str, ValueRef>) -> Result<Request, Error> {
        let argument = |name| match given.get(name) {
            None | Some(ValueRef::Null) => None,
            Some(&value) => Some(String::from_utf8_lossy(&value_text(value)).into_owned()),
        };
        // A number may be spelled in several ways, so only text narrows the search.
        let text = |name| given.get(name).and_then(|value| value.as_str().ok()).map(String::from);
        let versions = match self.function {
            Function::Diff => argument("_from").map(|from| Versions::Between(from, argument("_to"))),
            Function::Log => Some(Versions::UpTo(argument("_to"))),
        };
        let (Some(table), Some(versions)) = (argument("_table"), versions) else {
            let message = format!("{} lacks an argument", self.function.name());
            return Err(Error::refused(
                message,
                "write tsdb_diff('users', 'v1', 'main') or tsdb_log('users')",
            ));
        };
        Ok(Request {
            table,
            versions,
            record: text(ID_COLUMN),
            field: text(FIELD),
        })
    }

    /// At least the rows for `request`.
    fn answer(&self, mut request: Request) -> Result<Arc<Answer>, Error> {
        let mut answers = self.answers.borrow_mut();
        let whole = Request {
            record: None,
            field: None,
            ..request.clone()
        };
        // A second part means a join, and the history is not to be read again for each of its rows.
        if !answers.contains_key(&request) && !self.asked_in_part.borrow_mut().insert(whole.clone()) {
            request = whole;
        }
        if let Some(known) = answers.get(&request) {
            return Ok(Arc::clone(known));
        }
        let mut rows = ChangeRows {
            records: RopeBuilder::borrowing([]),
            count: 0,
            line: Vec::new(),
        };
        (self.histories.source)(&request, &mut rows)?;
        let records = Snapshot::of_some(rows.records.finish().spilling()?, None);
        let mut table = SqlTable::new(records, None);
        // Here the id of a record is not shown, so a field can have its name.
        for column in &mut table.columns {
            column.name = column.key.name();
        }
        let table = Arc::new(table);
        lock(&self.histories.tables).push(Arc::clone(&table));
        let answer = Arc::new(Answer {
            table,
            by_record: OnceLock::new(),
        });
        answers.insert(request, Arc::clone(&answer));
        Ok(answer)
    }
}

impl Answer {
    /// The rows that may be about the record called `name`. `None` if there are no rows at all.
    fn rows_of(&self, name: ValueRef) -> Result<Option<Candidates>, Error> {
        let Some(column) = self.table.column_named(ID_COLUMN) else {
            return Ok(None);
        };
        if self.by_record.get().is_none() {
            let _ = self.by_record.set(Lookup::build(&self.table, &[column]).spilling()?);
        }
        Ok(self.by_record.get().map(|lookup| lookup.candidates([name].into_iter())))
    }
}

/// One pass over the rows of an answer.
#[repr(C)]
pub(in crate::sql) struct Cursor<'a> {
    base: sqlite3_vtab_cursor,
    owner: &'a HistoryTable,
    answer: Option<Arc<Answer>>,
    /// Without them, every row is read.
    candidates: Option<Candidates>,
    /// That of the current row.
    address: Option<usize>,
    /// The values of the hidden columns. SQLite may ask for them, to test its conditions again.
    arguments: Vec<Value>,
}

impl Cursor<'_> {
    fn start(&mut self, given: &HashMap<&str, ValueRef>) -> Result<(), Error> {
        let answer = self.owner.answer(self.owner.request(given)?)?;
        self.candidates = match given.get(ID_COLUMN) {
            Some(&name) => answer.rows_of(name)?,
            None => None,
        };
        self.address = self.candidates.as_mut().map_or(Some(0), Iterator::next);
        self.answer = Some(answer);
        self.arguments.clear();
        for name in self.owner.function.arguments() {
            let value = given.get(name).copied().unwrap_or(ValueRef::Null);
            self.arguments.push(value.try_into().map_err(rusqlite::Error::from)?);
        }
        Ok(())
    }

    fn record(&self) -> Option<Record<'_>> {
        self.answer.as_ref()?.table.record_at(self.address?)
    }
}

// SAFETY: the struct is `repr(C)` and starts with its `sqlite3_vtab_cursor`, as the trait requires.
unsafe impl VTabCursor for Cursor<'_> {
    fn filter(&mut self, plan_number: c_int, _: Option<&CStr>, arguments: &Filters<'_>) -> rusqlite::Result<()> {
        let owner = self.owner;
        let names = &owner.plans.borrow()[plan_number as usize];
        let given = names.iter().copied().zip(arguments.iter()).collect();
        self.start(&given)
            .map_err(|error| owner.histories.kept_error.keep(error))
    }

    fn next(&mut self) -> rusqlite::Result<()> {
        let following = self
            .address
            .zip(self.record())
            .map(|(address, record)| address + record.text().len());
        self.address = self.candidates.as_mut().map_or(following, Iterator::next);
        Ok(())
    }

    fn eof(&self) -> bool {
        self.record().is_none()
    }

    fn column(&self, context: &mut Context, number: c_int) -> rusqlite::Result<()> {
        let names = self.owner.function.columns();
        let Some(name) = names.get(number as usize) else {
            return context.set_result(ValueRef::from(&self.arguments[number as usize - names.len()]));
        };
        let column = self.answer.as_ref().and_then(|answer| answer.table.column_named(name));
        let stored = column.and_then(|column| self.record()?.stored_value(&column.key));
        let (Some(column), Some(stored)) = (column, stored) else {
            return context.set_result(ValueRef::Null);
        };
        if !VALUE_COLUMNS.contains(&column.name.as_str()) {
            return context.set_result(ValueRef::Text(&value::decoded(stored)));
        }
        value::with_stored(stored, |value| context.set_result(value))
    }

    fn rowid(&self) -> rusqlite::Result<i64> {
        // SQLite tells the rows of two passes apart by this, and an address only holds within one answer.
        let record = self.record().ok_or(rusqlite::Error::InvalidQuery)?;
        Ok(xxhash_rust::xxh3::xxh3_64(&record.line()[Id::LEN..]) as i64)
    }
}
