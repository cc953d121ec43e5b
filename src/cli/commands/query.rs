//! `git tsdb query`: finds records by exact keys and values.

use crate::cli::Outcome;
use crate::cli::search::Search;
use crate::search::Language;

/// List a table, or find records by exact keys and values
#[derive(clap::Args)]
#[command(after_long_help = "Examples:
  git tsdb query users.dov
  git tsdb query users.dov city=Tokyo status=active
  git tsdb query users.dov '@absent email' --format table
  git tsdb query admins.qtv users.dov --rev main~3")]
pub struct Args {
    /// The table
    db: String,
    /// key=value, a token (a key or a value), '@present key', '@absent key[=value]', or a .qtv file.
    /// With none, every record matches
    #[arg(value_name = "CRITERION")]
    criteria: Vec<String>,
    #[command(flatten)]
    search: Search,
}

impl Args {
    pub(super) fn run(self) -> Outcome {
        self.search.run(Language::Query, self.db, self.criteria)
    }
}
