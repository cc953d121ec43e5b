//! A change to one record or one column, in any kind of table.

use super::record::Field;
use super::{Id, Key, Record};

/// One change. Its id is the one that the record has in the snapshot of the table that is being edited.
pub enum Edit<'a> {
    /// Adds a record.
    Insert(Record<'a>),
    /// Gives a record just these fields and comments.
    Replace(Record<'a>),
    /// Sets some fields, which are in key order. [`Value::REMOVAL`](super::Value::REMOVAL) removes one.
    Patch(Id, Vec<Field<'a>>),
    Delete(Id),
}

/// A change of the columns that a table has.
pub enum ColumnEdit {
    Rename {
        old: Key<'static>,
        new: Key<'static>,
    },
    /// No record gets a value by it, so only a table with a header changes.
    Add(Key<'static>),
    Drop(Key<'static>),
}
