//! The fields that a user wants to see in a diff.

use super::{Change, ChangeKind, FieldChange};
use crate::model::Key;

/// A choice of fields. The default is all.
#[derive(Clone, Copy, Default)]
pub struct Wanted<'k> {
    /// Unless it is empty, these and nothing else: no comment, no header, and no record that lacks them.
    pub only: &'k [Key<'k>],
    pub ignored: &'k [Key<'k>],
}

impl<'k> Wanted<'k> {
    /// Whether what belongs to no field is wanted too.
    pub fn includes_whole_table(self) -> bool {
        self.only.is_empty()
    }

    /// Whether the field `key` is left out by name.
    fn ignores(self, key: &Key) -> bool {
        self.ignored.iter().any(|ignored| ignored.stored() == key.stored())
    }

    /// The wanted fields of `change`.
    pub fn fields_of<'a>(self, change: &Change<'a>) -> impl Iterator<Item = FieldChange<'a>> + use<'a, 'k> {
        change.fields(self.only).filter(move |field| !self.ignores(&field.key))
    }

    /// Whether `change` is wanted. A record that came or went is, even if it has only ignored fields.
    pub fn includes(self, change: &Change) -> bool {
        if self.ignored.is_empty() || change.kind() != ChangeKind::Modified {
            return change.touches(self.only);
        }
        self.fields_of(change).next().is_some()
    }
}
