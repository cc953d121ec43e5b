//! `git tsdb set`: changes some fields of records.

use std::path::PathBuf;

use crate::cli::editing::{Choice, Writing};
use crate::cli::naming::Naming;
use crate::cli::{CommandError, Outcome, args, editing, table_names};
use crate::model::{Edit, Key};
use crate::table::Table;

/// Change or remove fields of a record
#[derive(clap::Args)]
#[command(after_long_help = "Examples:
  git tsdb set users.dov NGk26cHcv001 city=Kyoto --unset phone
  git tsdb set users.dov --where name=Ada city=Kyoto
  git tsdb set stock.csv P-17 price=3.75
  git tsdb set stock.csv --where 'qty<5' --all status=low --dry-run")]
pub struct Args {
    /// The table
    #[arg(value_parser = table_names::parser())]
    db: PathBuf,
    /// The record's id or key, unless --where chooses it. Join the values of a key of several columns with commas
    #[arg(required_unless_present = "conditions")]
    id: Option<String>,
    /// Literal text, with no escapes. A repeated field makes an array
    #[arg(value_name = "FIELD=VALUE")]
    fields: Vec<String>,
    /// Remove this field
    #[arg(long, value_name = "FIELD", value_parser = args::key)]
    unset: Vec<Key<'static>>,
    #[command(flatten)]
    choice: Choice,
    #[command(flatten)]
    writing: Writing,
}

impl Args {
    pub(super) fn run(mut self) -> Outcome {
        let kind = Table::kind_of(&self.db, None)?;
        // With --where, the word in the place of the record is the first field.
        if self.choice.conditions.is_given()
            && let Some(first) = self.id.take()
        {
            if !first.contains('=') {
                return Err(CommandError::usage(
                    format!(
                        "both {} and --where name the record",
                        if kind.has_ids() { "an id" } else { "a key" }
                    ),
                    "leave out one of them",
                ));
            }
            self.fields.insert(0, first);
        }
        if self.fields.is_empty() && self.unset.is_empty() {
            return Err(CommandError::usage(
                "there is nothing to set",
                "name the record, by its id, its key or --where, and then add FIELD=VALUE or --unset FIELD",
            ));
        }
        let names = Naming::of(&self.db, &kind, None).names(self.id.as_slice())?;
        let fields = args::fields(&self.db, &self.fields, &self.unset)?;
        let editing = self.writing.open(&self.db, &names)?;
        let mut editor = editing.editor()?;
        for id in self.choice.find(&*editor, &self.db, &names)? {
            editor.push(Edit::Patch(id, fields.clone()))?;
        }
        let edited = editor.finish()?;
        editing::finish(editing, &edited.change, |tally| tally.to_string())
    }
}
