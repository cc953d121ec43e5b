use crate::cli::Outcome;
use crate::cli::selection::Search;
use crate::search::Language;

/// Find records by exact keys and values
#[derive(clap::Args)]
#[command(after_long_help = "Examples:
  git tsdb query users.dov city=Tokyo status=active
  git tsdb query users.dov '@absent email' --format table
  git tsdb query admins.qtv users.dov --rev main~3")]
pub struct Args {
    /// The database
    db: String,
    /// key=value, a token (a key or a value), '@present key', '@absent key[=value]', or a .qtv file
    #[arg(required = true, value_name = "CRITERION")]
    criteria: Vec<String>,
    #[command(flatten)]
    search: Search,
}

impl Args {
    pub fn run(self) -> Outcome {
        self.search.run(Language::Query, self.db, self.criteria)
    }
}
