//! Any text as the value of an attribute, which can't hold a space. A byte may be written as `%` and two hex digits.

use std::fmt::Write;

/// The text that `name` stands for.
pub fn decoded(name: &str) -> String {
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

/// `name` as it is written in an attribute. A comma is left free to separate several.
pub fn encoded(name: &str) -> String {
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
