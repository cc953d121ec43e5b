//! `git tsdb unsplit`, which turns a split table back into one file.

use std::path::PathBuf;

use super::split::change_layout;
use crate::cli::writing::Queue;
use crate::cli::{Exit, Outcome, table_names};
use crate::store::split::Layout;

/// Turn a split table back into one file
#[derive(clap::Args)]
#[command(after_long_help = "If git tracks the table, the file is staged.\n\nExample:\n  git tsdb unsplit users.dov")]
pub struct Args {
    /// The table
    #[arg(value_parser = table_names::parser())]
    db: PathBuf,
    #[command(flatten)]
    queue: Queue,
}

impl Args {
    pub(super) fn run(self) -> Outcome {
        change_layout(self.queue.begin_on_existing(&self.db, &[])?, &self.db, Layout::OneFile)?;
        Ok(Exit::Success)
    }
}
