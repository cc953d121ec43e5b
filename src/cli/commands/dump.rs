//! `git tsdb dump`: writes tables with their schemas as JSON. It writes nothing that `load` could not restore.

use std::io::Write;
use std::path::{Path, PathBuf};

use crate::cli::destination::Destination;
use crate::cli::source::Revision;
use crate::cli::{CommandError, Outcome, message, table_names};
use crate::exchange::dump::{Envelope, write_table};
use crate::exchange::{self, DataError};
use crate::store::{Snapshot, rules};
use crate::support::bytes::{Bytes, Spool};
use crate::support::{FileContext, parallel, show};

/// Write the schema and the records of a table, or of a folder of tables, as JSON
#[derive(clap::Args)]
#[command(after_long_help = "`git tsdb load` restores it.\n\nExample:\n  git tsdb dump data -o backup.json")]
pub struct Args {
    /// A table, or a folder
    #[arg(value_name = "DB|FOLDER")]
    path: PathBuf,
    #[command(flatten)]
    destination: Destination,
    #[command(flatten)]
    revision: Revision,
}

impl Args {
    pub(super) fn run(self) -> Outcome {
        let is_folder = self.revision.is_folder(&self.path);
        let paths = self.revision.dotsv_tables(&self.path, "a dump")?;
        if paths.is_empty() {
            let message = format!("there is no table in {}", show::path(&self.path));
            return Err(CommandError::new(message, "`git tsdb tables` lists them"));
        }
        for checked in parallel::map(&paths, |path| self.check(path)) {
            checked?;
        }
        let envelope = if is_folder {
            Envelope::Folder
        } else {
            Envelope::OneTable
        };
        self.destination.write(&paths, |mut out| {
            out.write_all(envelope.opening().as_bytes())?;
            match envelope {
                Envelope::Folder => self.write_all(out, &paths)?,
                Envelope::OneTable => self.write(&mut out, envelope, &self.path)?,
            }
            Ok(out.write_all(envelope.closing().as_bytes())?)
        })
    }

    /// Refuses, before anything is written, what `load` could not restore.
    fn check(&self, path: &Path) -> Result<(), CommandError> {
        let name = show::path(path);
        let table = self.revision.open(path)?;
        let schema = self.revision.schema(path)?;
        if table.content()?.pending()?.is_unfinished {
            return Err(exchange::Error::at(&name, 0, DataError::Unfinished).into());
        }
        let records = table.snapshot()?;
        exchange::refuse_reserved_key(&name, records)?;
        if let Some(schema) = schema
            && let Some(violation) = rules::violations(&schema, records, 1)?.first()
        {
            let hint = format!(
                "fix it first; `git tsdb check {}` lists every error",
                show::shell_path(path)
            );
            return Err(CommandError::new(format!("{name}: {violation}"), hint));
        }
        if has_comments(records) {
            message::warning(format!("{name} has comments, and a dump can't carry them"));
        }
        Ok(())
    }

    /// The tables are rendered side by side, a few at a time, because each holds some MiB before it moves to disk.
    fn write_all(&self, out: &mut dyn Write, paths: &[PathBuf]) -> Result<(), CommandError> {
        const AT_ONCE: usize = 16;
        let mut separator = "";
        for group in paths.chunks(AT_ONCE) {
            for text in parallel::map(group, |path| self.render(path)) {
                out.write_all(separator.as_bytes())?;
                out.write_all(&text?)?;
                separator = Envelope::Folder.separator();
            }
        }
        Ok(())
    }

    fn render(&self, path: &Path) -> Result<Bytes, CommandError> {
        let mut text = Spool::default();
        self.write(&mut text, Envelope::Folder, path)?;
        Ok(text.finish().spilling()?)
    }

    fn write(&self, out: &mut impl Write, envelope: Envelope, path: &Path) -> Result<(), CommandError> {
        let table = self.revision.open(path)?;
        let schema = self.revision.schema(path)?;
        let mut name = match envelope {
            Envelope::Folder => table_names::name_of(&self.path, path),
            Envelope::OneTable => table_names::stem_of(path),
        };
        // References name the file, so the less usual extension must survive.
        if path.extension().is_some_and(|end| end == "dotsv") {
            name.push_str(".dotsv");
        }
        write_table(out, envelope, &name, table.snapshot()?, schema.as_ref())?;
        Ok(table.confirm()?)
    }
}

fn has_comments(table: &Snapshot) -> bool {
    !table.header.is_empty() || !table.footer.is_empty() || table.records().any(|record| !record.comments().is_empty())
}
