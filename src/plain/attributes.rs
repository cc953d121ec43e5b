//! The attributes that make a file a plain table, such as `tsdb-format=csv tsdb-key=country,city`.
//!
//! `-tsdb-key` says that there is no key. The value of an attribute can't hold a space. So in a column's name, any byte
//! may be written as `%` and two hex digits, and a space, a comma and `%` must be.

use std::fmt::Write;
use std::path::Path;

use super::{Format, Spec, WantedKey};
use crate::git::AttributeStates;

/// The attribute that names the format.
pub const FORMAT: &str = "tsdb-format";
/// The attribute that names the columns of the key.
pub const KEY: &str = "tsdb-key";

/// What the attributes say about the file at `path`, if they make it a plain table.
pub fn spec(path: &Path, states: &AttributeStates) -> Option<Spec> {
    let format = states.value(FORMAT);
    let key = if states.is_unset(KEY) {
        WantedKey::NoKey
    } else {
        WantedKey::of(states.value(KEY).map(read_key).unwrap_or_default())
    };
    if format.is_none() && key.names().is_empty() {
        return None;
    }
    let format = format
        .and_then(Format::named)
        .or(Format::of_path(path))
        .unwrap_or(Format::Csv);
    Some(Spec { format, key })
}

fn read_key(value: &str) -> Vec<String> {
    value.split(',').filter(|name| !name.is_empty()).map(decoded).collect()
}

fn decoded(name: &str) -> String {
    let mut bytes = Vec::new();
    let mut rest = name.as_bytes();
    while let [first, after @ ..] = rest {
        let digits = after.get(..2).and_then(|digits| str::from_utf8(digits).ok());
        match digits.and_then(|digits| u8::from_str_radix(digits, 16).ok()) {
            Some(byte) if *first == b'%' => {
                bytes.push(byte);
                rest = &after[2..];
            }
            _ => {
                bytes.push(*first);
                rest = after;
            }
        }
    }
    String::from_utf8_lossy(&bytes).into_owned()
}

/// The value of [`KEY`] for these columns.
pub fn write_key(columns: &[String]) -> String {
    let names: Vec<String> = columns.iter().map(|name| encoded(name)).collect();
    names.join(",")
}

fn encoded(name: &str) -> String {
    // Git prints these words for an attribute without a value.
    let is_reserved = ["set", "unset", "unspecified"].contains(&name);
    let mut value = String::new();
    for letter in name.chars() {
        if letter.is_ascii_whitespace() || letter.is_ascii_control() || "%,".contains(letter) || is_reserved {
            let _ = write!(value, "%{:02X}", u32::from(letter));
        } else {
            value.push(letter);
        }
    }
    value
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
