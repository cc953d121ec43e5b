//! A change to one record, in any kind of table.

use super::record::Field;
use super::{Id, Record};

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
