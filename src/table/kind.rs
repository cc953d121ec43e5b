//! The kinds of table. This is the one list of them, and the one place that tells which kind a file is.

use std::ops::Deref;
use std::path::Path;

use crate::dotsv::Dotsv;
use crate::git::AttributeStates;
use crate::model::{Key, RecordKey, has_table_extension};
use crate::plain;
use crate::plain::{Format, Spec, WantedKey};
use crate::syntax::Syntax;

/// How a table is spelled. It dereferences to the [`Syntax`] that does the work.
#[derive(Clone, Default, PartialEq)]
pub enum Kind {
    #[default]
    Dotsv,
    /// CSV, TSV or JSON Lines.
    Plain(Spec),
}

impl Deref for Kind {
    type Target = dyn Syntax;

    fn deref(&self) -> &Self::Target {
        match self {
            Self::Dotsv => &Dotsv,
            Self::Plain(spec) => spec,
        }
    }
}

impl Kind {
    /// The kind that its attributes give the file at `path`. A `.dov` file is DOTSV whatever they say.
    pub(super) fn of(path: &Path, states: &AttributeStates, key_in_schema: impl FnOnce() -> Option<RecordKey>) -> Self {
        if has_table_extension(path) {
            return Self::Dotsv;
        }
        let Some(mut spec) = plain::attributes::spec(path, states) else {
            return Self::Dotsv;
        };
        if spec.key == WantedKey::Guessed {
            spec.key = WantedKey::of(key_in_schema().unwrap_or_default().0.iter().map(Key::name).collect());
        }
        Self::Plain(spec)
    }

    /// The kind that the extension of `path` suggests, for a file without attributes.
    pub fn named_like(path: &Path) -> Option<Self> {
        if has_table_extension(path) {
            return Some(Self::Dotsv);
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
        Format::ALL.into_iter().map(Format::name)
    }

    /// The columns that the attributes or the schema name as the key of a table without ids.
    pub fn named_key(&self) -> &[String] {
        match self {
            Self::Dotsv => &[],
            Self::Plain(spec) => spec.key.names(),
        }
    }

    /// Gives a column in the [`Self::named_key`] another name, if it is there.
    pub fn rename_in_key(&mut self, old: &Key, new: &Key) {
        if let Self::Plain(Spec {
            key: WantedKey::Named(names),
            ..
        }) = self
        {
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
