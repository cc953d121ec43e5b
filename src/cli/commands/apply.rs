//! `git tsdb apply`: applies an action file, whole or not at all.

use std::path::{Path, PathBuf};

use crate::cli::editing::Writing;
use crate::cli::writing::Queue;
use crate::cli::{CommandError, Exit, Outcome, args, editing, progress, table_names};
use crate::store;
use crate::store::{Batch, Prepared};
use crate::table::Table;

/// Apply an action file, whole or not at all
#[derive(clap::Args)]
#[command(
    after_long_help = "Example:\n  printf '~NGk26cHcv001\\tage=31\\n-NGk26cHdn002\\n' | git tsdb apply users.dov"
)]
pub struct Args {
    /// The table; it is created if missing
    #[arg(value_parser = table_names::parser())]
    db: PathBuf,
    /// Lines that add (+), delete (-), patch (~) or replace (!) a record
    #[arg(default_value = "-")]
    actions: PathBuf,
    #[command(flatten)]
    writing: Writing,
}

impl Args {
    pub(super) fn run(self) -> Outcome {
        Table::require_dotsv(&self.db)?;
        if !self.writing.dry_run {
            editing::warn_unless_named_as_table(&self.db)?;
            return apply(&self.db, &self.actions, self.writing.queue);
        }
        let batch = read(&self.actions)?;
        editing::finish(
            self.writing.open_or_create(&self.db)?,
            &Prepared::Actions(batch),
            |tally| tally.to_string(),
        )
    }
}

fn read(actions: &Path) -> Result<Batch, CommandError> {
    let (name, input) = args::open_input(actions)?;
    let size = actions.metadata().map_or(0, |meta| meta.len() as usize);
    Ok(Batch::read(&name, progress::Reading::new(input, size))?)
}

/// Applies the action file at `actions`, which may be `-`, to `table`.
pub fn apply(table: &Path, actions: &Path, queue: Queue) -> Outcome {
    let batch = read(actions)?;
    store::apply(table, &batch, &queue.settings(table)?)?;
    progress::clear();
    Ok(Exit::Success)
}
