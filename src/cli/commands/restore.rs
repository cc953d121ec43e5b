use std::path::PathBuf;

use crate::cli::writing::Queue;
use crate::cli::{CommandError, Exit, Outcome, args, message};
use crate::format::action::Op;
use crate::format::{Id, Key, Record, RecordBuf};
use crate::repo::Repo;
use crate::search::keys_in;
use crate::store::{BatchBuilder, Writer};
use crate::support::text::{self, counted, quoted};

/// Bring records or single fields back from a commit
#[derive(clap::Args)]
#[command(after_long_help = "Example:\n  git tsdb restore users.dov NGk26cHcv001 --source main~3 --key city")]
pub struct Args {
    /// The database
    db: PathBuf,
    /// The records
    #[arg(required = true, value_name = "ID")]
    ids: Vec<String>,
    /// The commit to take them from
    #[arg(long, short, alias = "rev", value_name = "COMMIT", default_value = "HEAD")]
    source: String,
    /// Only this field. If the commit lacks it, it is removed
    #[arg(long = "key", value_name = "KEY", value_parser = args::key)]
    keys: Vec<Key<'static>>,
    #[command(flatten)]
    queue: Queue,
}

impl Args {
    pub fn run(self) -> Outcome {
        let (repo, ids) = (Repo::current()?, args::sorted_ids(&self.ids)?);
        repo.work_dir()?;
        let source = repo.snapshot_through_renames(&self.source, &self.db)?;
        let writer = Writer::begin(&self.db, &ids, &self.queue.settings(&self.db)?)?;
        let present = writer
            .database()
            .map(|database| database.select(&ids))
            .transpose()?
            .unwrap_or_default();
        let (mut batch, mut restored, mut has_comments) = (BatchBuilder::new(text::path(&self.db)), 0, false);
        for &id in &ids {
            let place = || format!("{} at {}", text::path(&self.db), quoted(&self.source));
            let old = source.get(id).ok_or_else(|| match present.get(id) {
                Some(_) => CommandError::new(
                    format!("there is no record {id} in {}", place()),
                    "it was added later; `git tsdb rm` deletes it",
                ),
                None => args::unknown_id(id, &place(), source.records().map(Record::id)),
            })?;
            let (now, wanted) = (present.get(id), self.wanted(id, old, present.get(id))?);
            let wanted = wanted.as_record();
            if now == Some(wanted) {
                continue;
            }
            restored += 1;
            if now.map_or(&[][..], Record::comments) == wanted.comments() {
                batch.push(Op::Upsert, id, wanted.fields())?;
            } else {
                // No action can carry comments.
                has_comments = true;
                now.map_or(Ok(()), |_| batch.push(Op::Delete, id, []))?;
                batch.push_text(id, 1, wanted.text())?;
            }
        }
        if has_comments {
            writer.fold_in(&batch.finish()?)
        } else {
            writer.apply(&batch.finish()?)
        }?;
        message::note(format!(
            "Restored {} from {}.",
            counted(restored, "record"),
            self.source
        ));
        Ok(Exit::Success)
    }

    fn wanted(&self, id: Id, old: Record, now: Option<Record>) -> Result<RecordBuf, CommandError> {
        if self.keys.is_empty() {
            return Ok(old.to_buf());
        }
        let now = now.ok_or_else(|| {
            CommandError::new(
                format!("the record {id} has been deleted"),
                "restore it whole, without --key",
            )
        })?;
        let mut parts: Vec<_> = now.parts().filter(|(key, _)| !self.keys.contains(key)).collect();
        parts.extend(old.fields().filter(|(key, _)| self.keys.contains(key)));
        parts.sort_by(|a, b| a.0.cmp(&b.0));
        match self.keys.iter().find(|key| old.get(key).or(now.get(key)).is_none()) {
            Some(key) => Err(args::unknown_key(
                key,
                id.as_str(),
                &keys_in([old, now].into_iter()).into_iter().collect::<Vec<_>>(),
            )),
            None => Ok(RecordBuf::new(id, parts)?),
        }
    }
}
