//! The sources of a `select`, and how they are joined.

use sqlite3_parser::ast::{As, Expr, FromClause, JoinConstraint, JoinOperator, JoinType, QualifiedName, SelectTable};

use super::scope::{Named, Source, unknown_values};
use super::term::{Origin, Shape, Term, Twins, Values, listed};
use super::{Compiler, QueryColumn, Result, column_alias, unquoted, unsupported};
use crate::sql::history::{Function, VALUE_COLUMNS};
use crate::sql::kinds::Kinds;
use crate::sql::quote;
use crate::sql::table::Slot;
use crate::sql::view::View;

/// One source of a `from` whose names are known. Its SQL is made last, when it is known which twins it needs.
pub(super) struct Joined<'a> {
    /// The words that join it to the sources before it.
    operator: &'static str,
    item: Item<'a>,
    condition: Condition<'a>,
}

enum Item<'a> {
    Single(Single),
    Parenthesized(Vec<Joined<'a>>),
}

struct Single {
    /// A name, a call, or a query in parentheses.
    sql: String,
    alias: String,
    /// The number of the table in the catalog, if it is one.
    table: Option<usize>,
    /// What its columns are called in SQL.
    column_names: Vec<String>,
    twins: Twins,
}

enum Condition<'a> {
    None,
    /// It may use any name of the `select`, so it waits until all are known.
    Typed(&'a Expr<'a>),
    Compiled(String),
}

/// Whether a source can be given twins.
#[derive(Clone, Copy, PartialEq)]
enum Twinning {
    /// It is a table, which has them for nothing.
    Free,
    /// It has to be copied for that.
    Costly,
    Impossible,
}

/// What a name or a subquery in a `from` stands for.
struct Found {
    sql: String,
    table: Option<usize>,
    twinning: Twinning,
    /// Each has its name in SQL for a term.
    columns: Vec<Named>,
}

