//! `git tsdb log`: the commits that changed a table, with old and new values.

use std::cell::Cell;
use std::collections::BTreeSet;
use std::io::{self, Write};
use std::ops::ControlFlow;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use crate::cli::args::{self, TextOrJson};
use crate::cli::lookup::Where;
use crate::cli::out::Out;
use crate::cli::render::json::Object;
use crate::cli::render::{COMMIT, DIM, PLAIN, changes};
use crate::cli::terminal::Like;
use crate::cli::{CommandError, Exit, Outcome, message, progress};
use crate::format::{Id, Key, Record};
use crate::repo::history::{Entry, Event, History};
use crate::repo::table::Table;
use crate::repo::{Commit, ObjectId, Repo};
use crate::search;
use crate::store::Snapshot;
use crate::support::text;

/// Show the commits that changed a table, a record or a field
#[derive(clap::Args)]
#[command(after_long_help = "Examples:
  git tsdb log users.dov --where name=Ada
  git tsdb log users.dov NGk26cHcv001 --key city")]
pub struct Args {
    /// The table
    db: PathBuf,
    /// Only this record
    #[arg(conflicts_with = "conditions")]
    id: Option<String>,
    #[command(flatten)]
    record: Where,
    /// Only changes to this field
    #[arg(long = "key", value_name = "KEY", value_parser = args::key)]
    keys: Vec<Key<'static>>,
    /// Start from this commit
    #[arg(long, value_name = "COMMIT", default_value = "HEAD")]
    rev: String,
    /// `jsonl` has one line for each record in each commit
    #[arg(long, default_value = "text")]
    format: TextOrJson,
}

/// Warns of invalid versions, and shows progress once a walk has proved long and while `may_draw` allows it.
pub(super) fn observer(may_draw: impl Fn() -> bool) -> impl Fn(Event) {
    const SHORT: Duration = Duration::from_millis(300);
    let started = Instant::now();
    move |event| match event {
        Event::Progress { done, total } => {
            if started.elapsed() > SHORT && may_draw() {
                progress::show("Reading history", done, total);
            }
        }
        Event::Skipped(commit, error) => {
            message::warning(format!(
                "skipped the broken version in {}: {error}",
                commit.id.to_hex_with_len(7)
            ));
        }
    }
}

/// The short hash, the day and the author.
pub(super) fn write_commit(out: &mut Out, commit: &Commit) -> io::Result<()> {
    out.paint(COMMIT, commit.id.to_hex_with_len(7).to_string())?;
    out.paint(
        DIM,
        format!(" {} {}", commit.date.get(..10).unwrap_or_default(), commit.author),
    )
}

impl Args {
    pub(super) fn run(self) -> Outcome {
        let repo = Repo::current()?;
        let mut id = self.id.as_deref().map(args::id).transpose()?;
        // A pager is only started with the first entry; from then on the screen is its own.
        let is_on_screen = Cell::new(false);
        let observer = observer(|| !is_on_screen.get());
        let mut history = History::of(&repo, &self.rev, &self.db, &observer)?;
        if self.record.is_given() {
            id = Some(self.find(&mut history)?);
        }
        let mut out = None;
        let mut last_commit = None;
        let write_error = history.log(id, &self.keys, |entry| {
            let out = out.get_or_insert_with(|| Out::paged_like(Like::Log));
            is_on_screen.set(out.terminal_width().is_some());
            let previous = last_commit.replace(entry.commit.id);
            match self.write(out, entry, previous, id.is_some()) {
                Ok(()) => ControlFlow::Continue(()),
                Err(error) => ControlFlow::Break(error),
            }
        })?;
        progress::clear();
        if let Some(error) = write_error {
            return Err(error.into());
        }
        let exit = match out {
            Some(out) => out.finish()?,
            None => self.explain_nothing(id, &*history.newest_version()?)?,
        };
        if history.is_cut_short() {
            message::warning("this is a shallow clone, so its oldest commit seems to add every record");
            message::hint("`git fetch --unshallow` gets the rest of the history");
        }
        Ok(exit)
    }

    /// The record that has the value now, or else the one that had it, since it may have been renamed or deleted.
    fn find(&self, history: &mut History) -> Result<Id, CommandError> {
        let newest = history.newest_version()?;
        let mut found = BTreeSet::new();
        if self.rev == "HEAD"
            && let Ok(in_work_tree) = Table::open(&self.db, None)
            && let Ok(records) = in_work_tree.snapshot()
        {
            found = self.record.matches(records);
        }
        if found.is_empty() {
            found = self.record.matches(&newest);
        }
        if found.is_empty() {
            let predicate = self.record.predicate();
            history.log(None, &[], |entry| {
                found.extend(entry.change.old.filter(|old| predicate.accepts(*old)).map(Record::id));
                ControlFlow::<()>::Continue(())
            })?;
        }
        self.record.only(&self.db, &found, &newest)
    }

    /// An empty log is an error if it comes from a mistyped id or key.
    fn explain_nothing(&self, id: Option<Id>, newest: &Snapshot) -> Outcome {
        let place = format!("the history of {}", text::path(&self.db));
        match (id, self.keys.first()) {
            (Some(id), _) if newest.get(id).is_none() => {
                Err(args::unknown_id(id, &place, newest.records().map(Record::id)))
            }
            (Some(id), Some(key)) => {
                let known: Vec<_> = search::keys_in(newest.get(id).into_iter()).into_iter().collect();
                Err(args::unknown_key(key, &format!("the history of {id}"), &known))
            }
            (None, Some(key)) => Err(args::unknown_key(key, &place, &search::keys_of(newest))),
            (_, None) => Ok(Exit::Success),
        }
    }

    fn write(&self, out: &mut Out, entry: Entry, previous: Option<ObjectId>, is_of_one_record: bool) -> io::Result<()> {
        let Entry {
            commit,
            path,
            change,
            fields,
        } = entry;
        if self.format == TextOrJson::Jsonl {
            let object = Object::new(out).path(path)?.change(&change, fields)?;
            return object.commit(commit)?.string("subject", &commit.subject)?.end_line();
        }
        if previous != Some(commit.id) {
            if previous.is_some() {
                writeln!(out)?;
            }
            write_commit(out, commit)?;
            out.paint(PLAIN, format!("  {}", commit.subject))?;
            writeln!(out)?;
        }
        changes::record(out, &change, fields)?;
        // The next entry may be many commits away.
        if is_of_one_record && out.terminal_width().is_some() {
            out.flush()?;
        }
        Ok(())
    }
}
