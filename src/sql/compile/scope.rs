//! Which column a name stands for.

use sqlite3_parser::ast::Name;

use super::term::{Term, Values};
use super::{Compiler, Result, unquoted};
use crate::sql::kinds::Kinds;

/// A term under the name that a statement has for it.
#[derive(Clone)]
pub(super) struct Named {
    pub name: String,
    pub term: Term,
    /// Whether `*` leaves it out.
    pub is_hidden: bool,
}

impl Named {
    pub fn new(name: impl Into<String>, term: Term) -> Self {
        Self {
            name: name.into(),
            term,
            is_hidden: false,
        }
    }

    /// Whether a statement means this by `name`.
    pub fn is_called(&self, name: &str) -> bool {
        self.name.eq_ignore_ascii_case(name)
    }
}

/// A table, a subquery or a function in a `from`.
pub(super) struct Source {
    /// What the statement may call it.
    pub names: Vec<String>,
    pub columns: Vec<Named>,
}

impl Source {
    fn is_called(&self, name: &str) -> bool {
        self.names.iter().any(|own| own.eq_ignore_ascii_case(name))
    }
}

/// The names that one `select` brings.
#[derive(Default)]
pub(super) struct Scope {
    pub sources: Vec<Source>,
    /// The columns of all sources, in the order of `*`. One that sources are joined by with `using` is here once.
    pub columns: Vec<Named>,
    /// The results that have an alias. A column of the same name goes before them.
    pub aliases: Vec<Named>,
}

impl Scope {
    /// A scope with this one source.
    pub fn of(source: Source) -> Self {
        Self {
            columns: source.columns.clone(),
            sources: vec![source],
            aliases: Vec::new(),
        }
    }

    /// The columns that `*` stands for, or with a `source`, `source.*`.
    pub fn star(&self, source: Option<&str>) -> Vec<Named> {
        let mut columns = match source {
            Some(name) => self.columns_of(name).cloned().collect(),
            None => self.columns.clone(),
        };
        columns.retain(|column| !column.is_hidden);
        columns
    }

    fn columns_of(&self, name: &str) -> impl Iterator<Item = &Named> {
        let sources = self.sources.iter().filter(move |source| source.is_called(name));
        sources.flat_map(|source| &source.columns)
    }

    fn find(&self, source: Option<&str>, is_meant: impl Fn(&&Named) -> bool) -> Option<Term> {
        let found = match source {
            Some(name) => self.columns_of(name).find(is_meant),
            None => self.columns.iter().chain(&self.aliases).find(is_meant),
        };
        found.map(|column| column.term.clone())
    }
}

impl Compiler<'_> {
    /// The scope of the `select` that is being compiled.
    pub(super) fn scope(&mut self) -> &mut Scope {
        if self.scopes.is_empty() {
            self.scopes.push(Scope::default());
        }
        let last = self.scopes.len() - 1;
        &mut self.scopes[last]
    }

    /// The column that is called `name`, in the innermost scope that has one.
    pub(super) fn find_column(&self, source: Option<&str>, name: &str) -> Option<Term> {
        let mut scopes = self.scopes.iter().rev();
        scopes.find_map(|scope| scope.find(source, |column| column.is_called(name)))
    }

    /// The term for `source.name`, or for `name` alone.
    pub(super) fn column(&self, source: Option<&Name>, typed: &Name) -> Result<Term> {
        let source = source.map(unquoted);
        let name = unquoted(typed);
        if let Some(found) = self.find_column(source.as_deref(), &name) {
            return Ok(found);
        }
        if source.is_none() && crate::sql::value::truth(typed.0.as_bytes()).is_some() {
            return Ok(Term::number(if typed == "true" { "1" } else { "0" }, false));
        }
        // A result without an alias is called by its text, of which the syntax tree has lost the spaces.
        let without_spaces = |text: &str| text.replace(char::is_whitespace, "").to_ascii_lowercase();
        let is_spelled_alike = |column: &&Named| without_spaces(&column.name) == without_spaces(&name);
        let mut scopes = self.scopes.iter().rev();
        let found = scopes.find_map(|scope| scope.find(source.as_deref(), is_spelled_alike));
        found.ok_or_else(|| self.catalog.no_such_column(&name))
    }
}

/// A column about which nothing is known.
pub(super) fn unknown_values() -> Values {
    Values::found(Kinds::ANY)
}
