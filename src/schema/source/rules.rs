//! The rules of a schema as they are written, so that two texts can be compared rule by rule.

use super::outline::{Element, Span};
use super::{FIELDS, Source};
use crate::schema::draft::toml_string;

/// One `word = value`, at the top of a schema or about a field.
#[derive(Clone)]
pub struct WrittenRule {
    /// The word alone, or `fields`, the field and the word.
    pub path: Vec<String>,
    /// The value as it stands in the text.
    pub spelled: String,
    /// The value on one line, whatever its quotes, spaces and comments.
    pub meaning: String,
    /// Each string of a list, and how it is spelled.
    pub strings: Vec<(String, String)>,
}

impl Source {
    /// Every rule, in the order of the text.
    pub fn rules(&self) -> Vec<WrittenRule> {
        let mut rules = Vec::new();
        for entry in &self.outline.entries {
            let holds_rules = entry.path[0] == FIELDS && entry.path.len() < 3;
            if holds_rules {
                continue;
            }
            let string_of = |element: &Element| Some((element.string.clone()?, self.text[element.span.clone()].into()));
            rules.push(WrittenRule {
                path: entry.path.clone(),
                spelled: self.text[entry.value.clone()].into(),
                meaning: self.meaning(&entry.value, entry.string.as_deref(), &entry.elements),
                strings: entry.elements.iter().filter_map(string_of).collect(),
            });
        }
        rules
    }

    /// Whether the field has a `[fields.name]` header.
    pub fn has_section(&self, field: &str) -> bool {
        self.outline
            .table(&[FIELDS, field])
            .is_some_and(|table| !table.is_inline())
    }

    fn meaning(&self, value: &Span, string: Option<&str>, elements: &[Element]) -> String {
        let spelled = &self.text[value.clone()];
        if let Some(string) = string {
            return toml_string(string);
        }
        if !spelled.starts_with('[') {
            return spelled.into();
        }
        let meaning_of = |element: &Element| self.meaning(&element.span, element.string.as_deref(), &element.elements);
        format!("[{}]", Vec::from_iter(elements.iter().map(meaning_of)).join(", "))
    }
}
