//! Finds the places where SQLite's rules may surprise, and no rewriting can know what is meant.

use std::collections::BTreeMap;

use super::names::{Named, Names, compared_operands, is_taken_as_truth, order_terms};
use super::outline::{ARITHMETIC, Clause, Outline, Span};
use super::rewrite::has_digits_as_text;
use crate::sql::table::quote;
use crate::sql::value::Kinds;
use crate::support::show::{excerpt, quoted};

/// Something about a result that its reader should know.
pub struct Warning {
    pub message: String,
    pub hint: String,
}

/// How a column can surprise. Of several, the first is reported.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Surprise {
    TextAmongNumbers,
    HugeNumbers,
    CodesAmongNumbers,
    TextAsTruth,
}

/// What a statement does with a column.
#[derive(Clone, Copy, PartialEq)]
enum Use {
    /// It is ordered, or compared for order, in a place that has been rewritten if it had to be.
    Ordered,
    /// It is ordered in some other way.
    OrderedAsItIs,
    Calculated,
    TakenAsTruth,
}

fn surprise(column: &Named, how: Use) -> Option<Surprise> {
    let kinds = column.kinds;
    let has_numbers = kinds.has(Kinds::NUMBER.and(Kinds::HUGE));
    match how {
        Use::TakenAsTruth if kinds.has(Kinds::WORD.and(Kinds::ARRAY)) => Some(if has_numbers {
            Surprise::TextAmongNumbers
        } else {
            Surprise::TextAsTruth
        }),
        Use::TakenAsTruth => None,
        _ if has_numbers && kinds.has(Kinds::NO_DIGITS) => Some(Surprise::TextAmongNumbers),
        _ if kinds.has(Kinds::HUGE) => Some(Surprise::HugeNumbers),
        Use::OrderedAsItIs if has_digits_as_text(column) => Some(Surprise::CodesAmongNumbers),
        _ => None,
    }
}

/// One warning for each column that may surprise where the statement uses it.
pub fn warnings(outline: &Outline, names: &Names) -> Vec<Warning> {
    let mut uses = uses(outline, names);
    // Whoever asks for the type of a value knows that there are several.
    for reference in outline.references() {
        if outline.is_argument_of(reference.start, &["typeof"])
            && let Some(column) = names.column_in(outline, &reference)
        {
            uses.retain(|(other, _)| other.name != column.name);
        }
    }
    let mut surprises: BTreeMap<&str, Surprise> = BTreeMap::new();
    for (column, how) in uses {
        if let Some(found) = surprise(column, how) {
            surprises
                .entry(&column.name)
                .and_modify(|known| *known = found.min(*known))
                .or_insert(found);
        }
    }
    surprises
        .into_iter()
        .map(|(name, surprise)| surprise.warning(name))
        .collect()
}

fn uses<'n>(outline: &Outline, names: &'n Names) -> Vec<(&'n Named, Use)> {
    // These make a value of one type, or give the user a way to.
    const CONVERTING: &[&str] = &[
        "cast",
        "length",
        "substr",
        "substring",
        "lower",
        "upper",
        "instr",
        "count",
        "date",
        "strftime",
    ];
    let mut uses = Vec::new();
    let mut add = |span: &Span, how| uses.extend(names.column_in(outline, span).map(|column| (column, how)));
    let mut ordered: Vec<Span> = Vec::new();
    for comparison in outline
        .comparisons()
        .into_iter()
        .filter(|comparison| !comparison.is_equality)
    {
        ordered.extend([comparison.left, comparison.right]);
    }
    let mut sorts_by_unknown_column = false;
    for term in order_terms(outline) {
        match term.subject {
            Some(subject) if term.is_of_compound => add(&subject, Use::OrderedAsItIs),
            Some(subject) => ordered.push(subject),
            None => sorts_by_unknown_column = true,
        }
    }
    let mut is_in_ordered = vec![false; outline.tokens.len()];
    for span in &ordered {
        is_in_ordered[span.clone()].fill(true);
    }
    let compared = compared_operands(outline);
    for reference in outline.references() {
        let at = reference.start;
        let is_tested = compared.contains(&at)
            || outline.places[at].clause == Clause::Other && outline.is(reference.end, &["like", "in"]);
        if outline.is(reference.end, ARITHMETIC) || outline.follows(at, ARITHMETIC) {
            add(&reference, Use::Calculated);
        } else if ordered.contains(&reference) {
            add(&reference, Use::Ordered);
        } else if is_tested || outline.is_argument_of(at, CONVERTING) {
            continue;
        } else if is_taken_as_truth(outline, &reference, &compared) && !outline.is_argument_of(at, SUMMING) {
            add(&reference, Use::TakenAsTruth);
        } else if is_inside(outline, at, SUMMING) {
            add(&reference, Use::Calculated);
        } else if is_inside(outline, at, &["min", "max"]) || is_in_ordered[at] && outline.is_argument_of(at, PASSING) {
            add(&reference, Use::OrderedAsItIs);
        }
    }
    if sorts_by_unknown_column {
        uses.extend(names.columns().map(|column| (column, Use::OrderedAsItIs)));
    }
    uses
}

/// The functions that take text for 0.
const SUMMING: &[&str] = &["sum", "avg", "total", "abs", "round"];
/// The functions that give one of their arguments back.
const PASSING: &[&str] = &["coalesce", "ifnull", "iif", "if"];

/// Whether token number `at` reaches one of `functions`, directly or through those that pass it on.
fn is_inside(outline: &Outline, mut at: usize, functions: &[&str]) -> bool {
    while let Some(opener) = outline.places[at].opener {
        if outline.follows(opener, functions) {
            return true;
        }
        if !outline.follows(opener, PASSING) && !outline.is(opener, &["case"]) {
            return false;
        }
        at = opener;
    }
    false
}

impl Surprise {
    fn warning(self, name: &str) -> Warning {
        let column = quoted(name);
        let in_sql = excerpt(quote(name).as_bytes());
        let (message, hint) = match self {
            Self::TextAmongNumbers => (
                format!(
                    "the column {column} has text among its numbers, which counts as greater than every number, and as 0 in a sum"
                ),
                format!("to leave that text out, add: where typeof({in_sql}) <> 'text'"),
            ),
            Self::HugeNumbers => (
                format!(
                    "the column {column} has numbers past 64 bits, of which only the first 16 digits count in an order or a sum"
                ),
                "they are equal only if all digits are; `git tsdb filter` orders them exactly too".into(),
            ),
            Self::CodesAmongNumbers => (
                format!(
                    "the column {column} has digits with a leading zero, which here count as greater than every number"
                ),
                format!("to order them all as numbers, write: cast({in_sql} as integer)"),
            ),
            Self::TextAsTruth => (
                format!("the column {column} has words, which count as false"),
                format!("compare it with the word that you mean, as in: {in_sql} = 'yes'"),
            ),
        };
        Warning { message, hint }
    }
}
