use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::io::Write;
use std::path::PathBuf;

use unicode_width::UnicodeWidthStr;

use super::log::{observer, write_commit};
use crate::cli::args::{self, TextOrJson};
use crate::cli::out::Out;
use crate::cli::render::json::Object;
use crate::cli::render::{BOLD, ID, PLAIN, naming_value, shown};
use crate::cli::source::Revision;
use crate::cli::{Outcome, message, progress};
use crate::format::Record;
use crate::repo::history::{History, Origin};
use crate::repo::{Commit, Repo};
use crate::store::Database;
use crate::support::text;

/// Show the commit that gave each field its value
#[derive(clap::Args)]
#[command(after_long_help = "Example:\n  git tsdb blame users.dov NGk26cHcv001")]
pub struct Args {
    /// The database
    db: PathBuf,
    /// Only this record
    id: Option<String>,
    /// `jsonl` has one line for each field
    #[arg(long, default_value = "text")]
    format: TextOrJson,
    #[command(flatten)]
    revision: Revision,
}

impl Args {
    pub fn run(self) -> Outcome {
        let (repo, id) = (Repo::current()?, self.id.as_deref().map(args::id).transpose()?);
        let (revision, observer) = (self.revision.rev.as_deref().unwrap_or("HEAD"), observer(|| true));
        let mut history = History::of(&repo, revision, &self.db, &observer)?;
        let database = (self.revision.rev.is_none() && !repo.is_bare() && self.db.is_file())
            .then(|| Database::open(&self.db))
            .transpose()?;
        let target = match database.as_ref().map(Database::snapshot) {
            Some(Ok(snapshot)) => snapshot.clone(),
            unreadable => {
                unreadable
                    .into_iter()
                    .filter_map(Result::err)
                    .for_each(|fault| message::warning(format!("showing the committed version, because of {fault}")));
                (*history.newest_version()?).clone()
            }
        };
        let records: Box<dyn Iterator<Item = Record>> = match id {
            Some(id) => Box::new(
                [target
                    .get(id)
                    .ok_or_else(|| args::unknown_id(id, &text::path(&self.db), target.records().map(Record::id)))?]
                .into_iter(),
            ),
            None => Box::new(target.records()),
        };
        let mut blame = history.blame(&target, id)?;
        let (mut out, mut commits) = (progress::hidden(Out::paged), HashMap::new());
        let uncommitted = Commit::uncommitted(repo.resolve(revision)?);
        for record in records {
            let origins: Vec<Origin> = (0..record.fields().count())
                .map(|position| blame.origin(record.id(), position))
                .collect();
            for &origin in &origins {
                if let (Entry::Vacant(unread), Origin::Commit(commit)) = (commits.entry(origin), origin) {
                    unread.insert(repo.commit(commit)?);
                }
            }
            let made_by: Vec<&Commit> = origins
                .iter()
                .map(|origin| commits.get(origin).unwrap_or(&uncommitted))
                .collect();
            self.write(&mut out, record, &made_by)?;
        }
        out.finish()
    }

    fn write(&self, out: &mut Out, record: Record, made_by: &[&Commit]) -> std::io::Result<()> {
        let mut fields = record.fields().zip(made_by);
        if self.format == TextOrJson::Jsonl {
            return fields.try_for_each(|((key, value), commit)| {
                Object::new(out)
                    .string("id", record.id().as_str())?
                    .string("key", key.name())?
                    .value("value", Some(&value))?
                    .commit(commit)?
                    .end_line()
            });
        }
        out.paint(ID, record.id().as_bytes())?;
        naming_value([Some(record)]).map_or(Ok(()), |name| out.paint(BOLD, format!("  {name}")))?;
        let widest = made_by.iter().map(|commit| commit.author.width()).max().unwrap_or(0);
        for ((key, value), commit) in fields {
            out.write_all(b"\n  ")?;
            write_commit(out, commit)?;
            write!(out, "{:1$}", "", widest - commit.author.width() + 2)?;
            out.paint(PLAIN, [&*key.text(), b": ", &shown(&value)].concat())?;
        }
        writeln!(out)
    }
}
