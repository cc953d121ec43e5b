//! The queries that a `with` clause names.

use sqlite3_parser::ast::{CommonTableExpr, Materialized, With};

use super::term::{Values, listed};
use super::{Compiler, Query, QueryColumn, Result, column_alias, unquoted};

/// One query of a `with` clause. It is compiled when it is first used, since SQLite has not checked one that never is.
pub(super) struct NamedQuery<'a> {
    definition: &'a CommonTableExpr<'a>,
    /// How many scopes and named queries its definition can see.
    scope_count: usize,
    query_count: usize,
    state: State,
}

enum State {
    Unused,
    /// These are its columns as far as they are known, for where it uses itself.
    Compiling {
        columns: Vec<QueryColumn>,
        is_recursive: bool,
    },
    Compiled(Query),
}

/// A use of a named query.
pub(super) struct NamedUse {
    pub columns: Vec<QueryColumn>,
    /// Whether the query uses itself here.
    pub is_recursive: bool,
}

impl<'a> Compiler<'a> {
    /// Compiles a query by calling `body`, which can use the queries that `with` names.
    pub(super) fn within(
        &mut self,
        with: Option<&'a With<'a>>,
        body: impl FnOnce(&mut Self) -> Result<Query>,
    ) -> Result<Query> {
        let definitions = with.map_or(&[][..], |with| with.ctes);
        let outer_count = self.named_queries.len();
        for definition in definitions {
            self.named_queries.push(NamedQuery {
                definition,
                scope_count: self.scopes.len(),
                query_count: outer_count + definitions.len(),
                state: State::Unused,
            });
        }
        let mut query = body(self)?;
        let used = Vec::from_iter(self.named_queries.drain(outer_count..).filter_map(NamedQuery::into_sql));
        if !used.is_empty() {
            query.sql = format!("WITH RECURSIVE {} {}", listed(used), query.sql);
        }
        Ok(query)
    }

    /// The query that is called `name`, if there is one.
    pub(super) fn use_named_query(&mut self, name: &str) -> Result<Option<NamedUse>> {
        let is_meant = |query: &NamedQuery| unquoted(&query.definition.tbl_name).eq_ignore_ascii_case(name);
        let Some(number) = self.named_queries.iter().rposition(is_meant) else {
            return Ok(None);
        };
        let (columns, is_recursive) = match &mut self.named_queries[number].state {
            State::Compiled(query) => (query.columns.clone(), false),
            State::Compiling { columns, is_recursive } => {
                *is_recursive = true;
                (columns.clone(), true)
            }
            State::Unused => (self.compile_named_query(number)?, false),
        };
        Ok(Some(NamedUse { columns, is_recursive }))
    }

    /// Compiles it where it is defined, which hides all that lies between there and its use.
    fn compile_named_query(&mut self, number: usize) -> Result<Vec<QueryColumn>> {
        let NamedQuery {
            scope_count,
            query_count,
            ..
        } = self.named_queries[number];
        let inner_scopes = self.scopes.split_off(scope_count.min(self.scopes.len()));
        let inner_queries = self.named_queries.split_off(query_count);
        let query = self.compile_until_settled(number)?;
        self.scopes.extend(inner_scopes);
        self.named_queries.extend(inner_queries);
        let columns = query.columns.clone();
        self.named_queries[number].state = State::Compiled(query);
        Ok(columns)
    }

    /// A recursive query reads its own results. So it is compiled again until they have no values that it didn't expect.
    fn compile_until_settled(&mut self, number: usize) -> Result<Query> {
        let definition = self.named_queries[number].definition;
        let mut expected = Vec::new();
        loop {
            self.named_queries[number].state = State::Compiling {
                columns: expected.clone(),
                is_recursive: false,
            };
            let mut query = self.select_defining(definition.select, Some(number))?;
            query.columns = renamed(definition, query.columns);
            for (column, earlier) in query.columns.iter_mut().zip(&expected) {
                let collation = column.values.collation.take();
                column.values = Values::any_of([&column.values, &earlier.values]);
                column.values.collation = collation;
            }
            if !self.uses_itself(Some(number)) || query.columns == expected {
                return Ok(query);
            }
            expected = query.columns;
        }
    }

    /// Tells the named query with this `number` the columns of its first `select`, unless it knows more already.
    pub(super) fn expect_columns(&mut self, number: usize, first: Vec<QueryColumn>) {
        let query = &mut self.named_queries[number];
        if let State::Compiling { columns, .. } = &mut query.state
            && columns.is_empty()
        {
            *columns = renamed(query.definition, first);
        }
    }

    /// Whether the named query with this `number`, which is being compiled, has turned out to be recursive.
    pub(super) fn uses_itself(&self, number: Option<usize>) -> bool {
        let state = number.map(|number| &self.named_queries[number].state);
        matches!(state, Some(State::Compiling { is_recursive: true, .. }))
    }
}

impl NamedQuery<'_> {
    /// Its part of a `with` clause. `None` if it is never used.
    fn into_sql(self) -> Option<String> {
        let State::Compiled(query) = self.state else {
            return None;
        };
        let materialized = match self.definition.materialized {
            Materialized::Any => "",
            Materialized::Yes => "MATERIALIZED",
            Materialized::No => "NOT MATERIALIZED",
        };
        let columns = listed((0..query.columns.len()).map(column_alias));
        let name = self.definition.tbl_name.0;
        Some(format!("{name}({columns}) AS {materialized} ({})", query.sql))
    }
}

/// `columns` under the names that `definition` lists, if it does.
fn renamed(definition: &CommonTableExpr, mut columns: Vec<QueryColumn>) -> Vec<QueryColumn> {
    for (column, listed) in columns.iter_mut().zip(definition.columns.unwrap_or_default()) {
        column.name = unquoted(&listed.col_name);
    }
    columns
}
