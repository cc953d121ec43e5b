//! A change to the header of a plain table. It is shown once, and not as a change of every row.

use super::FieldChange;
use crate::model::{Key, Value};
use crate::store::{Columns, Snapshot};

/// Columns were added, removed, renamed or moved.
#[derive(Clone, Copy)]
pub struct ColumnChange<'a> {
    old: &'a Columns,
    new: &'a Columns,
}

impl<'a> ColumnChange<'a> {
    /// `None` unless both versions have a header, and those differ.
    pub fn between(old: &'a Snapshot, new: &'a Snapshot) -> Option<Self> {
        let old = old.columns.as_deref()?;
        let new = new.columns.as_deref()?;
        if old.header.is_empty() || new.header.is_empty() || old.header == new.header {
            return None;
        }
        Some(Self { old, new })
    }

    /// Whether only one of the versions has this column.
    pub(super) fn has_come_or_gone(self, key: &Key) -> bool {
        let [was_there, is_there] = [self.old, self.new].map(|columns| columns.keys.iter().any(|known| known == key));
        was_there != is_there
    }

    /// The two headers, as the old and the new value of a field called `columns`.
    pub fn as_field(self) -> FieldChange<'static> {
        FieldChange {
            key: Key::from_stored(b"columns"),
            old: Some(Value::from_elements(&self.old.header)),
            new: Some(Value::from_elements(&self.new.header)),
        }
    }
}
