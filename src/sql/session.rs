//! Runs one statement that reads or changes records.
//!
//! SQLite checks the statement as it was typed, against an empty database, and each table that it misses is opened and
//! added. So only the tables that it names are ever read. Once all are known, the statement is compiled.

use std::panic::RefUnwindSafe;
use std::sync::Arc;

use rusqlite::Connection;
use sqlite3_parser::ast::Stmt;

use super::catalog::{Catalog, TARGET};
use super::compile::{Compiler, Needs, Query, Write};
use super::history::Histories;
use super::results::ResultColumn;
use super::write::{self, Changes};
use super::{Cell, ChangeRows, Error, Parameters, Request, SqlTable, Statement, Warning, functions, warnings};
use crate::model::Record;

/// Why a table is opened.
#[derive(Clone, Copy, PartialEq)]
pub enum Purpose {
    Reading,
    /// The statement changes it. Whoever opens it must keep other writers out until the batch has been applied.
    Writing,
}

/// One statement, with the tables that it names.
pub struct Session {
    catalog: Catalog,
    program: Program,
    needs: Needs,
    /// The names of the results, as the statement has them.
    column_names: Vec<String>,
}

enum Program {
    Read(Query),
    Write(Write),
}

impl Session {
    /// Checks `statement`, and calls `open` once with the name of each table in it. `changes` gives the rows of
    /// `tsdb_diff` and `tsdb_log`.
    pub fn new<E: From<Error>>(
        statement: &Statement,
        parameters: &Parameters,
        mut open: impl FnMut(&str, Purpose) -> Result<SqlTable, E>,
        changes: impl Fn(&Request, &mut ChangeRows) -> Result<(), Error> + Send + Sync + RefUnwindSafe + 'static,
    ) -> Result<Self, E> {
        let mut catalog = Catalog {
            entries: Vec::new(),
            histories: Histories::new(Arc::new(changes)),
        };
        let target = statement.target()?;
        if let Some((name, assigned)) = &target {
            let mut table = open(name, Purpose::Writing)?;
            table.add_missing_columns(assigned);
            catalog.add(name, table)?;
        }
        let column_names = loop {
            let message = match check(&catalog, statement.text, target.is_some()) {
                Ok(column_names) => break column_names,
                Err(Error::Refused { message, guess: None }) => message,
                Err(other) => return Err(other.into()),
            };
            // A table that is still missing after it was added has a name that SQLite reads in another way.
            match message.strip_prefix("no such table: ") {
                Some(name) if catalog.number_of(name).is_none() => catalog.add(name, open(name, Purpose::Reading)?)?,
                _ => return Err(explain(&catalog, message).into()),
            }
        };
        let mut compiler = Compiler::new(&catalog, parameters);
        let program = match &statement.tree {
            Stmt::Select(select) => {
                let mut query = compiler.select(select)?;
                if !statement.explain.is_empty() {
                    query.sql.insert_str(0, statement.explain);
                    query.columns.clear();
                }
                Program::Read(query)
            }
            other => Program::Write(compiler.write(other)?),
        };
        let needs = compiler.into_needs();
        for &(number, twin) in &needs.twins {
            Arc::make_mut(&mut catalog.entries[number].table).add_twin(twin);
        }
        Ok(Self {
            catalog,
            program,
            needs,
            column_names,
        })
    }

    /// The names of the result's columns. A name may occur twice, and a write without `returning` has none.
    pub fn column_names(&self) -> &[String] {
        &self.column_names
    }

    /// The fields that it sets, though no record has them and no schema knows them.
    pub fn new_fields(&self) -> impl Iterator<Item = &str> {
        let columns = self.catalog.entries.iter().flat_map(|entry| &entry.table.columns);
        columns
            .filter(|column| column.is_new)
            .map(|column| column.name.as_str())
    }

    fn connect(&self) -> Result<Connection, Error> {
        let connection = self.catalog.connect()?;
        let spellings = self.needs.spellings.iter().map(|(spellings, _)| Arc::clone(spellings));
        functions::add_internal_to(&connection, spellings.collect())?;
        Ok(connection)
    }

    /// Hands each row of the result to `take` as soon as it is found. The rows of a write are those that its `returning`
    /// gives for the `written` records.
    pub fn each_row<'r, E: From<Error>>(
        &self,
        written: impl Iterator<Item = Record<'r>>,
        mut take: impl FnMut(&[Cell]) -> Result<(), E>,
    ) -> Result<(), E> {
        let (Program::Read(query)
        | Program::Write(Write {
            returning: Some(query), ..
        })) = &self.program
        else {
            return Ok(());
        };
        let connection = self.connect()?;
        let mut prepared = connection.prepare(&query.sql).map_err(Error::from)?;
        let mut columns = Vec::from_iter(
            query
                .columns
                .iter()
                .map(|one| ResultColumn::new(&one.values, &self.catalog)),
        );
        columns.resize(prepared.column_count(), ResultColumn::default());
        let mut run = |prepared: &mut rusqlite::Statement| {
            let mut rows = prepared.raw_query();
            let kept_error = &self.catalog.histories.kept_error;
            while let Some(row) = rows.next().map_err(|error| kept_error.behind(error))? {
                let mut cells = Vec::with_capacity(columns.len());
                for (place, column) in columns.iter().enumerate() {
                    cells.push(column.cell(row.get_ref(place).map_err(Error::from)?));
                }
                take(&cells)?;
            }
            Ok(())
        };
        if let Program::Read(_) = self.program {
            return run(&mut prepared);
        }
        for record in written {
            self.catalog.entries[TARGET].table.bind(&mut prepared, &[record])?;
            run(&mut prepared)?;
        }
        Ok(())
    }

    /// Runs a statement that writes, and gives what it changes. `name` is that of the table, for errors.
    pub fn changes(&self, name: &str) -> Result<Changes, Error> {
        let Program::Write(statement) = &self.program else {
            return Err(Error::Forbidden);
        };
        let changes = write::run(statement, &self.connect()?, &self.catalog.entries[TARGET].table, name);
        changes.map_err(|error| self.catalog.histories.kept_error.behind(error))
    }

    /// What may surprise in the result. To be called after the statement has run.
    pub fn warnings(&self) -> Vec<Warning> {
        warnings::warnings(&self.catalog, &self.needs)
    }
}

/// Has SQLite prepare the statement `text` with the tables so far, and gives the names of its results.
fn check(catalog: &Catalog, text: &str, is_write: bool) -> Result<Vec<String>, Error> {
    let connection = if is_write {
        catalog.connect_to_check_write(text)?
    } else {
        catalog.connect()?
    };
    let prepared = connection.prepare(text)?;
    Ok(prepared.column_names().map(String::from).collect())
}

/// The error for a `message` of SQLite's that no further table will fix.
fn explain(catalog: &Catalog, message: String) -> Error {
    let guess = if let Some(typed) = missing_column(&message) {
        catalog.column_like(typed)
    } else if message.starts_with("no such table") {
        Some("put a name with a dot in double quotes".into())
    } else if message.starts_with("ON CONFLICT clause does not match") {
        Some("name _uuid, the table's key, or a field that its schema makes unique".into())
    } else if message.contains("sqlite_") && message.contains("reserved") {
        return Error::Forbidden;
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
