//! `git tsdb restore`: brings records or fields back from a commit.

use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::path::PathBuf;

use crate::cli::editing::{Choice, Writing};
use crate::cli::naming::Naming;
use crate::cli::{CommandError, Outcome, args, editing, message, table_names};
use crate::git::Repo;
use crate::model::{Key, Record, RecordKey, RecordName};
use crate::ops::editing::Editing;
use crate::ops::history::table_through_renames;
use crate::ops::restore::{RestoreError, restore};
use crate::store::Snapshot;
use crate::support::show;
use crate::support::show::{counted, quoted};
use crate::syntax::Editor;
use crate::table::Table;

/// Bring records or single fields back from a commit
#[derive(clap::Args)]
#[command(after_long_help = "Examples:
  git tsdb restore users.dov --where name=Ada
  git tsdb restore users.dov NGk26cHcv001 --source main~3 --field city")]
pub struct Args {
    /// The table
    #[arg(value_parser = table_names::parser())]
    db: PathBuf,
    /// The ids or keys of the records
    #[arg(
        required_unless_present = "conditions",
        conflicts_with = "conditions",
        value_name = "ID"
    )]
    ids: Vec<String>,
    #[command(flatten)]
    choice: Choice,
    /// The commit to take them from
    #[arg(long, short, alias = "rev", value_name = "COMMIT", default_value = "HEAD")]
    source: String,
    /// Only this field. If the commit lacks it, it is removed
    #[arg(long = "field", alias = "key", value_name = "FIELD", value_parser = args::key)]
    keys: Vec<Key<'static>>,
    #[command(flatten)]
    writing: Writing,
}

impl Args {
    pub(super) fn run(self) -> Outcome {
        let repo = Repo::current()?;
        repo.work_dir()?;
        let source = table_through_renames(&repo, &self.source, &self.db)?;
        let naming = Naming::of(&self.db, source.kind(), None);
        let typed = naming.sorted_names(&self.ids)?;
        let editing = if self.writing.dry_run {
            Editing::dry_run(&self.db)?
        } else {
            Editing::begin(&self.db, &typed, &self.writing.queue.settings_for_any_kind(&self.db)?)?
        };
        let mut editor = editing.editor()?;
        let names = if self.choice.conditions.is_given() {
            self.find(source.snapshot()?, &editor.snapshot()?)?
        } else {
            self.by_id(typed, &*editor, &source, &naming.key)?
        };
        restore(&mut *editor, &source, &names, &self.keys).map_err(|error| self.explain(error, &source))?;
        let edited = editor.finish()?;
        let exit = editing::finish(editing, &edited.change, |tally| tally.to_string())?;
        if !self.writing.dry_run {
            message::note(format!(
                "Restored {} from {}.",
                counted(edited.count, "record"),
                self.source
            ));
        }
        Ok(exit)
    }

    /// A record with an id is the same in every version, whatever its key was. The key may be its present or its old one.
    fn by_id(
        &self,
        names: Vec<RecordName>,
        editor: &dyn Editor,
        source: &Table,
        key: &RecordKey,
    ) -> Result<Vec<RecordName>, CommandError> {
        if key.is_empty() {
            return Ok(names);
        }
        let present = editor.select(&names)?;
        let mut earlier = source.snapshot()?.clone();
        earlier.key = key.clone();
        let mut ids = BTreeSet::new();
        for name in names {
            let found = present.named(&name).pop().or_else(|| earlier.named(&name).pop());
            let place = format!("{} at {}", show::path(&self.db), quoted(&self.source));
            ids.insert(
                found
                    .ok_or_else(|| args::unknown_record(&name, &place, earlier.names_like(&name)))?
                    .record_name(),
            );
        }
        Ok(Vec::from_iter(ids))
    }

    /// The records that --where names. The value may be the one to bring back or the one to undo, so both versions are searched.
    fn find(&self, source: &Snapshot, present: &Snapshot) -> Result<Vec<RecordName>, CommandError> {
        let mut found = BTreeMap::new();
        for version in [source, present] {
            let records = self
                .choice
                .conditions
                .matches(version)
                .into_keys()
                .filter_map(|id| version.get(id));
            found.extend(records.map(|record| (record.record_name(), record.name_text())));
        }
        self.choice.explain(&self.db, &found, source)?;
        if !source.has_ids() {
            let mut seen = HashSet::new();
            if let Some(name) = source
                .records()
                .map(Record::record_name)
                .find(|name| found.contains_key(name) && !seen.insert(name.clone()))
            {
                return Err(CommandError::new(
                    format!(
                        "several rows have the key {}, and rows are restored by their key",
                        quoted(name.to_string())
                    ),
                    "name that key in place of --where, to restore all of them",
                ));
            }
        }
        Ok(found.into_keys().collect())
    }

    fn explain(&self, error: RestoreError, source: &Table) -> CommandError {
        let place = format!("{} at {}", show::path(&self.db), quoted(&self.source));
        match error {
            RestoreError::Unknown(name) => args::unknown_record(
                &name,
                &place,
                source
                    .snapshot()
                    .into_iter()
                    .flat_map(|records| records.names_like(&name)),
            ),
            RestoreError::AddedLater(name) => {
                let command = format!(
                    "git tsdb rm {} {}",
                    show::shell_path(&self.db),
                    show::shell_word(&name.to_string())
                );
                args::no_record(&name, &place, format!("it was added later; `{command}` deletes it"))
            }
            RestoreError::Deleted(name) => {
                let record = match name {
                    RecordName::Id(id) => format!("record {id}"),
                    RecordName::Key(key) => format!("row {}", quoted(key)),
                };
                CommandError::new(
                    format!("the {record} has been deleted"),
                    "restore it whole, without --field",
                )
            }
            RestoreError::UnknownField { name, key, known } => args::unknown_key(&key, &name.to_string(), &known),
            RestoreError::Store(error) => error.into(),
        }
    }
}
