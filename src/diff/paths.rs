//! A change deep inside a field that holds JSON, by its path.

use std::collections::BTreeSet;

use super::FieldChange;
use crate::model::{Key, Value};
use crate::text::json::{self, Container};

impl<'a> FieldChange<'a> {
    /// For people: a change for each part of the field that differs, called `field.member` or `field[0]`.
    /// A field that is no object or array on both sides gives just its own change.
    pub fn by_path(self) -> Vec<FieldChange<'a>> {
        let mut changes = Vec::new();
        if let (Some(old), Some(new)) = (&self.old, &self.new)
            && !old.is_array()
        {
            add_parts(&self.key.name(), [&old.text(), &new.text()], 0, &mut changes);
        }
        if changes.is_empty() {
            changes.push(self);
        }
        changes
    }
}

/// Adds the changes among the parts of two `values`. Gives `false` if they have none that could be compared.
fn add_parts(path: &str, values: [&[u8]; 2], depth: usize, changes: &mut Vec<FieldChange>) -> bool {
    if depth == json::DEEPEST {
        return false;
    }
    if let [Some(old), Some(new)] = values.map(Container::object) {
        let mut seen = BTreeSet::new();
        let by_name = [&old, &new].map(|object| {
            std::collections::HashMap::<_, _>::from_iter(
                object.parts.iter().map(|member| (member.name(), member.value)),
            )
        });
        for name in new.parts.iter().chain(&old.parts).map(|member| member.name()) {
            if seen.insert(name.clone()) {
                let path = format!("{path}.{}", String::from_utf8_lossy(&name));
                add(
                    &path,
                    by_name.each_ref().map(|members| members.get(&name).copied()),
                    depth,
                    changes,
                );
            }
        }
        return true;
    }
    // With another count, elements may have moved, and their places would mislead.
    if let [Some(old), Some(new)] = values.map(Container::array)
        && old.parts.len() == new.parts.len()
    {
        for (place, (old, new)) in old.parts.iter().zip(&new.parts).enumerate() {
            add(
                &format!("{path}[{place}]"),
                [Some(old.value), Some(new.value)],
                depth,
                changes,
            );
        }
        return true;
    }
    false
}

fn add(path: &str, values: [Option<&[u8]>; 2], depth: usize, changes: &mut Vec<FieldChange>) {
    let [old, new] = values.map(|value| value.map(json::canonical));
    if old == new || matches!(values, [Some(old), Some(new)] if add_parts(path, [old, new], depth + 1, changes)) {
        return;
    }
    let [old, new] = values.map(|value| value.map(shown));
    let key = Key::from_text(path.as_bytes()).into_owned();
    changes.push(FieldChange { key, old, new });
}

/// A string that would pass for a number or another value is marked as text, so that it is shown in quotes.
fn shown(raw: &[u8]) -> Value<'static> {
    match json::string(raw) {
        Some(text) if json::is_other_than_string(&text) => Value::surely_text(&text),
        text => Value::from_text(text.as_deref().unwrap_or(raw)).into_owned(),
    }
}
