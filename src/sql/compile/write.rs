//! An `insert`, an `update` or a `delete`, as the queries that tell what it changes. SQLite itself changes nothing.

use sqlite3_parser::ast::{
    DistinctNames, Expr, FromClause, InsertBody, QualifiedName, ResolveType, ResultColumn, Set, Stmt, Upsert, UpsertDo,
    With,
};

use super::from::after;
use super::scope::{Named, Scope, Source};
use super::select::results_of;
use super::term::{Term, Values};
use super::{Compiler, Query, Result, column_alias, unquoted, unsupported};
use crate::sql::catalog::TARGET;
use crate::sql::kinds::Kinds;
use crate::sql::table::Slot;

/// A statement that changes a table.
pub(in crate::sql) struct Write {
    pub action: Action,
    /// One row for each record that it adds, changes or deletes.
    pub rows: Query,
    /// Its parameters are the id and the columns of one record.
    pub returning: Option<Query>,
}

/// What is done with each of [`Write::rows`].
pub(in crate::sql) enum Action {
    /// A row is the id of a record.
    Delete,
    /// A row is the id of a record, and a value for each assignment.
    Update {
        assignments: Vec<Assignment>,
        is_join: bool,
    },
    /// A row has a value for each assignment.
    Insert(Vec<Assignment>, Vec<ConflictClause>),
}

/// Where one value of a row goes.
#[derive(Clone, Copy)]
pub(in crate::sql) struct Assignment {
    pub slot: Slot,
    /// Whether it may be the result of arithmetic, and not a copy or a constant.
    pub is_computed: bool,
}

/// What an `insert` does with a row that has the id or the key of a record.
pub(in crate::sql) struct ConflictClause {
    /// The columns of that key. `None` stands for any key.
    pub key: Option<Vec<Slot>>,
    pub resolution: Resolution,
}

/// See [`ConflictClause`].
pub(in crate::sql) enum Resolution {
    Ignore,
    Replace,
    /// The query gives a value for each assignment, or no row if the record is to stay. Its parameters are the id and
    /// the columns of the record, and then those of the row.
    Update(Vec<Assignment>, Query),
}

impl<'a> Compiler<'a> {
    /// Compiles a statement that changes the catalog's target.
    pub fn write(&mut self, statement: &'a Stmt<'a>) -> Result<Write> {
        self.is_write = true;
        let (with, table, returning, (action, rows)) = match statement {
            Stmt::Delete {
                with,
                tbl_name,
                where_clause,
                returning,
                ..
            } => {
                let (_, rows) = self.matches(with.as_ref(), tbl_name, &[], None, where_clause.as_ref())?;
                (with, tbl_name, returning, (Action::Delete, rows))
            }
            Stmt::Update {
                with,
                tbl_name,
                sets,
                from,
                where_clause,
                returning,
                ..
            } => {
                let (assignments, rows) =
                    self.matches(with.as_ref(), tbl_name, sets, from.as_ref(), where_clause.as_ref())?;
                let is_join = from.is_some();
                (
                    with,
                    tbl_name,
                    returning,
                    (Action::Update { assignments, is_join }, rows),
                )
            }
            Stmt::Insert {
                with,
                or_conflict,
                tbl_name,
                columns,
                body,
                returning,
            } => {
                let insert = self.insert(with.as_ref(), tbl_name, columns.as_ref(), body, *or_conflict)?;
                (with, tbl_name, returning, insert)
            }
            _ => return Err(crate::sql::Error::Forbidden),
        };
        let returning = returning.map(|results| self.returning(with.as_ref(), table, results));
        Ok(Write {
            action,
            rows,
            returning: returning.transpose()?,
        })
    }

