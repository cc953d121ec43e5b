//! A `select`: its results, its clauses, and the `union`, `except` and `intersect` of several.

use sqlite3_parser::ast::{
    As, CompoundOperator, Distinctness, Expr, Limit, Literal, Name, NullsOrder, OneSelect, ResultColumn, Select,
    SortOrder, SortedColumn,
};

use super::scope::{Named, Scope};
use super::term::{Term, Values, listed};
use super::{Compiler, Query, QueryColumn, Result, column_alias, unquoted, unsupported};
use crate::sql::view::View;
use crate::sql::warnings::Use;

/// One `select` or `values`, of which a compound has several. Its results can still be changed.
struct Simple<'a> {
    form: Form,
    /// A `select` has one row here.
    rows: Vec<Vec<Named>>,
    /// The results as they were typed, but for those that a `*` gave.
    typed: Vec<Option<&'a Expr<'a>>>,
}

enum Form {
    Values,
    Select {
        is_distinct: bool,
        /// All that follows the results.
        clauses: String,
    },
}

/// The results of a `select`.
pub(super) struct Results<'a> {
    pub columns: Vec<Named>,
    /// See [`Simple::typed`].
    typed: Vec<Option<&'a Expr<'a>>>,
    /// For each, whether its name is an alias.
    has_alias: Vec<bool>,
}

impl<'a> Compiler<'a> {
    /// Compiles a query.
    pub fn select(&mut self, select: &'a Select<'a>) -> Result<Query> {
        self.select_defining(select, None)
    }

    /// `named` is the number of the query in a `with` that this is the definition of.
    pub(super) fn select_defining(&mut self, select: &'a Select<'a>, named: Option<usize>) -> Result<Query> {
        self.within(select.with.as_ref(), |compiler| {
            let mut query = if select.body.compounds.is_some() {
                compiler.compound(select, named)?
            } else {
                let order = select.order_by.unwrap_or_default();
                let simple = compiler.simple(&select.body.select, order)?;
                Query {
                    columns: columns_of([&simple]),
                    sql: simple.sql(),
                }
            };
            query.sql += &compiler.limit(select.limit)?;
            Ok(query)
        })
    }

    fn limit(&mut self, limit: Option<&'a Limit<'a>>) -> Result<String> {
        let Some(Limit { expr, offset }) = limit else {
            return Ok(String::new());
        };
        let mut sql = format!(" LIMIT {}", self.operand(expr)?.seen(View::Order));
        if let Some(offset) = offset {
            sql += &format!(" OFFSET {}", self.operand(offset)?.seen(View::Order));
        }
        Ok(sql)
    }

