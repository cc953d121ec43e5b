//! `git tsdb filter`: finds records by comparing their fields.

use crate::cli::Outcome;
use crate::cli::search::Search;
use crate::search::Language;

/// Find records by comparing their fields
#[derive(clap::Args)]
#[command(after_long_help = "Operators:
  has nohas                the key is there; is not
  eq ne lt le gt ge        compare as bytes
  pre suf sub              starts with, ends with, contains
  neq nne nlt nle ngt nge  compare as numbers (neq is numeric equal)
  and … end, or … end      blocks, which nest

Examples:
  git tsdb filter users.dov 'nge age 30' 'eq role admin' --sort age --fields name,age
  git tsdb filter users.dov 'eq \"first name\" Ada' --format table")]
pub struct Args {
    /// The table
    db: String,
    /// One argument such as 'nge age 30', or a .ftv file. With none, every record matches
    #[arg(value_name = "PREDICATE")]
    predicates: Vec<String>,
    #[command(flatten)]
    search: Search,
}

impl Args {
    pub(super) fn run(self) -> Outcome {
        self.search.run(Language::Filter, self.db, self.predicates)
    }
}
