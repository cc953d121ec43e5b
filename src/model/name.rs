//! What users call a record, in any kind of table.

use std::fmt;

use super::Id;
use crate::support::hashed::hash;

/// The name of a record. Only a key can be the name of several.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum RecordName {
    /// The id that stands in the file.
    Id(Id),
    /// The value of its key, with commas between the values of several fields.
    Key(String),
}

impl RecordName {
    /// An id that stands for this name, and is the same whenever it is asked for.
    pub fn digest(&self) -> Id {
        match self {
            Self::Id(id) => *id,
            Self::Key(key) => Id::of_row(hash(key.as_bytes())),
        }
    }
}

impl fmt::Display for RecordName {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Id(id) => id.fmt(out),
            Self::Key(key) => key.fmt(out),
        }
    }
}
