//! Writes a schema file. Whatever its names and values hold, the text is valid TOML.

use super::Type;
use crate::model::Key;

/// The text of a schema that is being written. Each rule belongs to the [`Self::field`] before it.
#[derive(Default)]
pub struct Draft(String);

impl Draft {
    /// Starts the section of a field.
    pub fn field(&mut self, key: &Key) {
        if !self.0.is_empty() {
            self.line("");
        }
        self.line(&format!("[fields.{}]", toml_key(&key.name())));
    }

    /// Adds a list of fields, such as `columns`. It must come before the first [`Self::field`].
    pub fn list(&mut self, word: &str, keys: &[Key]) {
        let names: Vec<_> = keys.iter().map(|key| toml_string(&key.name())).collect();
        self.line(&format!("{word} = [{}]", names.join(", ")));
    }

    /// Gives the field a type.
    pub fn field_type(&mut self, kind: Type) {
        self.line(&format!("type = \"{}\"", kind.name()));
    }

    /// Makes the field refer to `target`, which reads `table.dov` or `table.dov#key`.
    pub fn references(&mut self, target: &str) {
        self.line(&format!("references = {}", toml_string(target)));
    }

    /// Lists the field's values in a comment, for the user to turn into a rule.
    pub fn suggest_values(&mut self, values: &[String]) {
        let values: Vec<_> = values.iter().map(|value| toml_string(value)).collect();
        self.line(&format!("# values = [{}]", values.join(", ")));
    }

    /// Adds a line of TOML as it is.
    pub fn line(&mut self, line: &str) {
        self.0.push_str(line);
        self.0.push('\n');
    }

    /// The text of the file.
    pub fn finish(self) -> String {
        self.0
    }
}

/// A name as TOML spells it before `=` or in a header.
pub(super) fn toml_key(name: &str) -> String {
    let is_bare = name
        .bytes()
        .all(|byte| byte.is_ascii_alphanumeric() || byte == b'_' || byte == b'-');
    if is_bare { name.into() } else { toml_string(name) }
}

/// A text in TOML's double quotes.
pub(super) fn toml_string(text: &str) -> String {
    // TOML's basic strings have JSON's escapes, and also forbid a raw DEL.
    serde_json::Value::from(text).to_string().replace('\x7F', r"\u007F")
}
