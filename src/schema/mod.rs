//! The optional rules for a table: `users.schema.toml` beside `users.dov`.

mod check;
mod parse;
mod write;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

pub use check::{RuleError, Violation};
pub use parse::SchemaError;
pub use write::Draft;

use crate::format::Key;

pub const EXTENSION: &str = "schema.toml";

pub fn path_of(database: &Path) -> PathBuf {
    database.with_extension(EXTENSION)
}

/// Whether `path` has the ending of a schema file.
pub fn is_schema_path(path: &Path) -> bool {
    path.as_os_str().as_encoded_bytes().ends_with(EXTENSION.as_bytes())
}

#[derive(Clone, Default)]
pub struct Schema {
    /// The file as it was written, in UTF-8.
    pub text: String,
    /// No fields but those that have a rule.
    pub closed: bool,
    /// The merge policy of every field that names none.
    pub merge: Option<Policy>,
    pub rules: BTreeMap<Key<'static>, Rule>,
}

#[derive(Clone, Default)]
pub struct Rule {
    pub kind: Option<Type>,
    pub required: bool,
    pub unique: bool,
    pub references: Option<Reference>,
    pub merge: Option<Policy>,
    pattern: Option<regex::bytes::Regex>,
    values: Option<Vec<String>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Type {
    String,
    Number,
    Integer,
    Boolean,
    Timestamp,
    Date,
    Array,
    Bytes,
}

impl Type {
    const ALL: [Self; 8] = {
        use Type::*;
        [String, Number, Integer, Boolean, Timestamp, Date, Array, Bytes]
    };

    pub fn name(self) -> &'static str {
        [
            "string",
            "number",
            "integer",
            "boolean",
            "timestamp",
            "date",
            "array",
            "bytes",
        ][self as usize]
    }
}

/// How a merge settles a clash in one field.
#[derive(Clone, PartialEq)]
pub enum Policy {
    Max,
    Min,
    Text,
    Whole,
    Latest(Key<'static>),
}

#[derive(Clone, PartialEq)]
pub struct Reference {
    /// From the folder of the schema.
    pub table: PathBuf,
    /// `None` for the id.
    pub key: Option<Key<'static>>,
}

impl Schema {
    pub fn rule(&self, key: &Key) -> Option<&Rule> {
        self.rules.get(&key.clone().into_owned())
    }

    pub fn type_of(&self, key: &Key) -> Option<Type> {
        self.rule(key)?.kind
    }

    pub fn unique_keys(&self) -> impl Iterator<Item = &Key<'static>> {
        self.rules.iter().filter(|(_, rule)| rule.unique).map(|(key, _)| key)
    }

    pub fn references(&self) -> impl Iterator<Item = (&Key<'static>, &Reference)> {
        self.rules
            .iter()
            .filter_map(|(key, rule)| Some((key, rule.references.as_ref()?)))
    }
}
