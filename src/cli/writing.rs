//! What every writing command does first.

use std::path::Path;
use std::sync::Once;

use super::{CommandError, args, message, progress};
use crate::format::{FormatError, LocatedError};
use crate::repo::{self, Config, Repo};
use crate::store::{self, Batch, Database, Event, Settings};
use crate::support::folder_of;
use crate::support::text::{self, counted};

#[derive(clap::Args, Clone, Copy, Default)]
pub struct Queue {
    /// Queue behind a writer of the same records instead of refusing
    #[arg(long)]
    pub wait: bool,
}

pub fn observe(event: Event) {
    match event {
        Event::Applied { done, total } => progress::show("Applying", done, total),
        Event::Waiting { database, ahead } => message::note(format!(
            "Waiting for {} of {}…",
            counted(ahead, "other writer"),
            text::path(database)
        )),
        Event::WaitingForLock(lock) => message::note(format!(
            "Waiting for another process to let go of {}…",
            text::path(lock)
        )),
        Event::WaitingForGit(activity) => message::note(format!("Waiting, because {activity}…")),
        Event::DroppedComments { database, comments } => {
            message::warning(format!(
                "compacting {} dropped these comments from its pending section, below the blank line:\n{}",
                text::path(database),
                text::printable_lines(comments.trim_ascii_end())
            ));
            message::hint("to keep a comment, put it at the top of the file or directly above a record");
        }
        Event::Recovered { database, kept_in } => message::warning(format!(
            "an earlier write to {} never finished; its lines were moved to {}",
            text::path(database),
            text::path(kept_in)
        )),
    }
}

impl Queue {
    /// The settings for writing `database`, once it is known to be safe to.
    pub fn settings(self, database: &Path) -> Result<Settings, CommandError> {
        static HINTED: Once = Once::new();
        repo::ensure_safe_to_write(database)?;
        let folder = folder_of(database);
        let repo = Repo::containing(folder)?;
        if repo.as_ref().is_some_and(|repo| repo.lacks_driver(folder)) {
            HINTED.call_once(|| message::hint("this clone would merge databases by line; run `git tsdb install`"));
        }
        let settings = repo.map_or_else(Config::global, |repo| repo.config).store_settings()?;
        Ok(Settings {
            wait: self.wait,
            observer: observe,
            ..settings
        })
    }

    /// Applies a batch that came from arguments, to a database that must exist.
    pub fn change(self, database: &Path, batch: &Batch) -> Result<(), CommandError> {
        if !database.is_file() {
            Database::open(database)?;
        }
        match store::apply(database, batch, &self.settings(database)?) {
            Err(store::Error::Invalid(LocatedError {
                line: 0,
                problem: FormatError::IdMissing(id),
                ..
            })) => {
                let known = Database::open(database)?;
                Err(args::unknown_id(
                    id,
                    &text::path(database),
                    known.snapshot()?.records().map(|record| record.id()),
                ))
            }
            applied => Ok(applied?),
        }
    }
}
