//! As much of the structure of a statement as rewriting it needs: brackets, clauses, operands and comparisons.
//!
//! This is no parser. SQLite has accepted the statement before its outline counts for anything.

use std::ops::Range;

use super::tokens::{Token, TokenKind, tokens};

/// The words that can't be part of an operand.
const STOP_WORDS: &[&str] = &[
    "all",
    "and",
    "as",
    "between",
    "by",
    "distinct",
    "else",
    "end",
    "escape",
    "except",
    "from",
    "glob",
    "group",
    "having",
    "in",
    "intersect",
    "is",
    "isnull",
    "join",
    "like",
    "limit",
    "match",
    "not",
    "notnull",
    "on",
    "or",
    "order",
    "regexp",
    "returning",
    "select",
    "set",
    "then",
    "union",
    "using",
    "values",
    "when",
    "where",
];
/// The operators that do sums.
pub(super) const ARITHMETIC: &[&str] = &["+", "-", "*", "/", "%"];
/// What else binds more tightly than a comparison.
const JOINING: &[&str] = &[
    ".", "||", "->", "->>", "<<", ">>", "&", "|", "collate", "filter", "over",
];
/// The words that join two selects.
pub(super) const COMPOUND: &[&str] = &["union", "except", "intersect"];

/// The part of a statement that a token is in.
#[derive(Clone, Copy, PartialEq)]
pub enum Clause {
    Select,
    From,
    Order,
    /// The assignments of an `update`, but not what is in brackets there.
    Set,
    Other,
}

/// Where a token stands.
#[derive(Clone, Copy)]
pub struct Place {
    /// The number of the `(` or the `case` that it is in.
    pub opener: Option<usize>,
    pub clause: Clause,
    /// For such an opener itself, the number of its `)` or `end`.
    closer: Option<usize>,
}

/// Tokens by their numbers.
pub type Span = Range<usize>;

/// Two operands that are compared.
pub struct Comparison {
    pub left: Span,
    pub right: Span,
    /// Otherwise it asks which is the greater.
    pub is_equality: bool,
    /// Whether `right` is in a subquery, where the names of `left` may mean something else.
    pub is_in_subquery: bool,
}

/// The text of a statement, and what is where in it.
pub struct Outline<'a> {
    pub text: &'a str,
    pub tokens: Vec<Token<'a>>,
    /// One for each token.
    pub places: Vec<Place>,
    /// Every expression that is as long as it can be without a comparison in it, in the order of their starts.
    pub operands: Vec<Span>,
}

impl<'a> Outline<'a> {
    /// Works for any text.
    pub fn of(text: &'a str) -> Self {
        let mut outline = Self {
            text,
            tokens: tokens(text).collect(),
            places: Vec::new(),
            operands: Vec::new(),
        };
        outline.find_places();
        outline.find_operands();
        outline
    }

    /// Whether token number `at` is one of these keywords or signs.
    pub fn is(&self, at: usize, words: &[&str]) -> bool {
        self.tokens.get(at).is_some_and(|token| token.is_any(words))
    }

    /// Whether the token before number `at` is.
    pub fn follows(&self, at: usize, words: &[&str]) -> bool {
        at > 0 && self.is(at - 1, words)
    }

    /// Whether any token is.
    pub fn has(&self, words: &[&str]) -> bool {
        self.tokens.iter().any(|token| token.is_any(words))
    }

