//! Rewrites a statement where SQLite would compare in a way that its writer doesn't mean.
//!
//! Each change wraps one operand in a function, which leaves all values but those in question as they are:
//!
//! - `zip = '90210'` finds the number, though a column that also holds `01234` has no affinity.
//! - `order by zip` and `zip < 50000` put `01234` among the numbers.
//! - `where active` and `active = true` take `true` and `false` for 1 and 0.
//!
//! A statement without such columns stays as it is, but for `count(distinct …)`, which gets a quicker function.

use std::collections::BTreeMap;

use super::names::{Named, Names, compared_operands, is_taken_as_truth, order_terms};
use super::outline::{ARITHMETIC, Comparison, Outline, Span};
use super::tokens::TokenKind;
use crate::sql::functions::{AS_CELL, AS_CELL_BESIDE, AS_NUMBER, AS_TRUTH, COUNT_DISTINCT};
use crate::sql::value::{Kinds, number};

/// The text of the statement that is to be run. Its results are the same in number and order, but not in name.
pub fn rewritten(outline: &Outline, names: &Names) -> String {
    let mut rewriter = Rewriter {
        outline,
        names,
        openings: BTreeMap::new(),
        distinct_counts: Vec::new(),
    };
    for comparison in outline.comparisons() {
        rewriter.comparison(&comparison, &comparison.left, &comparison.right);
        rewriter.comparison(&comparison, &comparison.right, &comparison.left);
    }
    rewriter.booleans();
    rewriter.orders();
    rewriter.distinct_counts();
    rewriter.finish()
}

/// Whether a column has digits that are text, and that belong among its numbers when it is ordered.
pub(super) fn has_digits_as_text(column: &Named) -> bool {
    column.kinds.has(Kinds::CODE) && column.kinds.has(Kinds::NUMBER) || column.kinds.has(Kinds::HUGE)
}

struct Rewriter<'r, 'a> {
    outline: &'r Outline<'a>,
    names: &'r Names,
    /// For the start and the end of each span that is wrapped, the text that goes before it. A bracket goes after it.
    openings: BTreeMap<(usize, usize), String>,
    /// The number of the first token of each `count(distinct` that is replaced.
    distinct_counts: Vec<usize>,
}

impl Rewriter<'_, '_> {
    fn wrap(&mut self, span: &Span, opening: String) {
        self.openings.entry((span.start, span.end)).or_insert(opening);
    }

    /// `subject` and `other` are the two operands of `comparison`, in either order.
    fn comparison(&mut self, comparison: &Comparison, subject: &Span, other: &Span) {
        let outline = self.outline;
        if outline.name_in(subject).is_none() || self.is_row(other) {
            return;
        }
        let column = self.names.column_in(outline, subject);
        if let Some(column) = column {
            if !comparison.is_equality && has_digits_as_text(column) {
                self.wrap(subject, format!("{AS_NUMBER}("));
                return self.wrap(other, format!("{AS_NUMBER}("));
            }
            let is_bit =
                other.len() == 1 && matches!(outline.text_of(other), "0" | "1") && !column.kinds.has(Kinds::NUMBER);
            if column.kinds.has(Kinds::BOOLEAN)
                && (is_bit || other.len() == 1 && outline.is(other.start, &["true", "false"]))
            {
                return self.wrap(subject, format!("{AS_TRUTH}("));
            }
        }
        // A name that we don't know may stand for a column of a subquery, which may be any of those that are used.
        let may_be_untyped = match column {
            Some(column) => column.is_untyped,
            None => self.names.columns().any(|column| column.is_untyped) && self.is_string(other),
        };
        if !may_be_untyped || !self.may_spell_a_number(other) {
            return;
        }
        if comparison.is_equality && column.is_some() && !self.names.is_computed(outline, subject) {
            // This keeps the column bare, so that it can be looked up.
            self.wrap(other, format!("{AS_CELL}("));
        } else if !comparison.is_in_subquery && (comparison.left == *subject || self.is_binary(comparison)) {
            self.wrap(other, format!("{AS_CELL_BESIDE}({}, ", outline.text_of(subject)));
        }
    }

