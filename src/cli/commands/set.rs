//! `git tsdb set`: patches one record.

use std::path::PathBuf;

use crate::cli::lookup::Where;
use crate::cli::writing::Queue;
use crate::cli::{CommandError, Exit, Outcome, args};
use crate::model::action::Op;
use crate::model::{Id, Key};
use crate::store::BatchBuilder;
use crate::support::show;
use crate::table::Table;

/// Change or remove fields of a record
#[derive(clap::Args)]
#[command(after_long_help = "Examples:
  git tsdb set users.dov NGk26cHcv001 city=Kyoto --unset phone
  git tsdb set users.dov --where name=Ada city=Kyoto")]
pub struct Args {
    /// The table
    db: PathBuf,
    /// The record, unless --where names it
    #[arg(required_unless_present = "conditions")]
    id: Option<String>,
    /// Literal text, with no escapes. A repeated key makes an array
    #[arg(required_unless_present_any = ["unset", "conditions"], value_name = "KEY=VALUE")]
    fields: Vec<String>,
    /// Remove this field
    #[arg(long, value_name = "KEY", value_parser = args::key)]
    unset: Vec<Key<'static>>,
    #[command(flatten)]
    record: Where,
    #[command(flatten)]
    queue: Queue,
}

impl Args {
    pub(super) fn run(self) -> Outcome {
        Table::require_dotsv(&self.db)?;
        if self.record.is_given() {
            return self.set_where();
        }
        let id = args::id(self.id.as_deref().unwrap_or_default())?;
        let mut batch = BatchBuilder::new(show::path(&self.db));
        batch.push(Op::Patch, id, args::fields(&self.db, &self.fields, &self.unset)?)?;
        self.queue.change(&self.db, &batch.finish()?)?;
        Ok(Exit::Success)
    }

    fn set_where(self) -> Outcome {
        if self
            .id
            .as_ref()
            .is_some_and(|typed| Id::parse(typed.as_bytes()).is_ok())
        {
            return Err(CommandError::usage(
                "both an id and --where name the record",
                "leave out one of them",
            ));
        }
        // With no id to give, the word in its place is the first field.
        let pairs: Vec<String> = self.id.into_iter().chain(self.fields).collect();
        if pairs.is_empty() && self.unset.is_empty() {
            return Err(CommandError::usage(
                "there is nothing to set",
                "add key=value, or --unset key",
            ));
        }
        let fields = args::fields(&self.db, &pairs, &self.unset)?;
        let (writer, id) = self.queue.begin_where(&self.db, &self.record)?;
        let mut batch = BatchBuilder::new(show::path(&self.db));
        batch.push(Op::Patch, id, fields)?;
        writer.apply(&batch.finish()?)?;
        Ok(Exit::Success)
    }
}
