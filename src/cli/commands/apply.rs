use std::path::{Path, PathBuf};

use crate::cli::out::Out;
use crate::cli::render::changes;
use crate::cli::writing::{self, Queue};
use crate::cli::{CommandError, Exit, Outcome, args, message, progress};
use crate::diff::{self, Tally};
use crate::store::{self, Batch, Database, Snapshot};

/// Apply an action file, whole or not at all
#[derive(clap::Args)]
#[command(
    after_long_help = "Example:\n  printf '~NGk26cHcv001\\tage=31\\n-NGk26cHdn002\\n' | git tsdb apply users.dov"
)]
pub struct Args {
    /// The database; it is created if missing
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
    pub fn run(self) -> Outcome {
        if !self.dry_run {
            return apply(&self.db, &self.actions, self.queue);
        }
        let batch = read(&self.actions)?;
        let database = Database::open_if_there(&self.db)?;
        let before = database
            .as_ref()
            .map_or_else(|| Ok(Snapshot::default()), |database| database.snapshot().cloned())?;
        let after = batch.applied_to(&before, &writing::observe)?;
        batch.enforce(store::rules::schema_of(&self.db)?.as_ref(), &before, &after, || {
            Ok(after.clone())
        })?;
        let mut out = progress::hidden(Out::paged);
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
    let size = actions
        .metadata()
        .ok()
        .filter(|meta| meta.is_file())
        .map(|meta| meta.len());
    Ok(Batch::read(&name, progress::reading(input, size))?)
}

pub fn apply(database: &Path, actions: &Path, queue: Queue) -> Outcome {
    let batch = read(actions)?;
    store::apply(database, &batch, &queue.settings(database)?)?;
    progress::clear();
    Ok(Exit::Success)
}
