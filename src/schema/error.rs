//! What can be wrong with a schema file. Every error has a hint.

use super::Type;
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
    #[error(transparent)]
    Limit(LimitError),
}

/// What is wrong with a `minimum` or a `maximum`.
#[derive(Debug, thiserror::Error)]
pub enum LimitError {
    #[error("expected a number, a date or a datetime")]
    Form,
    #[error("the {word} is a {}, and the field is of type {}", .limit.name(), .field.name())]
    Type {
        word: &'static str,
        limit: Type,
        field: Type,
    },
    #[error("one of the minimum and the maximum is a number, and the other is not")]
    Kinds,
    #[error("the minimum is greater than the maximum")]
    Order,
}

impl LimitError {
    fn remedy(&self) -> String {
        match self {
            Self::Form => "write it like 0, -1.5, 2026-03-29 or 2026-03-29T14:30:00Z".into(),
            Self::Type { field, .. } => match field {
                Type::Number | Type::Integer | Type::Date | Type::Datetime => {
                    format!("write it like {}", field.example())
                }
                _ => "only a number, an integer, a date or a datetime has limits; for text, use `pattern`".into(),
            },
            Self::Kinds => "make both numbers, or both dates".into(),
            Self::Order => "swap the two, or correct one".into(),
        }
    }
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
            Self::Limit(error) => error.remedy(),
            Self::Pattern(_) => "write a regular expression without look-around, best in 'single quotes'".into(),
        })
    }
}