    fn simple(&mut self, select: &'a OneSelect<'a>, order: &'a [SortedColumn<'a>]) -> Result<Simple<'a>> {
        let OneSelect::Select {
            distinctness,
            columns,
            from,
            where_clause,
            group_by,
            having,
            window_clause,
        } = select
        else {
            return self.values(select);
        };
        self.scopes.push(Scope::default());
        let mut sources = match from {
            Some(from) => self.bind_sources(from, false)?,
            None => Vec::new(),
        };
        let mut results = self.results(columns)?;
        self.scope().aliases = results.aliased().cloned().collect();
        self.compile_conditions(&mut sources)?;

        let mut clauses = self.where_clause(*where_clause)?;
        if let Some(groups) = group_by {
            clauses += &format!(" GROUP BY {}", self.groups(groups, &results)?);
        }
        if let Some(condition) = having {
            clauses += &format!(" HAVING {}", self.condition(condition)?);
        }
        if let Some(windows) = window_clause {
            clauses += &format!(" WINDOW {}", self.named_windows(windows)?);
        }
        if !order.is_empty() {
            clauses += &format!(" ORDER BY {}", self.order_of_results(order, &results)?);
        }
        let is_distinct = *distinctness == Some(Distinctness::Distinct);
        if is_distinct {
            self.unify_rows(vec![terms_of(&mut results.columns)]);
        }
        if !sources.is_empty() {
            clauses = format!(" FROM{}{clauses}", self.sources_sql(sources));
        }
        self.scopes.pop();
        Ok(Simple {
            form: Form::Select { is_distinct, clauses },
            rows: vec![results.columns],
            typed: results.typed,
        })
    }

    /// The clause for this `condition`, or nothing if there is none.
    pub(super) fn where_clause(&mut self, condition: Option<&'a Expr<'a>>) -> Result<String> {
        Ok(match condition {
            Some(condition) => format!(" WHERE {}", self.condition(condition)?),
            None => String::new(),
        })
    }

    fn values(&mut self, values: &'a OneSelect<'a>) -> Result<Simple<'a>> {
        let mut rows = Vec::new();
        if let OneSelect::Values(typed_rows) = values {
            for typed in typed_rows {
                let terms = self.terms(typed)?.into_iter().zip(1..);
                // Only the first row gives names, and there may be very many.
                let name = |number| {
                    if rows.is_empty() {
                        format!("column{number}")
                    } else {
                        String::new()
                    }
                };
                let row = terms.map(|(term, number)| Named::new(name(number), term)).collect();
                rows.push(row);
            }
        }
        Ok(Simple {
            form: Form::Values,
            rows,
            typed: Vec::new(),
        })
    }

    /// Compiles what follows `select` or `returning`.
    pub(super) fn results(&mut self, typed: &'a [ResultColumn<'a>]) -> Result<Results<'a>> {
        let mut results = Results {
            columns: Vec::new(),
            typed: Vec::new(),
            has_alias: Vec::new(),
        };
        for result in typed {
            match result {
                ResultColumn::Star => results.columns.extend(self.scope().star(None)),
                ResultColumn::TableStar(source) => results.columns.extend(self.scope().star(Some(&unquoted(source)))),
                ResultColumn::Expr(expression, alias) => {
                    let name = match alias {
                        Some(As::As(alias) | As::Elided(alias)) => unquoted(alias),
                        None => own_name(expression),
                    };
                    results.columns.push(Named::new(name, self.term(expression)?));
                    results.typed.push(Some(expression));
                    results.has_alias.push(alias.is_some());
                }
            }
            results.typed.resize(results.columns.len(), None);
            // SQLite gives each column of a `*` its name as an alias.
            results.has_alias.resize(results.columns.len(), true);
        }
        Ok(results)
    }

    fn groups(&mut self, groups: &'a [Expr<'a>], results: &Results) -> Result<String> {
        let mut all = Vec::new();
        for group in groups {
            let (inner, collation) = without_collation(group);
            let mut term = match place_in(inner, results.columns.len()) {
                Some(place) => results.columns[place].term.clone().with_collation(collation),
                None => self.term(group)?,
            };
            self.unify(&mut term);
            all.push(not_a_place(term.sql.clone(), &term));
        }
        Ok(listed(all))
    }

    fn order_of_results(&mut self, order: &'a [SortedColumn<'a>], results: &Results) -> Result<String> {
        let mut all = Vec::new();
        for sorted in order {
            let (inner, collation) = without_collation(&sorted.expr);
            let place = results.place_of_alias(inner);
            let Some(place) = place.or_else(|| place_in(inner, results.columns.len())) else {
                let term = self.operand(&sorted.expr)?;
                all.push(not_a_place(self.sort_key(&term), &term) + &direction_of(sorted));
                continue;
            };
            let result = &results.columns[place].term;
            let key = self.sort_key(&result.clone().with_collation(collation));
            // By its number, the result is worked out once, which matters to `random()`.
            let is_result = key == result.sql || result.is_typed();
            let key = if is_result { (place + 1).to_string() } else { key };
            all.push(key + &direction_of(sorted));
        }
        Ok(listed(all))
    }

    /// The SQL by which the values of `term` are sorted.
    pub(super) fn sort_key(&mut self, term: &Term) -> String {
        self.note(&term.values, Use::Ordered);
        term.seen(term.values.order_view())
    }

    fn compound(&mut self, select: &'a Select<'a>, named: Option<usize>) -> Result<Query> {
        let others = select.body.compounds.as_deref().unwrap_or_default();
        let mut parts = vec![self.simple(&select.body.select, &[])?];
        if let Some(number) = named {
            self.expect_columns(number, columns_of(&parts));
        }
        for other in others {
            parts.push(self.simple(&other.select, &[])?);
        }
        // The parts after the last operator that compares rows are only appended.
        let last_comparing = others
            .iter()
            .rposition(|other| other.operator != CompoundOperator::UnionAll);
        if let Some(last) = last_comparing {
            let rows = parts[..last + 2].iter_mut().flat_map(|part| &mut part.rows);
            self.unify_rows(rows.map(|row| terms_of(row)).collect());
        }
        let mut query = Query {
            sql: parts[0].sql(),
            columns: columns_of(&parts),
        };
        for (other, part) in others.iter().zip(&parts[1..]) {
            query.sql += &format!(" {} {}", other.operator, part.sql());
        }
        if let Some(order) = select.order_by {
            query.sql = self.sorted_compound(&query, order, &parts, self.uses_itself(named))?;
        }
        Ok(query)
    }

    /// The `order by` of a compound can only name its results, so a view of them takes an outer query.
    fn sorted_compound(
        &mut self,
        query: &Query,
        order: &[SortedColumn],
        parts: &[Simple],
        is_recursive: bool,
    ) -> Result<String> {
        let mut keys = Vec::new();
        for sorted in order {
            let (inner, collation) = without_collation(&sorted.expr);
            let place =
                place_in(inner, query.columns.len()).or_else(|| parts.iter().find_map(|part| part.place_of(inner)));
            let place = place.ok_or_else(|| unsupported("this `order by` of a compound"))?;
            let values = query.columns[place].values.clone();
            // The order of a recursive query is that of its work, and would be another one outside of it.
            let key = if is_recursive {
                self.note(&values, Use::OrderedAsStored);
                let collate = collation.map(|name| format!(" COLLATE {name}"));
                format!("{}{}", place + 1, collate.unwrap_or_default())
            } else {
                self.sort_key(&Term::new(column_alias(place), values).with_collation(collation))
            };
            keys.push(key + &direction_of(sorted));
        }
        Ok(if is_recursive {
            format!("{} ORDER BY {}", query.sql, listed(keys))
        } else {
            format!("SELECT * FROM ({}) ORDER BY {}", query.sql, listed(keys))
        })
    }
}

