//! Read-only SQL over snapshots, on an embedded SQLite.
//!
//! The statement is prepared against an empty database, and each table that SQLite misses is opened and added.
//! So only the tables that it names are ever read.

mod lookup;
mod sorted;
mod table;
mod values;

use rusqlite::config::DbConfig;
use rusqlite::hooks::{AuthAction, AuthContext, Authorization};
use rusqlite::limits::Limit;
use rusqlite::{Connection, Statement};

pub use rusqlite::types::ValueRef as Cell;
pub use values::Table;

use crate::support::Hint;
use crate::support::text::{did_you_mean, excerpt};

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("the statement would write, and `sql` only reads")]
    Writes,
    #[error("there is more than one statement")]
    Several,
    #[error("there is no statement")]
    Empty,
    #[error("{}", excerpt(.message.as_bytes()))]
    Refused { message: String, guess: Option<String> },
}

impl Hint for Error {
    fn hint(&self) -> Option<String> {
        Some(match self {
            Self::Writes => "change records with `git tsdb set`, `apply` or `import`".into(),
            Self::Several | Self::Empty => "give one SELECT".into(),
            Self::Refused { guess, .. } => guess.clone().unwrap_or_else(|| {
                "the dialect is SQLite's: 'text' in single quotes, \"users@main\" in double ones".into()
            }),
        })
    }
}

impl From<rusqlite::Error> for Error {
    fn from(error: rusqlite::Error) -> Self {
        let message = match error {
            rusqlite::Error::MultipleStatement => return Self::Several,
            rusqlite::Error::Empty => return Self::Empty,
            rusqlite::Error::SqlInputError { msg, .. } => msg,
            other => other.to_string(),
        };
        if message == "not authorized" {
            Self::Writes
        } else {
            Self::Refused { message, guess: None }
        }
    }
}

/// A connection that holds the tables of one statement.
pub struct Session<'a> {
    connection: Connection,
    statement: &'a str,
}

fn authorize(context: AuthContext) -> Authorization {
    match context.action {
        AuthAction::Select | AuthAction::Read { .. } | AuthAction::Function { .. } | AuthAction::Recursive => {
            Authorization::Allow
        }
        _ => Authorization::Deny,
    }
}

impl<'a> Session<'a> {
    /// `open` gives the table with a name.
    pub fn new<E: From<Error>>(statement: &'a str, mut open: impl FnMut(&str) -> Result<Table, E>) -> Result<Self, E> {
        let mut session = Self {
            connection: Self::connect().map_err(Error::from)?,
            statement,
        };
        let (mut names, mut columns) = (Vec::<String>::new(), Vec::new());
        loop {
            session.connection.authorizer(Some(authorize)).map_err(Error::from)?;
            let message = match session.prepare().map(drop) {
                Ok(()) => return Ok(session),
                Err(Error::Refused { message, .. }) => message,
                Err(error) => return Err(error.into()),
            };
            if let Some(name) = message
                .strip_prefix("no such table: ")
                .filter(|name| !names.iter().any(|known| known == name))
            {
                let table = open(name)?;
                columns.extend(table.column_names());
                session.add(names.len(), name, table).map_err(Error::from)?;
                names.push(name.into());
                continue;
            }
            if message.ends_with("may not be modified")
                || message.ends_with("may not be altered")
                || message.ends_with("may not be indexed")
            {
                return Err(Error::Writes.into());
            }
            let typed = message
                .strip_prefix("no such column: ")
                .and_then(|name| name.split(" - ").next()?.rsplit('.').next());
            let guess = match typed {
                Some(typed) => did_you_mean(typed.trim_matches('"'), &columns),
                None => message
                    .starts_with("no such table")
                    .then(|| "put a name with a dot in double quotes".into()),
            };
            return Err(Error::Refused { message, guess }.into());
        }
    }

    fn connect() -> rusqlite::Result<Connection> {
        let connection = Connection::open_in_memory()?;
        connection.set_limit(Limit::SQLITE_LIMIT_ATTACHED, 0)?;
        connection.set_limit(Limit::SQLITE_LIMIT_LENGTH, 4 * crate::format::limits::LINE as i32)?;
        // Otherwise a mistyped "name" is silently taken for a string.
        connection.set_db_config(DbConfig::SQLITE_DBCONFIG_DQS_DML, false)?;
        connection.pragma_update(None, "threads", crate::support::parallel::threads() as i64)?;
        Ok(connection)
    }

    fn add(&mut self, number: usize, name: &str, table: Table) -> rusqlite::Result<()> {
        self.connection.authorizer(None::<fn(AuthContext) -> Authorization>)?;
        let module = format!("tsdb{number}");
        self.connection
            .create_module(module.as_str(), &table::MODULE, Some(table.into()))?;
        self.connection
            .execute_batch(&format!("CREATE VIRTUAL TABLE {} USING {module}", values::quote(name)))
    }

    fn prepare(&self) -> Result<Statement<'_>, Error> {
        let statement = self.connection.prepare(self.statement)?;
        match statement.column_count() {
            _ if !statement.readonly() => Err(Error::Writes),
            0 => Err(Error::Empty),
            _ => Ok(statement),
        }
    }

    pub fn column_names(&self) -> Result<Vec<String>, Error> {
        Ok(self.prepare()?.column_names().map(String::from).collect())
    }

    pub fn each_row<E: From<Error>>(&self, mut take: impl FnMut(&[Cell]) -> Result<(), E>) -> Result<(), E> {
        let mut statement = self.prepare()?;
        let width = statement.column_count();
        let mut rows = statement.query([]).map_err(Error::from)?;
        while let Some(row) = rows.next().map_err(Error::from)? {
            take(
                &(0..width)
                    .map(|column| row.get_ref(column))
                    .collect::<Result<Vec<_>, _>>()
                    .map_err(Error::from)?,
            )?;
        }
        Ok(())
    }
}
