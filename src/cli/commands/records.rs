//! `git tsdb records`: prints records by id, in the order asked for.

use std::collections::BTreeSet;
use std::io::Write;
use std::path::{Path, PathBuf};

use crate::cli::lookup::Where;
use crate::cli::out::Out;
use crate::cli::source::Revision;
use crate::cli::{CommandError, Outcome, args};
use crate::exchange::json_out;
use crate::format::Id;
use crate::repo::table::Table;
use crate::search;
use crate::store::Database;
use crate::support::bytes::Bytes;

/// Print records as JSON Lines
#[derive(clap::Args)]
#[command(after_long_help = "Examples:
  git tsdb records users.dov --where name=Ada
  git tsdb query users.dov city=Tokyo | git tsdb records users.dov")]
pub struct Args {
    /// The table
    db: PathBuf,
    /// The records, or a .utv file of ids [default: one id a line from stdin]
    #[arg(
        value_name = "ID",
        default_value = "-",
        hide_default_value = true,
        conflicts_with = "conditions"
    )]
    ids: Vec<String>,
    #[command(flatten)]
    record: Where,
    #[command(flatten)]
    revision: Revision,
}

impl Args {
    pub(super) fn run(self) -> Outcome {
        if self.record.is_given() {
            let table = self.revision.open(&self.db)?;
            let id = self.record.find(&self.db, table.snapshot()?)?;
            return print(&table, id.as_bytes());
        }
        let ids = self.read_ids()?;
        print(&self.revision.open(&self.db)?, &ids)
    }

    fn read_ids(&self) -> Result<Bytes, CommandError> {
        if let [file] = &self.ids[..]
            && (file == "-" || file.ends_with(".utv"))
        {
            let (name, input) = args::open_input(Path::new(file))?;
            return Ok(search::read_ids(&name, input)?);
        }
        let mut ids = Vec::new();
        for typed in &self.ids {
            ids.extend_from_slice(args::id(typed)?.as_bytes());
        }
        Ok(ids.into())
    }
}

/// Prints a line for each id. `ids` holds them one after another.
pub fn print(table: &Table, ids: &[u8]) -> Outcome {
    let ids = ids.chunks(Id::LEN).map(Id::of_verified);
    let snapshot = if ids.len() <= Database::FEW_IDS {
        let sorted: BTreeSet<Id> = ids.clone().collect();
        table.select(&Vec::from_iter(sorted))?
    } else {
        table.snapshot()?.clone()
    };
    let mut out = Out::new();
    for id in ids {
        match snapshot.get(id) {
            Some(record) => json_out::write_record(&mut out, id, record.fields())?,
            None => write!(out, r#"{{"_uuid":"{id}","_missing":true}}"#)?,
        }
        out.write_all(b"\n")?;
    }
    table.confirm()?;
    out.finish()
}
