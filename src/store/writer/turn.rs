//! The start and the end of a write: waiting for the turn, and making sure that git didn't work on the table meanwhile.

use std::fs::{File, OpenOptions};
use std::io::{self, ErrorKind};
use std::path::Path;

use super::Writer;
use super::written::{Place, Written};
use crate::model::Id;
use crate::store::queue::Turn;
use crate::store::{
    Database, Error, GitWait, Settings, TableFile, crash, finish_interrupted_above, follow_links, is_folder, split,
};
use crate::support::{FileContext, folder_of};

impl Writer {
    /// Waits for the turn to write these sorted `ids`, or with none, the whole file.
    pub fn begin(given: &Path, ids: &[Id], settings: &Settings) -> Result<Self, Error> {
        let path = follow_links(given);
        let mut git = GitWait::new(given, settings);
        loop {
            // No turn is held while waiting for git, because git may be running our hook, which needs one.
            git.until_idle()?;
            if !path.exists() {
                finish_interrupted_above(&path)?;
            }
            if is_folder(&path) || !folder_of(&path).is_dir() {
                refuse_tracked(given, settings)?;
                // Without this, a mistyped folder would be reported as an error of the lock file.
                open_to_write(&path).context("write", given)?;
            }
            let turn = Turn::take(settings.queue_name.as_ref().unwrap_or(&path), ids, settings)?;
            crash::step("turn");
            // The writer before us may have been killed while we waited.
            finish_interrupted_above(&path)?;
            let database = match open_for_turn(given, &path, settings) {
                // A checkout that has just begun may have removed parts.
                Err(Error::Invalid(_)) if git.activity().is_some() => continue,
                opened => opened?,
            };
            let writer = Self {
                turn,
                given: given.into(),
                path: path.clone(),
                database,
                settings: settings.clone(),
            };
            // If git has started since we looked, what we opened may be half written.
            if let Some(activity) = git.activity() {
                drop(writer);
                git.pause(activity)?;
            } else if writer.is_unchanged() {
                if writer.database.is_none() {
                    refuse_tracked(given, settings)?;
                } else {
                    // It only takes up room, so a failure here is no reason to refuse the write.
                    let _ = split::clear_after_killed_swap(&path);
                }
                return Ok(writer);
            }
        }
    }

    /// Whether the name still leads to the table that was opened, untouched, or still leads to none.
    pub(super) fn is_unchanged(&self) -> bool {
        match &self.database {
            Some(database) => database.is_unchanged(),
            None => !self.path.exists(),
        }
    }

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

/// The table at `path`, which the user called `given`. `None` if there is none yet.
fn open_for_turn(given: &Path, path: &Path, settings: &Settings) -> Result<Option<Database>, Error> {
    if split::is_split(path) {
        return Database::open(given).map(Some);
    }
    let file = match open_to_write(path) {
        Err(error) if error.kind() == ErrorKind::NotFound => return Ok(None),
        opened => opened.context("write", given)?,
    };
    let file = TableFile::of_file(given, file, settings.encoding.as_ref())?;
    Ok(Some(Database::File(Box::new(file))))
}

fn open_to_write(path: &Path) -> io::Result<File> {
    OpenOptions::new().read(true).write(true).open(path)
}

/// A table that git tracks has records somewhere, so it must not be started afresh.
pub fn refuse_tracked(missing: &Path, settings: &Settings) -> Result<(), Error> {
    if !missing.exists()
        && let Some(way_back) = settings.git.as_ref().and_then(|git| git.way_back())
    {
        return Err(Error::TrackedButMissing {
            database: missing.into(),
            way_back,
        });
    }
    Ok(())
}
