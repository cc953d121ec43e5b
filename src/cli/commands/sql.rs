//! `git tsdb sql`: finds the tables that a statement names, and prints its rows.

use std::borrow::Cow;
use std::io::Write;
use std::path::{Component, Path, PathBuf};

use crate::cli::out::Out;
use crate::cli::render::json::Object;
use crate::cli::render::table::Table as TextTable;
use crate::cli::source::Revision;
use crate::cli::{CommandError, Outcome, table_names};
use crate::exchange::csv_out::CsvWriter;
use crate::exchange::json_out::write_string;
use crate::format::EXTENSIONS;
use crate::plain;
use crate::repo::table::Table;
use crate::sql::{self, Cell, Session};
use crate::support::text::{self, did_you_mean, quoted};
use crate::support::with_suffix;

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Format {
    Table,
    Csv,
    Jsonl,
}

/// Run a read-only SQL query over the tables below this folder
#[derive(clap::Args)]
#[command(
    after_long_help = r#"A table is named by its stem or its path, and "users@main~3" is that table in a commit.
Columns are _uuid and the keys, or in a plain table, those of the file. Arrays are JSON, for json_each.

Examples:
  git tsdb sql 'select city, count(*) from users group by city'
  git tsdb sql 'select u.name, t.name from users u join teams t on u.team = t._uuid'
  git tsdb sql 'select * from users except select * from "users@HEAD~1"'"#
)]
pub struct Args {
    /// One SELECT, in SQLite's dialect
    #[arg(allow_hyphen_values = true)]
    statement: String,
    /// What to print
    #[arg(long, default_value = "table")]
    format: Format,
    #[command(flatten)]
    revision: Revision,
}

impl Args {
    pub(super) fn run(self) -> Outcome {
        let mut opened: Vec<Table> = Vec::new();
        let session = Session::new(&self.statement, |name| {
            let (revision, path) = self.find(name)?;
            let source = revision.open(&path)?;
            let table = sql::Table::new(source.snapshot()?.clone(), revision.schema(&path)?.as_ref());
            opened.push(source);
            Ok::<_, CommandError>(table)
        })?;
        let names = session.column_names()?;
        let mut out = if self.format == Format::Table {
            Out::paged()
        } else {
            Out::new()
        };
        match self.format {
            Format::Table => {
                let mut table = TextTable::new(&mut out, names);
                session.each_row(|row| table.push(row.iter().map(text_of)).map_err(CommandError::from))?;
                table.finish()?;
            }
            Format::Csv => {
                let mut csv = CsvWriter::new(&mut out, b',', false);
                csv.write_row(names.iter().map(|name| name.as_bytes().into()))?;
                session.each_row(|row| csv.write_row(row.iter().map(text_of)).map_err(CommandError::from))?;
                csv.finish()?;
            }
            Format::Jsonl => {
                let names = distinct(names);
                session.each_row(|row| write_json(&mut out, &names, row).map_err(CommandError::from))?;
            }
        }
        for table in &opened {
            table.confirm()?;
        }
        out.finish()
    }

    /// The commit and the file that a table's name stands for. The folder is only listed if the name is no path.
    fn find(&self, name: &str) -> Result<(Revision, PathBuf), CommandError> {
        let (table, revision) = match name.split_once('@') {
            Some((table, revision)) if !Path::new(&format!("{name}.dov")).exists() => (table, Some(revision.into())),
            _ => (name, self.revision.rev.clone()),
        };
        let revision = Revision { rev: revision };
        let is_below = Path::new(table)
            .components()
            .all(|part| matches!(part, Component::Normal(_)));
        for extension in EXTENSIONS {
            let path = with_suffix(Path::new(table), &format!(".{extension}"));
            if is_below && Table::exists(&path, revision.rev.as_deref())? {
                return Ok((revision, path));
            }
        }
        let mut plain_tables = Vec::new();
        for format in plain::Format::ALL {
            let path = with_suffix(Path::new(table), &format!(".{}", format.name()));
            if is_below && Table::exists(&path, revision.rev.as_deref())? && revision.is_plain(&path)? {
                plain_tables.push(path);
            }
        }
        let all = if plain_tables.is_empty() {
            revision.tables(Path::new("."))?
        } else {
            plain_tables
        };
        let meant: Vec<&PathBuf> = all.iter().filter(|path| goes_by(path, table)).collect();
        match meant[..] {
            [only] => Ok((revision, only.clone())),
            [one, other, ..] => Err(CommandError::new(
                format!(
                    "{} could be {} or {}",
                    quoted(table),
                    text::path(one),
                    text::path(other)
                ),
                format!("name it by its path, in double quotes: \"{}\"", full_name(one)),
            )),
            [] => Err(CommandError::new(
                format!("there is no table {} below this folder", quoted(name)),
                did_you_mean(table, all.iter().map(|path| full_name(path)))
                    .unwrap_or("`git tsdb tables` lists them".into()),
            )),
        }
    }
}

fn full_name(path: &Path) -> String {
    table_names::name_of(Path::new("."), path)
}

/// Whether a statement may call the table at `path` by this `name`.
fn goes_by(path: &Path, name: &str) -> bool {
    let names = [
        full_name(path),
        table_names::stem_of(path),
        path.with_extension("").to_string_lossy().into(),
        path.to_string_lossy().into(),
    ];
    names.iter().any(|known| known.eq_ignore_ascii_case(name))
}

fn text_of<'a>(cell: &Cell<'a>) -> Cow<'a, [u8]> {
    match *cell {
        Cell::Null => Cow::default(),
        Cell::Integer(number) => number.to_string().into_bytes().into(),
        Cell::Real(number) if number.abs() >= 1e21 => format!("{number:e}").into_bytes().into(),
        Cell::Real(number) => number.to_string().into_bytes().into(),
        Cell::Text(text) | Cell::Blob(text) => match String::from_utf8_lossy(text) {
            Cow::Borrowed(_) => text.into(),
            Cow::Owned(valid) => valid.into_bytes().into(),
        },
    }
}

/// A join often has one name twice, and a reader of JSON would keep only one of the two.
fn distinct(names: Vec<String>) -> Vec<String> {
    let mut taken = std::collections::HashSet::new();
    let mut distinct = Vec::new();
    for name in names {
        let mut free = name.clone();
        let mut number = 1;
        while !taken.insert(free.clone()) {
            number += 1;
            free = format!("{name}:{number}");
        }
        distinct.push(free);
    }
    distinct
}

fn write_json(out: &mut Out, names: &[String], row: &[Cell]) -> std::io::Result<()> {
    let mut object = Object::new(out);
    for (name, cell) in names.iter().zip(row) {
        let out = object.member(name)?;
        match cell {
            Cell::Null => out.write_all(b"null")?,
            Cell::Integer(_) => out.write_all(&text_of(cell))?,
            Cell::Real(number) if number.is_finite() => out.write_all(&text_of(cell))?,
            _ => write_string(out, &text_of(cell))?,
        }
    }
    object.end_line()
}
