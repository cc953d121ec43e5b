//! Which conflicts a command is about, and which of their fields.
//!
//! A record or a field that the user names must be in conflict, so that a slip of the keys never passes in silence.

use std::collections::BTreeSet;

use crate::merge::{Conflict, ConflictedFile};
use crate::model::{Id, Key, LocatedError};
use crate::search::Predicate;

/// Some records, and some of their fields. An empty list means all.
#[derive(Clone, Default)]
pub struct Scope {
    /// Sorted.
    pub ids: Vec<Id>,
    pub keys: Vec<Key<'static>>,
}

/// Something that a [`Scope`] names, but that is not in conflict.
pub enum Unmatched {
    Id(Id),
    Key {
        key: Key<'static>,
        disputed: Vec<Key<'static>>,
    },
}

impl Scope {
    /// Whether it names no record and no field.
    pub fn is_everything(&self) -> bool {
        self.ids.is_empty() && self.keys.is_empty()
    }

    /// Whether the conflict is one of those meant.
    pub fn has_record(&self, conflict: &Conflict) -> bool {
        self.ids.is_empty() || conflict.id().is_some_and(|id| self.ids.binary_search(&id).is_ok())
    }

    /// Whether the field is one of those meant.
    pub fn has_key(&self, key: &Key) -> bool {
        self.keys.is_empty() || self.keys.iter().any(|wanted| wanted == key)
    }

    /// The first record or field that is not in conflict in `file`.
    pub fn unmatched(&self, file: &ConflictedFile) -> Result<Option<Unmatched>, LocatedError> {
        if self.is_everything() {
            return Ok(None);
        }
        let mut missing: BTreeSet<Id> = self.ids.iter().copied().collect();
        let mut disputed = BTreeSet::new();
        for conflict in file.conflicts() {
            let conflict = conflict?;
            if !self.has_record(&conflict) {
                continue;
            }
            if let Some(id) = conflict.id() {
                missing.remove(&id);
            }
            disputed.extend(conflict.fields().into_iter().map(|field| field.key.into_owned()));
        }
        if let Some(&id) = missing.first() {
            return Ok(Some(Unmatched::Id(id)));
        }
        let unknown = self.keys.iter().find(|key| !disputed.contains(key));
        Ok(unknown.map(|key| Unmatched::Key {
            key: key.clone(),
            disputed: disputed.into_iter().collect(),
        }))
    }
}

/// The first `most` conflicts about a record of which some version meets `predicate`.
pub fn conflicts_where(
    file: &ConflictedFile,
    predicate: &Predicate,
    most: usize,
) -> Result<Vec<Conflict>, LocatedError> {
    let mut found = Vec::new();
    for conflict in file.conflicts() {
        let conflict = conflict?;
        let records = conflict.records().into_array();
        if records.into_iter().flatten().any(|record| predicate.accepts(record)) {
            found.push(conflict);
        }
        if found.len() == most {
            break;
        }
    }
    Ok(found)
}
