//! Compares two versions of a table, and gives the records and fields that differ.
//!
//! Changes come as a stream in id order and borrow from the two snapshots, so comparing costs no memory.

mod action;
mod columns;
mod form;
pub mod lines;
mod overview;
mod parts;
mod paths;
pub mod renames;
mod rules;
mod tally;
mod wanted;

use std::borrow::Cow;

pub use columns::ColumnChange;
pub use form::{Aspect, FormChange};
pub use overview::{NewCell, Overview};
pub use parts::zip_parts;
pub use paths::differing_parts;
pub use rules::changed_rules;
pub use tally::Tally;
pub use wanted::Wanted;

use crate::model::{Id, Key, Record, RecordKey, Value};
use crate::store::{Join, Snapshot, Step};

/// One record that differs. At least one version is there.
#[derive(Clone, Copy)]
pub struct Change<'a> {
    pub id: Id,
    pub old: Option<Record<'a>>,
    pub new: Option<Record<'a>>,
    /// What has happened to the columns of a plain table. The cells that came or went with one are no change of the row.
    pub columns: Option<ColumnChange<'a>>,
    /// The fields that name the record.
    pub key: &'a RecordKey,
}

/// What happened to a record.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ChangeKind {
    Added,
    Deleted,
    Modified,
}

impl ChangeKind {
    /// Its name in messages and in JSON.
    pub fn name(self) -> &'static str {
        match self {
            Self::Added => "added",
            Self::Deleted => "deleted",
            Self::Modified => "modified",
        }
    }
}

/// One field that differs, or a record's comments. A value of `None` means that the version doesn't have it.
#[derive(Clone)]
pub struct FieldChange<'a> {
    pub key: Key<'a>,
    pub old: Option<Value<'a>>,
    pub new: Option<Value<'a>>,
}

/// The records that differ between two versions, in id order.
pub fn changes<'a>(old: &'a Snapshot, new: &'a Snapshot) -> impl Iterator<Item = Change<'a>> {
    let columns = ColumnChange::between(old, new);
    let key = &new.key;
    Join([old.cursor(), new.cursor()]).filter_map(move |step| match step {
        Step::Same(_) => None,
        Step::Differs(id, [old, new]) => Some(Change {
            id,
            old,
            new,
            columns,
            key,
        }),
    })
}

impl<'a> Change<'a> {
    /// The change of one record, in which every field counts.
    pub fn new(id: Id, old: Option<Record<'a>>, new: Option<Record<'a>>) -> Self {
        Self {
            id,
            old,
            new,
            columns: None,
            key: RecordKey::NONE,
        }
    }

    /// What users call the record.
    pub fn name(&self) -> Cow<'a, [u8]> {
        self.new.or(self.old).map(Record::name).unwrap_or_default()
    }

    /// The value of its key, if it has one.
    pub fn key_value(&self) -> Option<String> {
        self.key.of(self.new.or(self.old)?)
    }

    /// What people are shown for the record.
    pub fn label(&self) -> String {
        self.new
            .or(self.old)
            .map(|record| self.key.label(record))
            .unwrap_or_default()
    }

    /// Whether the record was added, deleted or modified.
    pub fn kind(&self) -> ChangeKind {
        match (self.old, self.new) {
            (None, _) => ChangeKind::Added,
            (_, None) => ChangeKind::Deleted,
            _ => ChangeKind::Modified,
        }
    }

    /// The fields and comments that differ. Unless `keys` is empty, only those under these keys.
    pub fn fields<'k>(&self, keys: &'k [Key<'k>]) -> impl Iterator<Item = FieldChange<'a>> + use<'a, 'k> {
        let hides_columns = keys.is_empty() && self.kind() == ChangeKind::Modified;
        let columns = if hides_columns { self.columns } else { None };
        zip_parts([self.old, self.new])
            .filter(move |(key, _)| columns.is_none_or(|columns| !columns.has_come_or_gone(key)))
            .map(|(key, [old, new])| FieldChange { key, old, new })
            .filter(|field| field.old != field.new)
            .filter(|field| keys.is_empty() || keys.iter().any(|key| key.stored() == field.key.stored()))
    }

    /// Whether one of these fields differs, or with none, any field.
    pub fn touches(&self, keys: &[Key]) -> bool {
        (keys.is_empty() && self.columns.is_none()) || self.fields(keys).next().is_some()
    }
}