    /// Whether the left operand is compared with only this right one.
    fn is_binary(&self, comparison: &Comparison) -> bool {
        self.outline.is(
            comparison.left.end,
            &["=", "==", "<>", "!=", "is", "<", "<=", ">", ">="],
        )
    }

    /// Whether `span` is several values in brackets.
    fn is_row(&self, span: &Span) -> bool {
        let outline = self.outline;
        outline.is(span.start, &["("])
            && !outline.is(span.start + 1, &["select", "with"])
            && outline.directly_in(Some(span.start)).any(|at| outline.is(at, &[","]))
    }

    fn is_string(&self, span: &Span) -> bool {
        self.outline.tokens[span.start].kind == TokenKind::String
    }

    /// Whether `span` may give text that would be a number in a cell.
    fn may_spell_a_number(&self, span: &Span) -> bool {
        let outline = self.outline;
        let first = outline.tokens[span.start];
        if let Some(name) = outline.name_in(span) {
            // These are columns of json_each, and the elements of an array are strings.
            return ["value", "atom"].contains(&name.as_str()) && self.names.column_in(outline, span).is_none();
        }
        if span.len() > 1 && !outline.is(span.start + 1, &["collate"]) {
            return true;
        }
        first.kind == TokenKind::String && number(first.unquoted().as_bytes()).is_some()
    }

    fn booleans(&mut self) {
        let outline = self.outline;
        let compared = compared_operands(outline);
        for reference in outline.references() {
            if self
                .names
                .column_in(outline, &reference)
                .is_none_or(|column| !column.kinds.has(Kinds::BOOLEAN))
            {
                continue;
            }
            let is_in_sum = outline.is(reference.end, ARITHMETIC) || outline.follows(reference.start, ARITHMETIC);
            if is_in_sum || is_taken_as_truth(outline, &reference, &compared) {
                self.wrap(&reference, format!("{AS_TRUTH}("));
            }
        }
    }

    fn orders(&mut self) {
        let outline = self.outline;
        for term in order_terms(outline).into_iter().filter(|term| !term.is_of_compound) {
            let Some(subject) = term.subject else { continue };
            if !self.names.column_in(outline, &subject).is_some_and(has_digits_as_text) {
                continue;
            }
            if subject == term.span {
                self.wrap(&term.span, format!("{AS_NUMBER}("));
            } else {
                // The number of the result must go, and as the second argument here it has no effect.
                self.wrap(&term.span, format!("{AS_NUMBER}({}, ", outline.text_of(&subject)));
            }
        }
    }

    /// This one is only for speed. Our function knows no collation.
    fn distinct_counts(&mut self) {
        let outline = self.outline;
        if !outline.has(&["collate"]) {
            let starts_one = |&at: &usize| {
                outline.is(at, &["count"]) && outline.is(at + 1, &["("]) && outline.is(at + 2, &["distinct"])
            };
            self.distinct_counts = (0..outline.tokens.len()).filter(starts_one).collect();
        }
    }

    fn finish(self) -> String {
        let tokens = &self.outline.tokens;
        // Where, then whether it opens, and among openings in one place, the longest span first. Then the new text,
        // and how many bytes it replaces.
        let count_distinct = format!("{COUNT_DISTINCT}(");
        let mut insertions = Vec::new();
        for (&(start, end), opening) in &self.openings {
            insertions.push((tokens[start].start, true, usize::MAX - end, opening.as_str(), 0));
            insertions.push((tokens[end - 1].end(), false, 0, ")", 0));
        }
        for &at in &self.distinct_counts {
            let start = tokens[at].start;
            insertions.push((start, true, usize::MAX, &count_distinct, tokens[at + 2].end() - start));
        }
        insertions.sort_unstable();
        let mut text = String::new();
        let mut copied = 0;
        for (at, is_opening, _, insertion, replaced) in insertions {
            text += &self.outline.text[copied..at];
            if is_opening {
                text.push(' ');
            }
            text += insertion;
            copied = at + replaced;
        }
        text + &self.outline.text[copied..]
    }
}
