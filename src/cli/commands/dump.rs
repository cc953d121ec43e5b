use std::io::Write;
use std::path::{Path, PathBuf};

use crate::cli::destination::Destination;
use crate::cli::source::{Revision, Source};
use crate::cli::{CommandError, Outcome, message, tables};
use crate::exchange::dump::{Envelope, write_table};
use crate::exchange::{self, DataError};
use crate::repo::Repo;
use crate::schema::Schema;
use crate::store::{Loaded, rules};
use crate::support::bytes::Spool;
use crate::support::{FileContext, parallel, text};

/// Write the schema and the records of a table, or of a folder of tables, as JSON
#[derive(clap::Args)]
#[command(after_long_help = "`git tsdb load` restores it.\n\nExample:\n  git tsdb dump data -o backup.json")]
pub struct Args {
    /// A database, or a folder
    #[arg(value_name = "DB|FOLDER")]
    path: PathBuf,
    #[command(flatten)]
    destination: Destination,
    #[command(flatten)]
    revision: Revision,
}

impl Args {
    pub fn run(self) -> Outcome {
        // Each holds up to a few MiB before it moves to disk.
        const AT_ONCE: usize = 16;
        let is_folder = self.revision.is_folder(&self.path);
        let envelope = if is_folder {
            Envelope::Folder
        } else {
            Envelope::OneTable
        };
        let paths = if is_folder {
            self.revision.tables(&self.path)?
        } else {
            vec![self.path.clone()]
        };
        if paths.is_empty() {
            return Err(CommandError::new(
                format!("there is no table in {}", text::path(&self.path)),
                "`git tsdb tables` lists them",
            ));
        }
        parallel::map(&paths, |path| self.check(path))
            .into_iter()
            .collect::<Result<(), _>>()?;
        self.destination.write(&paths, |mut out| {
            out.write_all(envelope.opening().as_bytes())?;
            if !is_folder {
                self.write(&mut out, envelope, &paths[0])?;
            }
            for (group, paths) in paths.chunks(AT_ONCE).enumerate().filter(|_| is_folder) {
                let texts = parallel::map(paths, |path| {
                    let mut text = Spool::default();
                    self.write(&mut text, envelope, path)
                        .and_then(|()| Ok(text.finish().spilling()?))
                });
                for (index, text) in texts.into_iter().enumerate() {
                    out.write_all(if group + index > 0 { envelope.separator() } else { "" }.as_bytes())?;
                    out.write_all(&text?)?;
                }
            }
            Ok(out.write_all(envelope.closing().as_bytes())?)
        })
    }

    fn open(&self, path: &Path) -> Result<(Source, Option<Schema>), CommandError> {
        Ok((self.revision.open(path)?, self.revision.schema(path)?))
    }

    /// Refuses, before anything is written, what `load` could not restore.
    fn check(&self, path: &Path) -> Result<(), CommandError> {
        let ((source, schema), name) = (self.open(path)?, text::path(path));
        let is_unfinished = match (&source, &self.revision.rev) {
            (Source::File(database, _), _) => database.load()?.is_unfinished,
            (_, Some(revision)) => Loaded::parse(&name, &Repo::current()?.bytes_at(revision, path)?)?.is_unfinished,
            _ => false,
        };
        if is_unfinished {
            return Err(exchange::Error::at(&name, 0, DataError::Unfinished).into());
        }
        let records = source.snapshot()?;
        exchange::refuse_reserved_key(&name, records)?;
        if let Some(violation) = schema
            .map(|schema| rules::violations(&schema, records, 1))
            .transpose()?
            .into_iter()
            .flatten()
            .next()
        {
            return Err(CommandError::new(
                format!("{name}: {violation}"),
                "mend it first; `git tsdb check` lists every fault",
            ));
        }
        if !records.header.is_empty()
            || !records.footer.is_empty()
            || records.records().any(|record| !record.comments().is_empty())
        {
            message::warning(format!("{name} has comments, and a dump can't carry them"));
        }
        Ok(())
    }

    fn write(&self, out: &mut impl Write, envelope: Envelope, path: &Path) -> Result<(), CommandError> {
        let (source, schema) = self.open(path)?;
        let name = if envelope == Envelope::Folder {
            tables::name_of(&self.path, path)
        } else {
            tables::stem_of(path)
        };
        // References name the file, so the less usual extension must survive.
        let name = if path.extension().is_some_and(|end| end == "dotsv") {
            name + ".dotsv"
        } else {
            name
        };
        write_table(out, envelope, &name, source.snapshot()?, schema.as_ref())?;
        Ok(source.confirm()?)
    }
}
