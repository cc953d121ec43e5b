//! The tables of one statement, and a connection on which SQLite sees them and can do nothing else.

use std::sync::Arc;

use rusqlite::Connection;
use rusqlite::config::DbConfig;
use rusqlite::hooks::{AuthAction, AuthContext, Authorization};
use rusqlite::limits::Limit;

use super::compile::Origin;
use super::history::{Function, Histories};
use super::table::{Column, Slot};
use super::virtual_table::Declared;
use super::{Error, SqlTable, functions, history, quote, virtual_table};
use crate::model::limits;
use crate::support::parallel::lock;
use crate::support::show::{did_you_mean, quoted};

/// The number of the table that a statement changes, if it changes one.
pub(super) const TARGET: usize = 0;

/// A table under the name that the statement calls it by.
pub(super) struct Entry {
    pub name: String,
    pub table: Arc<SqlTable>,
}

/// All that a statement can read.
pub(super) struct Catalog {
    pub entries: Vec<Entry>,
    pub histories: Histories,
}

impl Catalog {
    /// Adds a table.
    pub fn add(&mut self, name: &str, table: SqlTable) -> Result<(), Error> {
        if table.columns.len() > limits::SQL_FIELDS {
            let count = table.columns.len();
            return Err(Error::refused(
                format!(
                    "{} has {count} fields, and `sql` takes {}",
                    quoted(name),
                    limits::SQL_FIELDS
                ),
                "`git tsdb query`, `filter` and `set` work on a table of any width",
            ));
        }
        self.entries.push(Entry {
            name: name.into(),
            table: Arc::new(table),
        });
        Ok(())
    }

    /// The number of the table that is called `name`.
    pub fn number_of(&self, name: &str) -> Option<usize> {
        self.entries
            .iter()
            .position(|entry| entry.name.eq_ignore_ascii_case(name))
    }

    /// The column at `origin`. One of the history has a version for each answer that the functions have given so far.
    pub fn columns_at(&self, origin: Origin) -> Vec<Column> {
        match origin {
            Origin::Table(number, place) => vec![self.entries[number].table.columns[place].clone()],
            Origin::History(name) => {
                let tables = lock(&self.histories.tables);
                tables
                    .iter()
                    .filter_map(|table| table.column_named(name))
                    .cloned()
                    .collect()
            }
        }
    }

    /// The columns of a function of SQLite's that gives rows.
    pub fn columns_of_builtin(&self, name: &str) -> Result<Vec<String>, Error> {
        let connection = bare_connection()?;
        let prepared = connection.prepare(&format!("SELECT * FROM {}", quote(name)))?;
        Ok(prepared.column_names().map(String::from).collect())
    }

    /// The error for a name that no column has.
    pub fn no_such_column(&self, name: &str) -> Error {
        let target = self.entries.get(TARGET).map(|entry| &entry.table);
        if target
            .and_then(|table| table.column_named(name))
            .is_some_and(|column| column.is_new)
        {
            return Error::refused(
                format!(
                    "the statement reads the field {}, which no record and no schema has",
                    quoted(name)
                ),
                "it may have been renamed already; to start a new field, use `alter table … add column` first",
            );
        }
        Error::Refused {
            message: format!("no such column: {name}"),
            guess: self.column_like(name),
        }
    }

    /// A hint with the column that may be meant by `typed`.
    pub fn column_like(&self, typed: &str) -> Option<String> {
        let of_tables = self.entries.iter().flat_map(|entry| entry.table.column_names());
        // A statement without a table can only mean a column of a function.
        let of_functions = Function::Log
            .columns()
            .iter()
            .copied()
            .filter(|_| self.entries.is_empty());
        did_you_mean(typed, of_tables.chain(of_functions))
    }

    /// A connection that reads the tables.
    pub fn connect(&self) -> Result<Connection, Error> {
        self.connect_with(None)
    }

    /// A connection on which SQLite can check the `statement` that changes the target. That is an empty table of its own
    /// there, because it allows no `on conflict` and no `returning` on a virtual one.
    pub fn connect_to_check_write(&self, statement: &str) -> Result<Connection, Error> {
        let Entry { name, table } = &self.entries[TARGET];
        let mut slots = table.visible_slots();
        // No ordinary table can hide a column, so the hidden id is only there if it may be asked for.
        let may_name_id = statement.to_ascii_lowercase().contains(&table.id_name);
        if !slots.contains(&Slot::Id) && (may_name_id || slots.is_empty()) {
            slots.push(Slot::Id);
        }
        let mut parts = Vec::from_iter(slots.into_iter().map(|slot| quote(table.name_of(slot))));
        for key in table.unique_slots() {
            let names = Vec::from_iter(key.into_iter().map(|slot| quote(table.name_of(slot))));
            parts.push(format!("UNIQUE({})", names.join(", ")));
        }
        self.connect_with(Some(&format!("CREATE TABLE {}({})", quote(name), parts.join(", "))))
    }

    /// With `create_target`, that statement makes the target, and only the target may be changed.
    fn connect_with(&self, create_target: Option<&str>) -> Result<Connection, Error> {
        let mut connection = open_connection()?;
        functions::add_to(&connection)?;
        for function in Function::ALL {
            let given = (function, self.histories.clone());
            connection.create_module(function.name(), &history::MODULE, Some(given))?;
        }
        for (number, entry) in self.entries.iter().enumerate() {
            if let (TARGET, Some(create)) = (number, create_target) {
                connection.execute_batch(create)?;
                continue;
            }
            let declared = Declared {
                table: Arc::clone(&entry.table),
                kept_error: self.histories.kept_error.clone(),
            };
            // Each table has a module of its own.
            let module = format!("tsdb{number}");
            connection.create_module(module.as_str(), &virtual_table::MODULE, Some(declared))?;
            connection.execute_batch(&format!("CREATE VIRTUAL TABLE {} USING {module}", quote(&entry.name)))?;
        }
        restrict(
            &mut connection,
            create_target.map(|_| self.entries[TARGET].name.clone()),
        )?;
        Ok(connection)
    }
}

/// A connection without any table, which only reads.
pub(super) fn bare_connection() -> Result<Connection, Error> {
    let mut connection = open_connection()?;
    restrict(&mut connection, None)?;
    Ok(connection)
}

fn open_connection() -> Result<Connection, Error> {
    let connection = Connection::open_in_memory()?;
    connection.set_limit(Limit::SQLITE_LIMIT_ATTACHED, 0)?;
    connection.set_limit(Limit::SQLITE_LIMIT_LENGTH, 4 * limits::LINE as i32)?;
    // Otherwise a mistyped "name" is silently taken for a string.
    connection.set_db_config(DbConfig::SQLITE_DBCONFIG_DQS_DML, false)?;
    connection.pragma_update(None, "threads", crate::support::parallel::threads() as i64)?;
    Ok(connection)
}

/// `target` is the one table that a statement may change.
fn restrict(connection: &mut Connection, target: Option<String>) -> Result<(), Error> {
    let authorize = move |context: AuthContext| match context.action {
        AuthAction::Select | AuthAction::Read { .. } | AuthAction::Function { .. } | AuthAction::Recursive => {
            Authorization::Allow
        }
        AuthAction::Insert { table_name }
        | AuthAction::Delete { table_name }
        | AuthAction::Update { table_name, .. }
            if Some(table_name) == target.as_deref() =>
        {
            Authorization::Allow
        }
        _ => Authorization::Deny,
    };
    Ok(connection.authorizer(Some(authorize))?)
}
