//! Reads a schema. Every word in it must be known, so that a mistyped rule is never silently ignored.

use std::cmp::Ordering;
use std::collections::HashSet;
use std::io::Read;
use std::path::Path;

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::error::LimitError;
use super::{Limit, Policy, Reference, Rule, Schema, SchemaError, Together, Type, UniqueKey};
use crate::model::{FormatError, Key, LocatedError, RecordKey, limits, line};
use crate::support::bytes::next_line;
use crate::text::encoding;

const TOP_WORDS: &[&str] = &[
    "key", "closed", "columns", "unique", "merge", "together", "ordered", "fields",
];
const RULE_WORDS: &[&str] = &[
    "type",
    "required",
    "unique",
    "pattern",
    "values",
    "minimum",
    "maximum",
    "references",
    "merge",
    "was",
];
const POLICIES: &[&str] = &["max", "min", "text", "whole", "latest:<key>"];

/// A TOML value, and where it is in the file.
type Item<'a> = Spanned<DeValue<'a>>;

/// An error, and the byte of the file at which its cause starts.
struct ErrorAt {
    offset: usize,
    error: SchemaError,
}

impl ErrorAt {
    fn new<T>(cause: &Spanned<T>, error: SchemaError) -> Self {
        Self {
            offset: cause.span().start,
            error,
        }
    }

    fn expected<T>(cause: &Spanned<T>, what: &'static str) -> Self {
        Self::new(cause, SchemaError::Expected(what))
    }

    fn unknown<T>(cause: &Spanned<T>, what: &'static str, typed: &str, known: &[&'static str]) -> Self {
        let error = SchemaError::Unknown {
            what,
            typed: typed.into(),
            known: known.into(),
        };
        Self::new(cause, error)
    }
}

impl Schema {
    /// Reads the bytes of a schema file. `name` is for errors.
    pub fn parse(name: &str, source: &[u8]) -> Result<Self, Box<LocatedError<SchemaError>>> {
        if source.len() > limits::SCHEMA {
            return Err(LocatedError::new(name, 0, b"", SchemaError::TooLarge).into());
        }
        let mut decoded = Vec::new();
        // Reading from memory can't fail.
        let _ = encoding::decoding(source, encoding_rs::UTF_8).and_then(|mut text| text.read_to_end(&mut decoded));
        match as_text(&decoded).and_then(schema) {
            Ok(schema) => Ok(Self {
                has_mark: source.starts_with("\u{FEFF}".as_bytes()),
                ..schema
            }),
            Err(ErrorAt { offset, error }) => Err(LocatedError::at(name, &decoded, offset, error).into()),
        }
    }
}

fn as_text(decoded: &[u8]) -> Result<&str, ErrorAt> {
    // The first line shows UTF-16 without a mark, or CR line ends, for which TOML's own errors would be no help.
    let first_line = line::trim(&decoded[..next_line(decoded, 0)]);
    line::check_text(first_line).map_err(|error| ErrorAt {
        offset: 0,
        error: SchemaError::Text(error),
    })?;
    std::str::from_utf8(decoded).map_err(|error| ErrorAt {
        offset: error.valid_up_to(),
        error: SchemaError::Text(FormatError::NotUtf8),
    })
}

fn schema(text: &str) -> Result<Schema, ErrorAt> {
    let top = DeTable::parse(text).map_err(|error| ErrorAt {
        offset: error.span().unwrap_or_default().start,
        error: SchemaError::Syntax(error.message().into()),
    })?;
    let mut schema = Schema {
        text: text.into(),
        ..Schema::default()
    };
    for (word, item) in top.get_ref() {
        match word.get_ref().as_ref() {
            "key" => schema.key = record_key(item)?,
            "closed" => schema.closed = boolean(item)?,
            "columns" => schema.columns = keys(item)?,
            "unique" => schema.unique_together = Some(unique_together(item)?),
            "merge" => schema.merge = Some(policy(item)?),
            "together" => schema.together = together(item)?,
            "ordered" => schema.ordered = boolean(item)?,
            "fields" => {
                for (name, item) in table(item)? {
                    schema.rules.insert(key(name.get_ref(), name)?, rule(item)?);
                }
            }
            other => return Err(ErrorAt::unknown(word, "word", other, TOP_WORDS)),
        }
    }
    for key in &schema.key.0 {
        schema.rules.entry(key.clone()).or_default().required = true;
    }
    Ok(schema)
}

