//! The arguments of `git tsdb resolve`, with their help.

use std::path::PathBuf;

use crate::cli::lookup::Where;
use crate::cli::{args, table_names};
use crate::model::Key;

/// Resolve merge conflicts by table, record or field
#[derive(clap::Args)]
#[command(
    after_long_help = "Without a choice, it asks about each field. When the last conflict is gone, it checks the table \
against its schema and stages it. In a rebase, and after `git stash pop` or `git switch --merge`, theirs is your own work.

Examples:
  git tsdb resolve
  git tsdb resolve users.dov NGk26cHcv001 --field city --theirs
  git tsdb resolve users.dov --where name=Alice --set city=Nara
  git tsdb resolve cities.csv Lima --field mayor --ours
  git tsdb resolve cities.csv LIM --both --set code=LIX
  git tsdb resolve users.dov --into people.dov
  git mergetool --tool=tsdb"
)]
#[command(group = clap::ArgGroup::new("choice").args(["ours", "theirs", "base", "set", "into"]))]
pub struct Args {
    /// The table [default: each one that has conflicts]
    #[arg(value_parser = table_names::parser())]
    pub(super) db: Option<PathBuf>,
    /// Only the records with these ids or keys
    #[arg(value_name = "ID")]
    pub(super) ids: Vec<String>,
    #[command(flatten)]
    pub(super) lookup: Where,
    /// Take every conflict that --where matches
    #[arg(long, requires = "conditions")]
    pub(super) all: bool,
    /// Only this field
    #[arg(long = "field", alias = "key", value_name = "FIELD", value_parser = args::key, conflicts_with = "both")]
    pub(super) keys: Vec<Key<'static>>,
    /// Keep our side
    #[arg(long)]
    pub(super) ours: bool,
    /// Keep their side
    #[arg(long)]
    pub(super) theirs: bool,
    /// Go back to the common ancestor
    #[arg(long)]
    pub(super) base: bool,
    /// Give these fields new values
    #[arg(long, num_args = 1.., value_name = "FIELD=VALUE")]
    pub(super) set: Vec<String>,
    /// For an add/add conflict: keep both records, and print the new id or key of theirs. With --set, that names its key
    #[arg(long, conflicts_with_all = ["ours", "theirs", "base", "into"])]
    pub(super) both: bool,
    /// For a table that one side renamed and git took for deleted: merge the other side's changes into this one
    #[arg(long, value_name = "DB", conflicts_with_all = ["ids", "conditions", "keys", "redo"])]
    pub(super) into: Option<PathBuf>,
    /// First merge again by record, from git's index. The present file is kept beside it
    #[arg(long)]
    pub(super) redo: bool,
}
