//! The rules that one record can be held to on its own.

use base64::Engine;

use super::{Rule, Schema, Type};
use crate::format::number::Number;
use crate::format::{Id, Key, Record, Stamp, Value};
use crate::support::Hint;
use crate::support::text::{did_you_mean, excerpt, quoted};

/// A field that breaks a rule.
#[derive(Clone, Debug, thiserror::Error)]
#[error("record {id}: {}{} {broken}", excerpt(.key.as_bytes()), .value.as_ref().map_or_else(String::new, |value| format!(" {}", quoted(value))))]
pub struct Violation {
    pub id: Id,
    key: String,
    value: Option<Vec<u8>>,
    broken: RuleError,
}

#[derive(Clone, Debug, thiserror::Error)]
pub enum RuleError {
    #[error("is not of type {}", .0.name())]
    Type(Type),
    #[error("is missing, but required")]
    Required,
    #[error("must be unique, but {0} has it too")]
    Unique(Id),
    #[error("does not match the pattern {}", quoted(.0))]
    Pattern(String),
    #[error("is not one of the allowed values")]
    Values(Vec<String>),
    #[error("references no record in {0}")]
    Reference(String),
    #[error("is not a field of the closed schema")]
    Closed(Vec<String>),
}

/// How many allowed values or fields a violation keeps for its hint.
const KEPT: usize = 24;

impl Violation {
    /// Whether `key` is the field that breaks the rule.
    pub fn is_about(&self, key: &Key) -> bool {
        self.key == key.name()
    }

    pub fn new(id: Id, key: &Key, value: Option<&[u8]>, broken: RuleError) -> Self {
        // More than a message shows.
        const LONGEST: usize = 1000;
        Self {
            id,
            key: key.name(),
            value: value.map(|value| value[..value.len().min(LONGEST)].into()),
            broken,
        }
    }
}

impl Hint for Violation {
    fn hint(&self) -> Option<String> {
        let remedy = match &self.broken {
            RuleError::Type(kind) => format!("write it like {}", kind.example()),
            RuleError::Required => "give it a value".into(),
            RuleError::Unique(_) => "change or delete one of the two records".into(),
            RuleError::Pattern(_) => "correct the value".into(),
            RuleError::Values(allowed) => format!("use one of {}", excerpt(allowed.join(", ").as_bytes())),
            RuleError::Reference(_) => "bring that record back with `git tsdb restore`, or set another value".into(),
            RuleError::Closed(known) => return did_you_mean(&self.key, known).or(Some("add it to the schema".into())),
        };
        Some(format!("{remedy}, or change the schema"))
    }
}

impl Type {
    #[inline]
    pub fn accepts(self, value: &Value) -> bool {
        let text = value.stored();
        match self {
            Self::String => !value.is_array(),
            Self::Array => value.is_array(),
            Self::Number => Number::parse(text).is_some(),
            Self::Integer => Number::parse(text).is_some() && !text.contains(&b'.'),
            Self::Boolean => text == b"true" || text == b"false",
            Self::Timestamp => Stamp::from_digits(text).is_some(),
            Self::Date => {
                matches!(text, [_, _, _, _, b'-', _, _, b'-', _, _])
                    && std::str::from_utf8(text).is_ok_and(|text| text.parse::<jiff::civil::Date>().is_ok())
            }
            Self::Bytes => base64::engine::general_purpose::STANDARD.decode(value.text()).is_ok(),
        }
    }

    fn example(self) -> &'static str {
        match self {
            Self::String => "one value, not several",
            Self::Number => "-1.5",
            Self::Integer => "42",
            Self::Boolean => "true or false",
            Self::Timestamp => "20262903143022 (year, day, month, time)",
            Self::Date => "2026-03-29",
            Self::Array => r#"["a","b"]"#,
            Self::Bytes => "AQID (base64)",
        }
    }
}

impl Rule {
    #[inline]
    fn check(&self, value: &Value, mut found: impl FnMut(&[u8], RuleError)) {
        if let Some(kind) = self.kind.filter(|kind| !kind.accepts(value)) {
            return found(&value.text(), RuleError::Type(kind));
        }
        if self.pattern.is_none() && self.values.is_none() {
            return;
        }
        value.any_item(|item| {
            let is_listed = |values: &[String]| values.binary_search_by(|one| one.as_bytes().cmp(item)).is_ok();
            let broken = match (&self.pattern, &self.values) {
                (Some(pattern), _) if !pattern.is_match(item) => {
                    RuleError::Pattern(excerpt(pattern.as_str().as_bytes()))
                }
                (_, Some(values)) if !is_listed(values) => {
                    RuleError::Values(values.iter().take(KEPT).cloned().collect())
                }
                _ => return false,
            };
            found(item, broken);
            true
        });
    }
}

impl Schema {
    /// Whether [`Self::check`] can ever find something.
    pub fn constrains_records(&self) -> bool {
        let constrains =
            |rule: &Rule| rule.required || rule.kind.is_some() || rule.pattern.is_some() || rule.values.is_some();
        self.closed || self.rules.values().any(constrains)
    }

    /// Adds what `record` breaks to `found`. `unique` and `references` need other records, and are not checked here.
    #[inline]
    pub fn check(&self, record: Record, found: &mut Vec<Violation>) {
        let mut report = |key: &Key, value: Option<&[u8]>, broken| {
            found.push(Violation::new(record.id(), key, value, broken));
        };
        let mut rules = self.rules.iter().peekable();
        let mut fields = record.fields().peekable();
        while rules.peek().is_some() || self.closed && fields.peek().is_some() {
            let rule = rules.next_if(|(key, _)| fields.peek().is_none_or(|(present, _)| **key <= *present));
            match (
                rule,
                fields.next_if(|(present, _)| rule.is_none_or(|(key, _)| key.stored() == present.stored())),
            ) {
                (Some((key, rule)), Some((_, value))) => {
                    rule.check(&value, |item, broken| report(key, Some(item), broken))
                }
                (Some((key, rule)), None) if rule.required => report(key, None, RuleError::Required),
                (None, Some((key, value))) if self.closed => {
                    let known = self.rules.keys().take(KEPT).map(Key::name).collect();
                    report(&key, Some(&value.text()), RuleError::Closed(known));
                }
                _ => {}
            }
        }
    }
}
