//! One file into one table.

use std::path::{Path, PathBuf};

use super::Args;
use crate::cli::out::Out;
use crate::cli::render::changes;
use crate::cli::terminal::Like;
use crate::cli::{CommandError, Exit, Outcome, args, message, progress};
use crate::diff::Tally;
use crate::exchange::any_file::{AnyFile, ImportFormat};
use crate::exchange::csvs::Dataset;
use crate::exchange::import::{FileColumns, Rows, Target};
use crate::exchange::{infer, pipe};
use crate::model::{Key, LocatedError, Stamp};
use crate::schema::{Schema, UniqueKey};
use crate::store::{Replacement, Snapshot, Writer, rules};
use crate::support::show;
use crate::table::{Table, ensure_safe_to_write};
use crate::{diff, schema, search, store};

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

/// What an import is about to write.
struct Changes {
    after: Snapshot,
    tally: Tally,
    /// The text of a schema for a table that has none.
    new_schema: Option<String>,
}

impl Job<'_> {
    /// Reads the file before taking the turn to write, so that a slow pipe holds no other writer up.
    pub fn read(&self, args: &Args, shows_progress: bool) -> Result<Rows, CommandError> {
        let mut rows = match &self.input {
            Input::File => self.read_file(args, shows_progress)?,
            Input::Collection { dataset, name, .. } => {
                let mut rows = Rows::new(&show::path(&self.file.join(name)), Vec::new());
                dataset.read(name, &mut rows)?;
                rows
            }
        };
        if rows.has_bad_rows() {
            // This fails. Matching the rows to the records may find more bad ones, and then all are listed together.
            self.plan(args, std::mem::take(&mut rows), &self.present_records()?, false)?;
        }
        Ok(rows)
    }

    fn read_file(&self, args: &Args, shows_progress: bool) -> Result<Rows, CommandError> {
        let may_be_one_line = matches!(
            args.format.or_else(|| ImportFormat::of(self.file)),
            None | Some(ImportFormat::Json)
        );
        let options = args.reading.options(&args.keys);
        let known = self.known_keys()?;
        let (mut rows, content) = if self.file != Path::new("-") && self.file.is_file() {
            (Rows::new(&show::path(self.file), known), store::read_whole(self.file)?)
        } else {
            let (name, input) = args::open_input(self.file)?;
            let rows = Rows::new(&name, known);
            let ends = if may_be_one_line { args::JSON_ENDS } else { b"\r\n" };
            let content = pipe::read(input, ends, self.file, args.format, &options, &rows)?;
            (rows, content.into())
        };
        if args.schema {
            rows.columns = Some(FileColumns::default());
        }
        let file = AnyFile {
            path: self.file.into(),
            content,
            format: args.format,
        };
        let progress: fn(usize, usize) = if shows_progress { show_reading } else { |_, _| {} };
        let read = file.read(&options, &mut rows, &progress);
        // A wrong guess is often what an error comes from, so these are shown first.
        for note in rows.notes.drain(..) {
            message::warning(format!("{}: {note}", rows.source));
        }
        read?;
        Ok(rows)
    }

    /// The records that the table has now, without taking a turn.
    fn present_records(&self) -> Result<Snapshot, CommandError> {
        Ok(match Table::open_if_there(&self.table)? {
            Some(table) => table.snapshot()?.clone(),
            None => Snapshot::default(),
        })
    }

    /// The keys of the table and of its schema, sorted.
    fn known_keys(&self) -> Result<Vec<Key<'static>>, CommandError> {
        let mut keys = Vec::new();
        if let Some(schema) = Table::schema(&self.table, None)? {
            keys.extend(schema.rules.into_keys().chain(schema.columns));
        }
        if let Some(table) = Table::open_if_there(&self.table)? {
            keys.extend(search::keys_of(table.snapshot()?).into_iter().map(Key::into_owned));
        }
        keys.sort();
        keys.dedup();
        Ok(keys)
    }

    /// Works out what `rows` do to the records `before`, and warns of what the user may not expect.
    fn plan(&self, args: &Args, mut rows: Rows, before: &Snapshot, is_new: bool) -> Result<Changes, CommandError> {
        let schema = Table::schema(&self.table, None)?;
        let source = rows.source.clone();
        let keys = rows.keys.clone();
        let columns = rows.columns.take();
        let matches_rows = rows.can_match();
        let plan = rows.plan(Target {
            records: before,
            schema: schema.as_ref(),
            prune: args.prune,
            class: args.class,
        })?;
        for note in plan.notes {
            message::warning(format!("{source}: {note}"));
        }
        let tally = Tally::of(diff::changes(before, &plan.after));
        if !matches_rows && tally.added > 0 && before.records().next().is_some() {
            message::hint("every row became a new record; with --key, rows are matched to the records that are there");
        }
        let new_schema = match (&schema, &self.input, columns) {
            (Some(_), ..) => None,
            (None, Input::File, Some(columns)) => Some(self.implied_schema(&plan.after, &columns, &keys)?),
            (None, Input::File, None) => None,
            (
                None,
                Input::Collection {
                    dataset,
                    name,
                    is_whole,
                },
                _,
            ) => {
                if is_new && *is_whole {
                    Some(dataset.schema(name)?)
                } else if is_new {
                    Some(dataset.schema_of_unused_leaves(name)?).filter(|text| !text.is_empty())
                } else {
                    None
                }
            }
        };
        if args.schema && schema.is_some() {
            message::note(format!("{} exists already, and stays as it is.", self.schema_name()));
        }
        if !args.keys.is_empty() && tally.added > 0 && new_schema.is_none() {
            self.warn_unless_unique(&keys, schema.as_ref());
        }
        Ok(Changes {
            after: plan.after,
            tally,
            new_schema,
        })
    }

    fn schema_name(&self) -> String {
        show::path(&schema::path_of(&self.table))
    }

    /// The schema for `--schema`. Records that the file doesn't touch may break it, by sharing a key.
    fn implied_schema(&self, after: &Snapshot, columns: &FileColumns, keys: &[Key]) -> Result<String, CommandError> {
        let text = infer::schema_of_file(after, columns, keys);
        let schema = Schema::parse(&self.schema_name(), text.as_bytes()).map_err(store::Error::from)?;
        if let Some(violation) = rules::violations(&schema, after, 1)?.pop() {
            let error = LocatedError::new(&show::path(&self.table), 0, b"", violation);
            return Err(store::Error::from(Box::new(error)).into());
        }
        Ok(text)
    }

    /// New rows get new ids, so only a rule in the schema lets a merge see that two records are the same row.
    fn warn_unless_unique(&self, keys: &[Key<'static>], schema: Option<&Schema>) {
        let is_within_key = |unique: &UniqueKey| unique.fields().iter().all(|field| keys.contains(field));
        if keys.is_empty() || schema.is_some_and(|schema| schema.unique_keys().iter().any(is_within_key)) {
            return;
        }
        message::warning(format!(
            "no schema says that the key of {} is unique, so one new row imported on two branches would be there twice",
            show::path(&self.table)
        ));
        message::hint(match schema {
            None => "--schema writes one that does".into(),
            Some(_) => format!(
                "add `unique` to {}, or remove that file and pass --schema",
                self.schema_name()
            ),
        });
    }

    fn summary(&self, changes: &Changes) -> String {
        let tally = changes.tally;
        let unchanged = changes.after.count() - tally.added - tally.changed;
        format!("{}: {tally}, {unchanged} unchanged", show::path(&self.table))
    }

    /// Prints the changes, and writes nothing.
    pub fn preview(&self, args: &Args, rows: Rows) -> Outcome {
        let before = self.present_records()?;
        let planned = self.plan(args, rows, &before, !self.table.exists())?;
        let mut out = Out::paged_like(Like::Diff);
        changes::between(&mut out, &before, &planned.after, &[])?;
        let exit = out.finish()?;
        message::note(format!("Dry run: {}; nothing was written.", self.summary(&planned)));
        Ok(exit)
    }

    /// Writes the table, unless nothing changes, and then any new schema.
    pub fn write(&self, args: &Args, rows: Rows) -> Outcome {
        let settings = args.queue.settings(&self.table)?;
        let writer = Writer::begin(&self.table, &[], &settings)?;
        let is_new = writer.database().is_none();
        let mut planned = self.plan(args, rows, &writer.snapshot()?, is_new)?;
        let schema_path = schema::path_of(&self.table);
        if planned.new_schema.is_some() {
            ensure_safe_to_write(&schema_path)?;
        }
        if is_new || !planned.tally.is_empty() {
            planned.after.stamp = Some(Stamp::now());
            writer.replace(&planned.after)?;
        }
        message::note(self.summary(&planned));
        // The table comes first. If the command is stopped in between, running it again writes the schema.
        if let Some(text) = &planned.new_schema {
            Replacement::create(&schema_path, text.as_bytes())?;
            if args.schema {
                message::note(format!("Wrote {}.", self.schema_name()));
            }
        }
        Ok(Exit::Success)
    }
}

fn show_reading(done: usize, total: usize) {
    progress::show("Reading", done, total);
}
