//! One version of a schema, as the fields and rules that a merge compares.

use std::collections::{BTreeMap, BTreeSet};

use crate::model::Key;
use crate::schema::{FIELDS, Schema, Source, WrittenRule};

/// The word of a rule at the top of a schema, or `fields`, the field and the word.
pub type RulePath = Vec<String>;

pub(super) struct SchemaVersion {
    pub schema: Schema,
    pub source: Source,
    /// The fields that have a section, in whatever spelling.
    pub fields: BTreeSet<String>,
    pub rules: BTreeMap<RulePath, WrittenRule>,
}

impl SchemaVersion {
    pub fn of(schema: &Schema) -> Self {
        let source = Source::new(&schema.text);
        Self {
            schema: schema.clone(),
            fields: source.fields().into_iter().collect(),
            rules: source
                .rules()
                .into_iter()
                .map(|rule| (rule.path.clone(), rule))
                .collect(),
            source,
        }
    }

    /// What a rule says. `false` says the same as no rule.
    pub fn meaning(&self, path: &RulePath) -> Option<&str> {
        let meaning = self.rules.get(path)?.meaning.as_str();
        (meaning != "false").then_some(meaning)
    }

    /// The strings in a rule that is a list.
    pub fn strings(&self, path: &RulePath) -> Vec<String> {
        let strings = self.rules.get(path).into_iter().flat_map(|rule| &rule.strings);
        strings.map(|(string, _)| string.clone()).collect()
    }

    /// The paths of the rules in the section of `field`.
    pub fn rules_of(&self, field: &str) -> impl Iterator<Item = &RulePath> {
        let from_field = self.rules.range(vec![FIELDS.to_owned(), field.to_owned()]..);
        from_field
            .map(|(path, _)| path)
            .take_while(move |path| field_of(path) == Some(field))
    }

    /// The paths of the other rules that name `field`.
    pub fn rules_naming(&self, field: &str) -> Vec<RulePath> {
        self.schema.rules_naming(&Key::from_text(field.as_bytes()))
    }

    /// Whether `field` has a section, or a rule names it.
    pub fn knows(&self, field: &str) -> bool {
        self.fields.contains(field) || !self.rules_naming(field).is_empty()
    }

    /// Whether this says anything of `field` that `base` doesn't.
    pub fn says_more_of(&self, field: &str, base: &Self) -> bool {
        let named_before = base.rules_naming(field);
        let is_new = |path| self.meaning(path).is_some() && self.meaning(path) != base.meaning(path);
        (self.fields.contains(field) && !base.fields.contains(field))
            || self.rules_of(field).any(is_new)
            || self.rules_naming(field).iter().any(|path| !named_before.contains(path))
    }

    pub fn means_the_same_as(&self, other: &Self) -> bool {
        let mut paths = self.rules.keys().chain(other.rules.keys());
        self.fields == other.fields && paths.all(|path| self.meaning(path) == other.meaning(path))
    }
}

/// The field in whose section the path lies.
pub(super) fn field_of(path: &[String]) -> Option<&str> {
    match path {
        [first, field, ..] if first == FIELDS => Some(field),
        _ => None,
    }
}

/// The path as [`Source`] takes it.
pub(super) fn borrowed(path: &[String]) -> Vec<&str> {
    path.iter().map(String::as_str).collect()
}
