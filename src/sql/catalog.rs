//! The tables of one statement, and a connection on which SQLite sees them and can do nothing else.

use std::sync::{Arc, Mutex};

use rusqlite::Connection;
use rusqlite::config::DbConfig;
use rusqlite::hooks::{AuthAction, AuthContext, Authorization};
use rusqlite::limits::Limit;

use super::affinity::{Affinity, FalseNumbers};
use super::edits::Edits;
use super::history::{Function, Histories};
use super::spelling::Origin;
use super::statement::{Names, Statement};
use super::value::Kinds;
use super::virtual_table::Declared;
use super::{Error, SqlTable, functions, history, quote, virtual_table};
use crate::support::parallel::lock;

/// A table under the name that the statement calls it by.
pub(super) struct Entry {
    pub name: String,
    pub table: Arc<SqlTable>,
    /// One for each column, once they have been chosen.
    affinities: Vec<Affinity>,
}

/// All that a statement can read.
pub(super) struct Catalog {
    /// If the statement writes, that is to the first.
    pub entries: Vec<Entry>,
    pub histories: Histories,
}

impl Catalog {
    /// Adds a table.
    pub fn add(&mut self, name: &str, table: SqlTable) {
        self.entries.push(Entry {
            name: name.into(),
            table: Arc::new(table),
            affinities: Vec::new(),
        });
    }

    /// The columns that `statement` may use.
    pub fn used_columns(&self, statement: &Statement) -> Vec<Origin> {
        let mut used = origins_in(self.entries.iter().map(|entry| &entry.table));
        used.retain(|origin| statement.may_use(&origin.column().name));
        used
    }

    /// Gives each column its affinity. All tables must have been added.
    pub fn choose_affinities(&mut self, statement: &Statement) {
        let mut false_numbers = FalseNumbers::default();
        for text in statement.strings() {
            false_numbers.add_literal(text.as_bytes());
        }
        let used = self.used_columns(statement);
        if used.iter().any(|origin| FalseNumbers::matter_to(origin.column())) {
            for origin in &used {
                false_numbers.add_column(&origin.table, origin.column());
            }
        }
        for Entry { table, affinities, .. } in &mut self.entries {
            for column in &table.columns {
                let is_used = statement.may_use(&column.name);
                affinities.push(if is_used {
                    false_numbers.affinity_of(table, column)
                } else {
                    Affinity::None
                });
            }
        }
    }

    /// What the names in `statement` stand for, as far as that is known before it runs.
    pub fn names(&self, statement: &Statement) -> Names {
        let mut names = statement.names();
        for Entry { table, affinities, .. } in &self.entries {
            for (column, &affinity) in table.columns.iter().zip(affinities) {
                if statement.may_use(&column.name) {
                    names.add_column(&column.name, column.kinds, affinity == Affinity::None);
                }
            }
        }
        names
    }

    /// A database in memory that has the tables. Nothing in it can be changed, but for the first table if `is_write`.
    /// Those changes go to `edits`.
    pub fn connect(&self, is_write: bool, edits: Option<&Arc<Mutex<Edits>>>) -> Result<Connection, Error> {
        let mut connection = Connection::open_in_memory()?;
        connection.set_limit(Limit::SQLITE_LIMIT_ATTACHED, 0)?;
        connection.set_limit(Limit::SQLITE_LIMIT_LENGTH, 4 * crate::model::limits::LINE as i32)?;
        // Otherwise a mistyped "name" is silently taken for a string.
        connection.set_db_config(DbConfig::SQLITE_DBCONFIG_DQS_DML, false)?;
        connection.pragma_update(None, "threads", crate::support::parallel::threads() as i64)?;
        functions::add_to(&connection)?;
        for function in Function::ALL {
            connection.create_module(
                function.name(),
                &history::MODULE,
                Some((function, self.histories.clone())),
            )?;
        }
        for (number, entry) in self.entries.iter().enumerate() {
            let mut affinities = entry.affinities.clone();
            affinities.resize(entry.table.columns.len(), Affinity::None);
            let declared = Declared {
                table: Arc::clone(&entry.table),
                affinities,
                speller: Arc::clone(&self.histories.speller),
                kept_error: self.histories.kept_error.clone(),
                edits: if number == 0 { edits.cloned() } else { None },
            };
            // Each table has a module of its own.
            let module = format!("tsdb{number}");
            connection.create_module(module.as_str(), &virtual_table::MODULE, Some(declared))?;
            connection.execute_batch(&format!("CREATE VIRTUAL TABLE {} USING {module}", quote(&entry.name)))?;
        }
        let target = self
            .entries
            .first()
            .filter(|_| is_write)
            .map(|entry| entry.name.clone());
        connection.authorizer(Some(move |context: AuthContext| {
            authorize(context.action, target.as_deref())
        }))?;
        Ok(connection)
    }
}

/// Every column of `tables`.
fn origins_in<'t>(tables: impl Iterator<Item = &'t Arc<SqlTable>>) -> Vec<Origin> {
    let mut origins = Vec::new();
    for table in tables {
        for place in 0..table.columns.len() {
            let table = Arc::clone(table);
            origins.push(Origin { table, place });
        }
    }
    origins
}

impl Histories {
    /// The columns with users' values in what the functions have given so far.
    pub fn value_columns(&self) -> Vec<Origin> {
        let mut origins = origins_in(lock(&self.tables).iter());
        origins.retain(|origin| history::VALUE_COLUMNS.contains(&origin.column().name.as_str()));
        origins
    }

    /// Adds those columns to `names` before anything is known about them.
    pub fn expect_any_value(names: &mut Names) {
        for name in history::VALUE_COLUMNS {
            names.add_column(name, Kinds::NUMBER.and(Kinds::BOOLEAN), true);
        }
    }
}

/// `target` is the one table that may be changed.
fn authorize(action: AuthAction, target: Option<&str>) -> Authorization {
    match action {
        AuthAction::Select | AuthAction::Read { .. } | AuthAction::Function { .. } | AuthAction::Recursive => {
            Authorization::Allow
        }
        AuthAction::Insert { table_name }
        | AuthAction::Delete { table_name }
        | AuthAction::Update { table_name, .. }
            if Some(table_name) == target =>
        {
            Authorization::Allow
        }
        _ => Authorization::Deny,
    }
}
