//! Reads a schema. Every word in it must be known.

use std::io::Read;
use std::ops::Range;
use std::path::Path;

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::{Policy, Reference, Rule, Schema, Type};
use crate::format::{FormatError, Key, LocatedError, encoding, limits, line};
use crate::support::Hint;
use crate::support::text::{did_you_mean, excerpt, quoted};

const TOP_WORDS: &[&str] = &["closed", "merge", "fields"];
const RULE_WORDS: &[&str] = &["type", "required", "unique", "pattern", "values", "references", "merge"];
const POLICIES: &[&str] = &["max", "min", "text", "whole", "latest:<key>"];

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
            Self::Text(problem) => return problem.hint(),
            Self::TooLarge => "keep a long list of values in a table, and refer to it with `references`".into(),
            Self::Unknown { typed, known, .. } => {
                did_you_mean(typed, known).unwrap_or_else(|| format!("use one of {}", known.join(", ")))
            }
            Self::Syntax(_) | Self::Expected(_) => "`git tsdb help describe` shows a schema to start from".into(),
            Self::Pattern(_) => "write a regular expression without look-around, best in 'single quotes'".into(),
        })
    }
}

/// A mistake, and the bytes of the file that it is about.
type Spotted = (Range<usize>, SchemaError);
type Item<'a> = Spanned<DeValue<'a>>;

impl Schema {
    /// `name` is for errors.
    pub fn parse(name: &str, source: &[u8]) -> Result<Self, Box<LocatedError<SchemaError>>> {
        if source.len() > limits::SCHEMA {
            return Err(LocatedError::new(name, 0, b"", SchemaError::TooLarge).into());
        }
        let mut decoded = Vec::new();
        // Reading from memory can't fail.
        let _ = encoding::decoded(source, encoding_rs::UTF_8).and_then(|mut text| text.read_to_end(&mut decoded));
        let read = || {
            line::check_text(line::trim(
                decoded.split(|&byte| byte == b'\n').next().unwrap_or_default(),
            ))
            .map_err(|problem| (0..0, SchemaError::Text(problem)))?;
            let text = std::str::from_utf8(&decoded).map_err(|error| {
                (
                    error.valid_up_to()..decoded.len(),
                    SchemaError::Text(FormatError::NotUtf8),
                )
            })?;
            Self::of_text(text)
        };
        read().map_err(|(span, mistake)| LocatedError::at(name, &decoded, span.start, mistake).into())
    }

    fn of_text(text: &str) -> Result<Self, Spotted> {
        let top = DeTable::parse(text).map_err(|error| {
            (
                error.span().unwrap_or_default(),
                SchemaError::Syntax(error.message().into()),
            )
        })?;
        let mut schema = Self {
            text: text.into(),
            ..Self::default()
        };
        for (word, item) in top.get_ref() {
            match word.get_ref().as_ref() {
                "closed" => schema.closed = boolean(item)?,
                "merge" => schema.merge = Some(policy(item)?),
                "fields" => {
                    for (name, item) in table(item)? {
                        schema.rules.insert(key(name.get_ref(), name.span())?, rule(item)?);
                    }
                }
                other => return Err(unknown(word.span(), "word", other, TOP_WORDS)),
            }
        }
        Ok(schema)
    }
}

fn rule(item: &Item) -> Result<Rule, Spotted> {
    let mut rule = Rule::default();
    for (word, item) in table(item)? {
        match word.get_ref().as_ref() {
            "type" => {
                let (typed, names) = (string(item)?, Type::ALL.map(Type::name));
                let found = Type::ALL.into_iter().find(|kind| kind.name() == typed);
                rule.kind = Some(found.ok_or_else(|| unknown(item.span(), "type", typed, &names))?);
            }
            "required" => rule.required = boolean(item)?,
            "unique" => rule.unique = boolean(item)?,
            "pattern" => rule.pattern = Some(pattern(item)?),
            "values" => rule.values = Some(values(item)?),
            "references" => rule.references = Some(reference(item)?),
            "merge" => rule.merge = Some(policy(item)?),
            other => return Err(unknown(word.span(), "word", other, RULE_WORDS)),
        }
    }
    Ok(rule)
}

fn pattern(item: &Item) -> Result<regex::bytes::Regex, Spotted> {
    regex::bytes::Regex::new(string(item)?).map_err(|error| {
        let reason = error
            .to_string()
            .lines()
            .last()
            .unwrap_or_default()
            .trim_start_matches("error: ")
            .into();
        (item.span(), SchemaError::Pattern(reason))
    })
}

/// Sorted, for binary search.
fn values(item: &Item) -> Result<Vec<String>, Spotted> {
    let listed = item
        .get_ref()
        .as_array()
        .ok_or((item.span(), SchemaError::Expected(r#"a list such as ["a", "b"]"#)))?;
    let mut values = listed
        .iter()
        .map(|one| string(one).map(String::from))
        .collect::<Result<Vec<_>, _>>()?;
    values.sort_unstable();
    Ok(values)
}

fn reference(item: &Item) -> Result<Reference, Spotted> {
    let text = string(item)?;
    let (table, field) = text
        .split_once('#')
        .map_or((text, None), |(table, field)| (table, Some(field)));
    if table.is_empty() || Path::new(table).is_absolute() {
        return Err((
            item.span(),
            SchemaError::Expected(r#"a path from this folder, such as "teams.dov#code""#),
        ));
    }
    Ok(Reference {
        table: table.into(),
        key: field.map(|field| key(field, item.span())).transpose()?,
    })
}

fn policy(item: &Item) -> Result<Policy, Spotted> {
    Ok(match string(item)? {
        "max" => Policy::Max,
        "min" => Policy::Min,
        "text" => Policy::Text,
        "whole" => Policy::Whole,
        other => match other.strip_prefix("latest:") {
            Some(name) => Policy::Latest(key(name, item.span())?),
            None => return Err(unknown(item.span(), "merge policy", other, POLICIES)),
        },
    })
}

fn key(name: &str, span: Range<usize>) -> Result<Key<'static>, Spotted> {
    let key = Key::from_text(name.as_bytes()).into_owned();
    if name.is_empty() {
        Err((span, SchemaError::Expected("the name of a field")))
    } else {
        Ok(key)
    }
}

fn unknown(span: Range<usize>, what: &'static str, typed: &str, known: &[&'static str]) -> Spotted {
    (
        span,
        SchemaError::Unknown {
            what,
            typed: typed.into(),
            known: known.into(),
        },
    )
}

fn boolean(item: &Item) -> Result<bool, Spotted> {
    item.get_ref()
        .as_bool()
        .ok_or((item.span(), SchemaError::Expected("true or false, without quotes")))
}

fn string<'a>(item: &'a Item) -> Result<&'a str, Spotted> {
    item.get_ref()
        .as_str()
        .ok_or((item.span(), SchemaError::Expected("text in quotes")))
}

fn table<'a, 'i>(item: &'a Item<'i>) -> Result<&'a DeTable<'i>, Spotted> {
    item.get_ref()
        .as_table()
        .ok_or((item.span(), SchemaError::Expected("a section such as [fields.email]")))
}
