use std::io::{self, Write};
use std::ops::ControlFlow;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use crate::cli::args::{self, TextOrJson};
use crate::cli::out::Out;
use crate::cli::render::json::Object;
use crate::cli::render::{COMMIT, DIM, PLAIN, changes};
use crate::cli::{Outcome, message, progress};
use crate::format::Key;
use crate::repo::history::{Entry, Event, History};
use crate::repo::{Commit, Repo};
use crate::search;
use crate::support::text;

/// Show the commits that changed a database, a record or a field
#[derive(clap::Args)]
#[command(after_long_help = "Example:\n  git tsdb log users.dov NGk26cHcv001 --key city")]
pub struct Args {
    /// The database
    db: PathBuf,
    /// Only this record
    id: Option<String>,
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

/// Warns of broken versions, and shows progress once a walk has proved long and while `may_draw` allows it.
pub fn observer(may_draw: impl Fn() -> bool) -> impl Fn(Event) {
    const SHORT: Duration = Duration::from_millis(300);
    let started = Instant::now();
    move |event| match event {
        Event::Progress { done, total } if started.elapsed() > SHORT && may_draw() => {
            progress::show("Reading history", done, total)
        }
        Event::Progress { .. } => {}
        Event::Skipped(commit, fault) => message::warning(format!(
            "skipped the broken version in {}: {fault}",
            commit.id.to_hex_with_len(7)
        )),
    }
}

/// The short hash, the day and the author.
pub fn write_commit(out: &mut Out, commit: &Commit) -> io::Result<()> {
    out.paint(COMMIT, commit.id.to_hex_with_len(7).to_string())?;
    out.paint(
        DIM,
        format!(" {} {}", commit.date.get(..10).unwrap_or_default(), commit.author),
    )
}

impl Args {
    pub fn run(self) -> Outcome {
        let (repo, id) = (Repo::current()?, self.id.as_deref().map(args::id).transpose()?);
        // A pager is only started with the first entry; from then on the screen is its own.
        let is_on_screen = std::cell::Cell::new(false);
        let observer = observer(|| !is_on_screen.get());
        let mut history = History::of(&repo, &self.rev, &self.db, &observer)?;
        let (mut out, mut last) = (None, None);
        let stopped = history.log(id, &self.keys, |entry| {
            let out = out.get_or_insert_with(|| progress::hidden(Out::paged));
            is_on_screen.set(out.terminal_width().is_some());
            let previous = last.replace(entry.commit.id);
            self.write(out, entry, previous)
                .map_or_else(ControlFlow::Break, ControlFlow::Continue)
        })?;
        progress::clear();
        match (stopped, out) {
            (Some(error), _) => Err(error.into()),
            (_, Some(out)) => out.finish(),
            (None, None) => {
                let (newest, place) = (
                    history.newest_version()?,
                    format!("the history of {}", text::path(&self.db)),
                );
                match (id, self.keys.first()) {
                    (Some(id), _) if newest.get(id).is_none() => {
                        Err(args::unknown_id(id, &place, newest.records().map(|record| record.id())))
                    }
                    (Some(id), Some(key)) => {
                        let known: Vec<_> = search::keys_in(newest.get(id).into_iter()).into_iter().collect();
                        Err(args::unknown_key(key, &format!("the history of {id}"), &known))
                    }
                    (None, Some(key)) => Err(args::unknown_key(key, &place, &search::keys_of(&newest))),
                    _ => Out::new().finish(),
                }
            }
        }
    }

    fn write(&self, out: &mut Out, entry: Entry, previous: Option<crate::repo::ObjectId>) -> io::Result<()> {
        let Entry {
            commit,
            path,
            change,
            fields,
        } = entry;
        if self.format == TextOrJson::Jsonl {
            return Object::new(out)
                .path(path)?
                .change(&change, fields)?
                .commit(commit)?
                .string("subject", &commit.subject)?
                .end_line();
        }
        if previous != Some(commit.id) {
            previous.map_or(Ok(()), |_| writeln!(out))?;
            write_commit(out, commit)?;
            out.paint(PLAIN, format!("  {}", commit.subject))?;
            writeln!(out)?;
        }
        changes::record(out, &change, fields)?;
        // The next entry may be many commits away.
        if self.id.is_some() && out.terminal_width().is_some() {
            out.flush()
        } else {
            Ok(())
        }
    }
}
