//! Prints what a search found: all that `query` and `filter` do, but for the language of their criteria.

use std::io::{self, IsTerminal, Write};

use super::out::Out;
use super::render::UNSTYLED;
use super::render::grid::Grid;
use super::selection::{Selected, Selection, is_criteria_file};
use super::{CommandError, Outcome, table_names};
use crate::exchange::csv_out::CsvWriter;
use crate::exchange::json_out::RowName;
use crate::model::{Record, Value, write_record};
use crate::search::Language;

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum SearchFormat {
    Ids,
    Dov,
    Jsonl,
    Csv,
    #[value(alias = "text")]
    Table,
}

/// The flags of `query` and `filter`.
#[derive(clap::Args)]
pub struct Search {
    /// What to print [default: ids; a table with --fields, or for a query without criteria on a terminal]
    #[arg(long)]
    format: Option<SearchFormat>,
    /// Print only how many records match
    #[arg(long, conflicts_with = "format")]
    count: bool,
    #[command(flatten)]
    selection: Selection,
}

impl Search {
    /// Searches `table` for the criteria in `arguments`. A file of criteria may also stand before the table.
    pub fn run(&self, language: Language, mut table: String, mut arguments: Vec<String>) -> Outcome {
        if table != "-" && !arguments.is_empty() && is_criteria_file(&table, language) {
            std::mem::swap(&mut arguments[0], &mut table);
        }
        let found = self
            .selection
            .select(&table_names::meant_by(table.into()), language, &arguments)?;
        let is_listing = language == Language::Query && arguments.is_empty() && io::stdout().is_terminal();
        let format = match self.format {
            Some(format) => format,
            None if is_listing || self.selection.names_fields() => SearchFormat::Table,
            None => SearchFormat::Ids,
        };
        if format == SearchFormat::Dov && !found.has_ids() {
            return Err(CommandError::usage(
                "the rows of a plain table have no ids, so they can't be printed as DOTSV",
                "use --format csv or jsonl; `git tsdb import` makes a DOTSV table of the file",
            ));
        }
        let mut out = if format == SearchFormat::Table && !self.count {
            Out::paged()
        } else {
            Out::new()
        };
        let mut records = found.records().peekable();
        let is_empty = records.peek().is_none();
        if self.count {
            writeln!(out, "{}", records.count())?;
        } else {
            match format {
                SearchFormat::Csv => {
                    CsvWriter::new(&mut out, b',', false).write_table(&found.under(&found.columns()), records)?
                }
                SearchFormat::Table if is_empty => {}
                SearchFormat::Table => write_table(&mut out, &found, records)?,
                _ => self.write_lines(&mut out, format, &found, records)?,
            }
        }
        found.confirm()?;
        let exit = out.finish()?;
        if is_empty {
            found.explain_nothing()?;
        }
        Ok(exit)
    }

    /// For the formats that are one line for each record, and nothing else.
    fn write_lines<'a>(
        &self,
        out: &mut Out,
        format: SearchFormat,
        found: &Selected,
        records: impl Iterator<Item = Record<'a>>,
    ) -> io::Result<()> {
        let json = (format == SearchFormat::Jsonl).then(|| found.json().in_key_order());
        for record in records {
            match format {
                SearchFormat::Dov if self.selection.names_fields() => {
                    let mut line = Vec::new();
                    // A record with none of the fields comes out as its id alone.
                    let _ = write_record(record.id(), found.fields(record), &mut line);
                    out.write_all(&line)?;
                }
                SearchFormat::Dov => out.write_all(record.line())?,
                _ if let Some(json) = &json => {
                    json.write(out, record, RowName::Written)?;
                    out.write_all(b"\n")?;
                }
                _ if !found.has_ids() => {
                    out.paint(UNSTYLED, record.name())?;
                    out.write_all(b"\n")?;
                }
                _ => {
                    out.write_all(record.id().as_bytes())?;
                    out.write_all(b"\n")?;
                }
            }
        }
        Ok(())
    }
}

fn write_table<'a>(out: &mut Out, found: &Selected, records: impl Iterator<Item = Record<'a>>) -> io::Result<()> {
    let keys = found.columns();
    let columns = found.under(&keys);
    let mut table = Grid::new(out, columns.names());
    let mut values = Vec::new();
    for record in records {
        columns.fill(record, &mut values);
        let cells = values
            .iter()
            .map(|value| value.as_ref().map(Value::text).unwrap_or_default());
        table.push(columns.id_cell(record).into_iter().chain(cells))?;
    }
    table.finish()
}
