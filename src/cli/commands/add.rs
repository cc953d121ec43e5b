//! `git tsdb add`: adds one record under an id that the table doesn't have.

use std::io::Write;
use std::path::PathBuf;

use crate::cli::out::Out;
use crate::cli::writing::{Queue, refuse_wrong_target};
use crate::cli::{Outcome, args};
use crate::model::action::Op;
use crate::model::{Id, IdGenerator};
use crate::store::{self, BatchBuilder, Writer};
use crate::support::show;

/// Add a record and print its new id
#[derive(clap::Args)]
#[command(after_long_help = "Example:\n  git tsdb add users.dov name='Ada Lovelace' role=admin role=editor")]
pub struct Args {
    /// The table; it is created if missing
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
    pub(super) fn run(self) -> Outcome {
        refuse_wrong_target(&self.db)?;
        let fields = args::fields(&self.db, &self.fields, &[])?;
        // The id is chosen during the turn, so that two writers can't choose the same one.
        let writer = Writer::begin(&self.db, &[], &self.queue.settings(&self.db)?)?;
        let id = free_id(&writer, self.class)?;
        let mut batch = BatchBuilder::new(show::path(&self.db));
        batch.push(Op::Add, id, fields)?;
        writer.apply(&batch.finish()?)?;
        let mut out = Out::new();
        writeln!(out, "{id}")?;
        out.finish()
    }
}

fn free_id(writer: &Writer, class: char) -> Result<Id, store::Error> {
    let mut ids = IdGenerator::new(class, 1);
    loop {
        let id = ids.next_id();
        match writer.database() {
            Some(database) if database.select(&[id])?.get(id).is_some() => {}
            _ => return Ok(id),
        }
    }
}
