//! Runs one statement.
//!
//! The statement is prepared against an empty database, and each table that SQLite misses is opened and added. So only
//! the tables that it names are ever read. Once all are known, it is rewritten, and prepared for good.

use std::panic::RefUnwindSafe;
use std::sync::{Arc, Mutex};

use rusqlite::Connection;

use super::catalog::Catalog;
use super::edits::{Edits, Spellings};
use super::history::{Function, Histories};
use super::results::ResultColumn;
use super::spelling::{Origin, confused_pair};
use super::statement::{Statement, Warning};
use super::value::Kinds;
use super::{Cell, ChangeRows, Error, Request, SqlTable};
use crate::diff::Tally;
use crate::schema::Type;
use crate::store::Batch;
use crate::support::FileContext;
use crate::support::parallel::lock;
use crate::support::show::{did_you_mean, quoted};

/// Why a table is opened.
#[derive(Clone, Copy, PartialEq)]
pub enum Purpose {
    Reading,
    /// The statement changes it. Whoever opens it must keep other writers out until the batch has been applied.
    Writing,
}

/// One statement, with the tables that it names.
pub struct Session<'a> {
    statement: Statement<'a>,
    catalog: Catalog,
    /// The names of the results, as the statement has them before it is rewritten.
    column_names: Vec<String>,
    /// The fields that the statement is the first to give a value.
    new_fields: Vec<String>,
}

impl<'a> Session<'a> {
    /// Checks the statement `text`, and calls `open` once with the name of each table in it. `changes` gives the rows
    /// of `tsdb_diff` and `tsdb_log`.
    pub fn new<E: From<Error>>(
        text: &'a str,
        mut open: impl FnMut(&str, Purpose) -> Result<SqlTable, E>,
        changes: impl Fn(&Request, &mut ChangeRows) -> Result<(), Error> + Send + Sync + RefUnwindSafe + 'static,
    ) -> Result<Self, E> {
        let histories = Histories {
            source: Arc::new(changes),
            speller: Arc::default(),
            kept_error: Default::default(),
            tables: Arc::default(),
        };
        let mut session = Self {
            statement: Statement::new(text),
            catalog: Catalog {
                entries: Vec::new(),
                histories,
            },
            column_names: Vec::new(),
            new_fields: Vec::new(),
        };
        while let Err(error) = session.check() {
            let Error::Refused { message, guess: None } = error else {
                return Err(error.into());
            };
            // A table that is still missing after it was added has a name that SQLite reads in another way.
            if let Some(name) = message.strip_prefix("no such table: ")
                && !session.catalog.entries.iter().any(|entry| entry.name == name)
            {
                // SQLite looks for the table that is changed before any other.
                let is_target = session.is_write() && session.catalog.entries.is_empty();
                let table = open(name, if is_target { Purpose::Writing } else { Purpose::Reading })?;
                session.catalog.add(name, table);
            } else if !session.add_new_field(&message) {
                return Err(session.explain(message).into());
            }
        }
        session.catalog.choose_affinities(&session.statement);
        Ok(session)
    }

    /// Whether it inserts, updates or deletes.
    fn is_write(&self) -> bool {
        self.statement.is_write()
    }

    /// The names of the result's columns. A name may occur twice.
    pub fn column_names(&self) -> &[String] {
        &self.column_names
    }

    /// The fields that it sets, though no record has them and no schema knows them.
    pub fn new_fields(&self) -> &[String] {
        &self.new_fields
    }

    /// Prepares the statement as it was written, with the tables so far.
    fn check(&mut self) -> Result<(), Error> {
        let connection = self.catalog.connect(self.is_write(), None)?;
        let prepared = connection.prepare(self.statement.text())?;
        self.column_names = prepared.column_names().map(String::from).collect();
        match (self.is_write(), self.column_names.is_empty()) {
            (true, true) => Ok(()),
            (true, false) => Err(Error::refused(
                "`returning` is not supported",
                "select the rows afterwards",
            )),
            _ if !prepared.readonly() => Err(Error::Forbidden),
            (false, true) => Err(Error::Empty),
            (false, false) => Ok(()),
        }
    }

    /// Gives the table that is written the column that SQLite misses in `message`, if the statement sets it.
    fn add_new_field(&mut self, message: &str) -> bool {
        let name = match message.split_once(" has no column named ") {
            Some((_, name)) => name,
            None => message
                .strip_prefix("no such column: ")
                .filter(|name| self.statement.assigns_to(name))
                .unwrap_or_default(),
        };
        // The last connection has been closed, so nothing else holds the table.
        let Some(table) = self
            .catalog
            .entries
            .first_mut()
            .and_then(|entry| Arc::get_mut(&mut entry.table))
        else {
            return false;
        };
        if name.is_empty() || name.contains(char::is_control) || table.column_named(name).is_some() {
            return false;
        }
        table.add_column(name);
        self.new_fields.push(name.into());
        true
    }

