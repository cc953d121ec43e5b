//! Equality and order, for `=`, `is`, `in`, `<`, `between` and `case`.
//!
//! Two numbers are equal if their values are, and `true` and `false` are 1 and 0. A string equals what is spelled as it
//! is. Each of those is SQLite's own equality in one view.

use sqlite3_parser::ast::Expr;

use super::term::{Term, Values, listed};
use super::{Compiler, Query, Result, column_alias, unsupported};
use crate::sql::functions::ORDER_BESIDE;
use crate::sql::kinds::Kinds;
use crate::sql::view::View;
use crate::sql::warnings::Use;

/// One side of a comparison. It has one term, unless it is a row such as `(a, b)`.
pub(super) struct Row {
    terms: Vec<Term>,
    /// The query whose results the terms are, if they are.
    query: Option<String>,
}

/// For each term of a row, the view in which it is compared, if it needs one.
type Views = Vec<Option<View>>;

impl Row {
    fn of(term: Term) -> Self {
        Self {
            terms: vec![term.into_operand()],
            query: None,
        }
    }

    fn of_query(query: Query) -> Self {
        let columns = query.columns.into_iter().enumerate();
        Self {
            terms: columns
                .map(|(place, column)| Term::new(column_alias(place), column.values))
                .collect(),
            query: Some(query.sql),
        }
    }

    /// Its SQL, where `show` gives that of the term at each place.
    fn sql(&self, show: impl Fn(usize, &Term) -> String) -> String {
        let shown = Vec::from_iter(self.terms.iter().enumerate().map(|(place, term)| show(place, term)));
        let is_unchanged = shown.iter().eq(self.terms.iter().map(|term| &term.sql));
        match (&self.query, &shown[..]) {
            (Some(query), _) if is_unchanged => format!("({query})"),
            (Some(query), _) => format!("(SELECT {} FROM ({query}))", listed(shown)),
            (None, [only]) => only.clone(),
            (None, _) => format!("({})", listed(shown)),
        }
    }

    /// Its SQL in these `views`. It `may_join` if the other side is not a constant.
    fn seen(&self, views: &Views, may_join: bool) -> String {
        self.sql(|place, term| match views.get(place).copied().flatten() {
            Some(view) if may_join => term.seen_in_join(view),
            Some(view) => term.seen(view),
            None => term.sql.clone(),
        })
    }

    fn is_typed(&self) -> bool {
        self.terms.iter().all(Term::is_typed)
    }
}

impl<'a> Compiler<'a> {
    /// Compiles one side of a comparison.
    pub(super) fn row(&mut self, expression: &'a Expr<'a>) -> Result<Row> {
        match expression {
            Expr::Parenthesized(inner) if inner.len() == 1 => self.row(&inner[0]),
            Expr::Parenthesized(inner) => Ok(Row {
                terms: self.terms(inner)?.into_iter().map(Term::into_operand).collect(),
                query: None,
            }),
            Expr::Subquery(select) => {
                let query = self.select(select)?;
                Ok(match &query.columns[..] {
                    [only] => Row::of(Term::new(format!("({})", query.sql), Values::any_of([&only.values]))),
                    _ => Row::of_query(query),
                })
            }
            other => Ok(Row::of(self.term(other)?)),
        }
    }

    /// The SQL of `left = right`.
    pub(super) fn equal(&mut self, left: Term, right: Term) -> Result<String> {
        self.equal_rows(&Row::of(left), "=", &Row::of(right))
    }

    /// `sign` is `=` or `IS`.
    pub(super) fn equality(&mut self, left: &'a Expr<'a>, sign: &str, right: &'a Expr<'a>) -> Result<String> {
        let (left, right) = (self.row(left)?, self.row(right)?);
        self.equal_rows(&left, sign, &right)
    }

    pub(super) fn in_query(&mut self, left: &'a Expr<'a>, query: Query) -> Result<String> {
        let left = self.row(left)?;
        let right = Row::of_query(query);
        let all_views = self.equality_views(&left, std::slice::from_ref(&right))?;
        Ok(any_of(&all_views, |views| {
            format!("{} IN {}", left.seen(views, false), right.seen(views, false))
        }))
    }

