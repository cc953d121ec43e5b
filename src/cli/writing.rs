//! What every writing command does first, and what it tells the user while it waits.

use std::path::Path;
use std::sync::Once;

use super::{CommandError, message, progress};
use crate::git::{Config, Repo};
use crate::model::Id;
use crate::store;
use crate::store::{Event, Settings, Writer};
use crate::support::show::counted;
use crate::support::{folder_of, show};
use crate::table::writing::{install_command, lacks_driver, store_settings, write_settings};
use crate::table::{Table, ensure_safe_to_write, settings_without_repository};

/// How a write takes its turn among other writers.
#[derive(clap::Args, Clone, Copy, Default)]
pub struct Queue {
    /// Queue behind a writer of the same records instead of refusing
    #[arg(long)]
    pub wait: bool,
}

/// Tells the user what a write is doing.
pub fn observe(event: Event) {
    match event {
        Event::Applied { done, total } => progress::show("Applying", done, total),
        Event::Waiting { database, ahead } => {
            message::note(format!(
                "Waiting for {} of {}…",
                counted(ahead, "other writer"),
                show::path(database)
            ));
        }
        Event::WaitingForLock(lock) => {
            message::note(format!(
                "Waiting for another process to let go of {}…",
                show::path(lock)
            ));
        }
        Event::WaitingForGit(activity) => message::note(format!("Waiting, because {activity}…")),
        Event::DroppedComments { database, comments } => {
            message::warning(format!(
                "compacting {} dropped these comments from its pending section, below the blank line:\n{}",
                show::path(database),
                show::printable_lines(comments.trim_ascii_end())
            ));
            message::hint("to keep a comment, put it at the top of the file or directly above a record");
        }
        Event::Delayed { database, cause } => message::warning(format!(
            "the write is saved, but not all its parts are in place ({cause}); run `git tsdb compact {}` before you use git",
            show::shell_path(database)
        )),
        Event::Recovered { database, kept_in } => message::warning(format!(
            "an earlier write to {} never finished; its lines were moved to {}",
            show::path(database),
            show::path(kept_in)
        )),
    }
}

impl Queue {
    /// The settings for writing records to `table`, once it is known to be safe to.
    pub fn settings(self, table: &Path) -> Result<Settings, CommandError> {
        Table::require_dotsv(table)?;
        self.settings_for_any_kind(table)
    }

    /// Like [`Self::settings`], for the commands that can change a plain table too.
    pub fn settings_for_any_kind(self, table: &Path) -> Result<Settings, CommandError> {
        static HINTED: Once = Once::new();
        Table::refuse_part(table)?;
        ensure_safe_to_write(table)?;
        let file = store::follow_links(table);
        let settings = match Repo::containing(folder_of(&file))? {
            Some(repo) => {
                if lacks_driver(&repo, folder_of(&file)) {
                    let install = install_command(&repo);
                    HINTED
                        .call_once(|| message::hint(format!("this clone would merge tables by line; run `{install}`")));
                }
                write_settings(&repo, table)?
            }
            None => settings_without_repository(store_settings(&Config::global())?, table),
        };
        Ok(Settings {
            wait: self.wait,
            observer: observe,
            ..settings
        })
    }

    /// Waits for the turn to change these sorted `ids`, or with none, any record. The table must exist.
    pub fn begin_on_existing(self, table: &Path, ids: &[Id]) -> Result<Writer, CommandError> {
        // Checked first as well, so that a mistyped name leaves no lock file behind.
        if !store::is_table(table) {
            Table::open(table, None)?;
        }
        let writer = Writer::begin(table, ids, &self.settings(table)?)?;
        writer.existing()?;
        Ok(writer)
    }
}
