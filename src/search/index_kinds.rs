//! Which index files there are, and what they are called. The names and columns are those of tsdb 0.6.

use std::path::{Path, PathBuf};

use crate::store::sidecar;

/// The index files that one command writes.
#[derive(Clone, Copy, PartialEq)]
pub enum Family {
    /// The `.rtv` files. An array stays whole, and a row lists all the ids that share its columns.
    Relate,
    /// The `.ptv` files. There is a row for each id and for each element of an array.
    Plane,
}

/// One file of a family, named for its columns.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Index {
    /// Key, value, ids.
    KeyValue,
    /// Value, key, ids.
    ValueKey,
    /// The id alone.
    Ids,
    /// Norm, key, value, id, for the values that are numbers.
    Order,
    /// Key, type, count, ids.
    KeyType,
}

impl Index {
    /// Every kind of index, in the order of a note.
    pub const ALL: [Self; 5] = [Self::KeyValue, Self::ValueKey, Self::Ids, Self::Order, Self::KeyType];

    /// The number of the column that holds the ids.
    pub fn id_column(self) -> usize {
        match self {
            Self::Ids => 0,
            Self::KeyValue | Self::ValueKey => 2,
            Self::Order | Self::KeyType => 3,
        }
    }

    fn name(self) -> &'static str {
        match self {
            Self::KeyValue => "kv",
            Self::ValueKey => "vk",
            Self::Ids => "uuid",
            Self::Order => "ord",
            Self::KeyType => "kt",
        }
    }
}

impl Family {
    /// How many families there are.
    pub(super) const COUNT: usize = 2;

    /// The files that this family has.
    pub(super) fn indexes(self) -> &'static [Index] {
        match self {
            Self::Relate => &[Index::KeyValue, Index::ValueKey, Index::Ids],
            Self::Plane => &Index::ALL,
        }
    }

    /// Where one of the files is, such as `users.kv.rtv`.
    pub(super) fn path(self, database: &Path, index: Index) -> PathBuf {
        let extension = match self {
            Self::Relate => "rtv",
            Self::Plane => "ptv",
        };
        database.with_extension(format!("{}.{extension}", index.name()))
    }

    /// Where the note is that says whether the files are current.
    pub(super) fn note_path(self, database: &Path) -> PathBuf {
        match self {
            Self::Relate => sidecar(database, "relate"),
            Self::Plane => sidecar(database, "plane"),
        }
    }
}
