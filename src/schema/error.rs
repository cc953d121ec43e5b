//! What can be wrong with a schema file. Every error has a hint.

use crate::model::{FormatError, limits};
use crate::support::Hint;
use crate::support::show::{did_you_mean, excerpt, quoted};

/// Why a schema file could not be read.
#[derive(Debug, thiserror::Error)]
pub enum SchemaError {
    #[error(transparent)]
    Text(FormatError),
    #[error("the schema is larger than the limit of {} MiB", limits::SCHEMA >> 20)]
    TooLarge,
    #[error("not valid TOML: {}", excerpt(.0.as_bytes()))]
    Syntax(String),
    #[error("unknown {what} {}", quoted(.typed))]
    Unknown {
        what: &'static str,
        typed: String,
        known: Box<[&'static str]>,
    },
    #[error("expected {0}")]
    Expected(&'static str),
    #[error("the pattern is not valid: {}", excerpt(.0.as_bytes()))]
    Pattern(String),
}

impl Hint for SchemaError {
    fn hint(&self) -> Option<String> {
        Some(match self {
            Self::Text(error) => return error.hint(),
            Self::TooLarge => "keep a long list of values in a table, and refer to it with `references`".into(),
            Self::Unknown { typed, known, .. } => {
                did_you_mean(typed, known).unwrap_or_else(|| format!("use one of {}", known.join(", ")))
            }
            Self::Syntax(_) | Self::Expected(_) => "`git tsdb help describe` shows a schema to start from".into(),
            Self::Pattern(_) => "write a regular expression without look-around, best in 'single quotes'".into(),
        })
    }
}