fn record_key(item: &Item) -> Result<RecordKey, ErrorAt> {
    let fields = keys(item)?;
    if fields.is_empty() {
        return Err(ErrorAt::expected(item, r#"one field or more, such as ["sku"]"#));
    }
    Ok(RecordKey(fields))
}

fn rule(item: &Item) -> Result<Rule, ErrorAt> {
    let mut rule = Rule::default();
    for (word, item) in table(item)? {
        match word.get_ref().as_ref() {
            "type" => rule.kind = Some(field_type(item)?),
            "required" => rule.required = boolean(item)?,
            "unique" => rule.unique = boolean(item)?,
            "pattern" => rule.pattern = Some(pattern(item)?),
            "values" => rule.values = Some(values(item)?),
            "minimum" => rule.minimum = Some(limit(item)?),
            "maximum" => rule.maximum = Some(limit(item)?),
            "references" => rule.references = Some(reference(item)?),
            "merge" => rule.merge = Some(policy(item)?),
            "was" => rule.was = keys(item)?,
            other => return Err(ErrorAt::unknown(word, "word", other, RULE_WORDS)),
        }
    }
    check_limits(&rule, table(item)?)?;
    Ok(rule)
}

/// Reads a number, a date or a datetime, with or without quotes.
fn limit(item: &Item) -> Result<Limit, ErrorAt> {
    let text = match item.get_ref() {
        DeValue::String(text) => text.to_string(),
        DeValue::Integer(integer) if integer.radix() == 10 => as_decimal(integer.as_str()),
        DeValue::Float(float) => as_decimal(float.as_str()),
        DeValue::Datetime(datetime) => datetime.to_string(),
        _ => String::new(),
    };
    Limit::parse(&text).ok_or_else(|| ErrorAt::new(item, SchemaError::Limit(LimitError::Form)))
}

/// A number of TOML as a field would spell it: without a leading plus, and with a sign in its exponent.
fn as_decimal(number: &str) -> String {
    let number = number.trim_start_matches('+');
    match number.split_once(['e', 'E']) {
        Some((digits, exponent)) if !exponent.starts_with(['+', '-']) => format!("{digits}e+{exponent}"),
        _ => number.into(),
    }
}

/// Refuses limits that no value of the field could keep. `section` is what `rule` was read from.
fn check_limits(rule: &Rule, section: &DeTable) -> Result<(), ErrorAt> {
    let error_in = |word, error| ErrorAt {
        offset: section.get(word).map_or(0, |item| item.span().start),
        error: SchemaError::Limit(error),
    };
    for (word, limit) in [("minimum", &rule.minimum), ("maximum", &rule.maximum)] {
        if let (Some(limit), Some(field)) = (limit, rule.kind)
            && !limit.suits(field)
        {
            let limit = limit.kind();
            return Err(error_in(word, LimitError::Type { word, limit, field }));
        }
    }
    let (Some(minimum), Some(maximum)) = (&rule.minimum, &rule.maximum) else {
        return Ok(());
    };
    match maximum.order_of(minimum.text.as_bytes()) {
        None => Err(error_in("maximum", LimitError::Kinds)),
        Some(Ordering::Greater) => Err(error_in("maximum", LimitError::Order)),
        Some(_) => Ok(()),
    }
}

fn field_type(item: &Item) -> Result<Type, ErrorAt> {
    let typed = string(item)?;
    let found = Type::ALL.into_iter().find(|kind| kind.name() == typed);
    found.ok_or_else(|| ErrorAt::unknown(item, "type", typed, &Type::ALL.map(Type::name)))
}

fn pattern(item: &Item) -> Result<regex::bytes::Regex, ErrorAt> {
    regex::bytes::Regex::new(string(item)?).map_err(|error| {
        // The message draws the pattern over several lines, and ends with the reason.
        let message = error.to_string();
        let last_line = message.lines().last().unwrap_or_default();
        ErrorAt::new(
            item,
            SchemaError::Pattern(last_line.trim_start_matches("error: ").into()),
        )
    })
}

/// The allowed values, sorted for binary search.
fn values(item: &Item) -> Result<Vec<String>, ErrorAt> {
    let Some(listed) = item.get_ref().as_array() else {
        return Err(ErrorAt::expected(item, r#"a list such as ["a", "b"]"#));
    };
    let mut values = Vec::new();
    for value in listed {
        values.push(string(value)?.to_owned());
    }
    values.sort_unstable();
    Ok(values)
}

/// A list of the names of fields.
fn keys(item: &Item) -> Result<Vec<Key<'static>>, ErrorAt> {
    let Some(listed) = item.get_ref().as_array() else {
        return Err(ErrorAt::expected(item, r#"a list of fields, such as ["city", "name"]"#));
    };
    let mut seen = HashSet::new();
    let mut keys = Vec::new();
    for name in listed {
        let text = string(name)?;
        if text == "_uuid" || !seen.insert(text) {
            return Err(ErrorAt::expected(name, "each field once, and not _uuid"));
        }
        keys.push(key(text, name)?);
    }
    Ok(keys)
}

fn unique_together(item: &Item) -> Result<UniqueKey, ErrorAt> {
    let fields = keys(item)?;
    if fields.len() < 2 {
        return Err(ErrorAt::expected(
            item,
            "two fields or more; for one, write unique = true in its own section",
        ));
    }
    Ok(UniqueKey::of(fields))
}

fn together(item: &Item) -> Result<Together, ErrorAt> {
    const FORMS: &str = r#"true, or lists of two fields or more, such as [["amount", "currency"]]"#;
    match item.get_ref().as_bool() {
        Some(true) => return Ok(Together::WholeRecord),
        Some(false) => return Ok(Together::default()),
        None => {}
    }
    let mut groups: Vec<Vec<Key>> = Vec::new();
    for listed in item
        .get_ref()
        .as_array()
        .ok_or_else(|| ErrorAt::expected(item, FORMS))?
    {
        if listed.get_ref().as_array().is_none_or(|fields| fields.len() < 2) {
            return Err(ErrorAt::expected(listed, FORMS));
        }
        let group = keys(listed)?;
        if groups.iter().flatten().any(|known| group.contains(known)) {
            return Err(ErrorAt::expected(listed, "each field in one list only"));
        }
        groups.push(group);
    }
    Ok(Together::Groups(groups))
}

/// Reads `table.dov`, which refers to ids, or `table.dov#key`.
fn reference(item: &Item) -> Result<Reference, ErrorAt> {
    let text = string(item)?;
    let (table, field) = match text.split_once('#') {
        Some((table, field)) => (table, Some(field)),
        None => (text, None),
    };
    if table.is_empty() || Path::new(table).is_absolute() {
        return Err(ErrorAt::expected(
            item,
            r#"a path from this folder, such as "teams.dov#code""#,
        ));
    }
    Ok(Reference {
        table: table.into(),
        key: field.map(|field| key(field, item)).transpose()?,
    })
}

fn policy(item: &Item) -> Result<Policy, ErrorAt> {
    Ok(match string(item)? {
        "max" => Policy::Max,
        "min" => Policy::Min,
        "text" => Policy::Text,
        "whole" => Policy::Whole,
        other => match other.strip_prefix("latest:") {
            Some(name) => Policy::Latest(key(name, item)?),
            None => return Err(ErrorAt::unknown(item, "merge policy", other, POLICIES)),
        },
    })
}

/// The key called `name`, which was written in `place`.
fn key<T>(name: &str, place: &Spanned<T>) -> Result<Key<'static>, ErrorAt> {
    if name.is_empty() {
        return Err(ErrorAt::expected(place, "the name of a field"));
    }
    Ok(Key::from_text(name.as_bytes()).into_owned())
}

fn boolean(item: &Item) -> Result<bool, ErrorAt> {
    let value = item.get_ref().as_bool();
    value.ok_or_else(|| ErrorAt::expected(item, "true or false, without quotes"))
}

fn string<'a>(item: &'a Item) -> Result<&'a str, ErrorAt> {
    let value = item.get_ref().as_str();
    value.ok_or_else(|| ErrorAt::expected(item, "text in quotes"))
}

fn table<'a, 'i>(item: &'a Item<'i>) -> Result<&'a DeTable<'i>, ErrorAt> {
    let value = item.get_ref().as_table();
    value.ok_or_else(|| ErrorAt::expected(item, "a section such as [fields.email]"))
}
