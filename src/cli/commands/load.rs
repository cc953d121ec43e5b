//! `git tsdb load`: creates the tables of a dump, all of them or none.

use std::io::Write;
use std::path::PathBuf;

use crate::cli::out::Out;
use crate::cli::writing::Queue;
use crate::cli::{CommandError, Outcome, args, message};
use crate::exchange::dump;
use crate::exchange::dump::DumpedTable;
use crate::git::Repo;
use crate::model::Stamp;
use crate::store::{Creation, GitWait};
use crate::support::os::Charset;
use crate::support::show::counted;
use crate::support::{parallel, show};
use crate::table::ensure_safe_to_write;
use crate::table::writing::write_settings;
use crate::{schema, store};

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
    pub(super) fn run(self) -> Outcome {
        if self.folder.exists() && !crate::store::is_folder(&self.folder) {
            return Err(CommandError::usage(
                format!("{} is not a folder", show::path(&self.folder)),
                "the dump names its tables; name the folder for them",
            ));
        }
        let settings = Queue::default().settings(&self.folder.join("table"))?;
        let (name, source) = args::read_input(&self.file, args::JSON_ENDS)?;
        let text = store::decode(&source)?;
        // The names must be seen to be free while git is idle, and after an earlier load that was killed has been finished.
        let mut git = GitWait::new(&self.folder, &settings);
        git.until_idle()?;
        store::finish_interrupted_above(&self.folder.join("table"))?;
        let tables = dump::tables_in(&name, &text, &self.folder)?;
        let encodings = self.check_places(&tables)?;
        let creation = if self.dry_run {
            None
        } else {
            Some(Creation::begin(&self.folder)?)
        };
        let work = tables.into_iter().zip(&encodings);
        let summaries = parallel::map(work, |(table, encoding)| {
            prepare(&table, encoding.as_ref(), creation.as_ref())
        });
        let summaries = summaries.into_iter().collect::<Result<Vec<_>, _>>()?;
        if let Some(creation) = creation {
            git.until_idle()?;
            creation.finish()?;
        }
        let mut out = Out::new();
        for summary in &summaries {
            writeln!(out, "{summary}")?;
        }
        let exit = out.finish()?;
        let count = counted(summaries.len(), "table");
        message::note(if self.dry_run {
            format!("Dry run: {count}; nothing was written.")
        } else {
            format!("Loaded {count}.")
        });
        Ok(exit)
    }

    /// Refuses a table whose place is not free or not safe, and gives each one's `working-tree-encoding`.
    fn check_places(&self, tables: &[DumpedTable]) -> Result<Vec<Option<Charset>>, CommandError> {
        let repo = Repo::containing(&self.folder)?;
        let mut encodings = Vec::new();
        for table in tables {
            ensure_safe_to_write(&table.path)?;
            let Some(repo) = &repo else {
                encodings.push(None);
                continue;
            };
            // A dump may bring back a table that was deleted, but not one that a sparse checkout only hides.
            if repo.sparse_blob(&table.path)?.is_some() {
                store::refuse_tracked(&table.path, &write_settings(repo, &table.path)?)?;
            }
            encodings.push(repo.encoding_of(&table.path)?);
        }
        Ok(encodings)
    }
}

/// Checks one table, adds its files to `creation` unless this is a dry run, and gives its line of the output.
fn prepare(
    table: &DumpedTable,
    encoding: Option<&Charset>,
    creation: Option<&Creation>,
) -> Result<String, CommandError> {
    let mut records = table.records()?;
    records.stamp = Some(Stamp::now());
    if let Some(creation) = creation {
        creation.prepare(&table.path, |out| {
            store::write_encoded(out, encoding, |out| records.write_to(out))
        })?;
        if let Some(schema) = &table.schema {
            creation.prepare(&schema::path_of(&table.path), |out| {
                out.write_all(schema.text.as_bytes())
            })?;
        }
    }
    Ok(format!(
        "{}: {}",
        show::path(&table.path),
        counted(records.count(), "record")
    ))
}
