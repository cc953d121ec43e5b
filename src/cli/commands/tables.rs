//! `git tsdb tables`: lists the tables in a folder. One that can't be read is reported, and the rest are listed.

use std::path::{Path, PathBuf};

use crate::cli::args::TextOrJson;
use crate::cli::out::Out;
use crate::cli::render::grid::Grid;
use crate::cli::render::json::Object;
use crate::cli::source::Revision;
use crate::cli::{CommandError, Exit, Outcome, message, table_names};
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

/// One line of the list.
struct Listed<'a> {
    name: String,
    path: &'a Path,
    records: usize,
}

impl Args {
    pub(super) fn run(self) -> Outcome {
        let paths = self.revision.tables(&self.folder)?;
        let mut exit = Exit::Success;
        let mut list = Vec::new();
        for result in parallel::map(&paths, |path| self.count(path, &paths)) {
            match result {
                Ok(listed) => list.push(listed),
                Err(error) => exit = error.report(),
            }
        }
        let mut out = Out::paged();
        if self.format == TextOrJson::Jsonl {
            for Listed { name, path, records } in list {
                Object::new(&mut out)
                    .string("table", name)?
                    .path(path)?
                    .number("records", records)?
                    .end_line()?;
            }
        } else if !list.is_empty() {
            let mut table = Grid::new(&mut out, ["table".into(), "records".into()]);
            for Listed { name, records, .. } in list {
                table.push([name.as_bytes().into(), records.to_string().into_bytes().into()])?;
            }
            table.finish()?;
        }
        if paths.is_empty() {
            message::hint("there is no table here; `git tsdb help import` shows how to make one from a CSV file");
        }
        out.finish()?;
        Ok(exit)
    }

    fn count<'a>(&self, path: &'a Path, all: &[PathBuf]) -> Result<Listed<'a>, CommandError> {
        let table = self.revision.open(path)?;
        let records = table.snapshot()?.count();
        let mut name = table_names::name_of(&self.folder, path);
        // A plain table keeps its extension only where that tells it from another.
        let stem = path.with_extension("");
        if !table.kind().is_dotsv()
            && all
                .iter()
                .all(|other| other == path || other.with_extension("") != stem)
        {
            name = table_names::name_of(&self.folder, &stem);
        }
        Ok(Listed { name, path, records })
    }
}
