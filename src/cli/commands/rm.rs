use std::path::PathBuf;

use crate::cli::writing::Queue;
use crate::cli::{Exit, Outcome, args};
use crate::format::action::Op;
use crate::store::BatchBuilder;
use crate::support::text;

/// Delete records
#[derive(clap::Args)]
#[command(after_long_help = "Example:\n  git tsdb rm users.dov $(git tsdb query users.dov status=closed)")]
pub struct Args {
    /// The database
    db: PathBuf,
    /// The records. If one is missing, none is deleted
    #[arg(required = true, value_name = "ID")]
    ids: Vec<String>,
    #[command(flatten)]
    queue: Queue,
}

impl Args {
    pub fn run(self) -> Outcome {
        let mut batch = BatchBuilder::new(text::path(&self.db));
        args::sorted_ids(&self.ids)?
            .into_iter()
            .try_for_each(|id| batch.push(Op::Delete, id, []))?;
        self.queue.change(&self.db, &batch.finish()?).map(|()| Exit::Success)
    }
}