    /// The text of these tokens.
    pub fn text_of(&self, span: &Span) -> &'a str {
        &self.text[self.tokens[span.start].start..self.tokens[span.end - 1].end()]
    }

    fn find_places(&mut self) {
        let mut current = Place {
            opener: None,
            clause: Clause::Other,
            closer: None,
        };
        for at in 0..self.tokens.len() {
            if let Some(opener) = current.opener
                && self.is(at, if self.is(opener, &["("]) { &[")"] } else { &["end"] })
            {
                current = self.places[opener];
                self.places[opener].closer = Some(at);
            }
            current.clause = self.clause_started_by(at).unwrap_or(current.clause);
            self.places.push(current);
            if self.is(at, &["(", "case"]) {
                current.opener = Some(at);
                if matches!(current.clause, Clause::Set | Clause::From) {
                    current.clause = Clause::Other;
                }
            }
        }
    }

    fn clause_started_by(&self, at: usize) -> Option<Clause> {
        if self.is(at, &["select"]) {
            Some(Clause::Select)
        } else if self.is(at, &["from", "join"]) && !self.follows(at, &["distinct"]) {
            Some(Clause::From)
        } else if self.is(at, &["order"]) {
            Some(Clause::Order)
        } else if self.is(at, &["set"]) {
            Some(Clause::Set)
        } else if self.is(at, &["where", "on", "group", "having", "limit", "values", "returning"]) {
            Some(Clause::Other)
        } else {
            None
        }
    }

    fn find_operands(&mut self) {
        // For the top level and then for each opener, where the last operand directly in it ends.
        let mut ends = vec![0; self.tokens.len() + 1];
        for at in 0..self.tokens.len() {
            let level = self.places[at].opener.map_or(0, |opener| opener + 1);
            if at >= ends[level]
                && let Some(end) = self.end_of_operand(at)
            {
                ends[level] = end;
                self.operands.push(at..end);
            }
        }
    }

    fn end_of_operand(&self, mut at: usize) -> Option<usize> {
        let mut end = None;
        loop {
            while self.is(at, &["+", "-", "~"]) {
                at += 1;
            }
            let Some(after) = self.end_of_atom(at) else { return end };
            end = Some(after);
            if !self.is(after, ARITHMETIC) && !self.is(after, JOINING) {
                return end;
            }
            at = after + 1;
        }
    }

    /// The end of the literal, the name, the call or the bracket that starts at `at`.
    fn end_of_atom(&self, at: usize) -> Option<usize> {
        if let Some(closer) = self.places.get(at)?.closer {
            return Some(closer + 1);
        }
        if self.tokens[at].kind == TokenKind::Sign || self.is(at, STOP_WORDS) {
            return None;
        }
        if self.tokens[at].kind == TokenKind::Word && self.is(at + 1, &["("]) {
            return Some(self.places[at + 1].closer? + 1);
        }
        Some(at + 1)
    }

    /// The operand that starts at token number `at`.
    pub fn operand_at(&self, at: usize) -> Option<Span> {
        let place = self.operands.binary_search_by_key(&at, |operand| operand.start).ok()?;
        Some(self.operands[place].clone())
    }

    /// The tokens that are directly in the bracket or the `case` at `opener`.
    pub fn directly_in(&self, opener: Option<usize>) -> impl Iterator<Item = usize> {
        let all = match opener {
            Some(opener) => opener + 1..self.places[opener].closer.unwrap_or(opener),
            None => 0..self.tokens.len(),
        };
        all.filter(move |&at| self.places[at].opener == opener)
    }

    /// Whether token number `at` can be the name of a column.
    pub fn is_name(&self, at: usize) -> bool {
        match self.tokens.get(at).map(|token| token.kind) {
            Some(TokenKind::QuotedName) => true,
            Some(TokenKind::Word) => !self.is(at, STOP_WORDS) && !self.is(at, &["null", "true", "false", "case"]),
            _ => false,
        }
    }

    /// Every place where a column may be named, with the name of its table if that is there too.
    pub fn references(&self) -> impl Iterator<Item = Span> {
        let ends = (0..self.tokens.len()).filter(|&at| {
            self.is_name(at)
                && !self.is(at + 1, &["(", "."])
                && !self.follows(at, &["as"])
                && self.places[at].clause != Clause::From
        });
        ends.map(|at| {
            if at >= 2 && self.follows(at, &["."]) {
                at - 2..at + 1
            } else {
                at..at + 1
            }
        })
    }

    /// The name of the column, in lower case, if that is all that `span` is.
    pub fn name_in(&self, span: &Span) -> Option<String> {
        let last = span.end - 1;
        let is_reference = span.len() == 1 || span.len() == 3 && self.is(span.start + 1, &["."]);
        if is_reference && self.is_name(last) {
            Some(self.tokens[last].unquoted().to_ascii_lowercase())
        } else {
            None
        }
    }

    /// Whether `span` is what an `update` assigns to.
    pub fn is_assigned(&self, span: &Span) -> bool {
        self.places[span.start].clause == Clause::Set && self.follows(span.start, &["set", ","])
    }

    /// Every comparison. Each element of an `in` list, each bound of a `between` and each `when` of a `case` is one.
    pub fn comparisons(&self) -> Vec<Comparison> {
        let mut comparisons = Vec::new();
        for left in self.operands.iter().filter(|operand| !self.is_assigned(operand)) {
            let mut add = |right: usize, is_equality, is_in_subquery| {
                comparisons.extend(self.operand_at(right).map(|right| Comparison {
                    left: left.clone(),
                    right,
                    is_equality,
                    is_in_subquery,
                }));
            };
            let operator = left.end + usize::from(self.is(left.end, &["not"]));
            if self.is(operator, &["=", "==", "<>", "!=", "is"]) {
                let right = (operator + 1..).find(|&at| !self.is(at, &["not", "distinct", "from"]));
                add(right.unwrap_or(operator), true, false);
            } else if self.is(operator, &["<", "<=", ">", ">="]) {
                add(operator + 1, false, false);
            } else if self.is(operator, &["between"]) {
                add(operator + 1, false, false);
                add(
                    self.operand_at(operator + 1).map_or(operator, |low| low.end + 1),
                    false,
                    false,
                );
            } else if self.is(operator, &["in"]) && self.is(operator + 1, &["("]) {
                let is_subquery = self.is(operator + 2, &["select", "with", "values"]);
                let before: &[&str] = if is_subquery {
                    &["select", "distinct"]
                } else {
                    &["(", ","]
                };
                for at in self
                    .directly_in(Some(operator + 1))
                    .filter(|&at| self.follows(at, before))
                {
                    add(at, true, is_subquery);
                }
            } else if self.follows(left.start, &["case"]) {
                for at in self
                    .directly_in(Some(left.start - 1))
                    .filter(|&at| self.follows(at, &["when"]))
                {
                    add(at, true, false);
                }
            }
        }
        comparisons
    }

    /// Whether token number `at` stands directly in the brackets of one of these `functions`.
    pub fn is_argument_of(&self, at: usize, functions: &[&str]) -> bool {
        self.places[at]
            .opener
            .is_some_and(|opener| self.follows(opener, functions))
    }

    /// Whether token number `at` is a `*` that stands for all columns.
    pub fn is_star(&self, at: usize) -> bool {
        self.is(at, &["*"]) && self.follows(at, &["select", "distinct", "all", ",", "."])
    }
}
