use std::io::{IsTerminal, Write};
use std::path::{Path, PathBuf};

use crate::cli::args::DataFormat;
use crate::cli::destination::Destination;
use crate::cli::selection::{Selected, Selection};
use crate::cli::{CommandError, Exit, Outcome, message, tables};
use crate::exchange::csv_out::{Columns, CsvWriter};
use crate::exchange::{self, csvs, json_out, xlsx_out};
use crate::format::Key;
use crate::search::Language;
use crate::support::text::{self, counted, quoted};

/// Write records as CSV, TSV, JSON, JSON Lines, xlsx or a csvs dataset
#[derive(clap::Args)]
#[command(after_long_help = "Examples:
  git tsdb export users.dov -o users.xlsx
  git tsdb export users.dov 'nge age 30' --fields name,age --sort age --rev main~3
  git tsdb export data --format csvs -o dataset")]
pub struct Args {
    /// The database; for csvs, also a folder of them
    db: PathBuf,
    /// Only the records that meet these, as for `filter`
    #[arg(value_name = "PREDICATE")]
    predicates: Vec<String>,
    /// What to write [default: by the extension of --output, or csv]
    #[arg(long)]
    format: Option<DataFormat>,
    #[command(flatten)]
    destination: Destination,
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
    pub fn run(self) -> Outcome {
        let output = self.destination.file();
        let format = match (self.format, output.filter(|path| path.extension().is_some())) {
            (Some(format), _) => format,
            (None, Some(path)) => DataFormat::of(path).ok_or_else(|| {
                CommandError::usage(format!("the name {} tells no format", text::path(path)), "add --format")
            })?,
            (None, None) => DataFormat::Csv,
        };
        match (format, output) {
            (DataFormat::Csvs, Some(folder)) => return self.write_dataset(folder),
            (DataFormat::Csvs, None) => {
                return Err(CommandError::usage("a csvs dataset is a folder", "name it with -o"));
            }
            (DataFormat::Xlsx, None) if std::io::stdout().is_terminal() => {
                return Err(CommandError::usage("a workbook is not text", "name a file with -o"));
            }
            _ => {}
        }
        let found = self.select(&self.db)?;
        self.destination.write(std::slice::from_ref(&self.db), |out| {
            self.write(&found, format, out)?;
            found.confirm()
        })
    }

    fn select(&self, database: &Path) -> Result<Selected<'_>, CommandError> {
        let found = self.selection.select(database, Language::Filter, &self.predicates)?;
        if !self.selection.names_fields() {
            exchange::refuse_reserved_key(&text::path(database), found.candidates())?;
        }
        Ok(found)
    }

    fn write(&self, found: &Selected, format: DataFormat, mut out: &mut dyn Write) -> Result<(), CommandError> {
        if let DataFormat::Json | DataFormat::Jsonl = format {
            let [first, between, last]: [&[u8]; 3] = if format == DataFormat::Json {
                [b"[\n", b",\n", b"\n]\n"]
            } else {
                [b"", b"\n", b"\n"]
            };
            let mut is_empty = true;
            for record in found.records() {
                out.write_all(if std::mem::take(&mut is_empty) { first } else { between })?;
                json_out::write_record(&mut out, record.id(), found.fields(record))?;
            }
            return Ok(out.write_all(if !is_empty {
                last
            } else if format == DataFormat::Json {
                b"[]\n"
            } else {
                b""
            })?);
        }
        let keys = found.columns();
        let columns = Columns::new(&keys);
        if format == DataFormat::Xlsx {
            std::io::copy(
                &mut xlsx_out::write(&text::path(&self.db), &columns, found.records())?,
                out,
            )?;
        } else {
            let delimiter = if format == DataFormat::Tsv { b'\t' } else { b',' };
            CsvWriter::new(out, delimiter, self.raw).write_table(&columns, found.records())?;
        }
        for (what, count) in columns.losses().into_iter().filter(|(_, count)| *count > 0) {
            message::warning(format!(
                "{} can't show {what}; importing into this database keeps that, into a new one doesn't",
                counted(count, "cell")
            ));
        }
        Ok(())
    }

    fn write_dataset(&self, folder: &Path) -> Outcome {
        crate::repo::ensure_safe_to_write(folder)?;
        let revision = &self.selection.revision;
        let is_folder = revision.is_folder(&self.db);
        let paths = if is_folder {
            revision.tables(&self.db)?
        } else {
            vec![self.db.clone()]
        };
        let (mut export, mut names, mut selections) = (csvs::Export::default(), Vec::new(), Vec::new());
        for path in &paths {
            let name = self
                .base
                .clone()
                .filter(|_| !is_folder)
                .unwrap_or_else(|| tables::stem_of(path));
            if names.contains(&name) {
                return Err(CommandError::new(
                    format!("two tables are called {}", quoted(&name)),
                    "rename one, or export their folders one by one",
                ));
            }
            let found = self.select(path)?;
            let mut fields: Vec<Key> = found.columns().into_iter().map(Key::into_owned).collect();
            // A relation that has no data yet is only known to the schema.
            if let Some(schema) = revision.schema(path)?.filter(|_| !self.selection.names_fields()) {
                fields.extend(schema.rules.into_keys());
                fields.sort();
                fields.dedup();
            }
            export.add(&text::path(path), &name, found.to_snapshot()?, &fields)?;
            names.push(name);
            selections.push(found);
        }
        export.write(folder)?.iter().for_each(message::warning);
        selections
            .iter()
            .try_for_each(Selected::confirm)
            .map(|()| Exit::Success)
    }
}
