//! The kinds of table. This is the one list of them, and the one place that tells which kind a file is.

use std::ops::Deref;
use std::path::Path;

use crate::dotsv::Dotsv;
use crate::git::AttributeStates;
use crate::model::{Key, RecordKey, has_table_extension};
use crate::plain::{Format, Spec, WantedKey};
use crate::syntax::Syntax;
use crate::{document, plain};

/// How a table is spelled. It dereferences to the [`Syntax`] that does the work.
#[derive(Clone, Default, PartialEq)]
pub enum Kind {
    #[default]
    Dotsv,
    /// CSV, TSV or JSON Lines.
    Plain(Spec),
    /// One JSON array or object.
    Document(document::Spec),
}

impl Deref for Kind {
    type Target = dyn Syntax;

    fn deref(&self) -> &Self::Target {
        match self {
            Self::Dotsv => &Dotsv,
            Self::Plain(spec) => spec,
            Self::Document(spec) => spec,
        }
    }
}

impl Kind {
    /// The kind that its attributes give the file at `path`. A `.dov` file is DOTSV whatever they say.
    pub(super) fn of(path: &Path, states: &AttributeStates, key_in_schema: impl FnOnce() -> Option<RecordKey>) -> Self {
        if has_table_extension(path) {
            return Self::Dotsv;
        }
        let document = document::Spec::of(path, states).map(Self::Document);
        let mut kind = document
            .or_else(|| plain::attributes::spec(path, states).map(Self::Plain))
            .unwrap_or_default();
        if let Some(key @ WantedKey::Guessed) = kind.wanted_key() {
            *key = WantedKey::of(key_in_schema().unwrap_or_default().0.iter().map(Key::name).collect());
        }
        kind
    }

    fn wanted_key(&mut self) -> Option<&mut WantedKey> {
        match self {
            Self::Dotsv => None,
            Self::Plain(Spec { key, .. }) | Self::Document(document::Spec { key, .. }) => Some(key),
        }
    }

    /// The kind that the extension of `path` suggests, for a file without attributes.
    pub fn named_like(path: &Path) -> Option<Self> {
        if has_table_extension(path) {
            return Some(Self::Dotsv);
        }
        if document::is_named_as_one(path) {
            return Some(Self::Document(document::Spec::GUESSED));
        }
        Format::of_path(path).map(|format| {
            Self::Plain(Spec {
                format,
                key: WantedKey::Guessed,
            })
        })
    }

    /// The usual extensions of the kinds other than DOTSV.
    pub fn other_extensions() -> impl Iterator<Item = &'static str> {
        Format::ALL.into_iter().map(Format::name).chain([document::NAME])
    }

    /// The columns that the attributes or the schema name as the key of a table without ids.
    pub fn named_key(&self) -> &[String] {
        match self {
            Self::Dotsv => &[],
            Self::Plain(Spec { key, .. }) | Self::Document(document::Spec { key, .. }) => key.names(),
        }
    }

    /// Gives a column in the [`Self::named_key`] another name, if it is there.
    pub fn rename_in_key(&mut self, old: &Key, new: &Key) {
        if let Some(WantedKey::Named(names)) = self.wanted_key() {
            for name in names.iter_mut().filter(|name| **name == old.name()) {
                *name = new.name();
            }
        }
    }

    /// Whether its files are our own. Only those are compacted, split, indexed and dumped; all others keep their bytes.
    pub fn is_dotsv(&self) -> bool {
        *self == Self::Dotsv
    }
}