    /// The query for the records that meet `condition`, with the values that `sets` give them.
    fn matches(
        &mut self,
        with: Option<&'a With<'a>>,
        table: &QualifiedName,
        sets: &'a [Set<'a>],
        from: Option<&'a FromClause<'a>>,
        condition: Option<&'a Expr<'a>>,
    ) -> Result<(Vec<Assignment>, Query)> {
        let mut assignments = Vec::new();
        let rows = self.within(with, |compiler| {
            compiler.scopes.push(Scope::default());
            let target = compiler.bind_target(TARGET, name_of(table));
            let mut results = vec![compiler.scope().columns[0].clone()];
            let mut others = match from {
                Some(from) => compiler.bind_sources(from, false)?,
                None => Vec::new(),
            };
            compiler.compile_conditions(&mut others)?;
            assignments = compiler.sets(sets, &mut results)?;
            let condition = compiler.where_clause(condition)?;
            let sources = compiler.sources_sql(after(target, others));
            compiler.scopes.pop();
            let (results, columns) = results_of(results);
            let sql = format!("SELECT {results} FROM{sources}{condition}");
            Ok(Query { sql, columns })
        })?;
        Ok((assignments, rows))
    }

    /// Adds the values that `sets` assign to `results`.
    fn sets(&mut self, sets: &'a [Set<'a>], results: &mut Vec<Named>) -> Result<Vec<Assignment>> {
        let mut assignments = Vec::new();
        for Set { col_names, expr } in sets {
            let terms = match expr {
                Expr::Parenthesized(values) if col_names.len() > 1 => self.terms(values)?,
                Expr::Subquery(select) if col_names.len() > 1 => columns_as_terms(self.select(select)?),
                single => vec![self.term(single)?],
            };
            if terms.len() != col_names.len() {
                return Err(unsupported("this assignment to several columns"));
            }
            for (name, term) in col_names.iter().zip(terms) {
                assignments.push(Assignment {
                    slot: self.slot(&unquoted(name))?,
                    is_computed: term.values.kinds.has(Kinds::COMPUTED) && !term.is_typed(),
                });
                results.push(Named::new("", term));
            }
        }
        Ok(assignments)
    }

    fn slot(&self, name: &str) -> Result<Slot> {
        let slot = self.catalog.entries[TARGET].table.slot_named(name);
        slot.ok_or_else(|| self.catalog.no_such_column(name))
    }

    fn insert(
        &mut self,
        with: Option<&'a With<'a>>,
        table: &QualifiedName,
        names: Option<&DistinctNames>,
        body: &'a InsertBody<'a>,
        otherwise: Option<ResolveType>,
    ) -> Result<(Action, Query)> {
        let InsertBody::Select(select, first_upsert) = body else {
            return Err(crate::sql::Error::EmptyRow);
        };
        let rows = self.within(with, |compiler| compiler.select(select))?;
        let slots = match names {
            Some(names) => names
                .iter()
                .map(|name| self.slot(&unquoted(name)))
                .collect::<Result<_>>()?,
            None => self.catalog.entries[TARGET].table.visible_slots(),
        };
        let mut clauses = Vec::new();
        for upsert in std::iter::successors(*first_upsert, |upsert| upsert.next) {
            clauses.push(self.upsert(with, table, upsert, &slots)?);
        }
        let resolution = match otherwise {
            Some(ResolveType::Ignore) => Some(Resolution::Ignore),
            Some(ResolveType::Replace) => Some(Resolution::Replace),
            Some(ResolveType::Rollback | ResolveType::Abort | ResolveType::Fail) | None => None,
        };
        clauses.extend(resolution.map(|resolution| ConflictClause { key: None, resolution }));
        let assignments = slots.into_iter().zip(&rows.columns).map(|(slot, column)| Assignment {
            slot,
            is_computed: column.values.kinds.has(Kinds::COMPUTED),
        });
        Ok((Action::Insert(assignments.collect(), clauses), rows))
    }

    /// One `on conflict`. `inserted` are the columns that the rows have.
    fn upsert(
        &mut self,
        with: Option<&'a With<'a>>,
        table: &QualifiedName,
        upsert: &'a Upsert<'a>,
        inserted: &[Slot],
    ) -> Result<ConflictClause> {
        let mut key = None;
        if let Some(index) = &upsert.index {
            let names = index.targets.iter().map(|target| super::select::own_name(&target.expr));
            key = Some(names.map(|name| self.slot(&name)).collect::<Result<_>>()?);
        }
        let UpsertDo::Set { sets, where_clause } = &upsert.do_clause else {
            let resolution = Resolution::Ignore;
            return Ok(ConflictClause { key, resolution });
        };
        let mut assignments = Vec::new();
        let query = self.within(with, |compiler| {
            let target = &compiler.catalog.entries[TARGET].table;
            let can_be_read = |slot| !target.is_new(slot) || inserted.contains(&slot);
            let mut scope = Scope::of(compiler.bound_record(name_of(table), 0, can_be_read));
            scope
                .sources
                .push(compiler.bound_record("excluded".into(), 1, can_be_read));
            compiler.scopes.push(scope);
            let mut results = Vec::new();
            assignments = compiler.sets(sets, &mut results)?;
            let condition = compiler.where_clause(where_clause.as_ref())?;
            compiler.scopes.pop();
            let (results, columns) = results_of(results);
            let sql = format!("SELECT {results}{condition}");
            Ok(Query { sql, columns })
        })?;
        let resolution = Resolution::Update(assignments, query);
        Ok(ConflictClause { key, resolution })
    }

    fn returning(
        &mut self,
        with: Option<&'a With<'a>>,
        table: &QualifiedName,
        results: &'a [ResultColumn<'a>],
    ) -> Result<Query> {
        self.within(with, |compiler| {
            let mut record = compiler.bound_record(name_of(table), 0, |_| true);
            record.names.push(unquoted(&table.name));
            compiler.scopes.push(Scope::of(record));
            let (results, columns) = results_of(compiler.results(results)?.columns);
            compiler.scopes.pop();
            let sql = format!("SELECT {results}");
            Ok(Query { sql, columns })
        })
    }

    /// One record of the target, whose columns are parameters. They follow those of `records_before` other records.
    fn bound_record(&self, name: String, records_before: usize, can_be_read: impl Fn(Slot) -> bool) -> Source {
        let all = self.columns_of_table(TARGET);
        let first_number = records_before * all.len() + 1;
        let mut columns = Vec::new();
        for ((slot, mut column), number) in all.into_iter().zip(first_number..) {
            // The statement may have given it any value.
            let values = Values {
                origins: column.term.values.origins,
                ..Values::found(Kinds::CELL)
            };
            column.term = Term::new(format!("?{number}"), values);
            if can_be_read(slot) {
                columns.push(column);
            }
        }
        Source {
            names: vec![name],
            columns,
        }
    }
}

/// What the statement calls the table that it changes.
fn name_of(table: &QualifiedName) -> String {
    unquoted(table.alias.as_ref().unwrap_or(&table.name))
}

/// Each column of the one row that `query` gives.
fn columns_as_terms(query: Query) -> Vec<Term> {
    let Query { sql, columns } = query;
    let columns = columns.into_iter().enumerate();
    columns
        .map(|(place, column)| Term::new(format!("(SELECT {} FROM ({sql}))", column_alias(place)), column.values))
        .collect()
}
