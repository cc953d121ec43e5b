use std::path::PathBuf;

use crate::cli::writing::Queue;
use crate::cli::{Exit, Outcome, args};
use crate::format::Key;
use crate::format::action::Op;
use crate::store::BatchBuilder;
use crate::support::text;

/// Change or remove fields of a record
#[derive(clap::Args)]
#[command(after_long_help = "Example:\n  git tsdb set users.dov NGk26cHcv001 city=Kyoto --unset phone")]
pub struct Args {
    /// The database
    db: PathBuf,
    /// The record
    id: String,
    /// Literal text, with no escapes. A repeated key makes an array
    #[arg(required_unless_present = "unset", value_name = "KEY=VALUE")]
    fields: Vec<String>,
    /// Remove this field
    #[arg(long, value_name = "KEY", value_parser = args::key)]
    unset: Vec<Key<'static>>,
    #[command(flatten)]
    queue: Queue,
}

impl Args {
    pub fn run(self) -> Outcome {
        let mut batch = BatchBuilder::new(text::path(&self.db));
        batch.push(
            Op::Patch,
            args::id(&self.id)?,
            args::fields(&self.db, &self.fields, &self.unset)?,
        )?;
        self.queue.change(&self.db, &batch.finish()?).map(|()| Exit::Success)
    }
}
