//! What can be wrong with a JSON document.

use crate::support::Hint;
use crate::support::show::quoted;

/// Why a document can't be read as a table, or can't take a change.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum DocumentError {
    #[error("this is not valid JSON: expected {0}")]
    Expected(&'static str),
    #[error("the document is nested more than {0} levels deep")]
    TooDeep(usize),
    #[error("the document has no array or object at {}", quoted(.0))]
    NoMember(String),
    #[error("the document is no array and no object")]
    NoContainer,
    #[error("the column {} is no member of the records, so it can't be changed", quoted(.0))]
    MadeUpColumn(String),
    #[error("this value is not on the lines of the conflict")]
    OutsideConflict,
}

impl Hint for DocumentError {
    fn hint(&self) -> Option<String> {
        let hint = match self {
            Self::Expected(_) => "mend the JSON; a file with one object on each line is tracked with --format jsonl",
            Self::TooDeep(_) => "take its pattern out of .gitattributes, and git merges it by line",
            Self::NoMember(_) => "name the place of its records with the --member flag of `git tsdb track`",
            Self::NoContainer => "start it as [] or {}",
            Self::MadeUpColumn(_) => "`index` is the name of a record, and `value` is one that is no object",
            Self::OutsideConflict => {
                "--set replaces a whole field, and takes no path into it. Write the value in an editor, \
                 or choose a side and then use `git tsdb set`"
            }
        };
        Some(hint.into())
    }
}
