//! Writes a schema file.

use std::fmt::Write;

use super::Type;
use crate::format::Key;

/// The text of a schema, field by field.
#[derive(Default)]
pub struct Draft(pub String);

fn string(text: &str) -> String {
    // TOML's basic strings have JSON's escapes, and also forbid a raw DEL.
    serde_json::Value::from(text).to_string().replace('\x7F', r"\u007F")
}

impl Draft {
    pub fn field(&mut self, key: &Key) -> &mut Self {
        let name = key.name();
        let is_bare = name
            .bytes()
            .all(|byte| byte.is_ascii_alphanumeric() || byte == b'_' || byte == b'-');
        let gap = if self.0.is_empty() { "" } else { "\n" };
        self.line(
            true,
            &format!("{gap}[fields.{}]", if is_bare { name } else { string(&name) }),
        )
    }

    pub fn kind(&mut self, kind: Option<Type>) -> &mut Self {
        self.line(kind.is_some(), &format!("type = \"{}\"", kind.map_or("", Type::name)))
    }

    pub fn references(&mut self, target: &str) -> &mut Self {
        self.line(true, &format!("references = {}", string(target)))
    }

    pub fn suggest_values(&mut self, values: &[String]) -> &mut Self {
        let values: Vec<_> = values.iter().map(|value| string(value)).collect();
        self.line(true, &format!("# values = [{}]", values.join(", ")))
    }

    /// Adds `line` if it `applies`.
    pub fn line(&mut self, applies: bool, line: &str) -> &mut Self {
        if applies {
            let _ = writeln!(self.0, "{line}");
        }
        self
    }
}
