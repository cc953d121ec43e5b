//! `git tsdb sql`: opens the tables that a statement names, and prints its rows or writes its changes.

mod alter;
mod changes;
mod names;
mod print;
mod prompt;
mod runner;

use std::io::IsTerminal;
use std::path::Path;
use std::sync::Arc;

use self::print::ResultFormat;
use self::runner::Runner;
use crate::cli::editing::Writing;
use crate::cli::source::Revision;
use crate::cli::{CommandError, Exit, Outcome, args};
use crate::model::{FormatError, LocatedError};
use crate::sql::statements_of;
use crate::support::bytes::Bytes;
use crate::text::encoding;
use crate::{sql, store};

/// Ask or change the tables below this folder in SQL
#[derive(clap::Args)]
#[command(
    after_long_help = r#"A table is named by its stem or its path, and "users@main~3" is that table in a commit.
Columns are _uuid and the keys, or in a plain table, those of the file. Arrays are JSON, for json_each.
tsdb_diff('users', 'v1', 'main') and tsdb_log('users') have a row for each field that changed.

Examples:
  git tsdb sql 'select city, count(*) from users group by city'
  git tsdb sql 'select u.name, t.name from users u join teams t on u.team = t._uuid'
  git tsdb sql "select author, old, new from tsdb_log('users') where field = 'city'"
  git tsdb sql --write 'update users set age = age + 1' --dry-run
  git tsdb sql --write 'delete from users where name = :name' --param "name=O'Neil"
  git tsdb sql --write 'alter table users rename column city to town'"#
)]
pub struct Args {
    /// A statement in SQLite's dialect, or several that are one transaction [default: a prompt, or the statements on stdin]
    #[arg(allow_hyphen_values = true)]
    statement: Option<String>,
    /// What to print
    #[arg(long, default_value = "table")]
    format: ResultFormat,
    /// Allow INSERT, UPDATE, DELETE and ALTER TABLE
    #[arg(long)]
    write: bool,
    /// Give :NAME a value, which counts as a string in quotes
    #[arg(long = "param", value_name = "NAME=VALUE", value_parser = parameter)]
    parameters: Vec<(String, String)>,

    #[command(flatten)]
    revision: Revision,
    #[command(flatten)]
    writing: Writing,
}

impl Args {
    pub(super) fn run(self) -> Outcome {
        let mut runner = Runner::new(&self);
        match &self.statement {
            Some(text) => runner.run_together(&statements_of(text))?,
            None if self.is_at_prompt() => prompt::run(&self.revision, &mut runner)?,
            None => runner.run_script(&statements_of(text_of(&read_piped()?)?))?,
        }
        Ok(Exit::Success)
    }

    fn is_at_prompt(&self) -> bool {
        self.statement.is_none() && std::io::stdin().is_terminal()
    }
}

/// All that comes from the standard input, in UTF-8.
fn read_piped() -> Result<Arc<Bytes>, CommandError> {
    let (name, input) = args::open_input(Path::new("-"))?;
    match store::read_stream(&name, input, b";") {
        Err(store::Error::Invalid(_)) => Err(sql::Error::TooLong.into()),
        read => Ok(store::decode(&Arc::new(read?))?),
    }
}

fn text_of(piped: &[u8]) -> Result<&str, CommandError> {
    let bytes = &piped[encoding::bom_len(piped)..];
    let text = std::str::from_utf8(bytes);
    Ok(text.map_err(|error| LocatedError::at("stdin", bytes, error.valid_up_to(), FormatError::NotUtf8))?)
}

/// The value of `--param`.
fn parameter(typed: &str) -> Result<(String, String), &'static str> {
    match typed.strip_prefix(':').unwrap_or(typed).split_once('=') {
        Some((name, value)) if !name.is_empty() => Ok((name.into(), value.into())),
        _ => Err("a parameter is given as name=value"),
    }
}
