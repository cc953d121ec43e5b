use std::io::Write;
use std::path::PathBuf;

use crate::cli::out::Out;
use crate::cli::source::Revision;
use crate::cli::{CommandError, Exit, Outcome, message};
use crate::exchange::infer;
use crate::schema;
use crate::store::Replacement;
use crate::support::{FileContext, text};

/// Show a table's schema, or infer one from its records
#[derive(clap::Args)]
#[command(after_long_help = r#"A schema is optional. For users.dov it is users.schema.toml:

  closed = false             # true: no fields but these
  [fields.email]
  type = "string"            # number, integer, boolean, timestamp, date, array, bytes
  required = true
  unique = true
  pattern = '^[^@]+@[^@]+$'
  [fields.status]
  values = ["active", "closed"]
  merge = "latest:updated"   # max, min, text, whole
  [fields.team]
  references = "teams.dov"   # or "teams.dov#code"

Example:
  git tsdb describe users.dov --write"#)]
pub struct Args {
    /// The database
    db: PathBuf,
    /// Save the inferred schema beside the database
    #[arg(long, conflicts_with = "rev")]
    write: bool,
    #[command(flatten)]
    revision: Revision,
}

impl Args {
    pub fn run(self) -> Outcome {
        let (source, path) = (self.revision.open(&self.db)?, schema::path_of(&self.db));
        let written = self.revision.schema(&self.db)?.map(|schema| schema.text);
        if self.write && written.is_some() {
            return Err(CommandError::new(
                format!("{} exists already", text::path(&path)),
                "edit it, or remove it to infer a new one",
            ));
        }
        let is_inferred = written.is_none();
        let schema = written.map_or_else(
            || Ok::<_, CommandError>(infer::schema(source.snapshot()?).spilling()?),
            Ok,
        )?;
        if self.write {
            crate::repo::ensure_safe_to_write(&path)?;
            Replacement::create(&path, schema.as_bytes())?;
            message::note(format!("Wrote {}.", text::path(&path)));
            message::hint("edit it as you like, and commit it with the database");
            return Ok(Exit::Success);
        }
        let mut out = Out::new();
        out.write_all(schema.replace("\r\n", "\n").as_bytes())?;
        let exit = out.finish()?;
        if is_inferred {
            message::hint(format!(
                "this is inferred from the records; --write saves it as {}",
                text::path(&path)
            ));
        }
        Ok(exit)
    }
}
