//! What the commands that change records share: their flags, the choice of records, and the dry run.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::path::Path;

use super::lookup::Where;
use super::out::Out;
use super::render::changes;
use super::terminal::Like;
use super::writing::Queue;
use super::{CommandError, Exit, Outcome, args, message};
use crate::diff::Tally;
use crate::diff::renames::{FormerNames, followed};
use crate::git::Repo;
use crate::model::{Id, Record, RecordName, has_table_extension};
use crate::ops::editing::Editing;
use crate::store::{Prepared, Snapshot};
use crate::support::FileContext;
use crate::support::show::quoted;
use crate::support::{folder_of, show};
use crate::syntax::Editor;
use crate::table::{Attributes, Table};
use crate::{diff, search, store};

/// The flags of a command that changes records.
#[derive(clap::Args, Clone, Copy)]
pub struct Writing {
    /// Print the changes and write nothing
    #[arg(long)]
    pub dry_run: bool,
    #[command(flatten)]
    pub queue: Queue,
}

/// The records that a command changes, where it doesn't name them.
#[derive(clap::Args)]
pub struct Choice {
    #[command(flatten)]
    pub conditions: Where,
    /// Take every record that matches, be it none or many
    #[arg(long)]
    pub all: bool,
}

impl Writing {
    /// Opens a table that must exist, to change the records with these `names`, or with none, any record.
    pub fn open(self, table: &Path, names: &[RecordName]) -> Result<Editing, CommandError> {
        // Checked first, so that a mistyped name leaves no lock file behind.
        if !store::is_table(table) {
            Table::open(table, None)?;
        }
        self.begin(table, names)
    }

    /// Like [`Self::open`], but a DOTSV table that is missing will be created.
    pub fn open_or_create(self, table: &Path) -> Result<Editing, CommandError> {
        let editing = self.begin(table, &[])?;
        if editing.file().is_none() {
            warn_unless_named_as_table(table)?;
        }
        Ok(editing)
    }

    fn begin(self, table: &Path, names: &[RecordName]) -> Result<Editing, CommandError> {
        if self.dry_run {
            return Ok(Editing::dry_run(table)?);
        }
        Ok(Editing::begin(table, names, &self.queue.settings_for_any_kind(table)?)?)
    }
}

/// Warns before a file is started that git and the other commands won't take for a table.
pub fn warn_unless_named_as_table(table: &Path) -> Result<(), CommandError> {
    if table.exists() || has_table_extension(table) {
        return Ok(());
    }
    if let Some(repo) = Repo::containing(folder_of(table))?
        && !Attributes::of(&repo, table)?.is_table
    {
        message::warning(format!(
            "{} is a new DOTSV file that git doesn't know as a table, and would merge by line",
            show::path(table)
        ));
        message::hint(format!(
            "call it {}, or run `git tsdb track {}`",
            show::path(&table.with_extension("dov")),
            show::shell_path(table)
        ));
    }
    Ok(())
}

/// Writes `change`, or in a dry run prints it, with the `summary` of its tally.
pub fn finish(editing: Editing, change: &Prepared, summary: impl FnOnce(Tally) -> String) -> Outcome {
    let Some([before, after]) = editing.finish(change)? else {
        return Ok(Exit::Success);
    };
    let mut out = Out::paged_like(Like::Diff);
    let shown = followed(&before, &after, [&FormerNames::default(); 2]).spilling()?;
    changes::between(&mut out, &shown, &after)?;
    let exit = out.finish()?;
    message::note(format!(
        "Dry run: {}; nothing was written.",
        summary(Tally::of(diff::changes(&before, &after)))
    ));
    Ok(exit)
}

impl Choice {
    /// The ids of the records that `names` and the conditions stand for, in the table at `path`.
    pub fn find(&self, editor: &dyn Editor, path: &Path, names: &[RecordName]) -> Result<BTreeSet<Id>, CommandError> {
        if self.conditions.is_given() {
            let candidates = editor.narrow(&self.conditions.predicate())?;
            let found = self.conditions.matches(&candidates);
            // Every record differs in a field whose name is mistyped.
            if self.all
                && !found.is_empty()
                && self
                    .conditions
                    .unequal_keys()
                    .any(|key| !search::has_key(&candidates, key))
            {
                let keys = Vec::from_iter(self.conditions.unequal_keys().cloned());
                args::require_keys(&keys, &show::path(path), &[&editor.snapshot()?])?;
            }
            if found.len() != 1 && !(self.all && found.len() > 1) {
                self.explain(path, &found, &editor.snapshot()?)?;
            }
            return Ok(found.into_keys().collect());
        }
        let selected = editor.select(names)?;
        let mut by_key: HashMap<String, Vec<Id>> = HashMap::new();
        if names.iter().any(|name| matches!(name, RecordName::Key(_))) {
            for record in selected.records() {
                by_key
                    .entry(selected.key.of(record).unwrap_or_default())
                    .or_default()
                    .push(record.id());
            }
        }
        let mut ids = BTreeSet::new();
        for name in names {
            let found = match name {
                RecordName::Id(id) => Vec::from_iter(selected.get(*id).map(Record::id)),
                RecordName::Key(key) => by_key.remove(key).unwrap_or_default(),
            };
            if found.is_empty() {
                return Err(args::unknown_record(
                    name,
                    &show::path(path),
                    editor.snapshot()?.names_like(name),
                ));
            }
            if found.len() > 1 && !self.all {
                return Err(CommandError::new(
                    format!(
                        "{} records in {} have the key {}",
                        found.len(),
                        show::path(path),
                        quoted(name.to_string())
                    ),
                    "choose one with --where in place of the key, or take all of them with --all",
                ));
            }
            ids.extend(found);
        }
        Ok(ids)
    }

    /// Fails unless it is fine that the conditions have `found` so many among all `records`.
    pub fn explain<K: Ord + Clone>(
        &self,
        path: &Path,
        found: &BTreeMap<K, String>,
        records: &Snapshot,
    ) -> Result<(), CommandError> {
        if !self.all {
            return self.conditions.only(path, found, records).map(drop);
        }
        if found.is_empty() {
            // A mistyped field is no reason for nothing to happen in silence.
            if records.records().next().is_some() {
                args::require_keys(
                    &Vec::from_iter(self.conditions.predicate().keys().into_iter().cloned()),
                    &show::path(path),
                    &[records],
                )?;
            }
            message::note(format!(
                "No record in {} has {}.",
                show::path(path),
                self.conditions.as_typed()
            ));
        }
        Ok(())
    }
}
