//! One file into one table.

use std::path::{Path, PathBuf};

use super::Args;
use crate::cli::args::{self, DataFormat};
use crate::cli::out::Out;
use crate::cli::render::changes;
use crate::cli::{CommandError, Exit, Outcome, message, progress};
use crate::diff::{self, Tally};
use crate::exchange::csvs::Dataset;
use crate::exchange::import::{Options, Rows};
use crate::exchange::{csv_in, json_in, xlsx_in};
use crate::format::{Key, Stamp};
use crate::store::{Database, Replacement, Snapshot, Writer, rules};
use crate::support::text;
use crate::{schema, search};

pub struct Job<'a> {
    pub database: PathBuf,
    pub file: &'a Path,
    pub input: Input<'a>,
}

pub enum Input<'a> {
    File,
    /// `is_whole` says that the other collections come in too, so that the tables can be linked.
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
            return Ok(dataset.read(name, &mut rows).map(|()| rows)?);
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
        let progress = |done, total| {
            if shows_progress {
                progress::show("Reading", done, total);
            }
        };
        match format.unwrap_or_else(|| DataFormat::of_content(&source)) {
            DataFormat::Csv | DataFormat::Csvs => csv_in::read(&source, b',', &options, &mut rows, &progress),
            DataFormat::Tsv => csv_in::read(&source, b'\t', &options, &mut rows, &progress),
            DataFormat::Json => json_in::read(&source, false, &options, &mut rows, &progress),
            DataFormat::Jsonl => json_in::read(&source, true, &options, &mut rows, &progress),
            DataFormat::Xlsx => xlsx_in::read(&source, &options, &mut rows, &progress),
        }?;
        Ok(rows)
    }

    /// Sorted.
    fn known_keys(&self) -> Result<Vec<Key<'static>>, CommandError> {
        let mut keys: Vec<_> = rules::schema_of(&self.database)?
            .into_iter()
            .flat_map(|schema| schema.rules.into_keys())
            .collect();
        if let Some(database) = Database::open_if_there(&self.database)? {
            keys.extend(search::keys_of(database.snapshot()?).into_iter().map(Key::into_owned));
        }
        keys.sort();
        keys.dedup();
        Ok(keys)
    }

    /// The records after the import, and what changed.
    fn plan(&self, args: &Args, mut rows: Rows, before: &Snapshot) -> Result<(Snapshot, Tally), CommandError> {
        let (notes, matches_rows) = (std::mem::take(&mut rows.notes), rows.can_match());
        let plan = rows.plan(before, args.prune, args.class)?;
        rules::schema_of(&self.database)?.map_or(Ok(()), |schema| plan.enforce(&schema, before))?;
        let tally = Tally::of(diff::changes(before, &plan.after));
        notes
            .iter()
            .filter(|_| !tally.is_empty())
            .for_each(|note| message::warning(format!("{}: {note}", plan.source)));
        if !matches_rows && tally.added > 0 && before.records().next().is_some() {
            message::hint("every row became a new record; with --key, rows are matched to the records that are there");
        }
        Ok((plan.after, tally))
    }

    fn summary(&self, after: &Snapshot, tally: Tally) -> String {
        format!(
            "{}: {tally}, {} unchanged",
            text::path(&self.database),
            after.count() - tally.added - tally.changed
        )
    }

    pub fn preview(&self, args: &Args, rows: Rows) -> Outcome {
        let database = Database::open_if_there(&self.database)?;
        let before = database
            .as_ref()
            .map(Database::snapshot)
            .transpose()?
            .cloned()
            .unwrap_or_default();
        let (after, tally) = self.plan(args, rows, &before)?;
        let mut out = progress::hidden(Out::paged);
        changes::between(&mut out, &before, &after, &[])?;
        let exit = out.finish()?;
        message::note(format!(
            "Dry run: {}; nothing was written.",
            self.summary(&after, tally)
        ));
        Ok(exit)
    }

    pub fn write(&self, args: &Args, rows: Rows) -> Outcome {
        let settings = args.queue.settings(&self.database)?;
        let writer = Writer::begin(&self.database, &[], &settings)?;
        let (mut after, tally) = self.plan(args, rows, &writer.snapshot()?)?;
        let (is_new, schema_path) = (writer.database().is_none(), schema::path_of(&self.database));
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
