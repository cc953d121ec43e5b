//! One file into one table.

use std::path::{Path, PathBuf};

use super::Args;
use crate::cli::render::conflict;
use crate::cli::{CommandError, Exit, Outcome, args, editing, message, progress, table_names};
use crate::diff::Tally;
use crate::exchange::any_file::{AnyFile, ImportFormat};
use crate::exchange::csvs::Dataset;
use crate::exchange::import::{FileColumns, Rows, Target};
use crate::exchange::xlsx_out::sheet_title;
use crate::exchange::{infer, pipe};
use crate::git::Repo;
use crate::model::{Key, LocatedError, RecordKey};
use crate::ops::editing::Editing;
use crate::ops::history::table_through_renames;
use crate::ops::round_trip;
use crate::ops::round_trip::{Clash, Undone};
use crate::schema::{Schema, UniqueKey};
use crate::store::{Replacement, Snapshot, rules};
use crate::support::show;
use crate::support::show::{excerpt, quoted};
use crate::support::sides::Sides;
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
        rows.ignores_ids = !Table::kind_of(&self.table, None)?.has_ids();
        rows.table_name = sheet_title(&table_names::stem_of(&self.table));
        rows.table_key = Editing::dry_run(&self.table)?.editor()?.key().0;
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
            let records = table.snapshot()?;
            keys.extend(search::keys_of(records).into_iter().map(Key::into_owned));
            keys.extend(records.columns.iter().flat_map(|columns| columns.keys.clone()));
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
        if !matches_rows && before.has_ids() && tally.added > 0 && before.records().next().is_some() {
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
        if !args.keys.is_empty() && before.has_ids() && tally.added > 0 && new_schema.is_none() {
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

    /// The version that the file was exported from, if the user or the file names one.
    fn base(&self, args: &Args, rows: &Rows) -> Result<Option<Snapshot>, CommandError> {
        let read = |revision: &str| {
            Ok::<_, CommandError>(
                table_through_renames(&Repo::current()?, revision, &self.table)?
                    .snapshot()?
                    .clone(),
            )
        };
        if let Some(revision) = &args.against {
            return read(revision).map(Some);
        }
        let Some(commit) =
            round_trip::commit_among(&rows.origins, &self.table).filter(|_| store::is_table(&self.table))
        else {
            return Ok(None);
        };
        let base = read(commit).ok();
        let exported = format!("{} was exported from the commit {}", rows.source, &commit[..7]);
        if base.is_none() {
            message::warning(format!(
                "{exported}, which this clone can't read, so all its values are applied"
            ));
        } else if Repo::current()?.try_resolve("HEAD").is_some_and(|head| head != commit) {
            message::note(format!(
                "{exported}, so only what it has changed since is applied; --against HEAD applies all of it."
            ));
        }
        Ok(base)
    }

    fn warn_of_undoing(&self, before: &Snapshot, after: &Snapshot, key: &RecordKey) -> Result<(), CommandError> {
        let Some(Undone { commit, record, field }) = round_trip::undone_by(&self.table, before, after, key)? else {
            return Ok(());
        };
        let id = commit.id.to_hex_with_len(7);
        let what = match field {
            Some(field) => format!(
                "the value of {} in {}, which the commit {id} had replaced",
                quoted(field),
                excerpt(record.as_bytes())
            ),
            None => format!("{}, which the commit {id} had deleted", excerpt(record.as_bytes())),
        };
        message::warning(format!("this import puts back {what}"));
        message::hint(format!(
            "if the file was exported before that, it needs --against {id}~, or the commit that it is from; if this was no dry run, first take back what `git tsdb diff {}` shows of it",
            show::shell_path(&self.table)
        ));
        Ok(())
    }

    fn refuse(&self, clashes: &[Clash]) -> CommandError {
        let mut message = format!(
            "both the file and {} have changed these, so nothing was written:",
            show::path(&self.table)
        );
        for Clash { record, field, values } in clashes {
            let Sides { base, ours, theirs } = values.as_ref().map(|one| conflict::value(one.as_ref()));
            let what = field
                .as_ref()
                .map_or("one has deleted it, and the other has changed it".into(), |field| {
                    format!(
                        "{}: was {base} | table {ours} | file {theirs}",
                        conflict::key_name(field)
                    )
                });
            message += &format!("\n    {}: {what}", excerpt(record.as_bytes()));
        }
        CommandError::new(
            message,
            "give each the same value in the file and in the table, and import it again",
        )
    }

    /// Writes the table, unless nothing changes, and then any new schema. A dry run prints the changes instead.
    pub fn write(&self, args: &Args, rows: Rows) -> Outcome {
        let base = self.base(args, &rows)?;
        let key = RecordKey(rows.keys.clone());
        let editing = args.writing.open_or_create(&self.table)?;
        let mut editor = editing.editor()?;
        let before = editor.snapshot()?;
        let mut planned = self.plan(args, rows, base.as_ref().unwrap_or(&before), editing.file().is_none())?;
        if let Some(base) = &base {
            let (tally, clashes) = round_trip::push_differences(&mut *editor, base, &planned.after, &key)?;
            if !clashes.is_empty() {
                return Err(self.refuse(&clashes));
            }
            planned.tally = tally;
        } else {
            editor.push_changes(&before, &planned.after)?;
        }
        let edited = editor.finish()?;
        if base.is_none() {
            self.warn_of_undoing(&before, &planned.after, &key)?;
        }
        let schema_path = schema::path_of(&self.table);
        if planned.new_schema.is_some() {
            ensure_safe_to_write(&schema_path)?;
        }
        let tally = planned.tally;
        let summary = format!(
            "{}: {tally}, {} unchanged",
            show::path(&self.table),
            before.count() - tally.changed - tally.deleted
        );
        let exit = editing::finish(editing, &edited.change, |_| summary.clone())?;
        if args.writing.dry_run {
            return Ok(exit);
        }
        message::note(summary);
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
