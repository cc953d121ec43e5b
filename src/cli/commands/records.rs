//! `git tsdb records`: prints records by id, in the order asked for.

use std::collections::{BTreeSet, HashMap};
use std::io;
use std::io::Write;
use std::path::{Path, PathBuf};

use bstr::ByteSlice;

use crate::cli::lookup::Where;
use crate::cli::naming::Naming;
use crate::cli::out::Out;
use crate::cli::record_json::RecordJson;
use crate::cli::render::json::Object;
use crate::cli::source::Revision;
use crate::cli::{CommandError, Outcome, args, table_names};
use crate::exchange::ID_COLUMN;
use crate::exchange::json_out::RowName;
use crate::model::{Id, Record, RecordName};
use crate::schema::Schema;
use crate::search;
use crate::support::bytes::Bytes;
use crate::table::Table;
use crate::text::encoding;

/// Print records as JSON Lines
#[derive(clap::Args)]
#[command(after_long_help = "Examples:
  git tsdb records users.dov --where name=Ada
  git tsdb query users.dov city=Tokyo | git tsdb records users.dov")]
pub struct Args {
    /// The table
    #[arg(value_parser = table_names::parser())]
    db: PathBuf,
    /// The ids or keys of the records, or a .utv file of ids [default: one a line from stdin]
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
        let kind = self.revision.kind_of(&self.db)?;
        let naming = Naming::of(&self.db, &kind, self.revision.rev.as_deref());
        // A schema that can't be read changes no record, and `check` reports it.
        let schema = self.revision.schema(&self.db).ok().flatten();
        if kind.has_ids()
            && !self.record.is_given()
            && let Some(ids) = self.read_ids(&naming)?
        {
            return print(&self.revision.open(&self.db)?, schema.as_ref(), &ids);
        }
        let names = naming.names(&self.read_names()?)?;
        let table = self.revision.open(&self.db)?;
        let json = RecordJson::new(&table, schema.as_ref(), &[]).in_key_order();
        let mut out = Out::new();
        if self.record.is_given() {
            let records = table.snapshot()?;
            for record in self
                .record
                .find(&self.db, records)?
                .into_iter()
                .flat_map(|id| records.get(id))
            {
                print_record(&mut out, &json, record)?;
            }
            return out.finish();
        }
        let records = if kind.has_ids() {
            table.select(&search::ids_of(&names, &naming.key, |predicate| {
                table.narrow(predicate).map(|narrowed| narrowed.snapshot)
            })?)?
        } else {
            table.snapshot()?.clone()
        };
        let mut by_name: HashMap<RecordName, Vec<Record>> =
            names.iter().map(|name| (name.clone(), Vec::new())).collect();
        for record in records.records() {
            let own = BTreeSet::from_iter(
                naming
                    .key
                    .of(record)
                    .map(RecordName::Key)
                    .into_iter()
                    .chain([record.record_name()]),
            );
            for name in own {
                if let Some(namesakes) = by_name.get_mut(&name) {
                    namesakes.push(record);
                }
            }
        }
        for name in &names {
            if by_name[name].is_empty() {
                print_missing(&mut out, &name.to_string())?;
            }
            for &record in &by_name[name] {
                print_record(&mut out, &json, record)?;
            }
        }
        table.confirm()?;
        out.finish()
    }

    fn read_names(&self) -> Result<Vec<String>, CommandError> {
        if self.record.is_given() {
            return Ok(Vec::new());
        }
        if self.ids != ["-"] {
            return Ok(self.ids.clone());
        }
        let (_, text) = args::read_input(Path::new("-"), b"\n")?;
        let lines = text[encoding::bom_len(&text)..].lines().filter(|line| !line.is_empty());
        Ok(lines.map(|line| line.to_str_lossy().into_owned()).collect())
    }

    /// The ids one after another, if they come as a stream that can't hold keys. Any number of them fits in memory.
    fn read_ids(&self, naming: &Naming) -> Result<Option<Bytes>, CommandError> {
        let [file] = &self.ids[..] else { return Ok(None) };
        if !(file.ends_with(".utv") || file == "-" && naming.key.is_empty()) {
            return Ok(None);
        }
        let (name, input) = args::open_input(Path::new(file))?;
        Ok(Some(search::read_ids(&name, input)?))
    }
}

fn print_record(out: &mut Out, json: &RecordJson, record: Record) -> io::Result<()> {
    json.write(out, record, RowName::Written)?;
    out.write_all(b"\n")
}

fn print_missing(out: &mut Out, name: &str) -> io::Result<()> {
    let mut object = Object::new(out).string(ID_COLUMN, name)?;
    object.member("_missing")?.write_all(b"true")?;
    object.end_line()
}

/// Prints a line for each id. `ids` holds them one after another.
pub fn print(table: &Table, schema: Option<&Schema>, ids: &[u8]) -> Outcome {
    let ids = ids.chunks(Id::LEN).map(Id::of_verified);
    let snapshot = if ids.len() <= crate::store::FEW_IDS {
        let sorted: BTreeSet<Id> = ids.clone().collect();
        table.select(&Vec::from_iter(sorted))?
    } else {
        table.snapshot()?.clone()
    };
    let mut out = Out::new();
    let json = RecordJson::new(table, schema, &[]).in_key_order();
    for id in ids {
        match snapshot.get(id) {
            Some(record) => print_record(&mut out, &json, record)?,
            None => print_missing(&mut out, id.as_str())?,
        }
    }
    table.confirm()?;
    out.finish()
}
