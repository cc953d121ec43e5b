//! The arguments of `git tsdb import`, with their help.

use std::path::PathBuf;

use super::reading::Reading;
use crate::cli::editing::Writing;
use crate::cli::{args, table_names};
use crate::exchange::any_file::ImportFormat;

/// Add and update records from CSV, TSV, JSON, JSON Lines, a workbook, Parquet or a csvs dataset
#[derive(clap::Args)]
#[command(
    after_long_help = "A row with a _uuid keeps that id. Otherwise the table's key or --key matches it to a record, or it is new.
A column that the file lacks leaves that field alone, and an empty cell removes it.

Examples:
  git tsdb import users.dov users.csv --key email --schema
  git tsdb import users.dov march.xlsx --key email --prune --dry-run
  git tsdb import stock.csv edited.csv --against main~3
  git tsdb import data/ users.csv.gz teams.parquet"
)]
pub struct Args {
    /// The table, which is created if missing; or a folder (a name with no extension), for a table from each file
    #[arg(value_parser = table_names::parser(), value_name = "DB|FOLDER")]
    pub(super) target: PathBuf,
    /// The files, a csvs folder, or - for stdin
    #[arg(required = true, value_name = "FILE")]
    pub(super) files: Vec<PathBuf>,
    /// Match rows to records by this column; repeat it for a key of several
    #[arg(long = "key", value_name = "COLUMN")]
    pub(super) keys: Vec<String>,
    /// Delete the records that the file lacks
    #[arg(long)]
    pub(super) prune: bool,
    /// Also write the schema that the file implies: the order of its columns, their types, and the key
    #[arg(long)]
    pub(super) schema: bool,
    /// The commit that the file was exported from. Only what the file has changed since is applied
    #[arg(long, value_name = "COMMIT")]
    pub(super) against: Option<String>,
    /// What the file is [default: by its extension, or else its first bytes]
    #[arg(long)]
    pub(super) format: Option<ImportFormat>,
    /// The first letter of new ids
    #[arg(long, default_value = "N", value_parser = args::class)]
    pub(super) class: char,
    /// The collection of a csvs dataset
    #[arg(long, value_name = "COLLECTION")]
    pub(super) base: Option<String>,
    #[command(flatten)]
    pub(super) writing: Writing,
    #[command(flatten)]
    pub(super) reading: Reading,
}