    /// The error for a `message` of SQLite's that no further table will fix.
    fn explain(&self, message: String) -> Error {
        const WRITES: [&str; 3] = ["may not be modified", "may not be altered", "may not be indexed"];
        if WRITES.iter().any(|ending| message.ends_with(ending)) {
            return Error::Forbidden;
        }
        let guess = if let Some(typed) = missing_column(&message) {
            let of_tables = self.catalog.entries.iter().flat_map(|entry| entry.table.column_names());
            let of_functions = self.functions().flat_map(|function| function.columns().iter().copied());
            did_you_mean(typed, of_tables.chain(of_functions))
        } else if message.starts_with("no such table") {
            Some("put a name with a dot in double quotes".into())
        } else {
            None
        };
        Error::Refused { message, guess }
    }

    fn functions(&self) -> impl Iterator<Item = Function> {
        Function::ALL
            .into_iter()
            .filter(|function| self.statement.mentions(function.name()))
    }

    fn prepare<'c>(&self, connection: &'c Connection) -> Result<rusqlite::Statement<'c>, Error> {
        let mut names = self.catalog.names(&self.statement);
        if self.functions().next().is_some() {
            Histories::expect_any_value(&mut names);
        }
        Ok(connection.prepare(&self.statement.rewritten(&names))?)
    }

    /// Runs a statement that reads, and hands each row to `take` as soon as it is found.
    pub fn each_row<E: From<Error>>(&self, mut take: impl FnMut(&[Cell]) -> Result<(), E>) -> Result<(), E> {
        let connection = self.catalog.connect(false, None)?;
        let mut prepared = self.prepare(&connection)?;
        let mut columns = Vec::new();
        for column in prepared.columns_with_metadata() {
            let source = column.table_name().zip(column.origin_name());
            columns.push(ResultColumn::new(source, &self.catalog, &self.statement));
        }
        let Histories {
            speller, kept_error, ..
        } = &self.catalog.histories;
        if columns.iter().any(ResultColumn::needs_spellings) {
            speller.start();
        }
        let mut rows = prepared.query([]).map_err(Error::from)?;
        while let Some(row) = rows.next().map_err(|error| kept_error.behind(error))? {
            let mut cells = Vec::with_capacity(columns.len());
            for (place, column) in columns.iter().enumerate() {
                cells.push(column.cell(row.get_ref(place).map_err(Error::from)?, &self.catalog)?);
            }
            take(&cells)?;
        }
        Ok(())
    }

    /// Runs a statement that writes, and gives its actions and their count. `name` is that of the table, for errors.
    pub fn changes(&self, name: &str) -> Result<(Batch, Tally), Error> {
        let target = self.catalog.entries.first().ok_or(Error::Forbidden)?;
        let histories = self.catalog.histories.clone();
        histories.speller.start();
        let used = self.catalog.used_columns(&self.statement);
        let spellings = Spellings {
            speller: Arc::clone(&histories.speller),
            literals: self.statement.float_spellings(),
            origins: Box::new(move || {
                let mut origins = [histories.value_columns(), used.clone()].concat();
                // What is copied mostly comes from another table than the one that it goes into.
                origins.reverse();
                origins.retain(|origin| origin.column().kinds.has(Kinds::NUMBER));
                if origins.iter().any(Origin::is_respelled) {
                    origins
                } else {
                    Vec::new()
                }
            }),
        };
        let edits = Edits::new(name, Arc::clone(&target.table), self.statement.on_conflict(), spellings);
        let edits = Arc::new(Mutex::new(edits));
        let connection = self.catalog.connect(true, Some(&edits))?;
        let kept_error = &self.catalog.histories.kept_error;
        self.prepare(&connection)?
            .execute([])
            .map_err(|error| kept_error.behind(error))?;
        lock(&edits).finish()
    }

    /// What may surprise in the result. To be called after the statement has run.
    pub fn warnings(&self) -> Result<Vec<Warning>, Error> {
        let mut names = self.catalog.names(&self.statement);
        for origin in self.catalog.histories.value_columns() {
            names.add_column(&origin.column().name, origin.column().kinds, true);
        }
        let mut warnings = self.statement.warnings(&names);
        let mut confused = self.catalog.histories.speller.guess();
        for origin in self.catalog.used_columns(&self.statement) {
            let column = origin.column();
            let is_string = column.declared == Some(Type::String) && origin.is_respelled();
            if confused.is_none()
                && self.statement.mentions(&column.name)
                && (is_string || column.kinds.has(Kinds::PRECISE))
            {
                let pair = confused_pair(&origin.table, column, is_string).spilling()?;
                confused = pair.map(|pair| (column.name.clone(), pair));
            }
        }
        if let Some((name, [one, other])) = confused {
            warnings.push(Warning {
                message: format!(
                    "the column {} has both {} and {}, which are one number to SQL, so the result may have either",
                    quoted(name),
                    quoted(one),
                    quoted(other)
                ),
                hint: "`git tsdb filter` and `export` keep them apart".into(),
            });
        }
        Ok(warnings)
    }
}

/// The bare name in a message that reads `no such column: table."name" - some advice`.
fn missing_column(message: &str) -> Option<&str> {
    let rest = message.strip_prefix("no such column: ")?;
    let qualified = rest.split(" - ").next()?;
    let name = qualified.rsplit('.').next()?;
    Some(name.trim_matches('"'))
}
