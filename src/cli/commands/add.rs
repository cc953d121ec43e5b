//! `git tsdb add`: adds one record.

use std::io::Write;
use std::path::PathBuf;

use crate::cli::editing::Writing;
use crate::cli::out::Out;
use crate::cli::render::UNSTYLED;
use crate::cli::{Outcome, args, editing, table_names};
use crate::model::{Edit, Id, IdGenerator, RecordBuf, RecordName};
use crate::store;
use crate::syntax::Editor;

/// Add a record, and print its new id or its key
#[derive(clap::Args)]
#[command(
    after_long_help = "Examples:\n  git tsdb add users.dov name='Ada Lovelace' role=admin role=editor\n  git tsdb add stock.csv sku=P-17 price=3.50"
)]
pub struct Args {
    /// The table; a DOTSV table is created if it is missing
    #[arg(value_parser = table_names::parser())]
    db: PathBuf,
    /// Literal text, with no escapes. A repeated field makes an array
    #[arg(required = true, value_name = "FIELD=VALUE")]
    fields: Vec<String>,
    /// The first letter of the id
    #[arg(long, default_value = "N", value_parser = args::class)]
    class: char,
    #[command(flatten)]
    writing: Writing,
}

impl Args {
    pub(super) fn run(self) -> Outcome {
        let fields = args::fields(&self.db, &self.fields, &[])?;
        let editing = self.writing.open_or_create(&self.db)?;
        let mut editor = editing.editor()?;
        // The id is chosen during the turn, so that two writers can't choose the same one.
        let record = RecordBuf::new(free_id(&*editor, self.class)?, fields)?;
        editor.push(Edit::Insert(record.as_record()))?;
        let edited = editor.finish()?;
        let exit = editing::finish(editing, &edited.change, |tally| tally.to_string())?;
        let Some(name) = edited.last_added.filter(|_| !self.writing.dry_run) else {
            return Ok(exit);
        };
        let mut out = Out::new();
        out.paint(UNSTYLED, name.to_string())?;
        writeln!(out)?;
        out.finish()
    }
}

fn free_id(editor: &dyn Editor, class: char) -> Result<Id, store::Error> {
    let mut ids = IdGenerator::new(class, 1);
    loop {
        let id = ids.next_id();
        if editor.select(&[RecordName::Id(id)])?.get(id).is_none() {
            return Ok(id);
        }
    }
}
