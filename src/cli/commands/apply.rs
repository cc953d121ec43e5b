//! `git tsdb apply`: applies an action file, whole or not at all.

use std::path::{Path, PathBuf};

use crate::cli::out::Out;
use crate::cli::render::changes;
use crate::cli::terminal::Like;
use crate::cli::writing::{self, Queue};
use crate::cli::{CommandError, Exit, Outcome, args, message, progress};
use crate::diff::{self, Tally};
use crate::store::{self, Batch, Snapshot};
use crate::table::Table;

/// Apply an action file, whole or not at all
#[derive(clap::Args)]
#[command(
    after_long_help = "Example:\n  printf '~NGk26cHcv001\\tage=31\\n-NGk26cHdn002\\n' | git tsdb apply users.dov"
)]
pub struct Args {
    /// The table; it is created if missing
    db: PathBuf,
    /// Lines that add (+), delete (-), patch (~) or replace (!) a record
    #[arg(default_value = "-")]
    actions: PathBuf,
    /// Print the changes and write nothing
    #[arg(long)]
    dry_run: bool,
    #[command(flatten)]
    queue: Queue,
}

impl Args {
    pub(super) fn run(self) -> Outcome {
        writing::refuse_wrong_target(&self.db)?;
        if self.dry_run {
            self.preview()
        } else {
            apply(&self.db, &self.actions, self.queue)
        }
    }

    fn preview(&self) -> Outcome {
        let batch = read(&self.actions)?;
        let table = Table::open_if_there(&self.db)?;
        let before = match &table {
            Some(table) => table.snapshot()?.clone(),
            None => Snapshot::default(),
        };
        let after = batch.applied_to(&before, &writing::observe)?;
        batch.enforce(Table::schema(&self.db, None)?.as_ref(), &before, &after, || {
            Ok(after.clone())
        })?;
        let mut out = Out::paged_like(Like::Diff);
        changes::between(&mut out, &before, &after, &[])?;
        let exit = out.finish()?;
        message::note(format!(
            "Dry run: {}; nothing was written.",
            Tally::of(diff::changes(&before, &after))
        ));
        Ok(exit)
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
