use std::io::Write;
use std::path::PathBuf;

use crate::cli::out::Out;
use crate::cli::writing::Queue;
use crate::cli::{CommandError, Outcome, args, message};
use crate::exchange::dump::{self, DumpedTable};
use crate::format::Stamp;
use crate::schema;
use crate::store::{self, Creation, GitWait};
use crate::support::parallel;
use crate::support::text::{self, counted};

/// Create the tables of a dump: all of them, or none
#[derive(clap::Args)]
#[command(after_long_help = "Example:\n  git tsdb load backup.json restored --dry-run")]
pub struct Args {
    /// A file that `git tsdb dump` wrote, or - for stdin
    file: PathBuf,
    /// Where the tables go; it is created if missing
    folder: PathBuf,
    /// Check everything, list the tables, and write nothing
    #[arg(long)]
    dry_run: bool,
}

impl Args {
    pub fn run(self) -> Outcome {
        if self.folder.exists() && !self.folder.is_dir() {
            return Err(CommandError::usage(
                format!("{} is not a folder", text::path(&self.folder)),
                "the dump names its tables; name the folder for them",
            ));
        }
        let settings = Queue::default().settings(&self.folder.join("table"))?;
        let (name, source) = args::read_input(&self.file, args::JSON_ENDS)?;
        let text = store::decode(&source)?;
        let tables = dump::tables_in(&name, &text, &self.folder)?;
        let creation = if self.dry_run {
            None
        } else {
            Some(Creation::begin(&self.folder)?)
        };
        let prepare = |table: DumpedTable| {
            let mut records = table.records()?;
            records.stamp = Some(Stamp::now());
            if let Some(creation) = &creation {
                creation.prepare(&table.path, |out| records.write_to(out))?;
                if let Some(schema) = &table.schema {
                    creation.prepare(&schema::path_of(&table.path), |out| {
                        out.write_all(schema.text.as_bytes())
                    })?;
                }
            }
            Ok(format!(
                "{}: {}",
                text::path(&table.path),
                counted(records.count(), "record")
            ))
        };
        let lines = parallel::map(tables, prepare)
            .into_iter()
            .collect::<Result<Vec<_>, CommandError>>()?;
        if let Some(creation) = creation {
            GitWait::new(&self.folder, &settings).until_idle()?;
            creation.finish()?;
        }
        let mut out = Out::new();
        lines.iter().try_for_each(|line| writeln!(out, "{line}"))?;
        let (exit, tables) = (out.finish()?, counted(lines.len(), "table"));
        message::note(if self.dry_run {
            format!("Dry run: {tables}; nothing was written.")
        } else {
            format!("Loaded {tables}.")
        });
        Ok(exit)
    }
}
