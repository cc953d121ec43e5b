//! What a write has left on disk, to tell whether a git command that started meanwhile has undone it.

use std::fs::File;
use std::path::Path;

use crate::model::Id;
use crate::store::split::Replaced;
use crate::store::{Database, Join, Settings, Snapshot, Step};
use crate::support::os;

/// What a write has put in the table, to tell whether it is still there after git has replaced the file.
pub(super) enum Written<'a> {
    /// The records of these sorted ids, as far as they exist.
    Records(&'a [Id], &'a Snapshot),
    Table(&'a Snapshot),
    /// Text that may be no valid table.
    Text,
}

/// The files that a write went to.
pub(super) enum Place {
    File(File),
    Parts(Replaced),
}

impl Place {
    /// Whether they are still those of the table at `path`.
    pub fn is_at(&self, path: &Path) -> bool {
        match self {
            Self::File(file) => os::is_at(file, path),
            Self::Parts(replaced) => replaced.are_untouched(),
        }
    }
}

impl Written<'_> {
    /// Whether the table at `path` holds it, as after a commit whose hook compacted the table.
    pub fn is_in(&self, path: &Path, settings: &Settings) -> bool {
        let Ok(database) = Database::open_encoded(path, settings.encoding.as_ref()) else {
            return false;
        };
        let Ok(now) = database.snapshot() else { return false };
        match self {
            Self::Records(ids, records) => ids
                .iter()
                .all(|&id| now.get(id).map(|record| record.line()) == records.get(id).map(|record| record.line())),
            Self::Table(table) => Join([table.cursor(), now.cursor()]).all(|step| matches!(step, Step::Same(_))),
            Self::Text => false,
        }
    }
}
