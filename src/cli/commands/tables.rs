use std::path::PathBuf;

use crate::cli::args::TextOrJson;
use crate::cli::out::Out;
use crate::cli::render::json::Object;
use crate::cli::render::table::Table;
use crate::cli::source::Revision;
use crate::cli::{CommandError, Exit, Outcome, message, tables};
use crate::support::parallel;

/// List the tables in a folder, with their record counts
#[derive(clap::Args)]
#[command(after_long_help = "Example:\n  git tsdb tables data --rev main")]
pub struct Args {
    /// The folder; those below it count too
    #[arg(default_value = ".")]
    folder: PathBuf,
    /// `jsonl` has one line for each table
    #[arg(long, default_value = "text")]
    format: TextOrJson,
    #[command(flatten)]
    revision: Revision,
}

impl Args {
    pub fn run(self) -> Outcome {
        let paths = self.revision.tables(&self.folder)?;
        let counts = parallel::map(&paths, |path| {
            Ok::<_, CommandError>(self.revision.open(path)?.snapshot()?.count())
        });
        let (mut out, mut exit, mut rows) = (Out::paged(), Exit::Success, Vec::new());
        for (path, count) in paths.iter().zip(counts) {
            match count {
                Ok(count) => rows.push((tables::name_of(&self.folder, path), path, count)),
                Err(failure) => exit = failure.report(),
            }
        }
        if self.format == TextOrJson::Jsonl {
            for (name, path, count) in rows {
                Object::new(&mut out)
                    .string("table", name)?
                    .path(path)?
                    .number("records", count)?
                    .end_line()?;
            }
        } else if !rows.is_empty() {
            let mut table = Table::new(&mut out, ["table".into(), "records".into()]);
            rows.into_iter().try_for_each(|(name, _, count)| {
                table.push([name, count.to_string()].map(|cell| cell.into_bytes().into()))
            })?;
            table.finish()?;
        }
        if paths.is_empty() {
            message::hint("there is no table here; `git tsdb import users.dov users.csv` makes one");
        }
        out.finish().map(|_| exit)
    }
}
