//! Prints the rows of a statement.

use std::borrow::Cow;
use std::io::{self, Write};

use crate::cli::CommandError;
use crate::cli::out::Out;
use crate::cli::render::grid::Grid;
use crate::cli::render::json::Object;
use crate::exchange::csv_out::CsvWriter;
use crate::model::Record;
use crate::sql::{Cell, Session};
use crate::text::json::write_string;

/// The `--format` of `sql`.
#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub enum ResultFormat {
    #[value(alias = "text")]
    Table,
    Csv,
    Jsonl,
}

/// Writes the rows of `session`. Those of a write are about the `written` records.
pub fn rows<'r>(
    out: &mut Out,
    session: &Session,
    written: impl Iterator<Item = Record<'r>>,
    format: ResultFormat,
) -> Result<(), CommandError> {
    let names = session.column_names().to_vec();
    match format {
        ResultFormat::Table => {
            let mut table = Grid::new(out, names);
            session.each_row(written, |row| table.push(texts(row)).map_err(CommandError::from))?;
            Ok(table.finish()?)
        }
        ResultFormat::Csv => {
            let mut csv = CsvWriter::new(out, b',', false);
            csv.write_row(names.iter().map(|name| name.as_bytes().into()))?;
            session.each_row(written, |row| csv.write_row(texts(row)).map_err(CommandError::from))?;
            Ok(csv.finish()?)
        }
        ResultFormat::Jsonl => {
            let names = distinct(names);
            session.each_row(written, |row| write_json(out, &names, row).map_err(CommandError::from))
        }
    }
}

fn texts<'a>(row: &'a [Cell]) -> impl Iterator<Item = Cow<'a, [u8]>> {
    row.iter().map(|cell| cell.text().into())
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

fn write_json(out: &mut Out, names: &[String], row: &[Cell]) -> io::Result<()> {
    let mut object = Object::new(out);
    for (name, cell) in names.iter().zip(row) {
        let out = object.member(name)?;
        match (cell, cell.text()) {
            (Cell::Null, _) => out.write_all(b"null")?,
            // JSON has no infinity, and needs a digit before the point.
            (Cell::Text(_), text) | (_, text @ (b"inf" | b"-inf")) => write_string(out, text)?,
            (_, [b'.', digits @ ..]) => out.write_all(&[b"0.", digits].concat())?,
            (_, [b'-', b'.', digits @ ..]) => out.write_all(&[b"-0.", digits].concat())?,
            (_, number) => out.write_all(number)?,
        }
    }
    object.end_line()
}
