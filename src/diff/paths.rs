//! A change deep inside a field that holds JSON, by its path.

use std::collections::{HashMap, HashSet};

use super::FieldChange;
use crate::model::{Key, Value};
use crate::text::json::{self, Container};

/// One part of a field, under its path, in each of some versions.
pub type PartVersions<const N: usize> = (Key<'static>, [Option<Value<'static>>; N]);

impl<'a> FieldChange<'a> {
    /// For people: a change for each of the field's [`differing_parts`], or just its own if it has none.
    pub fn by_path(self) -> Vec<FieldChange<'a>> {
        let parts = differing_parts(&self.key, [&self.old, &self.new]);
        if parts.is_empty() {
            return vec![self];
        }
        parts
            .into_iter()
            .map(|(key, [old, new])| FieldChange { key, old, new })
            .collect()
    }
}

/// The parts in which the first two `versions` of the field `key` differ, called `field.member` or `field[0]`.
/// There are none unless both are JSON objects, or arrays of one length. Further versions are only looked up.
pub fn differing_parts<const N: usize>(key: &Key, versions: [&Option<Value>; N]) -> Vec<PartVersions<N>> {
    let texts = versions.map(|value| value.as_ref().filter(|value| !value.is_array()).map(Value::text));
    let mut parts = Vec::new();
    add_parts(&key.name(), texts.each_ref().map(Option::as_deref), 0, &mut parts);
    parts
}

/// Gives `false` if the first two `values` have no parts that could be compared.
fn add_parts<const N: usize>(
    path: &str,
    values: [Option<&[u8]>; N],
    depth: usize,
    parts: &mut Vec<PartVersions<N>>,
) -> bool {
    let objects = values.map(|value| Container::object(value?).filter(|_| depth < json::DEEPEST));
    if let [Some(one), Some(other), ..] = &objects[..] {
        let by_name = objects.each_ref().map(|object| {
            let members = object.iter().flat_map(|object| &object.parts);
            HashMap::<_, _>::from_iter(members.map(|member| (member.name(), member.value)))
        });
        let mut seen = HashSet::new();
        for name in other.parts.iter().chain(&one.parts).map(|member| member.name()) {
            if seen.insert(name.clone()) {
                let path = format!("{path}.{}", String::from_utf8_lossy(&name));
                add(
                    &path,
                    by_name.each_ref().map(|members| members.get(&name).copied()),
                    depth,
                    parts,
                );
            }
        }
        return true;
    }
    let arrays = values.map(|value| Container::array(value?).filter(|_| depth < json::DEEPEST));
    let [Some(one), Some(_), ..] = &arrays[..] else {
        return false;
    };
    // With another count, elements may have moved, and their places would mislead.
    if arrays
        .iter()
        .flatten()
        .any(|array| array.parts.len() != one.parts.len())
    {
        return false;
    }
    for place in 0..one.parts.len() {
        let elements = arrays.each_ref().map(|array| Some(array.as_ref()?.parts[place].value));
        add(&format!("{path}[{place}]"), elements, depth, parts);
    }
    true
}

fn add<const N: usize>(path: &str, values: [Option<&[u8]>; N], depth: usize, parts: &mut Vec<PartVersions<N>>) {
    let are_equal = values[0].map(json::canonical) == values[1].map(json::canonical);
    if !are_equal && !add_parts(path, values, depth + 1, parts) {
        let key = Key::from_text(path.as_bytes()).into_owned();
        parts.push((key, values.map(|value| value.map(shown))));
    }
}

/// A string that would pass for a number or another value is marked as text, so that it is shown in quotes.
fn shown(raw: &[u8]) -> Value<'static> {
    match json::string(raw) {
        Some(text) if json::is_other_than_string(&text) => Value::surely_text(&text),
        text => Value::from_text(text.as_deref().unwrap_or(raw)).into_owned(),
    }
}