    pub(super) fn in_list(&mut self, left: &'a Expr<'a>, list: &'a [Expr<'a>]) -> Result<String> {
        let left = self.row(left)?;
        let list = list.iter().map(|item| self.row(item)).collect::<Result<Vec<Row>>>()?;
        let all_views = self.equality_views(&left, &list)?;
        Ok(any_of(&all_views, |views| {
            let items = listed(list.iter().map(|item| item.seen(views, false)));
            format!("{} IN ({items})", left.seen(views, false))
        }))
    }

    /// The start of a `case` that compares `base` with the `candidates`, and what follows each `when`.
    pub(super) fn case_tests(&mut self, base: &Row, candidates: &[Row]) -> Result<(String, Vec<String>)> {
        // In one view, the base is worked out once.
        if let [views] = &self.equality_views(base, candidates)?[..] {
            let tests = candidates.iter().map(|candidate| candidate.seen(views, false));
            return Ok((format!("CASE {}", base.seen(views, false)), tests.collect()));
        }
        let tests = candidates.iter().map(|candidate| self.equal_rows(base, "=", candidate));
        Ok(("CASE".into(), tests.collect::<Result<_>>()?))
    }

    fn equal_rows(&mut self, left: &Row, sign: &str, right: &Row) -> Result<String> {
        let all_views = self.equality_views(left, std::slice::from_ref(right))?;
        let may_join = !left.is_typed() && !right.is_typed();
        Ok(any_of(&all_views, |views| {
            format!("{} {sign} {}", left.seen(views, may_join), right.seen(views, may_join))
        }))
    }

    /// The ways to look at `left` and one of `others`. They are equal if SQLite finds them so in any of these ways.
    fn equality_views(&mut self, left: &Row, others: &[Row]) -> Result<Vec<Views>> {
        const MOST_WAYS: usize = 64;
        let mut ways = vec![Views::new()];
        for (place, term) in left.terms.iter().enumerate() {
            let other = Values::any_of(others.iter().filter_map(|row| Some(&row.terms.get(place)?.values)));
            let views = views_between(term.values.kinds, other.kinds);
            if views.contains(&Some(View::Number)) {
                self.note(&term.values, Use::EquatedAsNumber);
                self.note(&other, Use::EquatedAsNumber);
            }
            let mut longer_ways = Vec::new();
            for way in &ways {
                longer_ways.extend(views.iter().map(|&view| [&way[..], &[view]].concat()));
            }
            ways = longer_ways;
            if ways.len() > MOST_WAYS {
                return Err(unsupported("comparing rows with so many columns of mixed types"));
            }
        }
        Ok(ways)
    }

    pub(super) fn between(&mut self, middle: &'a Expr<'a>, least: &'a Expr<'a>, most: &'a Expr<'a>) -> Result<String> {
        let (middle, least, most) = (self.row(middle)?, self.row(least)?, self.row(most)?);
        let [above, least] = self.ordered_sides(&middle, &least);
        let [below, most] = self.ordered_sides(&middle, &most);
        Ok(if above == below {
            format!("({above} BETWEEN {least} AND {most})")
        } else {
            format!("({above} >= {least} AND {below} <= {most})")
        })
    }

    /// `sign` is `<` or one of its like.
    pub(super) fn inequality(&mut self, left: &Row, sign: &str, right: &Row) -> String {
        let [left, right] = self.ordered_sides(left, right);
        format!("({left} {sign} {right})")
    }

    fn ordered_sides(&mut self, left: &Row, right: &Row) -> [String; 2] {
        for term in left.terms.iter().chain(&right.terms) {
            self.note(&term.values, Use::Ordered);
        }
        // A term of a query can't be named outside of it.
        let can_pair = left.query.is_none() && right.query.is_none();
        [(left, right), (right, left)].map(|(side, other)| {
            side.sql(|place, term| match other.terms.get(place) {
                Some(other) => ordered_beside(term, other, can_pair),
                None => term.sql.clone(),
            })
        })
    }
}

/// The views in which values of two kinds may be equal. `None` is the values as they are.
fn views_between(one: Kinds, other: Kinds) -> Vec<Option<View>> {
    let mut views = Vec::new();
    if one.may_equal_as_string(other) {
        views.push(Some(View::Cell));
    }
    if one.may_equal_in_other_form(other) {
        views.push(Some(View::Number));
    }
    if views.is_empty() {
        views.push(None);
    }
    views
}

/// The SQL of `term` as it is compared for order with `other`.
fn ordered_beside(term: &Term, other: &Term, can_pair: bool) -> String {
    let (own, others) = (term.values.kinds, other.values.kinds);
    let both = Values::any_of([&term.values, &other.values]);
    if both.order_view() == View::Typed || !others.has(Kinds::NUMBER.and(Kinds::DIGITS).and(Kinds::BOOLEAN)) {
        return term.seen(View::Typed);
    }
    let depends_on_other = own.has(Kinds::BOOLEAN) || own.has(Kinds::DIGITS) && others.has(Kinds::NO_DIGITS);
    if can_pair && depends_on_other {
        return term.collated(format!("{ORDER_BESIDE}({}, {})", term.sql, other.sql));
    }
    term.seen(View::Order)
}

/// The condition that holds if the one that `test` gives holds for any of the `ways`.
fn any_of(ways: &[Views], test: impl Fn(&Views) -> String) -> String {
    format!("({})", Vec::from_iter(ways.iter().map(test)).join(" OR "))
}
