//! Turns the syntax tree of a statement into the `select` that SQLite runs in its place.
//!
//! Every name is bound to its column by SQL's scopes, and every operator looks at its operands through the
//! [`View`](super::view::View) that it needs. A view depends on the value alone, so it can't matter by which way the
//! value came. What is known of an operand's [`Values`] only serves to leave out a view that would change nothing.
//!
//! The statement has been checked by SQLite as it was typed, so nothing here has to explain a mistake in it.

mod call;
mod compare;
mod expression;
mod from;
mod scope;
mod select;
mod term;
mod with;
mod write;

use std::collections::BTreeSet;
use std::sync::{Arc, Mutex};

use sqlite3_parser::ast::Name;

use self::scope::Scope;
pub(super) use self::term::{Origin, Twin, Values};
use self::term::{Term, listed};
use self::with::NamedQuery;
pub(super) use self::write::{Action, Assignment, ConflictClause, Resolution, Write};
use super::catalog::Catalog;
use super::spellings::Spellings;
use super::warnings::Use;
use super::{Error, Parameters, functions};

type Result<T> = std::result::Result<T, Error>;

/// A `select` for SQLite.
#[derive(Clone)]
pub(super) struct Query {
    pub sql: String,
    pub columns: Vec<QueryColumn>,
}

/// One column of a [`Query`].
#[derive(Clone, PartialEq)]
pub(super) struct QueryColumn {
    /// What the statement may call it.
    pub name: String,
    pub values: Values,
}

/// What a compiled statement needs in order to run, and what it does with the users' columns.
#[derive(Default)]
pub(super) struct Needs {
    /// The twins that each table must have, by its number in the catalog.
    pub twins: Vec<(usize, Twin)>,
    /// Each is named by its number in a call of [`functions::REPRESENTATIVE`], and has the values that meet there.
    pub spellings: Vec<(Arc<Mutex<Spellings>>, Values)>,
    pub uses: BTreeSet<(Origin, Use)>,
}

/// Compiles one statement.
pub(super) struct Compiler<'a> {
    catalog: &'a Catalog,
    parameters: &'a Parameters,
    /// Whether what the statement passes on may be stored, so that a typed `2.50` must keep its zero.
    is_write: bool,
    /// One for each `select` that the current expression is in, from the outermost.
    scopes: Vec<Scope>,
    /// The queries that the `with` clauses around it name, from the outermost.
    named_queries: Vec<NamedQuery<'a>>,
    /// How many sources there have been. Each gets an alias of its own, so no name can be captured by another.
    source_count: usize,
    needs: Needs,
}

impl<'a> Compiler<'a> {
    pub fn new(catalog: &'a Catalog, parameters: &'a Parameters) -> Self {
        Self {
            catalog,
            parameters,
            is_write: false,
            scopes: Vec::new(),
            named_queries: Vec::new(),
            source_count: 0,
            needs: Needs::default(),
        }
    }

    /// Ends the work.
    pub fn into_needs(self) -> Needs {
        self.needs
    }

    /// Notes, for the warnings, what the statement does with the cells among `values`.
    fn note(&mut self, values: &Values, how: Use) {
        self.needs
            .uses
            .extend(values.origins.iter().map(|&origin| (origin, how)));
    }

    /// Makes `rows` that are equal have one form, so that SQLite's `distinct` and `union` see that they are.
    fn unify_rows(&mut self, mut rows: Vec<Vec<&mut Term>>) {
        let width = rows.iter().map(Vec::len).min().unwrap_or(0);
        let columns = Vec::from_iter((0..width).map(|place| Values::any_of(rows.iter().map(|row| &row[place].values))));
        if !columns.iter().any(|values| Spellings::are_needed_for(values.kinds)) {
            return;
        }
        let has_strings = columns
            .iter()
            .any(|values| values.kinds.may_equal_as_string(values.kinds));
        let whole_rows = Vec::from_iter(rows.iter().map(|row| listed(row.iter().map(|term| term.sql.clone()))));
        for (place, values) in columns.into_iter().enumerate() {
            if !Spellings::are_needed_for(values.kinds) {
                continue;
            }
            let number = self.needs.spellings.len();
            for (row, whole_row) in rows.iter_mut().zip(&whole_rows) {
                let term = &mut *row[place];
                let sql = term.collated(format!("{}({number}, {place}, {whole_row})", functions::REPRESENTATIVE));
                let collation = term.values.collation.take();
                *term = Term::new(
                    sql,
                    Values {
                        collation,
                        ..values.clone()
                    },
                );
            }
            let spellings = Spellings::new(values.kinds, has_strings);
            self.needs.spellings.push((Arc::new(Mutex::new(spellings)), values));
        }
    }

    /// Like [`Self::unify_rows`], for a term that rows are grouped by, or that is made distinct on its own.
    fn unify(&mut self, term: &mut Term) {
        self.unify_rows(vec![vec![term]]);
    }
}

/// A name without its quotes.
pub(super) fn unquoted(name: &Name) -> String {
    let Name(text) = name;
    match text.as_bytes() {
        [b'[', .., b']'] => text[1..text.len() - 1].into(),
        [b'"' | b'\'' | b'`', .., _] => {
            let quote = &text[..1];
            text[1..text.len() - 1].replace(&quote.repeat(2), quote)
        }
        _ => (*text).into(),
    }
}

/// What a query calls its column at `place`, in the SQL that we make.
fn column_alias(place: usize) -> String {
    format!("c{place}")
}

fn unsupported(what: &str) -> Error {
    Error::refused(format!("{what} is not supported"), "say it in a simpler way")
}
