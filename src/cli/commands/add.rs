use std::io::Write;
use std::path::PathBuf;

use crate::cli::out::Out;
use crate::cli::writing::Queue;
use crate::cli::{Outcome, args};
use crate::format::IdGenerator;
use crate::format::action::Op;
use crate::store::{BatchBuilder, Writer};
use crate::support::text;

/// Add a record and print its new id
#[derive(clap::Args)]
#[command(after_long_help = "Example:\n  git tsdb add users.dov name='Ada Lovelace' role=admin role=editor")]
pub struct Args {
    /// The database; it is created if missing
    db: PathBuf,
    /// Literal text, with no escapes. A repeated key makes an array
    #[arg(required = true, value_name = "KEY=VALUE")]
    fields: Vec<String>,
    /// The first letter of the id
    #[arg(long, default_value = "N", value_parser = args::class)]
    class: char,
    #[command(flatten)]
    queue: Queue,
}

impl Args {
    pub fn run(self) -> Outcome {
        let fields = args::fields(&self.db, &self.fields, &[])?;
        // The id is chosen during the turn, so that two writers can't choose the same one.
        let writer = Writer::begin(&self.db, &[], &self.queue.settings(&self.db)?)?;
        let mut ids = IdGenerator::new(self.class, 1);
        let id = loop {
            let id = ids.next_id();
            if writer
                .database()
                .map(|database| database.select(&[id]))
                .transpose()?
                .is_none_or(|found| found.get(id).is_none())
            {
                break id;
            }
        };
        let mut batch = BatchBuilder::new(text::path(&self.db));
        batch.push(Op::Add, id, fields)?;
        writer.apply(&batch.finish()?)?;
        let mut out = Out::new();
        writeln!(out, "{id}")?;
        out.finish()
    }
}
