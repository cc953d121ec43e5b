//! `git tsdb restore`: brings records or fields back from a commit.

use std::path::PathBuf;

use crate::cli::lookup::Where;
use crate::cli::writing::Queue;
use crate::cli::{CommandError, Exit, Outcome, args, message};
use crate::git::Repo;
use crate::model::{Id, Key, Record};
use crate::ops::history::table_through_renames;
use crate::ops::restore::{RestoreError, restore};
use crate::plain;
use crate::plain::{PlainTable, Spec};
use crate::store::{Snapshot, Writer};
use crate::support::rope::write_pieces;
use crate::support::show;
use crate::support::show::{counted, quoted};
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
        let restored = match source.spec() {
            Some(spec) => self.restore_rows(&source, spec)?,
            None => self.restore_records(source.snapshot()?)?,
        };
        message::note(format!(
            "Restored {} from {}.",
            counted(restored, "record"),
            self.source
        ));
        Ok(Exit::Success)
    }

    fn restore_records(&self, source: &Snapshot) -> Result<usize, CommandError> {
        let mut ids = args::sorted_ids(&self.ids)?;
        let writer = Writer::begin(&self.db, &ids, &self.queue.settings(&self.db)?)?;
        if self.record.is_given() {
            ids.push(self.find(source, &writer.snapshot()?)?);
        }
        restore(writer, &show::path(&self.db), source, &ids, &self.keys).map_err(|error| self.explain(error, source))
    }

    fn restore_rows(&self, source: &Table, spec: &Spec) -> Result<usize, CommandError> {
        let writer = Writer::begin(&self.db, &[], &self.queue.settings_for_any_kind(&self.db)?)?;
        let old = PlainTable::open(&source.name(), source.bytes()?, spec)?;
        let present = PlainTable::open(&show::path(&self.db), writer.existing()?.bytes()?, spec)?;
        let mut names: Vec<String> = self.ids.iter().map(|typed| spec.name_meant_by(typed)).collect();
        if self.record.is_given() {
            names.push(self.find_row([&old.snapshot()?, &present.snapshot()?])?);
        }
        let restored = plain::restore::restore(old, present, spec, &names, &self.keys);
        let restored = restored.map_err(|error| self.explain_for_rows(error))?;
        if restored.count > 0 {
            writer.replace_text(|out| write_pieces(out, restored.file.pieces()))?;
        }
        Ok(restored.count)
    }

    /// Like [`Self::find`], in the source and the present version of a plain table. It gives the row's key.
    fn find_row(&self, versions: [&Snapshot; 2]) -> Result<String, CommandError> {
        let names = versions.iter().flat_map(|rows| self.record.matches(rows).into_values());
        let found = names.map(|name| (name.clone(), name)).collect();
        let name = self.record.only(&self.db, &found, versions[0])?;
        if versions[0].named(&name).count() > 1 {
            return Err(CommandError::new(
                format!(
                    "several rows have the key {}, and rows are restored by their key",
                    quoted(&name)
                ),
                "name that key in place of --where, to restore all of them",
            ));
        }
        Ok(name)
    }

    fn explain_for_rows(&self, error: plain::restore::Error) -> CommandError {
        let place = self.place();
        match error {
            plain::restore::Error::UnknownRow { name, guess } => args::no_row(&name, &place, guess),
            plain::restore::Error::AddedLater(name) => {
                args::no_row(&name, &place, Some("it was added later; delete it in an editor".into()))
            }
            plain::restore::Error::Deleted(name) => CommandError::new(
                format!("the row {} has been deleted", quoted(name)),
                "restore it whole, without --key",
            ),
            plain::restore::Error::KeyTaken(name) => CommandError::new(
                format!(
                    "the row {} has been deleted, and another row has its key now",
                    quoted(name)
                ),
                "add it again in an editor, under a free key; `git tsdb records` with --rev shows what it had",
            ),
            plain::restore::Error::Store(error) => error.into(),
        }
    }

    fn place(&self) -> String {
        format!("{} at {}", show::path(&self.db), quoted(&self.source))
    }

    /// The value may be the one to bring back or the one to undo, so both versions are searched.
    fn find(&self, source: &Snapshot, present: &Snapshot) -> Result<Id, CommandError> {
        let mut found = self.record.matches(source);
        found.extend(self.record.matches(present));
        self.record.only(&self.db, &found, source)
    }

    fn explain(&self, error: RestoreError, source: &Snapshot) -> CommandError {
        let place = self.place();
        match error {
            RestoreError::UnknownId(id) => args::unknown_id(id, &place, source.records().map(Record::id)),
            RestoreError::AddedLater(id) => CommandError::new(
                format!("there is no record {id} in {place}"),
                format!(
                    "it was added later; `git tsdb rm {} {id}` deletes it",
                    show::shell_path(&self.db)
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
