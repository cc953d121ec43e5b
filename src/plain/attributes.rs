//! The attributes that make a file a plain table, such as `tsdb-format=csv tsdb-key=country,city`.
//!
//! `-tsdb-key` says that there is no key. The value of an attribute can't hold a space. So in a column's name, any byte
//! may be written as `%` and two hex digits, and a space, a comma and `%` must be.

use std::path::Path;

use super::{Format, Spec, WantedKey};
use crate::git::AttributeStates;
use crate::git::attribute_value::{decoded, encoded};

/// The attribute that names the format.
pub const FORMAT: &str = "tsdb-format";
/// The attribute that names the columns of the key.
pub const KEY: &str = "tsdb-key";
/// The attribute that names the place of the records in a JSON document.
pub const MEMBER: &str = "tsdb-member";

/// What the attributes say about the file at `path`, if they make it a plain table.
pub fn spec(path: &Path, states: &AttributeStates) -> Option<Spec> {
    let format = states.value(FORMAT);
    let key = wanted_key(states);
    if format.is_none() && key.names().is_empty() {
        return None;
    }
    let format = format
        .and_then(Format::named)
        .or(Format::of_path(path))
        .unwrap_or(Format::Csv);
    Some(Spec { format, key })
}

/// What the attributes say about the key.
pub fn wanted_key(states: &AttributeStates) -> WantedKey {
    if states.is_unset(KEY) {
        WantedKey::NoKey
    } else {
        WantedKey::of(states.value(KEY).map(read_key).unwrap_or_default())
    }
}

fn read_key(value: &str) -> Vec<String> {
    value.split(',').filter(|name| !name.is_empty()).map(decoded).collect()
}

/// The value of [`KEY`] for these columns.
pub fn write_key(columns: &[String]) -> String {
    let names: Vec<String> = columns.iter().map(|name| encoded(name)).collect();
    names.join(",")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_names_come_back_from_their_attribute() {
        let names = ["a b", "x,y", "100%", "%41", "größe", "set", "\t"].map(String::from);
        let value = write_key(&names);
        assert_eq!(value, "a%20b,x%2Cy,100%25,%2541,größe,%73%65%74,%09");
        assert_eq!(read_key(&value), names);
    }
}
