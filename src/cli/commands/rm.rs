//! `git tsdb rm`: deletes records, all of them or none.

use std::path::PathBuf;

use crate::cli::lookup::Where;
use crate::cli::writing::Queue;
use crate::cli::{Exit, Outcome, args};
use crate::model::Id;
use crate::model::action::Op;
use crate::store::{self, Batch, BatchBuilder};
use crate::support::show;
use crate::table::Table;

/// Delete records
#[derive(clap::Args)]
#[command(after_long_help = "Examples:
  git tsdb rm users.dov --where email=ada@example.org
  git tsdb rm users.dov $(git tsdb query users.dov status=closed)")]
pub struct Args {
    /// The table
    db: PathBuf,
    /// The records. If one is missing, none is deleted
    #[arg(
        required_unless_present = "conditions",
        conflicts_with = "conditions",
        value_name = "ID"
    )]
    ids: Vec<String>,
    #[command(flatten)]
    record: Where,
    #[command(flatten)]
    queue: Queue,
}

impl Args {
    pub(super) fn run(self) -> Outcome {
        Table::require_dotsv(&self.db)?;
        if self.record.is_given() {
            let (writer, id) = self.queue.begin_where(&self.db, &self.record)?;
            writer.apply(&self.deletions(&[id])?)?;
        } else {
            self.queue
                .change(&self.db, &self.deletions(&args::sorted_ids(&self.ids)?)?)?;
        }
        Ok(Exit::Success)
    }

    fn deletions(&self, ids: &[Id]) -> Result<Batch, store::Error> {
        let mut batch = BatchBuilder::new(show::path(&self.db));
        for &id in ids {
            batch.push(Op::Delete, id, [])?;
        }
        batch.finish()
    }
}
