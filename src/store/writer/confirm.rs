//! The end of a write: it is only acknowledged if no git command that started meanwhile has undone it.

use std::fs::File;
use std::path::Path;

use super::Writer;
use crate::model::Id;
use crate::store::beside_git::GitWait;
use crate::store::split::Replaced;
use crate::store::{Database, Error, Join, Settings, Snapshot, Step, crash};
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
    fn is_at(&self, path: &Path) -> bool {
        match self {
            Self::File(file) => os::is_at(file, path),
            Self::Parts(replaced) => replaced.are_untouched(),
        }
    }
}

impl Writer {
    /// Ends the turn, and fails unless the write, which went to `place`, is safe from any git command that started
    /// during it. A command that starts later sees the table as changed, and leaves it alone.
    pub(super) fn confirm_against_git(self, place: Place, written: Written) -> Result<(), Error> {
        let Self {
            turn,
            given,
            path,
            database: _closed_last,
            settings,
        } = self;
        if settings.git.is_none() {
            drop(turn);
            return Ok(());
        }
        let mut git = GitWait::new(&given, &settings);
        crash::step("outlasting");
        // Looked at while the turn is ours, so that a file that has been replaced is not another writer's doing.
        let is_safe = git.activity().is_none() && place.is_at(&path);
        drop(turn);
        if is_safe {
            return Ok(());
        }
        if git.until_idle().is_ok() && (place.is_at(&path) || written.is_in(&path, &settings)) {
            return Ok(());
        }
        Err(Error::OvertakenByGit(given))
    }
}

impl Written<'_> {
    /// Whether the table at `path` holds it, as after a commit whose hook compacted the table.
    fn is_in(&self, path: &Path, settings: &Settings) -> bool {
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