impl<'a> Compiler<'a> {
    /// Adds the sources of `from` to the current scope.
    pub(super) fn bind_sources(&mut self, from: &'a FromClause<'a>, is_nested: bool) -> Result<Vec<Joined<'a>>> {
        let first_column = self.scope().columns.len();
        let mut sources = Vec::new();
        if let Some(first) = from.select {
            sources.push(Joined {
                operator: "",
                item: self.bind_item(first, is_nested)?,
                condition: Condition::None,
            });
        }
        for join in from.joins.iter().flatten() {
            let left = first_column..self.scope().columns.len();
            let item = self.bind_item(&join.table, is_nested)?;
            let kind = match join.operator {
                JoinOperator::TypedJoin(Some(kind)) => kind,
                JoinOperator::TypedJoin(None) | JoinOperator::Comma => JoinType::empty(),
            };
            let condition = match &join.constraint {
                Some(JoinConstraint::On(condition)) => Condition::Typed(condition),
                Some(JoinConstraint::Using(names)) => {
                    self.join_by(&Vec::from_iter(names.iter().map(unquoted)), left, kind)?
                }
                None if kind.contains(JoinType::NATURAL) => {
                    let names = shared_names(&self.scope().columns, left.clone());
                    self.join_by(&names, left, kind)?
                }
                None => Condition::None,
            };
            sources.push(Joined {
                operator: operator_of(kind),
                item,
                condition,
            });
        }
        Ok(sources)
    }

    /// Joins the last source to the `left` columns by the columns with these `names`, which the scope then has once.
    fn join_by(&mut self, names: &[String], left: std::ops::Range<usize>, kind: JoinType) -> Result<Condition<'a>> {
        let mut equalities = Vec::new();
        for name in names {
            let columns = &mut self.scope().columns;
            let left_place = left.clone().find(|&place| columns[place].is_called(name));
            let right_place = (left.end..columns.len()).find(|&place| columns[place].is_called(name));
            let (Some(left_place), Some(right_place)) = (left_place, right_place) else {
                return Err(unsupported("this `using`"));
            };
            let right = columns.remove(right_place).term;
            let left = columns[left_place].term.clone();
            if kind.contains(JoinType::LEFT | JoinType::RIGHT) {
                let either = format!("coalesce({}, {})", left.sql, right.sql);
                columns[left_place].term = Term::new(either, Values::any_of([&left.values, &right.values]));
            } else if kind.contains(JoinType::RIGHT) {
                columns[left_place].term = right.clone();
            }
            equalities.push(self.equal(left, right)?);
        }
        Ok(if equalities.is_empty() {
            Condition::None
        } else {
            Condition::Compiled(equalities.join(" AND "))
        })
    }

    fn bind_item(&mut self, table: &'a SelectTable<'a>, is_nested: bool) -> Result<Item<'a>> {
        let (mut found, name) = match table {
            SelectTable::Table(name, alias, _) => (self.find_source(name, None)?, name_of(alias, Some(name))),
            SelectTable::TableCall(name, arguments, alias) => {
                let arguments = Some(arguments.unwrap_or_default());
                (self.find_source(name, arguments)?, name_of(alias, Some(name)))
            }
            SelectTable::Select(select, alias) => {
                // A subquery can't see the sources beside it.
                let beside = self.scopes.pop();
                let query = self.select(select)?;
                self.scopes.extend(beside);
                let found = Found::of_query(format!("({})", query.sql), query.columns, Twinning::Costly);
                (found, name_of(alias, None))
            }
            SelectTable::Sub(inner, alias) => {
                let first = self.scope().sources.len();
                let inner = self.bind_sources(inner, true)?;
                for source in &mut self.scope().sources[first..] {
                    source.names.extend(name_of(alias, None));
                }
                return Ok(Item::Parenthesized(inner));
            }
        };
        // SQLite doesn't let hidden columns out of parentheses.
        if is_nested {
            found.twinning = Twinning::Impossible;
        }
        Ok(Item::Single(self.add_source(found, name)))
    }

    /// Adds the table that a statement changes to the current scope, as the first source.
    pub(super) fn bind_target(&mut self, number: usize, name: String) -> Joined<'a> {
        Joined {
            operator: "",
            item: Item::Single(self.add_source(self.table(number), Some(name))),
            condition: Condition::None,
        }
    }

    /// The query that gives all rows of what `name` stands for.
    pub(super) fn all_of(&mut self, name: &QualifiedName, arguments: Option<&'a [Expr<'a>]>) -> Result<super::Query> {
        let mut found = self.find_source(name, arguments)?;
        found.columns.retain(|column| !column.is_hidden);
        let (results, columns) = super::select::results_of(found.columns);
        Ok(super::Query {
            sql: format!("SELECT {results} FROM {}", found.sql),
            columns,
        })
    }

    fn add_source(&mut self, found: Found, name: Option<String>) -> Single {
        self.source_count += 1;
        let single = Single {
            sql: found.sql,
            alias: format!("s{}", self.source_count),
            table: found.table,
            column_names: found.columns.iter().map(|column| column.term.sql.clone()).collect(),
            twins: Twins::default(),
        };
        let mut columns = found.columns;
        for (place, Named { term, .. }) in columns.iter_mut().enumerate() {
            term.sql = format!("{}.{}", single.alias, term.sql);
            if found.twinning != Twinning::Impossible {
                term.shape = Shape::Column {
                    source: single.alias.clone(),
                    place,
                    twins: Twins::clone(&single.twins),
                    is_costly: found.twinning == Twinning::Costly,
                };
            }
        }
        let scope = self.scope();
        scope.columns.extend(columns.iter().cloned());
        scope.sources.push(Source {
            names: Vec::from_iter(name),
            columns,
        });
        single
    }

    fn find_source(&mut self, typed: &QualifiedName, arguments: Option<&'a [Expr<'a>]>) -> Result<Found> {
        let name = unquoted(&typed.name);
        if typed.db_name.is_none()
            && let Some(named) = self.use_named_query(&name)?
        {
            let twinning = if named.is_recursive {
                Twinning::Impossible
            } else {
                Twinning::Costly
            };
            return Ok(Found::of_query(quote(&name), named.columns, twinning));
        }
        match self.catalog.number_of(&name) {
            Some(number) => Ok(self.table(number)),
            None => self.function(&name, arguments.unwrap_or_default()),
        }
    }

    fn table(&self, number: usize) -> Found {
        let table = &self.catalog.entries[number].table;
        // A field that the statement is the first to set can't be read. New columns are the last, so no place changes.
        let columns = self.columns_of_table(number).into_iter();
        let columns = columns.filter(|(slot, _)| !table.is_new(*slot));
        Found {
            sql: format!("main.{}", quote(&self.catalog.entries[number].name)),
            table: Some(number),
            twinning: Twinning::Free,
            columns: columns.map(|(_, column)| column).collect(),
        }
    }

    /// The id and the other columns of the table with this `number`. Each has its name in SQL for a term.
    pub(super) fn columns_of_table(&self, number: usize) -> Vec<(Slot, Named)> {
        let table = &self.catalog.entries[number].table;
        let mut id = own_column(&table.id_name, Values::found(Kinds::WORD));
        id.is_hidden = !table.records.has_ids();
        let mut columns = vec![(Slot::Id, id)];
        for (place, column) in table.columns.iter().enumerate() {
            let values = Values::of_column(Origin::Table(number, place), column.kinds);
            columns.push((Slot::Column(place), own_column(&column.name, values)));
        }
        columns
    }

    /// A function that gives rows: one of ours, or one of SQLite's such as `json_each`.
    fn function(&mut self, name: &str, arguments: &'a [Expr<'a>]) -> Result<Found> {
        let arguments = self.terms(arguments)?;
        let mut sql = quote(name);
        if !arguments.is_empty() {
            sql += &format!("({})", listed(arguments.iter().map(|one| one.seen(View::Text))));
        }
        let Some(function) = Function::named(name) else {
            return Ok(Found {
                sql,
                table: None,
                twinning: Twinning::Impossible,
                columns: self.columns_of_builtin(name)?,
            });
        };
        let mut columns = Vec::new();
        for &name in function.columns() {
            let values = if VALUE_COLUMNS.contains(&name) {
                Values::of_column(Origin::History(name), Kinds::CELL)
            } else {
                Values::made(Kinds::TEXT)
            };
            columns.push(own_column(name, values));
        }
        columns.extend(function.arguments().iter().map(|name| hidden_column(name)));
        // A copy would not see the sources that the arguments come from.
        let can_be_copied = !arguments.is_empty() && arguments.iter().all(Term::is_typed);
        Ok(Found {
            sql,
            table: None,
            twinning: if can_be_copied {
                Twinning::Costly
            } else {
                Twinning::Impossible
            },
            columns,
        })
    }

    fn columns_of_builtin(&self, name: &str) -> Result<Vec<Named>> {
        let mut columns = Vec::new();
        for name in self.catalog.columns_of_builtin(name)? {
            columns.push(own_column(&name, Values::found(Kinds::PLAIN.and(Kinds::TEXT))));
        }
        columns.extend(["json", "root", "rowid"].map(hidden_column));
        Ok(columns)
    }

    /// Compiles the conditions that have waited for the names of the whole `select`.
    pub(super) fn compile_conditions(&mut self, sources: &mut [Joined<'a>]) -> Result<()> {
        for source in sources {
            if let Item::Parenthesized(inner) = &mut source.item {
                self.compile_conditions(inner)?;
            }
            if let Condition::Typed(condition) = source.condition {
                source.condition = Condition::Compiled(self.condition(condition)?);
            }
        }
        Ok(())
    }

    /// What follows `FROM`. No term of the `sources` may be looked at afterwards, for it might need another twin.
    pub(super) fn sources_sql(&mut self, sources: Vec<Joined>) -> String {
        let mut sql = String::new();
        for source in sources {
            let item = match source.item {
                Item::Single(single) => self.single_sql(single),
                // SQLite would forget the alias of a single source in parentheses.
                Item::Parenthesized(inner) if inner.len() == 1 => self.sources_sql(inner),
                Item::Parenthesized(inner) => format!("({})", self.sources_sql(inner)),
            };
            sql += &format!(" {} {item}", source.operator);
            if let Condition::Compiled(condition) = source.condition {
                sql += &format!(" ON {condition}");
            }
        }
        sql
    }

    fn single_sql(&mut self, single: Single) -> String {
        let Single { sql, alias, .. } = &single;
        let twins = single.twins.take();
        if let Some(number) = single.table {
            self.needs.twins.extend(twins.into_iter().map(|twin| (number, twin)));
        } else if !twins.is_empty() {
            let mut columns = single.column_names.clone();
            for twin in twins {
                let seen = format!("{}({})", twin.view.function(), single.column_names[twin.place]);
                columns.push(format!("{seen} AS {}", quote(&twin.name())));
            }
            // The offset keeps SQLite from folding this into the outer query. It indexes a copy instead.
            return format!("(SELECT {} FROM {sql} LIMIT -1 OFFSET 0) AS {alias}", listed(columns));
        }
        format!("{sql} AS {alias}")
    }
}

