//! `git tsdb describe`: shows a schema, or infers one. It never overwrites one.

use std::io::Write;
use std::path::PathBuf;

use crate::cli::out::Out;
use crate::cli::source::Revision;
use crate::cli::{CommandError, Exit, Outcome, message, table_names};
use crate::exchange::infer;
use crate::schema;
use crate::store::Replacement;
use crate::support::{FileContext, show};
use crate::table::ensure_safe_to_write;

/// Show a table's schema, or infer one from its records
#[derive(clap::Args)]
#[command(after_long_help = r#"A schema is optional. For users.dov it is users.schema.toml:

  closed = false             # true: no fields but these
  columns = ["email"]        # shown first, in this order
  unique = ["team", "seat"]  # no two records share both
  merge = "latest:updated"   # for every field that names no policy
  [fields.email]
  type = "string"            # number, integer, boolean, timestamp, date, datetime, array, bytes
  required = true
  unique = true
  pattern = '^[^@]+@[^@]+$'
  [fields.status]
  values = ["active", "closed"]
  merge = "max"              # min, text, whole, latest:<key>
  [fields.seat]
  minimum = 1                # or a date, such as 2026-03-29
  maximum = 40
  [fields.team]
  references = "teams.dov"   # or "teams.dov#code"

Example:
  git tsdb describe users.dov --write"#)]
pub struct Args {
    /// The table
    #[arg(value_parser = table_names::parser())]
    db: PathBuf,
    /// Save the inferred schema beside the table
    #[arg(long, conflicts_with = "rev")]
    write: bool,
    #[command(flatten)]
    revision: Revision,
}

impl Args {
    pub(super) fn run(self) -> Outcome {
        let table = self.revision.open(&self.db)?;
        let path = schema::path_of(&self.db);
        let name = show::path(&path);
        if let Some(written) = self.revision.schema(&self.db)? {
            if self.write {
                return Err(CommandError::new(
                    format!("{name} exists already"),
                    "edit it, or remove it to infer a new one",
                ));
            }
            return print(&written.text);
        }
        let inferred = infer::schema(table.snapshot()?).spilling()?;
        if !self.write {
            let exit = print(&inferred)?;
            message::hint(format!("this is inferred from the records; --write saves it as {name}"));
            return Ok(exit);
        }
        ensure_safe_to_write(&path)?;
        Replacement::create(&path, inferred.as_bytes())?;
        message::note(format!("Wrote {name}."));
        message::hint("edit it as you like, and commit it with the table");
        Ok(Exit::Success)
    }
}

fn print(schema: &str) -> Outcome {
    let mut out = Out::new();
    out.write_all(schema.replace("\r\n", "\n").as_bytes())?;
    out.finish()
}
