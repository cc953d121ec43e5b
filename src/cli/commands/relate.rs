use std::path::{Path, PathBuf};

use crate::cli::{Exit, Outcome};
use crate::search::{self, Family};
use crate::store::Database;

/// Write the .rtv index files, which speed up `query`
#[derive(clap::Args)]
#[command(after_long_help = "They are used until the database changes.\n\nExample:\n  git tsdb relate users.dov")]
pub struct Args {
    /// The database; it is not changed
    db: PathBuf,
}

impl Args {
    pub fn run(self) -> Outcome {
        refresh(&self.db, Family::Relate)
    }
}

pub fn refresh(path: &Path, family: Family) -> Outcome {
    crate::repo::ensure_safe_to_write(path)?;
    search::refresh(&Database::open(path)?, path, family)?;
    Ok(Exit::Success)
}
