//! `git tsdb export`: writes records in another format, and warns of what that format can't show.

use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};

use clap::ValueEnum;

use crate::cli::destination::Destination;
use crate::cli::selection::{Selected, Selection};
use crate::cli::{CommandError, Exit, Outcome, message, table_names};
use crate::exchange;
use crate::exchange::csv_out::CsvWriter;
use crate::exchange::json_out::RowName;
use crate::exchange::xlsx_out::{WorkbookWriter, sheet_title};
use crate::exchange::{Columns, any_file, csvs, parquet};
use crate::model::Key;
use crate::ops::round_trip;
use crate::search::Language;
use crate::support::show;
use crate::support::show::{counted, quoted};
use crate::table::ensure_safe_to_write;

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum ExportFormat {
    Csv,
    Tsv,
    Json,
    Jsonl,
    Xlsx,
    Parquet,
    Csvs,
}

impl ExportFormat {
    /// The format that a file's extension names, if it is one that can be written.
    fn of(path: &Path) -> Option<Self> {
        let named = any_file::ImportFormat::of(path)?.to_possible_value()?;
        Self::from_str(named.get_name(), false).ok()
    }
}

/// Write records as CSV, TSV, JSON, JSON Lines, xlsx, Parquet or a csvs dataset
#[derive(clap::Args)]
#[command(after_long_help = "Examples:
  git tsdb export users.dov -o users.xlsx
  git tsdb export users.dov 'nge age 30' --fields name,age --sort age --rev main~3
  git tsdb export data --format csvs -o dataset")]
pub struct Args {
    /// The table; for xlsx and csvs, also a folder of them
    #[arg(value_parser = table_names::parser())]
    db: PathBuf,
    /// Only the records that meet these, as for `filter`
    #[arg(value_name = "PREDICATE")]
    predicates: Vec<String>,
    /// What to write [default: by the extension of --output, or csv]
    #[arg(long)]
    format: Option<ExportFormat>,
    #[command(flatten)]
    destination: Destination,
    /// Leave out the column _uuid
    #[arg(long)]
    no_id: bool,
    /// In CSV, put no apostrophe before text that a spreadsheet would run
    #[arg(long)]
    raw: bool,
    /// In csvs, the name of the collection [default: the table's]
    #[arg(long, value_name = "COLLECTION")]
    base: Option<String>,
    #[command(flatten)]
    selection: Selection,
}

impl Args {
    pub(super) fn run(self) -> Outcome {
        let output = self.destination.file();
        let format = self.format()?;
        match (format, output) {
            (ExportFormat::Csvs, Some(folder)) => return self.write_dataset(folder),
            (ExportFormat::Csvs, None) => {
                return Err(CommandError::usage("a csvs dataset is a folder", "name it with -o"));
            }
            (ExportFormat::Xlsx | ExportFormat::Parquet, None) if std::io::stdout().is_terminal() => {
                return Err(CommandError::usage("that format is not text", "name a file with -o"));
            }
            _ => {}
        }
        if format == ExportFormat::Xlsx {
            return self.write_workbook();
        }
        let found = self.select(&self.db)?;
        self.destination.write(std::slice::from_ref(&self.db), |out| {
            self.write(&found, format, out)?;
            found.confirm()
        })
    }

    fn format(&self) -> Result<ExportFormat, CommandError> {
        match (self.format, self.destination.file()) {
            (Some(format), _) => Ok(format),
            (None, Some(path)) if path.extension().is_some() => ExportFormat::of(path).ok_or_else(|| {
                CommandError::usage(
                    format!("the name {} tells no format that can be written", show::path(path)),
                    "add --format",
                )
            }),
            (None, _) => Ok(ExportFormat::Csv),
        }
    }

