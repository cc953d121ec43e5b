//! What has changed between two versions of a schema, rule by rule. Comments and layout don't count.

use std::borrow::Cow;
use std::collections::BTreeMap;

use super::FieldChange;
use crate::model::{Key, Value};
use crate::schema::{FIELDS, Schema, Source, WrittenRule};

/// The rules that differ between the old and the new text, each under its path, such as `fields.age.type`. A missing
/// version has no rules. `None` if no version is a schema of ours, for other tools have files with such names too.
pub fn changed_rules(name: &str, texts: [Option<&[u8]>; 2]) -> Option<Vec<FieldChange<'static>>> {
    let parsed = texts.map(|text| Some(Schema::parse(name, text?)));
    let names_fields = |text: &&[u8]| !Source::new(&String::from_utf8_lossy(text)).fields().is_empty();
    if !parsed.iter().flatten().any(Result::is_ok) && !texts.iter().flatten().any(names_fields) {
        return None;
    }
    let mut changes = Vec::new();
    // None of the rules of such a version holds, whatever it says.
    let [old, new] = parsed.each_ref().map(|parsed| {
        let error = parsed.as_ref()?.as_ref().err()?;
        Some(text_value(&format!("line {}: {}", error.line, error.error)))
    });
    if old != new {
        let key = Key::from_stored(b"error");
        changes.push(FieldChange { key, old, new });
    }

    let mut rules: BTreeMap<Vec<String>, [Option<Value>; 2]> = BTreeMap::new();
    for (version, bytes) in texts.into_iter().enumerate() {
        let text = match &parsed[version] {
            Some(Ok(schema)) => Cow::from(&schema.text),
            _ => String::from_utf8_lossy(bytes.unwrap_or_default()),
        };
        for (path, value) in rules_in(&text) {
            rules.entry(path).or_default()[version] = Some(value);
        }
    }
    for (path, [old, new]) in rules {
        if old != new {
            let key = Key::from_text(path.join(".").as_bytes()).into_owned();
            changes.push(FieldChange { key, old, new });
        }
    }
    Some(changes)
}

fn rules_in(text: &str) -> Vec<(Vec<String>, Value<'static>)> {
    let source = Source::new(text);
    let written = source.rules();
    let mut rules = Vec::from_iter(written.iter().map(|rule| (rule.path.clone(), value_of(rule))));
    // In a closed schema, even a section without a rule allows its field.
    for field in source.fields() {
        let path = vec![FIELDS.to_owned(), field];
        if !written.iter().any(|rule| rule.path.starts_with(&path)) {
            rules.push((path, text_value("no rule")));
        }
    }
    rules
}

fn value_of(rule: &WrittenRule) -> Value<'static> {
    if rule.strings.is_empty() {
        return text_value(&rule.meaning);
    }
    Value::from_elements(rule.strings.iter().map(|(string, _)| string))
}

fn text_value(text: &str) -> Value<'static> {
    Value::from_text(text.as_bytes()).into_owned()
}
