//! What can be wrong with a query, a filter or a list of ids. Every error has a hint.

use super::predicate::Operator;
use crate::model::{FormatError, LocatedError, limits};
use crate::support::show::{did_you_mean, quoted};
use crate::support::{FileError, Hint};

/// Why criteria could not be read.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error(transparent)]
    File(#[from] FileError),
    #[error(transparent)]
    Invalid(#[from] LocatedError<CriteriaError>),
}

impl Hint for Error {
    fn hint(&self) -> Option<String> {
        match self {
            Self::File(error) => error.hint(),
            Self::Invalid(error) => error.hint(),
        }
    }
}

/// What is wrong with one line or one argument.
#[derive(Debug, PartialEq, thiserror::Error)]
pub enum CriteriaError {
    #[error(transparent)]
    Text(#[from] FormatError),
    #[error("unknown mode {}", quoted(.0))]
    UnknownMode(String),
    #[error("the mode comes after a criterion")]
    LateMode,
    #[error("unknown criterion {}", quoted(.0))]
    UnknownDirective(String),
    #[error("unknown operator {}", quoted(.0))]
    UnknownOperator(String),
    /// Holds a description of the columns that were expected.
    #[error("the wrong number of columns")]
    Columns(&'static str),
    #[error("the quote before the key is not closed")]
    OpenQuote,
    /// Holds the words that may have been meant as one key.
    #[error("there are more words than the operator takes")]
    UnquotedKey(String),
    #[error("{} is not a number", quoted(.0))]
    NotANumber(Vec<u8>),
    #[error("'end' closes no block")]
    StrayEnd,
    #[error("this block has no 'end'")]
    OpenBlock,
    #[error("blocks are nested deeper than the limit of {}", limits::NESTING)]
    TooDeep,
    #[error("there are more criteria than the limit of {} lines or {} MiB", limits::CRITERIA, limits::TYPED_FILE >> 20)]
    TooMany,
}

impl Hint for CriteriaError {
    fn hint(&self) -> Option<String> {
        Some(match self {
            Self::Text(error) => return error.hint(),
            Self::UnknownMode(_) => "the modes are union and intersect".into(),
            Self::LateMode => "move it to the first line".into(),
            Self::UnknownDirective(_) => "there are @present and @absent; in a file, write a literal @ as \\x40".into(),
            Self::UnknownOperator(typed) => operator_hint(typed),
            Self::Columns(expected) => format!("expected {expected}"),
            Self::OpenQuote => r#"close it, as in 'eq "first name" Ada', and double any quote inside the key"#.into(),
            Self::UnquotedKey(key) => quoting_hint(key),
            Self::NotANumber(_) => "write digits such as 30 or -1.5, or compare text with eq, lt, le, gt or ge".into(),
            Self::StrayEnd => "open a block with 'and' or 'or' first".into(),
            Self::OpenBlock => "close it with 'end'".into(),
            Self::TooDeep | Self::TooMany => "split it into several searches".into(),
        })
    }
}

fn operator_hint(typed: &str) -> String {
    let mut names = vec!["has", "nohas"];
    names.extend(Operator::NAMES.map(|(name, _)| name));
    let usage = format!(
        "write the operator first, as in 'nge age 30'; the operators are {}",
        names.join(" ")
    );
    match did_you_mean(typed, &names) {
        // Any word of one or two letters is close to some operator.
        Some(guess) if typed.len() > 2 => format!("{guess} {usage}"),
        _ => usage,
    }
}

/// The hint that shows how to write `key`, which has a space in it, in a filter argument.
pub fn quoting_hint(key: &str) -> String {
    let spelled = crate::support::show::excerpt(key.replace('"', "\"\"").as_bytes());
    format!("put a key with a space in double quotes, as in \"{spelled}\"")
}
