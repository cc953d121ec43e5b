//! `git tsdb records`: prints records by id, in the order asked for.

use std::collections::{BTreeSet, HashMap};
use std::io::Write;
use std::path::{Path, PathBuf};

use bstr::ByteSlice;

use crate::cli::lookup::Where;
use crate::cli::out::Out;
use crate::cli::render::json::Object;
use crate::cli::source::Revision;
use crate::cli::{CommandError, Outcome, args};
use crate::exchange::ID_COLUMN;
use crate::exchange::json_out::{self, RowName};
use crate::model::{Id, Record};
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
        if !self.revision.kind_of(&self.db)?.has_ids() {
            return self.print_by_key();
        }
        if self.record.is_given() {
            let table = self.revision.open(&self.db)?;
            let id = self.record.find(&self.db, table.snapshot()?)?;
            return print(&table, id.as_bytes());
        }
        let ids = self.read_ids()?;
        print(&self.revision.open(&self.db)?, &ids)
    }

    /// Every row with a key is printed, if several have it.
    fn print_by_key(&self) -> Outcome {
        let mut names = self.read_names()?;
        let table = self.revision.open(&self.db)?;
        for typed in &mut names {
            *typed = args::record_name(table.kind(), typed)?.to_string();
        }
        let snapshot = table.snapshot()?;
        let mut out = Out::new();
        if self.record.is_given() {
            let id = self.record.find(&self.db, snapshot)?;
            print_rows(&mut out, &table, snapshot.get(id))?;
        }
        let mut rows: HashMap<&[u8], Vec<Record>> = names.iter().map(|name| (name.as_bytes(), Vec::new())).collect();
        for record in snapshot.records() {
            if let Some(same_name) = rows.get_mut(&*record.name()) {
                same_name.push(record);
            }
        }
        for name in &names {
            let found = &rows[name.as_bytes()];
            if found.is_empty() {
                let mut object = Object::new(&mut out).string(ID_COLUMN, name)?;
                object.member("_missing")?.write_all(b"true")?;
                object.end_line()?;
            }
            print_rows(&mut out, &table, found.iter().copied())?;
        }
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

fn print_rows<'a>(
    out: &mut Out,
    table: &Table,
    rows: impl IntoIterator<Item = Record<'a>>,
) -> Result<(), CommandError> {
    for record in rows {
        let members = table.content()?.json_members(record).unwrap_or_default();
        json_out::write_row(out, record, RowName::Written, &members)?;
        out.write_all(b"\n")?;
    }
    Ok(())
}

/// Prints a line for each id. `ids` holds them one after another.
pub fn print(table: &Table, ids: &[u8]) -> Outcome {
    let ids = ids.chunks(Id::LEN).map(Id::of_verified);
    let snapshot = if ids.len() <= crate::store::FEW_IDS {
        let sorted: BTreeSet<Id> = ids.clone().collect();
        table.select(&Vec::from_iter(sorted))?
    } else {
        table.snapshot()?.clone()
    };
    let mut out = Out::new();
    for id in ids {
        match snapshot.get(id) {
            Some(record) => json_out::write_record(&mut out, id.as_bytes(), record.fields())?,
            None => write!(out, r#"{{"_uuid":"{id}","_missing":true}}"#)?,
        }
        out.write_all(b"\n")?;
    }
    table.confirm()?;
    out.finish()
}