/// `others` after the first source of a `from`.
pub(super) fn after<'a>(first: Joined<'a>, mut others: Vec<Joined<'a>>) -> Vec<Joined<'a>> {
    // An outer join among the others must not take the first source for a part of its left side.
    let is_outer = |source: &Joined| ["RIGHT JOIN", "FULL JOIN"].contains(&source.operator);
    if others.iter().any(is_outer) {
        others.push(Joined {
            operator: "JOIN",
            ..first
        });
        return others;
    }
    if let Some(second) = others.first_mut() {
        second.operator = "JOIN";
    }
    others.insert(0, first);
    others
}

impl Found {
    fn of_query(sql: String, results: Vec<QueryColumn>, twinning: Twinning) -> Self {
        let mut columns: Vec<Named> = Vec::new();
        for (place, QueryColumn { name, values }) in results.into_iter().enumerate() {
            // This is how SQLite tells results of one name apart.
            let mut free_name = name.clone();
            let mut number = 0;
            while columns.iter().any(|column| column.is_called(&free_name)) {
                number += 1;
                free_name = format!("{name}:{number}");
            }
            columns.push(Named::new(free_name, Term::new(column_alias(place), values)));
        }
        Self {
            sql,
            table: None,
            twinning,
            columns,
        }
    }
}

