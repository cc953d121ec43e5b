//! The optional rules for a table: `users.schema.toml` beside `users.dov`.
//!
//! This module reads, drafts and edits schemas, and checks one record at a time. Rules that need other records, `unique` and
//! `references`, are enforced in `store`, and merge policies are applied in `merge`.

mod check;
mod draft;
mod edit;
mod error;
mod limit;
mod parse;
mod source;
mod together;
mod types;
mod unique_key;
mod violation;

use std::collections::{BTreeMap, HashSet};
use std::path::{Path, PathBuf};

pub use draft::Draft;
pub use error::SchemaError;
pub use limit::Limit;
pub use source::{Comments, FIELDS, Place, Position, Source, WrittenRule};
pub use together::Together;
pub use types::Type;
pub use unique_key::UniqueKey;
pub use violation::{RuleError, Violation};

use crate::model::{Key, RecordKey};

/// What takes the place of a table's extension in the name of its schema.
pub const EXTENSION: &str = "schema.toml";

/// Where the schema of `database` is, if it has one.
pub fn path_of(database: &Path) -> PathBuf {
    crate::model::table_of(database).with_extension(EXTENSION)
}

/// Whether `path` has the ending of a schema file.
pub fn is_schema_path(path: &Path) -> bool {
    path.as_os_str().as_encoded_bytes().ends_with(EXTENSION.as_bytes())
}

/// A schema file that has been read and found valid.
#[derive(Clone, Default)]
pub struct Schema {
    /// The file as it was written, in UTF-8.
    pub text: String,
    /// Whether the file starts with the byte order mark of UTF-8, which `text` leaves out.
    pub has_mark: bool,
    /// Whether a field without a rule is forbidden.
    pub closed: bool,
    /// The merge policy of every field that names none.
    pub merge: Option<Policy>,
    /// The fields that are shown first, in this order. None occurs twice.
    pub columns: Vec<Key<'static>>,
    /// The fields that name a record. They are required, and unique together.
    pub key: RecordKey,
    /// The fields that are unique when taken together.
    pub unique_together: Option<UniqueKey>,
    pub together: Together,
    /// Whether the order of a plain table's rows matters.
    pub ordered: bool,
    pub rules: BTreeMap<Key<'static>, Rule>,
}

/// What one `[fields.name]` section says.
#[derive(Clone, Default)]
pub struct Rule {
    pub kind: Option<Type>,
    pub required: bool,
    pub unique: bool,
    pub references: Option<Reference>,
    pub merge: Option<Policy>,
    /// Must match a string, or every element of an array.
    pub pattern: Option<regex::bytes::Regex>,
    /// The allowed strings or elements, sorted.
    pub values: Option<Vec<String>>,
    /// No value, and no element of an array, may be less.
    pub minimum: Option<Limit>,
    pub maximum: Option<Limit>,
    /// The names that the field had before it was renamed, the oldest first.
    pub was: Vec<Key<'static>>,
}

/// How a merge resolves a field that both sides changed in different ways.
#[derive(Clone, PartialEq)]
pub enum Policy {
    /// The greater value wins.
    Max,
    /// The lesser value wins.
    Min,
    /// The value is merged line by line, as git merges a file.
    Text,
    /// An array counts as one value, and is not merged element by element.
    Whole,
    /// The side whose record has the later value in this field wins.
    Latest(Key<'static>),
}

/// The table and the field in which a field's values must occur.
#[derive(Clone, PartialEq)]
pub struct Reference {
    /// The path of the table, from the folder of the schema.
    pub table: PathBuf,
    /// `None` for the id.
    pub key: Option<Key<'static>>,
}

impl Schema {
    /// The rule for a field, if it has a section.
    pub fn rule(&self, key: &Key) -> Option<&Rule> {
        self.rules.get(&key.clone().into_owned())
    }

    /// The type that a field is declared to have.
    pub fn type_of(&self, key: &Key) -> Option<Type> {
        self.rule(key)?.kind
    }

    /// Everything that no two records may have in common.
    pub fn unique_keys(&self) -> Vec<UniqueKey> {
        let unique_fields = self.rules.iter().filter(|(_, rule)| rule.unique);
        let single = unique_fields.map(|(key, _)| UniqueKey::of([key.clone()]));
        let mut keys: Vec<UniqueKey> = single.chain(self.unique_together.clone()).collect();
        keys.extend(self.unique_key().filter(|key| !keys.contains(key)));
        keys
    }

    /// [`Self::key`] as a rule, if there is one.
    pub fn unique_key(&self) -> Option<UniqueKey> {
        (!self.key.is_empty()).then(|| UniqueKey::of(self.key.0.clone()))
    }

    /// The fields that users know a record by: its key, or else the one required and unique field, or the `unique` list.
    pub fn label(&self) -> RecordKey {
        if !self.key.is_empty() {
            return self.key.clone();
        }
        let fields = self.rules.iter().filter(|(_, rule)| rule.required && rule.unique);
        RecordKey(match (&Vec::from_iter(fields)[..], &self.unique_together) {
            ([(only, _)], _) => vec![(*only).clone()],
            ([], Some(list)) => self
                .in_column_order(list.fields().to_vec())
                .into_iter()
                .filter(|key| list.fields().contains(key))
                .collect(),
            _ => Vec::new(),
        })
    }

    /// The schema at `path` as it holds for a `table` in another folder. Both paths are from the top of the repository.
    pub fn shared_with(mut self, table: &Path, path: &Path) -> Self {
        let [from, to] = [table, path].map(|file| file.parent().unwrap_or(Path::new("")));
        let shared = from.iter().zip(to).take_while(|(one, other)| one == other).count();
        let way: PathBuf = from
            .iter()
            .skip(shared)
            .map(|_| "..".as_ref())
            .chain(to.iter().skip(shared))
            .collect();
        for reference in self.rules.values_mut().flat_map(|rule| &mut rule.references) {
            reference.table = way.join(&reference.table);
        }
        self
    }

    /// The [`Self::columns`], and after them those of `keys` that are not among them.
    pub fn in_column_order<'a>(&self, keys: impl IntoIterator<Item = Key<'a>>) -> Vec<Key<'a>> {
        let listed: HashSet<&[u8]> = self.columns.iter().map(Key::stored).collect();
        let mut ordered: Vec<Key<'a>> = self.columns.clone();
        ordered.extend(keys.into_iter().filter(|key| !listed.contains(key.stored())));
        ordered
    }

    /// Each field that refers to a table, and what it refers to.
    pub fn references(&self) -> impl Iterator<Item = (&Key<'static>, &Reference)> {
        self.rules
            .iter()
            .filter_map(|(key, rule)| Some((key, rule.references.as_ref()?)))
    }
}
