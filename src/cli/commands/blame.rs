//! `git tsdb blame`: the commit that gave each field its value.

use std::collections::HashMap;
use std::io::{self, Write};
use std::path::PathBuf;

use unicode_width::UnicodeWidthStr;

use super::log::{observer, write_commit};
use crate::cli::args::{self, TextOrJson};
use crate::cli::lookup::Where;
use crate::cli::out::Out;
use crate::cli::render::json::Object;
use crate::cli::render::{BOLD, ID, PLAIN, naming_value, shown};
use crate::cli::source::Revision;
use crate::cli::terminal::Like;
use crate::cli::{CommandError, Outcome, message};
use crate::format::Record;
use crate::repo::history::{History, Origin};
use crate::repo::table::Table;
use crate::repo::{Commit, ObjectId, Repo};
use crate::store::Snapshot;
use crate::support::text;

/// Show the commit that gave each field its value
#[derive(clap::Args)]
#[command(
    after_long_help = "A ^ marks the oldest commit of a shallow clone: the value may be older than that.

Example:
  git tsdb blame users.dov --where name=Ada"
)]
pub struct Args {
    /// The table
    db: PathBuf,
    /// Only this record
    #[arg(conflicts_with = "conditions")]
    id: Option<String>,
    #[command(flatten)]
    record: Where,
    /// `jsonl` has one line for each field
    #[arg(long, default_value = "text")]
    format: TextOrJson,
    #[command(flatten)]
    revision: Revision,
}

impl Args {
    pub(super) fn run(self) -> Outcome {
        let repo = Repo::current()?;
        let mut id = self.id.as_deref().map(args::id).transpose()?;
        let revision = self.revision.rev.as_deref().unwrap_or("HEAD");
        let observer = observer(|| true);
        let mut history = History::of(&repo, revision, &self.db, &observer)?;
        let is_of_work_tree = self.revision.rev.is_none() && !repo.is_bare() && self.db.is_file();
        let in_work_tree = if is_of_work_tree {
            Some(Table::open(&self.db, None)?)
        } else {
            None
        };
        let target = version_to_blame(in_work_tree.as_ref(), &mut history)?;
        if self.record.is_given() {
            id = Some(self.record.find(&self.db, &target)?);
        }
        let records: Box<dyn Iterator<Item = Record>> = match id {
            None => Box::new(target.records()),
            Some(id) if target.get(id).is_some() => Box::new(target.get(id).into_iter()),
            Some(id) => {
                return Err(args::unknown_id(
                    id,
                    &text::path(&self.db),
                    target.records().map(Record::id),
                ));
            }
        };
        let mut blame = history.blame(&target, id)?;
        let mut commits = HashMap::from([(Origin::Uncommitted, Commit::uncommitted(repo.resolve(revision)?))]);
        let shallow_edge = repo.shallow_commits();
        let mut out = Out::paged_like(Like::Blame);
        for record in records {
            let positions = 0..record.fields().count();
            let origins: Vec<Origin> = positions.map(|position| blame.origin(record.id(), position)).collect();
            for &origin in &origins {
                if let Origin::Commit(commit) = origin
                    && !commits.contains_key(&origin)
                {
                    commits.insert(origin, repo.commit_with_mailmap(commit)?);
                }
            }
            let made_by: Vec<&Commit> = origins.iter().map(|origin| &commits[origin]).collect();
            match self.format {
                TextOrJson::Text => write_text(&mut out, record, &made_by, &shallow_edge)?,
                TextOrJson::Jsonl => write_json(&mut out, record, &made_by, &shallow_edge)?,
            }
        }
        out.finish()
    }
}

/// The work tree's version, unless there is none that can be read, as during a conflict.
fn version_to_blame(in_work_tree: Option<&Table>, history: &mut History) -> Result<Snapshot, CommandError> {
    match in_work_tree.map(Table::snapshot) {
        Some(Ok(snapshot)) => return Ok(snapshot.clone()),
        Some(Err(error)) => message::warning(format!("showing the committed version, because of {error}")),
        None => {}
    }
    Ok(Snapshot::clone(&*history.newest_version()?))
}

/// `made_by` has a commit for each field of `record`.
fn write_json(out: &mut Out, record: Record, made_by: &[&Commit], shallow_edge: &[ObjectId]) -> io::Result<()> {
    for ((key, value), commit) in record.fields().zip(made_by) {
        let object = Object::new(out)
            .string("id", record.id().as_str())?
            .string("key", key.name())?;
        let mut object = object.value("value", Some(&value))?.commit(commit)?;
        if shallow_edge.contains(&commit.id) {
            object.member("boundary")?.write_all(b"true")?;
        }
        object.end_line()?;
    }
    Ok(())
}

fn write_text(out: &mut Out, record: Record, made_by: &[&Commit], shallow_edge: &[ObjectId]) -> io::Result<()> {
    out.paint(ID, record.id().as_bytes())?;
    if let Some(name) = naming_value([Some(record)]) {
        out.paint(BOLD, format!("  {name}"))?;
    }
    let widest = made_by.iter().map(|commit| commit.author.width()).max().unwrap_or(0);
    for ((key, value), commit) in record.fields().zip(made_by) {
        out.write_all(if shallow_edge.contains(&commit.id) {
            b"\n ^"
        } else {
            b"\n  "
        })?;
        write_commit(out, commit)?;
        let padding = widest - commit.author.width() + 2;
        write!(out, "{:padding$}", "")?;
        out.paint(PLAIN, [&*key.text(), b": ", &shown(&value)].concat())?;
    }
    writeln!(out)
}