impl Results<'_> {
    fn aliased(&self) -> impl Iterator<Item = &Named> {
        let columns = self.columns.iter().zip(&self.has_alias);
        columns.filter(|(_, has_alias)| **has_alias).map(|(column, _)| column)
    }

    /// The place of the result whose alias is all of `expression`. In an `order by`, that goes before any column.
    fn place_of_alias(&self, expression: &Expr) -> Option<usize> {
        let Expr::Id(id) = expression else { return None };
        let name = unquoted(&Name(id.0));
        (0..self.columns.len()).find(|&place| self.has_alias[place] && self.columns[place].is_called(&name))
    }
}

impl Simple<'_> {
    fn sql(&self) -> String {
        match &self.form {
            Form::Select { is_distinct, clauses } => {
                let distinct = if *is_distinct { "DISTINCT " } else { "" };
                format!("SELECT {distinct}{}{clauses}", results_of(self.rows[0].clone()).0)
            }
            Form::Values => {
                let row_sql = |row: &Vec<Named>| format!("({})", listed(row.iter().map(|one| one.term.sql.clone())));
                let names =
                    (0..self.rows[0].len()).map(|place| format!("column{} AS {}", place + 1, column_alias(place)));
                let rows = listed(self.rows.iter().map(row_sql));
                format!("SELECT {} FROM (VALUES {rows})", listed(names))
            }
        }
    }

    /// The place of the result that `expression` names or repeats.
    fn place_of(&self, expression: &Expr) -> Option<usize> {
        let name = own_name(expression);
        let has_name = |place: &usize| matches!(expression, Expr::Id(_)) && self.rows[0][*place].is_called(&name);
        let is_repeated = |place: &usize| match self.typed.get(*place).copied().flatten() {
            Some(typed) => own_name(typed).eq_ignore_ascii_case(&name),
            None => self.rows[0][*place].is_called(&name),
        };
        let places = 0..self.rows[0].len();
        places
            .clone()
            .find(has_name)
            .or_else(|| places.clone().find(is_repeated))
    }
}