fn own_column(name: &str, values: Values) -> Named {
    Named::new(name, Term::new(quote(name), values))
}

fn hidden_column(name: &str) -> Named {
    Named {
        is_hidden: true,
        ..own_column(name, unknown_values())
    }
}

/// What the statement calls a source.
fn name_of(alias: &Option<As>, own: Option<&QualifiedName>) -> Option<String> {
    match alias {
        Some(As::As(alias) | As::Elided(alias)) => Some(unquoted(alias)),
        None => own.map(|own| unquoted(&own.name)),
    }
}

/// The names that the `left` ones among `columns` share with those after them.
fn shared_names(columns: &[Named], left: std::ops::Range<usize>) -> Vec<String> {
    let is_on_left = |name| {
        columns[left.clone()]
            .iter()
            .any(|one| !one.is_hidden && one.is_called(name))
    };
    let right = columns[left.end..].iter().filter(|column| !column.is_hidden);
    right
        .filter(|column| is_on_left(&column.name))
        .map(|column| column.name.clone())
        .collect()
}

fn operator_of(kind: JoinType) -> &'static str {
    match (kind.contains(JoinType::LEFT), kind.contains(JoinType::RIGHT)) {
        (true, true) => "FULL JOIN",
        (true, false) => "LEFT JOIN",
        (false, true) => "RIGHT JOIN",
        (false, false) if kind.contains(JoinType::CROSS) => "CROSS JOIN",
        (false, false) => "JOIN",
    }
}
