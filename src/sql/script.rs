//! Works on the text of statements, by the tokens of SQLite's grammar.

use std::ops::Range;

use sqlite3_parser::lexer::Splitter;
use sqlite3_parser::lexer::sql::{Error, TokenType, Tokenizer};

/// Each token of `text`, and where it is. Spaces and comments are left out.
fn tokens(text: &str) -> impl Iterator<Item = (TokenType, Range<usize>)> {
    let mut tokenizer = Tokenizer::new();
    let mut end = 0;
    std::iter::from_fn(move || {
        while end < text.len() {
            let start = end;
            let (token, len) = match tokenizer.split(&text.as_bytes()[start..]) {
                Ok((token, len)) => (token.map(|(_, kind)| kind), len.max(1)),
                // To SQLite, a comment that is still open ends with the text.
                Err(Error::UnterminatedBlockComment(_)) => (None, text.len() - start),
                Err(Error::UnterminatedLiteral(_) | Error::UnterminatedBracket(_)) => {
                    (Some(TokenType::TK_ANY), text.len() - start)
                }
                // The statement is refused when it is run, with SQLite's own words for it.
                Err(_) => (Some(TokenType::TK_ANY), 1),
            };
            end = text.ceil_char_boundary(start + len);
            if let Some(token) = token {
                return Some((token, start..end));
            }
        }
        None
    })
}

/// The statements of `text` that end in a semicolon, and the rest of it. That is empty if it has no token.
pub fn split_statements(text: &str) -> (Vec<&str>, &str) {
    let mut statements = Vec::new();
    let mut statement_start = None;
    for (token, place) in tokens(text) {
        if token == TokenType::TK_SEMI {
            statements.extend(statement_start.take().map(|start| &text[start..place.start]));
        } else {
            statement_start.get_or_insert(place.start);
        }
    }
    (statements, statement_start.map_or("", |start| &text[start..]))
}

/// The statement `text`, with each `limit skipped, count` spelled as `limit count offset skipped`.
/// The parser would take the first number for the count. It also fails on a comment that is still open, so that goes.
pub(super) fn for_parser(text: &str) -> String {
    /// The text so far inside one pair of parentheses.
    #[derive(Default)]
    struct Level {
        text: String,
        /// Where in it the number after `limit` starts.
        after_limit: Option<usize>,
        /// What is to follow at its end.
        offset: String,
    }
    let mut outer: Vec<Level> = Vec::new();
    let mut level = Level::default();
    for (token, place) in tokens(text) {
        match (token, level.after_limit) {
            (TokenType::TK_COMMA, Some(start)) => {
                level.offset = format!(" OFFSET{}", level.text.split_off(start));
                level.after_limit = None;
                continue;
            }
            (TokenType::TK_LP, _) => outer.push(std::mem::take(&mut level)),
            (TokenType::TK_RP, _) if let Some(around) = outer.pop() => {
                let inner = std::mem::replace(&mut level, around);
                level.text.extend([inner.text, inner.offset]);
            }
            // In an `insert`, these follow the `select`.
            (TokenType::TK_ON | TokenType::TK_RETURNING, _) => {
                level.text += &std::mem::take(&mut level.offset);
                level.after_limit = None;
            }
            _ => {}
        }
        level.text.extend([" ", &text[place]]);
        if token == TokenType::TK_LIMIT {
            level.after_limit = Some(level.text.len());
        }
    }
    outer.push(level);
    outer.into_iter().flat_map(|level| [level.text, level.offset]).collect()
}

/// All statements of `text`, be the last one ended or not.
pub fn statements_of(text: &str) -> Vec<&str> {
    let (mut statements, last) = split_statements(text);
    if !last.is_empty() {
        statements.push(last);
    }
    statements
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_semicolon_outside_quotes_and_comments_ends_a_statement() {
        let text = "select ';' -- ;\n, \"a;\", [b;] /* ; */;; select ^ 東; select 'open;";
        let ended = vec!["select ';' -- ;\n, \"a;\", [b;] /* ; */", "select ^ 東"];
        assert_eq!(split_statements(text), (ended, "select 'open;"));
        assert_eq!(split_statements("select 1; -- done"), (vec!["select 1"], ""));
    }
}