/// The SQL that selects `results` under our aliases, and the columns that this gives.
pub(super) fn results_of(results: Vec<Named>) -> (String, Vec<QueryColumn>) {
    let mut sql = Vec::new();
    let mut columns = Vec::new();
    for (place, Named { name, term, .. }) in results.into_iter().enumerate() {
        sql.push(format!("{} AS {}", term.sql, column_alias(place)));
        columns.push(QueryColumn {
            name,
            values: term.values,
        });
    }
    (listed(sql), columns)
}

/// The columns that all rows of `parts` make. The first row gives the names and the collations.
fn columns_of<'p, 'a: 'p>(parts: impl IntoIterator<Item = &'p Simple<'a>>) -> Vec<QueryColumn> {
    let rows = Vec::from_iter(parts.into_iter().flat_map(|part| &part.rows));
    let mut columns = Vec::new();
    for (place, first) in rows[0].iter().enumerate() {
        let mut values = Values::any_of(rows.iter().filter_map(|row| Some(&row.get(place)?.term.values)));
        values.collation = first.term.values.collation.clone();
        columns.push(QueryColumn {
            name: first.name.clone(),
            values,
        });
    }
    columns
}

fn terms_of(row: &mut [Named]) -> Vec<&mut Term> {
    row.iter_mut().map(|column| &mut column.term).collect()
}

/// What a result without an alias is called.
pub(super) fn own_name(expression: &Expr) -> String {
    match without_collation(expression).0 {
        Expr::Id(id) => unquoted(&Name(id.0)),
        Expr::Qualified(_, name) | Expr::DoublyQualified(_, _, name) => unquoted(name),
        _ => expression.to_string(),
    }
}

/// `expression` without the parentheses and the `collate` around it, and the name of that collation.
fn without_collation<'e, 'a>(expression: &'e Expr<'a>) -> (&'e Expr<'a>, Option<&'a str>) {
    match expression {
        Expr::Collate(inner, collation) => (without_collation(inner).0, Some(collation)),
        Expr::Parenthesized(inner) if inner.len() == 1 => without_collation(&inner[0]),
        other => (other, None),
    }
}

/// The place among `count` results that `expression` stands for, if it is a whole number.
fn place_in(expression: &Expr, count: usize) -> Option<usize> {
    let Expr::Literal(Literal::Numeric(typed)) = expression else {
        return None;
    };
    typed
        .parse::<usize>()
        .ok()?
        .checked_sub(1)
        .filter(|place| *place < count)
}

/// `sql`, which is made of `term`, so that SQLite doesn't take a constant for the number of a result.
fn not_a_place(sql: String, term: &Term) -> String {
    if term.is_typed() {
        format!("coalesce({sql}, NULL)")
    } else {
        sql
    }
}

/// What follows the key of an order.
pub(super) fn direction_of(sorted: &SortedColumn) -> String {
    let direction = match sorted.order {
        Some(SortOrder::Desc) => " DESC",
        Some(SortOrder::Asc) | None => "",
    };
    let nulls = match sorted.nulls {
        Some(NullsOrder::First) => " NULLS FIRST",
        Some(NullsOrder::Last) => " NULLS LAST",
        None => "",
    };
    format!("{direction}{nulls}")
}
