//! How a record breaks a schema, and what to do about it. A violation is small, however large its value is.

use std::fmt;
use std::hash::Hash;

use super::{Type, UniqueKey};
use crate::model::{Id, Key};
use crate::support::Hint;
use crate::support::show::{did_you_mean, excerpt, quoted};

/// A field that breaks a rule.
#[derive(Clone, Debug)]
pub struct Violation {
    pub id: Id,
    /// What users call the record.
    pub name: String,
    /// The field, or the fields that must be unique together.
    keys: Vec<String>,
    value: Option<Vec<u8>>,
    error: RuleError,
}

/// The rule that was broken. Its message continues a sentence that starts with the field.
#[derive(Clone, Debug, thiserror::Error)]
pub enum RuleError {
    #[error("is not of type {}", .0.name())]
    Type(Type),
    #[error("is missing, but required")]
    Required,
    /// Holds the name of the other record.
    #[error("must be unique, but {} has it too", excerpt(.0.as_bytes()))]
    Unique(String),
    #[error("does not match the pattern {}", quoted(.0))]
    Pattern(String),
    /// Holds the first of the allowed values.
    #[error("is not one of the allowed values")]
    Values(Vec<String>),
    #[error("is less than the minimum of {0}")]
    Minimum(String),
    #[error("is greater than the maximum of {0}")]
    Maximum(String),
    #[error("references no record in {0}")]
    Reference(String),
    /// Holds the name of the table. The first record that refers to it stands for all.
    #[error("references no record in {0}, which can't be read; other references to it are not listed")]
    UnreadableTarget(String),
    /// Holds the first of the fields that the schema has.
    #[error("is not a field of the closed schema")]
    Closed(Vec<String>),
}

/// How many allowed values or fields a violation keeps for its hint.
pub(super) const KEPT_FOR_HINT: usize = 24;

impl Violation {
    /// `value` is the text that breaks the rule, which may be one element of an array, or `None` if it is missing.
    pub fn new(id: Id, key: &Key, value: Option<&[u8]>, error: RuleError) -> Self {
        // More than a message shows.
        const LONGEST: usize = 1000;
        Self {
            id,
            name: id.to_string(),
            keys: vec![key.name()],
            value: value.map(|value| value[..value.len().min(LONGEST)].into()),
            error,
        }
    }

    /// The violation of a record that has the same `value` under `key` as the record called `other`.
    pub fn not_unique(id: Id, key: &UniqueKey, value: Option<&[u8]>, other: String) -> Self {
        Self {
            keys: key.fields().iter().map(Key::name).collect(),
            ..Self::new(id, &key.fields()[0], value, RuleError::Unique(other))
        }
    }

    /// What is the same for this violation in every version of its table.
    pub fn fingerprint(&self) -> impl Eq + Hash + use<> {
        // Which record gets the blame for a repeat, or for a table that can't be read, depends on their order.
        let (record, value) = match self.error {
            RuleError::Unique(_) => (None, self.value.clone()),
            RuleError::UnreadableTarget(_) => (None, None),
            _ => (Some(self.name.clone()), self.value.clone()),
        };
        let rule = std::mem::discriminant(&self.error);
        (record, self.keys.clone(), value, rule)
    }

    /// Like [`Self::fingerprint`], whatever the record is called.
    pub fn broken_rule(&self) -> impl Eq + Hash + use<> {
        (
            self.keys.clone(),
            self.value.clone(),
            std::mem::discriminant(&self.error),
        )
    }

    /// Whether it stands for others that could not be looked for.
    pub fn hides_others(&self) -> bool {
        matches!(self.error, RuleError::UnreadableTarget(_))
    }

    /// Whether `key` is a field that breaks the rule.
    pub fn is_about(&self, key: &Key) -> bool {
        self.keys.contains(&key.name())
    }
}

impl fmt::Display for Violation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "record {}: {}",
            excerpt(self.name.as_bytes()),
            excerpt(self.keys.join(" with ").as_bytes())
        )?;
        if let Some(value) = &self.value {
            write!(f, " {}", quoted(value))?;
        }
        write!(f, " {}", self.error)
    }
}

impl std::error::Error for Violation {}

impl Hint for Violation {
    fn hint(&self) -> Option<String> {
        let remedy = match &self.error {
            RuleError::Type(kind) => format!("write it like {}", kind.example()),
            RuleError::Required => "give it a value".into(),
            RuleError::Unique(_) => "change or delete one of the two records".into(),
            RuleError::Pattern(_) | RuleError::Minimum(_) | RuleError::Maximum(_) => "correct the value".into(),
            RuleError::Values(allowed) => format!("use one of {}", excerpt(allowed.join(", ").as_bytes())),
            RuleError::Reference(_) => {
                "bring that record back (`git tsdb help restore` shows how), set another value".into()
            }
            RuleError::UnreadableTarget(_) => "mend that table or bring it back".into(),
            RuleError::Closed(known) => {
                return did_you_mean(&self.keys[0], known).or(Some("add it to the schema".into()));
            }
        };
        Some(format!("{remedy}, or change the schema"))
    }
}
