//! Runs one statement, and makes sure that it only reads.
//!
//! The statement is prepared against an empty database, and each table that SQLite misses is opened and added.
//! So only the tables that it names are ever read.

use rusqlite::config::DbConfig;
use rusqlite::hooks::{AuthAction, AuthContext, Authorization};
use rusqlite::limits::Limit;
use rusqlite::{Connection, Statement};

use super::table::quote;
use super::{Cell, Error, Table, virtual_table};
use crate::support::text::did_you_mean;

/// A connection that holds the tables of one statement.
pub struct Session<'a> {
    connection: Connection,
    statement: &'a str,
}

impl<'a> Session<'a> {
    /// Checks `statement`, and calls `open` once with the name of each table in it.
    pub fn new<E: From<Error>>(statement: &'a str, mut open: impl FnMut(&str) -> Result<Table, E>) -> Result<Self, E> {
        let mut session = Self {
            connection: connect()?,
            statement,
        };
        let mut table_names: Vec<String> = Vec::new();
        let mut column_names = Vec::new();
        while let Some(error) = session.prepare().err() {
            let Error::Refused { message, .. } = error else {
                return Err(error.into());
            };
            // A table that is still missing after it was added has a name that SQLite reads in another way.
            if let Some(name) = message.strip_prefix("no such table: ")
                && !table_names.iter().any(|known| known == name)
            {
                let table = open(name)?;
                column_names.extend(table.column_names());
                session.add_table(table_names.len(), name, table)?;
                table_names.push(name.into());
            } else {
                return Err(explain(message, &column_names).into());
            }
        }
        Ok(session)
    }

    /// The names of the result's columns. A name may occur twice.
    pub fn column_names(&self) -> Result<Vec<String>, Error> {
        Ok(self.prepare()?.column_names().map(String::from).collect())
    }

    /// Runs the statement, and hands each row to `take` as soon as it is found.
    pub fn each_row<E: From<Error>>(&self, mut take: impl FnMut(&[Cell]) -> Result<(), E>) -> Result<(), E> {
        let mut statement = self.prepare()?;
        let width = statement.column_count();
        let mut rows = statement.query([]).map_err(Error::from)?;
        while let Some(row) = rows.next().map_err(Error::from)? {
            let mut cells = Vec::with_capacity(width);
            for column in 0..width {
                cells.push(row.get_ref(column).map_err(Error::from)?);
            }
            take(&cells)?;
        }
        Ok(())
    }

    /// Each table has a module of its own, which `number` names.
    fn add_table(&mut self, number: usize, name: &str, table: Table) -> Result<(), Error> {
        // Creating a table is a write, so the guard is off for just that long.
        self.connection.authorizer(None::<fn(AuthContext) -> Authorization>)?;
        let module = format!("tsdb{number}");
        self.connection
            .create_module(module.as_str(), &virtual_table::MODULE, Some(table.into()))?;
        self.connection
            .execute_batch(&format!("CREATE VIRTUAL TABLE {} USING {module}", quote(name)))?;
        self.connection.authorizer(Some(allow_only_reading))?;
        Ok(())
    }

    fn prepare(&self) -> Result<Statement<'_>, Error> {
        let statement = self.connection.prepare(self.statement)?;
        if !statement.readonly() {
            return Err(Error::Writes);
        }
        if statement.column_count() == 0 {
            return Err(Error::Empty);
        }
        Ok(statement)
    }
}

/// An empty database in memory, on which a statement can't write or attach a file.
fn connect() -> Result<Connection, Error> {
    let mut connection = Connection::open_in_memory()?;
    connection.set_limit(Limit::SQLITE_LIMIT_ATTACHED, 0)?;
    connection.set_limit(Limit::SQLITE_LIMIT_LENGTH, 4 * crate::format::limits::LINE as i32)?;
    // Otherwise a mistyped "name" is silently taken for a string.
    connection.set_db_config(DbConfig::SQLITE_DBCONFIG_DQS_DML, false)?;
    connection.pragma_update(None, "threads", crate::support::parallel::threads() as i64)?;
    connection.authorizer(Some(allow_only_reading))?;
    Ok(connection)
}

fn allow_only_reading(context: AuthContext) -> Authorization {
    match context.action {
        AuthAction::Select | AuthAction::Read { .. } | AuthAction::Function { .. } | AuthAction::Recursive => {
            Authorization::Allow
        }
        _ => Authorization::Deny,
    }
}

/// The error for a `message` of SQLite's that no further table will fix.
fn explain(message: String, column_names: &[String]) -> Error {
    const WRITES: [&str; 3] = ["may not be modified", "may not be altered", "may not be indexed"];
    if WRITES.iter().any(|ending| message.ends_with(ending)) {
        return Error::Writes;
    }
    let guess = if let Some(typed) = missing_column(&message) {
        did_you_mean(typed, column_names)
    } else if message.starts_with("no such table") {
        Some("put a name with a dot in double quotes".into())
    } else {
        None
    };
    Error::Refused { message, guess }
}

/// The bare name in a message that reads `no such column: table."name" - some advice`.
fn missing_column(message: &str) -> Option<&str> {
    let rest = message.strip_prefix("no such column: ")?;
    let qualified = rest.split(" - ").next()?;
    let name = qualified.rsplit('.').next()?;
    Some(name.trim_matches('"'))
}
