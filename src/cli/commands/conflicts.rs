use std::io::Write;
use std::path::PathBuf;

use crate::cli::args::TextOrJson;
use crate::cli::out::Out;
use crate::cli::render::conflict;
use crate::cli::source::Revision;
use crate::cli::{Outcome, message};
use crate::merge::ConflictedFile;
use crate::store::Database;
use crate::support::text;

/// List the conflicts that are still marked
#[derive(clap::Args)]
#[command(after_long_help = "Example:\n  git tsdb conflicts --format jsonl")]
pub struct Args {
    /// The databases, or folders of them [default: every tracked one]
    #[arg(value_name = "DB")]
    dbs: Vec<PathBuf>,
    /// `jsonl` has one line for each conflict
    #[arg(long, default_value = "text")]
    format: TextOrJson,
}

impl Args {
    pub fn run(self) -> Outcome {
        let paths = Revision::default().named_or_tracked(&self.dbs)?;
        let (mut out, mut hints) = (Out::new(), Vec::new());
        for path in &paths {
            let marked = ConflictedFile::parse(&text::path(path), Database::open(path)?.bytes())?;
            let Some(conflicts) = marked.conflicts()? else {
                let by_line = super::resolve::merged_by_line(path);
                message::warning(by_line.message);
                hints.extend(by_line.hint);
                continue;
            };
            for one in &conflicts {
                match self.format {
                    TextOrJson::Text => writeln!(out, "{}", conflict::describe(path, one))?,
                    TextOrJson::Jsonl => conflict::write_json(&mut out, path, one)?,
                }
            }
            hints.extend((self.format == TextOrJson::Text && !conflicts.is_empty()).then(|| conflict::next_step(path)));
        }
        let exit = out.finish()?;
        hints.iter().for_each(message::hint);
        Ok(exit)
    }
}
