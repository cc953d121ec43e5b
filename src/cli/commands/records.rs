use std::io::Write;
use std::path::{Path, PathBuf};

use crate::cli::out::Out;
use crate::cli::source::{Revision, Source};
use crate::cli::{Outcome, args};
use crate::exchange::json_out;
use crate::format::Id;
use crate::search;
use crate::store::Database;

/// Print records as JSON Lines
#[derive(clap::Args)]
#[command(after_long_help = "Example:\n  git tsdb query users.dov city=Tokyo | git tsdb records users.dov")]
pub struct Args {
    /// The database
    db: PathBuf,
    /// The records, or a .utv file of ids [default: one id a line from stdin]
    #[arg(value_name = "ID", default_value = "-", hide_default_value = true)]
    ids: Vec<String>,
    #[command(flatten)]
    revision: Revision,
}

impl Args {
    pub fn run(self) -> Outcome {
        let ids = match &self.ids[..] {
            [file] if file == "-" || file.ends_with(".utv") => {
                let (name, input) = args::open_input(Path::new(file))?;
                search::read_ids(&name, input)?
            }
            typed => typed
                .iter()
                .map(|id| Ok(*args::id(id)?.as_bytes()))
                .collect::<Result<Vec<_>, crate::format::FormatError>>()?
                .concat()
                .into(),
        };
        print(&self.revision.open(&self.db)?, &ids)
    }
}

/// `ids` holds the ids one after another.
pub fn print(source: &Source, ids: &[u8]) -> Outcome {
    let ids = ids.chunks(Id::LEN).map(Id::of_verified);
    let snapshot = if ids.len() <= Database::FEW_IDS {
        source.select(
            &ids.clone()
                .collect::<std::collections::BTreeSet<_>>()
                .into_iter()
                .collect::<Vec<_>>(),
        )?
    } else {
        source.snapshot()?.clone()
    };
    let mut out = Out::new();
    for id in ids {
        match snapshot.get(id) {
            Some(record) => json_out::write_record(&mut out, id, record.fields()).and_then(|()| writeln!(out))?,
            None => writeln!(out, r#"{{"_uuid":"{id}","_missing":true}}"#)?,
        }
    }
    source.confirm()?;
    out.finish()
}
