//! `git tsdb restore`: brings records or fields back from a commit.

use std::collections::BTreeMap;
use std::path::PathBuf;

use crate::cli::lookup::Where;
use crate::cli::writing::Queue;
use crate::cli::{CommandError, Exit, Outcome, args, message};
use crate::git::Repo;
use crate::model::{Key, RecordName};
use crate::ops::history::table_through_renames;
use crate::ops::restore::{RestoreError, restore};
use crate::store::{Snapshot, Writer};
use crate::support::show::{self, counted, quoted};
use crate::table::Table;

/// Bring records or single fields back from a commit
#[derive(clap::Args)]
#[command(after_long_help = "Examples:
  git tsdb restore users.dov --where name=Ada
  git tsdb restore users.dov NGk26cHcv001 --source main~3 --key city")]
pub struct Args {
    /// The table
    db: PathBuf,
    /// The records; in a plain table, the rows with these keys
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
        repo.work_dir()?;
        let source = table_through_renames(&repo, &self.source, &self.db)?;
        let mut names = args::record_names(source.kind(), &self.ids)?;
        let ids = if source.kind().has_ids() {
            names.iter().map(RecordName::digest).collect()
        } else {
            Vec::new()
        };
        let writer = Writer::begin(&self.db, &ids, &self.queue.settings_for_any_kind(&self.db)?)?;
        let editor = source.kind().editor(writer)?;
        if self.record.is_given() {
            names.push(self.find(source.snapshot()?, &editor.snapshot()?)?);
        }
        let restored = restore(editor, &source, &names, &self.keys).map_err(|error| self.explain(error, &source))?;
        message::note(format!(
            "Restored {} from {}.",
            counted(restored, "record"),
            self.source
        ));
        Ok(Exit::Success)
    }

    /// The record that --where names. The value may be the one to bring back or the one to undo, so both versions are searched.
    fn find(&self, source: &Snapshot, present: &Snapshot) -> Result<RecordName, CommandError> {
        let mut found = BTreeMap::new();
        for version in [source, present] {
            let records = self
                .record
                .matches(version)
                .into_keys()
                .filter_map(|id| version.get(id));
            found.extend(records.map(|record| (record.record_name(), record.name_text())));
        }
        let name = self.record.only(&self.db, &found, source)?;
        if source.named(&name).len() > 1 {
            return Err(CommandError::new(
                format!(
                    "several rows have the key {}, and rows are restored by their key",
                    quoted(name.to_string())
                ),
                "name that key in place of --where, to restore all of them",
            ));
        }
        Ok(name)
    }

    fn explain(&self, error: RestoreError, source: &Table) -> CommandError {
        let place = format!("{} at {}", show::path(&self.db), quoted(&self.source));
        match error {
            RestoreError::Unknown(name) => {
                args::unknown_record(&name, &place, source.snapshot().into_iter().flat_map(Snapshot::names))
            }
            RestoreError::AddedLater(name) => {
                let way = match &name {
                    RecordName::Id(id) => format!("`git tsdb rm {} {id}` deletes it", show::shell_path(&self.db)),
                    RecordName::Key(_) => "delete it in an editor".into(),
                };
                args::no_record(&name, &place, format!("it was added later; {way}"))
            }
            RestoreError::Deleted(name) => {
                let record = match name {
                    RecordName::Id(id) => format!("record {id}"),
                    RecordName::Key(key) => format!("row {}", quoted(key)),
                };
                CommandError::new(
                    format!("the {record} has been deleted"),
                    "restore it whole, without --key",
                )
            }
            RestoreError::UnknownField { name, key, known } => args::unknown_key(&key, &name.to_string(), &known),
            RestoreError::Store(error) => error.into(),
        }
    }
}
