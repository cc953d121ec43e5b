//! The text of a statement: what it names, whether it writes, and where it needs rewriting or a warning.

mod names;
mod outline;
mod rewrite;
mod tokens;
mod warnings;

use std::collections::{HashMap, HashSet};

pub(super) use names::Names;
use rusqlite::types::ValueRef;
pub use tokens::split_statements;
pub use warnings::Warning;

use self::outline::{COMPOUND, Outline};
use self::tokens::TokenKind;
use super::edits::OnConflict;

/// One statement as the user wrote it.
pub(super) struct Statement<'a> {
    outline: Outline<'a>,
    /// All of its words and quoted names, in lower case.
    words: HashSet<String>,
    /// Whether it uses columns that it doesn't name, through `*` or a natural join.
    uses_every_column: bool,
}

impl<'a> Statement<'a> {
    /// Works for any text.
    pub fn new(text: &'a str) -> Self {
        let outline = Outline::of(text);
        let named = outline
            .tokens
            .iter()
            .filter(|token| matches!(token.kind, TokenKind::Word | TokenKind::QuotedName));
        Self {
            words: named.map(|token| token.unquoted().to_ascii_lowercase()).collect(),
            uses_every_column: outline.has(&["natural"]) || (0..outline.tokens.len()).any(|at| outline.is_star(at)),
            outline,
        }
    }

    /// All of it.
    pub fn text(&self) -> &'a str {
        self.outline.text
    }

    /// Whether it has this name, or this word, anywhere.
    pub fn mentions(&self, name: &str) -> bool {
        self.words.contains(&name.to_ascii_lowercase())
    }

    /// Whether it may use a column with this name.
    pub fn may_use(&self, column: &str) -> bool {
        self.uses_every_column || self.mentions(column)
    }

    /// Whether it has a `union`, an `except` or an `intersect`.
    pub fn is_compound(&self) -> bool {
        self.outline.has(COMPOUND)
    }

    /// The number of the word that says what it does. That may follow the tables of a `with`.
    fn verb(&self) -> Option<usize> {
        let outline = &self.outline;
        if !outline.is(0, &["with"]) {
            return Some(0);
        }
        outline
            .directly_in(None)
            .find(|&at| outline.is(at, &["select", "values", "insert", "replace", "update", "delete"]))
    }

    /// Whether it inserts, updates or deletes.
    pub fn is_write(&self) -> bool {
        self.verb()
            .is_some_and(|verb| self.outline.is(verb, &["insert", "replace", "update", "delete"]))
    }

    /// What it asks to be done with a row whose id is taken.
    pub fn on_conflict(&self) -> OnConflict {
        let verb = self.verb().unwrap_or(0);
        let word = if self.outline.is(verb + 1, &["or"]) {
            verb + 2
        } else {
            verb
        };
        if self.outline.is(word, &["replace"]) {
            OnConflict::Replace
        } else if self.outline.is(word, &["ignore"]) {
            OnConflict::Ignore
        } else {
            OnConflict::Fail
        }
    }

    /// Whether it is an `update` that sets a column with this name.
    pub fn assigns_to(&self, column: &str) -> bool {
        let outline = &self.outline;
        let mut assigned = outline.operands.iter().filter(|operand| outline.is_assigned(operand));
        assigned.any(|operand| outline.name_in(operand) == Some(column.to_ascii_lowercase()))
    }

    /// What each of its strings says.
    pub fn strings(&self) -> impl Iterator<Item = String> {
        let strings = self
            .outline
            .tokens
            .iter()
            .filter(|token| token.kind == TokenKind::String);
        strings.map(|token| token.unquoted().into_owned())
    }

    /// How it spells each of its floats, with or without a minus sign, by the float's bits.
    pub fn float_spellings(&self) -> HashMap<u64, String> {
        let mut spellings = HashMap::new();
        for token in self
            .outline
            .tokens
            .iter()
            .filter(|token| token.kind == TokenKind::Number)
        {
            for text in [token.text.to_owned(), format!("-{}", token.text)] {
                if let Some(ValueRef::Real(real)) = super::value::number(text.as_bytes()) {
                    spellings.insert(real.to_bits(), text);
                }
            }
        }
        spellings
    }

    /// Its aliases, to which the columns that it uses are to be added.
    pub fn names(&self) -> Names {
        Names::of(&self.outline)
    }

    /// The text that is to be run in its place.
    pub fn rewritten(&self, names: &Names) -> String {
        rewrite::rewritten(&self.outline, names)
    }

    /// What may surprise in its result.
    pub fn warnings(&self, names: &Names) -> Vec<Warning> {
        warnings::warnings(&self.outline, names)
    }
}
