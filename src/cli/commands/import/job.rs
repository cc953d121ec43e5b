//! One file into one table.

use std::path::{Path, PathBuf};

use super::Args;
use crate::cli::args::{self, DataFormat};
use crate::cli::out::Out;
use crate::cli::render::changes;
use crate::cli::terminal::Like;
use crate::cli::{CommandError, Exit, Outcome, message, progress};
use crate::diff::{self, Tally};
use crate::exchange::csvs::Dataset;
use crate::exchange::import::{Options, Rows};
use crate::exchange::{csv_in, json_in, xlsx_in};
use crate::format::{Key, Stamp};
use crate::repo::table::Table;
use crate::store::{Replacement, Snapshot, Writer};
use crate::support::text;
use crate::{schema, search};

/// One import, which has a turn and a result of its own.
pub struct Job<'a> {
    /// The table to write.
    pub table: PathBuf,
    /// The file or the folder to read.
    pub file: &'a Path,
    pub input: Input<'a>,
}

/// What part of the file goes into the table.
pub enum Input<'a> {
    /// All of it.
    File,
    /// One collection of a csvs dataset. `is_whole` says that the other collections come in too, so that the tables can be linked.
    Collection {
        dataset: &'a Dataset,
        name: String,
        is_whole: bool,
    },
}

impl Job<'_> {
    /// Reads the file before taking the turn to write, so that a slow pipe holds no other writer up.
    pub fn read(&self, args: &Args, shows_progress: bool) -> Result<Rows, CommandError> {
        if let Input::Collection { dataset, name, .. } = &self.input {
            let mut rows = Rows::new(&text::path(&self.file.join(name)), Vec::new());
            dataset.read(name, &mut rows)?;
            return Ok(rows);
        }
        let format = args.format.or_else(|| DataFormat::of(self.file));
        let ends = if matches!(format, None | Some(DataFormat::Json)) {
            args::JSON_ENDS
        } else {
            b"\r\n"
        };
        let (name, source) = args::read_input(self.file, ends)?;
        let mut rows = Rows::new(&name, self.known_keys()?);
        let options = Options {
            keys: args.keys.clone(),
            trim: args.trim,
            keep_empty: args.keep_empty,
            raw: args.raw,
            delimiter: args.delimiter,
            encoding: args.encoding,
            header_row: args.header_row.map(usize::from),
            sheet: args.sheet.clone(),
        };
        let progress: fn(usize, usize) = if shows_progress { show_reading } else { |_, _| {} };
        match format.unwrap_or_else(|| DataFormat::of_content(&source)) {
            DataFormat::Csv | DataFormat::Csvs => csv_in::read(&source, b',', &options, &mut rows, &progress),
            DataFormat::Tsv => csv_in::read(&source, b'\t', &options, &mut rows, &progress),
            DataFormat::Json => json_in::read(&source, false, &options, &mut rows, &progress),
            DataFormat::Jsonl => json_in::read(&source, true, &options, &mut rows, &progress),
            DataFormat::Xlsx => xlsx_in::read(&source, &options, &mut rows, &progress),
        }?;
        Ok(rows)
    }

    /// The keys of the table and of its schema, sorted.
    fn known_keys(&self) -> Result<Vec<Key<'static>>, CommandError> {
        let mut keys = Vec::new();
        if let Some(schema) = Table::schema(&self.table, None)? {
            keys.extend(schema.rules.into_keys());
        }
        if let Some(table) = Table::open_if_there(&self.table)? {
            keys.extend(search::keys_of(table.snapshot()?).into_iter().map(Key::into_owned));
        }
        keys.sort();
        keys.dedup();
        Ok(keys)
    }

    /// The records after the import, and what changed.
    fn plan(&self, args: &Args, mut rows: Rows, before: &Snapshot) -> Result<(Snapshot, Tally), CommandError> {
        let notes = std::mem::take(&mut rows.notes);
        let matches_rows = rows.can_match();
        let plan = rows.plan(before, args.prune, args.class)?;
        if let Some(schema) = Table::schema(&self.table, None)? {
            plan.enforce(&schema, before)?;
        }
        let tally = Tally::of(diff::changes(before, &plan.after));
        if !tally.is_empty() {
            for note in notes {
                message::warning(format!("{}: {note}", plan.source));
            }
        }
        if !matches_rows && tally.added > 0 && before.records().next().is_some() {
            message::hint("every row became a new record; with --key, rows are matched to the records that are there");
        }
        Ok((plan.after, tally))
    }

    fn summary(&self, after: &Snapshot, tally: Tally) -> String {
        format!(
            "{}: {tally}, {} unchanged",
            text::path(&self.table),
            after.count() - tally.added - tally.changed
        )
    }

    /// Prints the changes, and writes nothing.
    pub fn preview(&self, args: &Args, rows: Rows) -> Outcome {
        let table = Table::open_if_there(&self.table)?;
        let before = match &table {
            Some(table) => table.snapshot()?.clone(),
            None => Snapshot::default(),
        };
        let (after, tally) = self.plan(args, rows, &before)?;
        let mut out = Out::paged_like(Like::Diff);
        changes::between(&mut out, &before, &after, &[])?;
        let exit = out.finish()?;
        message::note(format!(
            "Dry run: {}; nothing was written.",
            self.summary(&after, tally)
        ));
        Ok(exit)
    }

    /// Writes the table, unless nothing changes. A new table from a whole dataset also gets its schema.
    pub fn write(&self, args: &Args, rows: Rows) -> Outcome {
        let settings = args.queue.settings(&self.table)?;
        let writer = Writer::begin(&self.table, &[], &settings)?;
        let (mut after, tally) = self.plan(args, rows, &writer.snapshot()?)?;
        let is_new = writer.database().is_none();
        let schema_path = schema::path_of(&self.table);
        if is_new || !tally.is_empty() {
            after.stamp = Some(Stamp::now());
            writer.replace(&after)?;
        }
        if let Input::Collection {
            dataset,
            name,
            is_whole: true,
        } = &self.input
            && is_new
            && !schema_path.exists()
        {
            Replacement::create(&schema_path, dataset.schema(name)?.as_bytes())?;
        }
        message::note(self.summary(&after, tally));
        Ok(Exit::Success)
    }
}

fn show_reading(done: usize, total: usize) {
    progress::show("Reading", done, total);
}
