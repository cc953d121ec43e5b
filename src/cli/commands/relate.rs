//! `git tsdb relate`: writes the index files for `query`. The table itself is only read.

use std::path::{Path, PathBuf};

use crate::cli::{Exit, Outcome, table_names};
use crate::search;
use crate::search::Family;
use crate::table::{Table, ensure_safe_to_write};

/// Write the .rtv index files, which speed up `query`
#[derive(clap::Args)]
#[command(after_long_help = "They are used until the table changes.\n\nExample:\n  git tsdb relate users.dov")]
pub struct Args {
    /// The table; it is not changed
    #[arg(value_parser = table_names::parser())]
    db: PathBuf,
}

impl Args {
    pub(super) fn run(self) -> Outcome {
        refresh(&self.db, Family::Relate)
    }
}

/// Writes one family of index files, unless they are current.
pub(super) fn refresh(path: &Path, family: Family) -> Outcome {
    ensure_safe_to_write(path)?;
    search::refresh(&Table::open_file(path)?, path, family)?;
    Ok(Exit::Success)
}
