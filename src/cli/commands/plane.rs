//! `git tsdb plane`: writes the index files for `filter`. The table itself is only read.

use std::path::PathBuf;

use crate::cli::{Outcome, table_names};
use crate::search::Family;

/// Write the .ptv index files, which speed up `filter`
#[derive(clap::Args)]
#[command(after_long_help = "They are used until the table changes.\n\nExample:\n  git tsdb plane users.dov")]
pub struct Args {
    /// The table; it is not changed
    #[arg(value_parser = table_names::parser())]
    db: PathBuf,
}

impl Args {
    pub(super) fn run(self) -> Outcome {
        super::relate::refresh(&self.db, Family::Plane)
    }
}
