//! `git tsdb log`: the commits that changed a table, with old and new values.

use std::cell::Cell;
use std::collections::BTreeMap;
use std::io::{self, Write};
use std::ops::ControlFlow;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use crate::cli::args::TextOrJson;
use crate::cli::lookup::Where;
use crate::cli::naming::Naming;
use crate::cli::out::Out;
use crate::cli::render::json::Object;
use crate::cli::render::{COMMIT, DIM, Place, UNSTYLED, changes};
use crate::cli::terminal::Like;
use crate::cli::{CommandError, Exit, Outcome, args, message, progress, table_names};
use crate::diff::{ColumnChange, Tally};
use crate::git::{Commit, ObjectId, Repo};
use crate::model::{Id, Key, Record, RecordName};
use crate::ops::history::{Entry, Event, History, Only};
use crate::search;
use crate::store::Snapshot;
use crate::support::show;
use crate::table::Table;

/// Show the commits that changed a table, a record or a field
#[derive(clap::Args)]
#[command(after_long_help = "Examples:
  git tsdb log users.dov --stat -n 10
  git tsdb log users.dov --rev v1..main --author Grace
  git tsdb log users.dov --where name=Ada
  git tsdb log users.dov NGk26cHcv001 --field city")]
pub struct Args {
    /// The table
    #[arg(value_parser = table_names::parser())]
    db: PathBuf,
    /// Only the record with this id or key
    #[arg(conflicts_with = "conditions")]
    id: Option<String>,
    #[command(flatten)]
    record: Where,
    /// Only changes to this field
    #[arg(long = "field", alias = "key", value_name = "FIELD", value_parser = args::key)]
    keys: Vec<Key<'static>>,
    /// Start from this commit, or show only a range such as v1..main
    #[arg(long, value_name = "REV", default_value = "HEAD")]
    rev: String,
    /// Show only the newest N commits
    #[arg(short = 'n', long, value_name = "N")]
    max_count: Option<usize>,
    /// Only commits whose author's name or address matches this pattern, as for `git log`
    #[arg(long = "author", value_name = "PATTERN")]
    authors: Vec<String>,
    /// Only count the records that each commit changed
    #[arg(long, conflicts_with = "format")]
    stat: bool,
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

/// Warns if the table goes back further than this clone does.
pub(super) fn warn_if_cut_short(history: &History) {
    if history.is_cut_short() {
        message::warning("this is a shallow clone, so its oldest commit seems to add every record");
        message::hint("`git fetch --unshallow` gets the rest of the history");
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

/// [`write_commit`] and the subject, as a line.
pub(super) fn write_heading(out: &mut Out, commit: &Commit) -> io::Result<()> {
    write_commit(out, commit)?;
    out.paint(UNSTYLED, format!("  {}", commit.subject))?;
    writeln!(out)
}

/// For `--stat`: what the commit whose heading was written last has changed so far.
#[derive(Default)]
struct CommitCounts {
    tally: Tally,
    has_other_columns: bool,
}

impl CommitCounts {
    fn add(&mut self, out: &mut Out, entry: &Entry, previous: Option<ObjectId>) -> io::Result<()> {
        if previous != Some(entry.commit.id) {
            self.end_commit(out)?;
            write_heading(out, entry.commit)?;
        }
        match &entry.change {
            Some(change) => self.tally.count(change.kind()),
            None => self.has_other_columns = true,
        }
        Ok(())
    }

    /// Writes the counts, if there are any, and starts again.
    fn end_commit(&mut self, out: &mut Out) -> io::Result<()> {
        let Self {
            tally,
            has_other_columns,
        } = std::mem::take(self);
        if has_other_columns {
            writeln!(out, "  {tally}{}", ColumnChange::IN_A_SUMMARY)?;
        } else if !tally.is_empty() {
            writeln!(out, "  {tally}")?;
        }
        Ok(())
    }
}

impl Args {
    pub(super) fn run(self) -> Outcome {
        let repo = Repo::current()?;
        // A pager is only started with the first entry; from then on the screen is its own.
        let is_on_screen = Cell::new(false);
        let observer = observer(|| !is_on_screen.get());
        let tip = self.tip(&repo)?;
        let mut history = History::of(&repo, &tip, &self.db, &observer)?;
        let kind = history.kind().clone();
        let naming = Naming::of(&self.db, &kind, repo.is_bare().then_some(&tip));
        let name = self.id.as_ref().map(|typed| naming.name(typed)).transpose()?;
        history.key = naming.key;
        let ids = if self.record.is_given() {
            self.find(&mut history)?
        } else {
            Vec::new()
        };
        let only = match (&name, &ids[..]) {
            (Some(name), _) => Only::Named(name),
            (None, []) => Only::All,
            (None, &[id]) => Only::Id(id),
            (None, ids) => Only::Ids(ids),
        };
        history.shown.most = self.max_count;
        if tip != self.rev || !self.authors.is_empty() {
            history.shown.among = Some(repo.commits_in(&self.rev, &self.authors)?);
        }
        let mut out = None;
        let mut last_commit = None;
        let mut counts = CommitCounts::default();
        let write_error = history.log(only, &self.keys, |entry| {
            let out = out.get_or_insert_with(|| Out::paged_like(Like::Log));
            is_on_screen.set(out.terminal_width().is_some());
            let previous = last_commit.replace(entry.commit.id);
            let written = if self.stat {
                counts.add(out, &entry, previous)
            } else {
                self.write(out, entry, previous, only != Only::All)
            };
            match written {
                Ok(()) => ControlFlow::Continue(()),
                Err(error) => ControlFlow::Break(error),
            }
        })?;
        progress::clear();
        if let Some(error) = write_error {
            return Err(error.into());
        }
        let exit = match out {
            Some(mut out) => {
                counts.end_commit(&mut out)?;
                out.finish()?
            }
            None if self.has_hidden_entries(&mut history, only)? => Exit::Success,
            None if history.is_narrowed() => {
                self.explain_nothing(only, &*History::of(&repo, &tip, &self.db, &|_| {})?.newest_version()?)?
            }
            None => self.explain_nothing(only, &*history.newest_version()?)?,
        };
        warn_if_cut_short(&history);
        Ok(exit)
    }

    /// The revision that the log starts from.
    fn tip(&self, repo: &Repo) -> Result<String, CommandError> {
        match repo.ends_of(&self.rev)?[..] {
            [end] if repo.try_resolve(&self.rev) == Some(end) => Ok(self.rev.clone()),
            [end] => Ok(end.to_string()),
            _ => Err(CommandError::usage(
                format!("{} doesn't end in one commit", show::quoted(&self.rev)),
                "a log follows one branch, so write A..B for what only B has",
            )),
        }
    }

    /// Whether the log is only empty because of the commits that were asked for.
    fn has_hidden_entries(&self, history: &mut History, only: Only) -> Result<bool, CommandError> {
        let shown = std::mem::take(&mut history.shown);
        if shown.among.is_none() && shown.most != Some(0) {
            return Ok(false);
        }
        Ok(history.log(only, &self.keys, |_| ControlFlow::Break(()))?.is_some())
    }

    /// The records that meet the conditions now, or else those that once did, since they may have been renamed or deleted.
    fn find(&self, history: &mut History) -> Result<Vec<Id>, CommandError> {
        let mut found = BTreeMap::new();
        if self.rev == "HEAD"
            && let Ok(in_work_tree) = Table::open(&self.db, None)
            && let Ok(records) = history.records_of(&in_work_tree)
        {
            found = self.record.matches(&records);
        }
        let newest = history.newest_version()?;
        if found.is_empty() {
            found = self.record.matches(&newest);
        }
        if found.is_empty() {
            let predicate = self.record.predicate();
            history.log(Only::All, &[], |entry| {
                let old = entry.change.and_then(|change| change.old);
                found.extend(
                    old.filter(|old| predicate.accepts(*old))
                        .map(|old| (old.id(), old.name_text())),
                );
                ControlFlow::<()>::Continue(())
            })?;
        }
        if found.is_empty() {
            self.record.only(&self.db, &found, &newest)?;
        }
        Ok(found.into_keys().collect())
    }

    /// An empty log is an error if it comes from a mistyped id or key.
    fn explain_nothing(&self, only: Only, newest: &Snapshot) -> Outcome {
        let newest = &newest
            .clone()
            .keyed_by(Table::schema(&self.db, None).ok().flatten().as_ref());
        let place = format!("the history of {}", show::path(&self.db));
        let record = match only {
            Only::All | Only::Cells | Only::Ids(_) => None,
            // A record that --where has found in the work tree has no history yet.
            Only::Id(id) if id.is_of_row() || newest.get(id).is_some() => newest.get(id),
            Only::Id(id) => {
                return Err(args::unknown_record(
                    &RecordName::Id(id),
                    &place,
                    newest.records().map(Record::record_name),
                ));
            }
            Only::Named(name) => match newest.named(name).first() {
                None => return Err(args::unknown_record(name, &place, newest.names_like(name))),
                found => found.copied(),
            },
        };
        match (record, self.keys.first()) {
            (Some(record), Some(key)) => {
                let known: Vec<_> = search::keys_in([record].into_iter()).into_iter().collect();
                let place = format!("the history of {}", show::excerpt(&record.name()));
                Err(args::unknown_key(key, &place, &known))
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
            let object = Object::new(out).path(path)?;
            let object = match &change {
                Some(change) => object.change(change, fields)?,
                None => object.columns(fields)?,
            };
            return object.commit(commit)?.string("subject", &commit.subject)?.end_line();
        }
        if previous != Some(commit.id) {
            if previous.is_some() {
                writeln!(out)?;
            }
            write_heading(out, commit)?;
        }
        match &change {
            Some(change) => changes::record(out, change, fields)?,
            None => changes::outside_records(out, Place::Header, &fields)?,
        }
        // The next entry may be many commits away.
        if is_of_one_record && out.terminal_width().is_some() {
            out.flush()?;
        }
        Ok(())
    }
}
