//! `git tsdb restore`: brings records or fields back from a commit.

use std::path::PathBuf;

use crate::cli::lookup::Where;
use crate::cli::writing::Queue;
use crate::cli::{CommandError, Exit, Outcome, args, message};
use crate::format::{Id, Key, Record};
use crate::repo::Repo;
use crate::repo::restore::{RestoreError, restore};
use crate::store::{Snapshot, Writer};
use crate::support::text::{self, counted, quoted};

/// Bring records or single fields back from a commit
#[derive(clap::Args)]
#[command(after_long_help = "Examples:
  git tsdb restore users.dov --where name=Ada
  git tsdb restore users.dov NGk26cHcv001 --source main~3 --key city")]
pub struct Args {
    /// The table
    db: PathBuf,
    /// The records
    #[arg(
        required_unless_present = "conditions",
        conflicts_with = "conditions",
        value_name = "ID"
    )]
    ids: Vec<String>,
    #[command(flatten)]
    record: Where,
    /// The commit to take them from
    #[arg(long, short, alias = "rev", value_name = "COMMIT", default_value = "HEAD")]
    source: String,
    /// Only this field. If the commit lacks it, it is removed
    #[arg(long = "key", value_name = "KEY", value_parser = args::key)]
    keys: Vec<Key<'static>>,
    #[command(flatten)]
    queue: Queue,
}

impl Args {
    pub(super) fn run(self) -> Outcome {
        let repo = Repo::current()?;
        let mut ids = args::sorted_ids(&self.ids)?;
        repo.work_dir()?;
        let source = repo.snapshot_through_renames(&self.source, &self.db)?;
        let writer = Writer::begin(&self.db, &ids, &self.queue.settings(&self.db)?)?;
        if self.record.is_given() {
            ids.push(self.find(&source, &writer.snapshot()?)?);
        }
        let restored = restore(writer, &text::path(&self.db), &source, &ids, &self.keys)
            .map_err(|error| self.explain(error, &source))?;
        message::note(format!(
            "Restored {} from {}.",
            counted(restored, "record"),
            self.source
        ));
        Ok(Exit::Success)
    }

    /// The value may be the one to bring back or the one to undo, so both versions are searched.
    fn find(&self, source: &Snapshot, present: &Snapshot) -> Result<Id, CommandError> {
        let mut found = self.record.matches(source);
        found.extend(self.record.matches(present));
        self.record.only(&self.db, &found, source)
    }

    fn explain(&self, error: RestoreError, source: &Snapshot) -> CommandError {
        let place = format!("{} at {}", text::path(&self.db), quoted(&self.source));
        match error {
            RestoreError::UnknownId(id) => args::unknown_id(id, &place, source.records().map(Record::id)),
            RestoreError::AddedLater(id) => CommandError::new(
                format!("there is no record {id} in {place}"),
                format!(
                    "it was added later; `git tsdb rm {} {id}` deletes it",
                    text::shell_path(&self.db)
                ),
            ),
            RestoreError::Deleted(id) => CommandError::new(
                format!("the record {id} has been deleted"),
                "restore it whole, without --key",
            ),
            RestoreError::UnknownKey { id, key, known } => args::unknown_key(&key, id.as_str(), &known),
            RestoreError::Invalid(error) => error.into(),
            RestoreError::Store(error) => error.into(),
        }
    }
}