    fn select(&self, database: &Path) -> Result<Selected<'_>, CommandError> {
        let found = self.selection.select(database, Language::Filter, &self.predicates)?;
        if !self.selection.names_fields() && found.has_ids() {
            exchange::refuse_reserved_key(&show::path(database), found.candidates())?;
        }
        Ok(found)
    }

    fn write(&self, found: &Selected, format: ExportFormat, out: &mut dyn Write) -> Result<(), CommandError> {
        let name = if found.has_ids() && !self.no_id {
            RowName::Written
        } else {
            RowName::LeftOut
        };
        match format {
            ExportFormat::Json => return Ok(write_json(out, found, name)?),
            ExportFormat::Jsonl => return Ok(write_json_lines(out, found, name)?),
            _ => {}
        }
        let keys = found.columns();
        let columns = self.columns(found, &keys);
        if format == ExportFormat::Parquet {
            let (mut file, notes) =
                parquet::write(&columns, found.schema(), self.origin_of(&self.db), || found.records())?;
            std::io::copy(&mut file, out)?;
            for note in notes {
                message::warning(note);
            }
            return Ok(());
        }
        let delimiter = if format == ExportFormat::Tsv { b'\t' } else { b',' };
        CsvWriter::new(out, delimiter, self.raw).write_table(&columns, found.records())?;
        warn_of_losses(&columns);
        Ok(())
    }

    fn columns<'k>(&self, found: &Selected, keys: &'k [Key<'k>]) -> Columns<'k> {
        let mut columns = found.under(keys);
        columns.has_id &= !self.no_id;
        columns
    }

    fn origin_of(&self, table: &Path) -> Option<String> {
        round_trip::origin_of(table, self.selection.revision.rev.as_deref())
    }

    /// One sheet for the table, or for each table in the folder.
    fn write_workbook(&self) -> Outcome {
        let revision = &self.selection.revision;
        let is_folder = revision.is_folder(&self.db);
        let paths = if is_folder {
            revision.tables(&self.db)?
        } else {
            vec![self.db.clone()]
        };
        if paths.is_empty() {
            return Err(CommandError::new(
                format!("there is no table in {}", show::path(&self.db)),
                "`git tsdb tables` lists the tables",
            ));
        }
        let mut workbook = WorkbookWriter::new();
        for path in &paths {
            let found = self.select(path)?;
            let keys = found.columns();
            let columns = self.columns(&found, &keys);
            let title = is_folder.then(|| sheet_title(&table_names::name_of(&self.db, &path.with_extension(""))));
            workbook.add(
                &show::path(path),
                title.as_deref(),
                self.origin_of(path),
                &columns,
                found.records(),
            )?;
            found.confirm()?;
            warn_of_losses(&columns);
        }
        let mut file = workbook.finish(&show::path(&self.db))?;
        self.destination
            .write(&paths, |out| Ok(std::io::copy(&mut file, out).map(drop)?))
    }

    fn write_dataset(&self, folder: &Path) -> Outcome {
        ensure_safe_to_write(folder)?;
        let revision = &self.selection.revision;
        let is_folder = revision.is_folder(&self.db);
        let paths = revision.dotsv_tables(&self.db, "a csvs dataset")?;
        let mut export = csvs::Export::default();
        let mut names = Vec::new();
        let mut selections = Vec::new();
        for path in &paths {
            let name = match &self.base {
                Some(base) if !is_folder => base.clone(),
                _ => table_names::stem_of(path),
            };
            if names.contains(&name) {
                return Err(CommandError::new(
                    format!("two tables are called {}", quoted(&name)),
                    "rename one, or export their folders one by one",
                ));
            }
            let found = self.select(path)?;
            let mut fields: Vec<Key> = found.columns().into_iter().map(Key::into_owned).collect();
            // A relation that has no data yet is only known to the schema.
            if let Some(schema) = revision.schema(path)?
                && !self.selection.names_fields()
            {
                fields.extend(schema.rules.into_keys());
                fields.sort();
                fields.dedup();
            }
            export.add(&show::path(path), &name, found.to_snapshot()?, &fields)?;
            names.push(name);
            selections.push(found);
        }
        for warning in export.write(folder)? {
            message::warning(warning);
        }
        for found in &selections {
            found.confirm()?;
        }
        Ok(Exit::Success)
    }
}

fn warn_of_losses(columns: &Columns) {
    for (what, count) in columns.losses().into_iter().filter(|(_, count)| *count > 0) {
        message::warning(format!(
            "{} can't show {what}; importing into this table keeps that, into a new one doesn't",
            counted(count, "cell")
        ));
    }
}

/// An array with one record on each line.
fn write_json(mut out: &mut dyn Write, found: &Selected, name: RowName) -> io::Result<()> {
    let json = found.json();
    let mut is_empty = true;
    for record in found.records() {
        out.write_all(if is_empty { b"[\n" } else { b",\n" })?;
        json.write(&mut out, record, name)?;
        is_empty = false;
    }
    out.write_all(if is_empty { b"[]\n" } else { b"\n]\n" })
}

fn write_json_lines(mut out: &mut dyn Write, found: &Selected, name: RowName) -> io::Result<()> {
    let json = found.json();
    for record in found.records() {
        json.write(&mut out, record, name)?;
        out.write_all(b"\n")?;
    }
    Ok(())
}
