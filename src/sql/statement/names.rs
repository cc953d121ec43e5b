//! What the names in a statement stand for. They are matched by name alone, whichever table they belong to.

use std::collections::{HashMap, HashSet};

use super::outline::{COMPOUND, Clause, Outline, Span};
use super::tokens::TokenKind;
use crate::sql::value::Kinds;

/// What is known about all columns with one name.
#[derive(Clone, Default)]
pub struct Named {
    /// The name as a table has it.
    pub name: String,
    pub kinds: Kinds,
    /// Whether one of them has no affinity.
    pub is_untyped: bool,
}

/// The columns that a statement uses, and the names that it gives to results.
#[derive(Default)]
pub struct Names {
    /// All names here are in lower case.
    columns: HashMap<String, Named>,
    /// For each `column as alias`, the column.
    aliases: HashMap<String, String>,
    /// The names of other results.
    computed: HashSet<String>,
}

impl Names {
    /// The aliases of a statement, and no column yet.
    pub fn of(outline: &Outline) -> Self {
        let mut names = Self::default();
        for operand in &outline.operands {
            let alias = operand.end + usize::from(outline.is(operand.end, &["as"]));
            if outline.places[operand.start].clause != Clause::Select || !outline.is_name(alias) {
                continue;
            }
            let alias = outline.tokens[alias].unquoted().to_ascii_lowercase();
            match outline.name_in(operand) {
                Some(column) => drop(names.aliases.insert(alias, column)),
                None => drop(names.computed.insert(alias)),
            }
        }
        names
    }

    /// Adds a column that the statement uses.
    pub fn add_column(&mut self, name: &str, kinds: Kinds, is_untyped: bool) {
        let named = self.columns.entry(name.to_ascii_lowercase()).or_default();
        named.name = name.into();
        named.kinds += kinds;
        named.is_untyped |= is_untyped;
    }

    /// All of them.
    pub fn columns(&self) -> impl Iterator<Item = &Named> {
        self.columns.values()
    }

    /// The column that `span` names, directly or by an alias.
    pub fn column_in(&self, outline: &Outline, span: &Span) -> Option<&Named> {
        let name = outline.name_in(span)?;
        self.columns
            .get(&name)
            .or_else(|| self.columns.get(self.aliases.get(&name)?))
    }

    /// Whether `span` is a name that the statement gives to something that it computes.
    pub fn is_computed(&self, outline: &Outline, span: &Span) -> bool {
        outline.name_in(span).is_some_and(|name| self.computed.contains(&name))
    }
}

/// One term of an `order by`.
pub struct OrderTerm {
    pub span: Span,
    /// What it sorts by. For a number, that is the result with this number, and `None` if a `*` hides which that is.
    pub subject: Option<Span>,
    /// Whether it sorts the rows of several selects, in which case SQLite allows no expression in its place.
    pub is_of_compound: bool,
}

/// The terms of every `order by`.
pub(super) fn order_terms(outline: &Outline) -> Vec<OrderTerm> {
    let mut terms = Vec::new();
    for order in (0..outline.tokens.len()).filter(|&at| outline.is(at, &["order"])) {
        let level: Vec<usize> = outline.directly_in(outline.places[order].opener).collect();
        let is_of_compound = level.iter().any(|&at| outline.is(at, COMPOUND));
        let starts_of = |clause, before: &'static [&str]| {
            level
                .iter()
                .copied()
                .filter(move |&at| outline.places[at].clause == clause && outline.follows(at, before))
        };
        let results: Vec<usize> = starts_of(Clause::Select, &["select", "distinct", ","])
            .filter(|&at| !outline.is(at, &["distinct"]))
            .collect();
        let has_star = level.iter().any(|&at| outline.is_star(at));
        for span in starts_of(Clause::Order, &["by", ","]).filter_map(|at| outline.operand_at(at)) {
            let first = outline.tokens[span.start];
            let subject = match first.text.parse::<usize>() {
                Ok(_) if has_star => None,
                Ok(number) if first.kind == TokenKind::Number && span.len() == 1 => results
                    .get(number.wrapping_sub(1))
                    .and_then(|&at| outline.operand_at(at)),
                _ => Some(span.clone()),
            };
            terms.push(OrderTerm {
                span,
                subject,
                is_of_compound,
            });
        }
    }
    terms
}

/// Whether the `reference` to a column is taken as true or false, as in `where active` and `sum(active)`.
///
/// `compared` holds the start of each operand of a comparison.
pub(super) fn is_taken_as_truth(outline: &Outline, reference: &Span, compared: &HashSet<usize>) -> bool {
    let is_whole_operand = outline.operand_at(reference.start).as_ref() == Some(reference);
    let is_tested = outline.is(
        reference.end,
        &["in", "like", "glob", "regexp", "not", "isnull", "notnull"],
    );
    if !is_whole_operand || is_tested || compared.contains(&reference.start) {
        return false;
    }
    let is_first_argument = outline.follows(reference.start, &["("])
        && outline.is_argument_of(reference.start, &["iif", "if", "sum", "avg", "total"]);
    let mut start = reference.start;
    while outline.follows(start, &["("]) && outline.is(reference.end + reference.start - start, &[")"]) {
        start -= 1;
    }
    is_first_argument
        || outline.follows(start, &["where", "and", "or", "not", "on", "having", "when"])
        || outline.follows(start, &["("]) && outline.is(reference.end, &["and", "or"])
}

/// The start of each operand of a comparison.
pub(super) fn compared_operands(outline: &Outline) -> HashSet<usize> {
    outline
        .comparisons()
        .iter()
        .flat_map(|comparison| [comparison.left.start, comparison.right.start])
        .collect()
}
