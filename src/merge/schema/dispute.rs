//! Why a schema can't be merged clean, in words for the user.

use std::fmt;

use super::version::{RulePath, field_of};
use crate::merge::Side;
use crate::support::show::{excerpt, quoted};

/// One thing that the sides of a schema disagree on.
#[derive(Clone, Debug, PartialEq)]
pub enum Dispute {
    /// One rule has two values. `None` means that the side has removed it.
    Rule {
        path: RulePath,
        ours: Option<String>,
        theirs: Option<String>,
    },
    /// One side removed the field, and the other has new rules about it.
    Removed { field: String, by: Side },
    /// Both sides removed the field and added others, which may be two renames without `was`.
    Replaced { field: String, added: Vec<String> },
    /// The sides gave the field `old` two new names.
    Names { old: String, ours: String, theirs: String },
    /// One side renamed `old` to `new`, which to the other side is another field.
    NameTaken { old: String, new: String, by: Side },
    /// The rules that the sides gave a field are not valid together.
    Invalid { field: String, error: String },
    /// Both sides rewrote the comment on what has this path.
    Comment(RulePath),
    /// The last resort, for a merged text that would not be valid or would say something else than was decided.
    WholeFile,
}

impl Dispute {
    /// The fields of which all is in dispute: their sections, and their places in other rules.
    pub(super) fn fields(&self) -> Vec<&str> {
        match self {
            Self::Removed { field, .. } => vec![field],
            Self::Replaced { added, .. } => added.iter().map(String::as_str).collect(),
            Self::NameTaken { old, new, .. } => vec![old, new],
            _ => Vec::new(),
        }
    }
}

impl fmt::Display for Dispute {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Rule { path, ours, theirs } => {
                let [ours, theirs] = [ours, theirs].map(|value| match value {
                    Some(value) => format!("says {}", excerpt(value.as_bytes())),
                    None => "removed it".into(),
                });
                write!(f, "{}: ours {ours}, and theirs {theirs}", subject(path))
            }
            Self::Removed { field, by } => write!(
                f,
                "the field {}: {} removed it, and {} changed a rule about it",
                quoted(field),
                by.name(),
                by.other().name()
            ),
            Self::Replaced { field, .. } => write!(
                f,
                "the field {}: both sides removed it and added different fields, which may be two new names for it",
                quoted(field)
            ),
            Self::Names { old, ours, theirs } => write!(
                f,
                "the field {}: ours renamed it to {}, and theirs to {}",
                quoted(old),
                quoted(ours),
                quoted(theirs)
            ),
            Self::NameTaken { old, new, by } => write!(
                f,
                "the field {}: {} renamed it to {}, and {} has another field of that name",
                quoted(old),
                by.name(),
                quoted(new),
                by.other().name()
            ),
            Self::Invalid { field, error } => write!(
                f,
                "the field {}: the rules of the two sides don't fit together: {error}",
                quoted(field)
            ),
            Self::Comment(path) => write!(f, "a comment on {}: both sides rewrote it", subject(path)),
            Self::WholeFile => write!(f, "the schema: the changes of the two sides don't fit together"),
        }
    }
}

fn subject(path: &[String]) -> String {
    match (field_of(path), path) {
        (Some(field), [_, _, word, ..]) => format!("`{word}` of the field {}", quoted(field)),
        (Some(field), _) => format!("the field {}", quoted(field)),
        (None, [word, ..]) => format!("`{word}`"),
        (None, []) => "the schema".into(),
    }
}
