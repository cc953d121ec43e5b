//! `git tsdb rm`: deletes records, all of them or none.

use std::path::PathBuf;

use crate::cli::editing::{Choice, Writing};
use crate::cli::naming::Naming;
use crate::cli::{Outcome, editing, table_names};
use crate::model::Edit;
use crate::table::Table;

/// Delete records
#[derive(clap::Args)]
#[command(after_long_help = "Examples:
  git tsdb rm users.dov --where email=ada@example.org
  git tsdb rm users.dov --where status=closed --all
  git tsdb rm stock.csv P-17 P-18")]
pub struct Args {
    /// The table
    #[arg(value_parser = table_names::parser())]
    db: PathBuf,
    /// The ids or keys of the records. If one is missing, none is deleted
    #[arg(
        required_unless_present = "conditions",
        conflicts_with = "conditions",
        value_name = "ID"
    )]
    ids: Vec<String>,
    #[command(flatten)]
    choice: Choice,
    #[command(flatten)]
    writing: Writing,
}

impl Args {
    pub(super) fn run(self) -> Outcome {
        let names = Naming::of(&self.db, &Table::kind_of(&self.db, None)?, None).sorted_names(&self.ids)?;
        let editing = self.writing.open(&self.db, &names)?;
        let mut editor = editing.editor()?;
        for id in self.choice.find(&*editor, &self.db, &names)? {
            editor.push(Edit::Delete(id))?;
        }
        let edited = editor.finish()?;
        editing::finish(editing, &edited.change, |tally| tally.to_string())
    }
}
