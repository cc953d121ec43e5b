//! `git tsdb blame`: the commit that gave each field its value.

use std::collections::HashMap;
use std::io::{self, Write};
use std::path::PathBuf;

use unicode_width::UnicodeWidthStr;

use super::log::{observer, write_commit};
use crate::cli::args::TextOrJson;
use crate::cli::lookup::Where;
use crate::cli::naming::Naming;
use crate::cli::out::Out;
use crate::cli::render::json::Object;
use crate::cli::render::{BOLD, ID, UNSTYLED, label, naming_value, shown};
use crate::cli::source::Revision;
use crate::cli::terminal::Like;
use crate::cli::{CommandError, Outcome, args, message, table_names};
use crate::git::{Commit, ObjectId, Repo};
use crate::model::{Field, Id, Key, Record, RecordKey};
use crate::ops::history::{History, Origin, part_at};
use crate::store::Snapshot;
use crate::support::show;
use crate::table::Table;

/// Show the commit that gave each field its value
#[derive(clap::Args)]
#[command(
    after_long_help = "A ^ marks the oldest commit of a shallow clone: the value may be older than that.

Examples:
  git tsdb blame users.dov --where name=Ada
  git tsdb blame prices.csv --field price"
)]
pub struct Args {
    /// The table
    #[arg(value_parser = table_names::parser())]
    db: PathBuf,
    /// Only the record with this id or key
    #[arg(conflicts_with = "conditions")]
    id: Option<String>,
    #[command(flatten)]
    record: Where,
    /// Only this field
    #[arg(long = "field", value_name = "FIELD", value_parser = args::key)]
    fields: Vec<Key<'static>>,
    /// `jsonl` has one line for each field
    #[arg(long, default_value = "text")]
    format: TextOrJson,
    #[command(flatten)]
    revision: Revision,
}

impl Args {
    pub(super) fn run(self) -> Outcome {
        let repo = Repo::current()?;
        let revision = self.revision.rev.as_deref().unwrap_or("HEAD");
        let observer = observer(|| true);
        let mut history = History::of(&repo, revision, &self.db, &observer)?;
        let is_of_work_tree = self.revision.rev.is_none() && !repo.is_bare() && crate::store::is_table(&self.db);
        let in_work_tree = if is_of_work_tree {
            Some(Table::open(&self.db, None)?)
        } else {
            None
        };
        let mut target = match self.one_record_of_split_table(in_work_tree.as_ref(), &repo, revision)? {
            Some(record) => record,
            None => version_to_blame(in_work_tree.as_ref(), &mut history)?,
        };
        let naming = Naming::of(
            &self.db,
            history.kind(),
            if is_of_work_tree { None } else { Some(revision) },
        );
        target.key = naming.key.clone();
        self.require_fields(&target)?;
        let ids = self.ids_in(&target, &naming)?;
        let records: Box<dyn Iterator<Item = Record>> = match &ids {
            None => Box::new(target.records()),
            Some(ids) => Box::new(ids.iter().filter_map(|&id| target.get(id))),
        };
        let only = if let Some(&[id]) = ids.as_deref() {
            Some(id)
        } else {
            None
        };
        let mut blame = history.blame(&target, only, in_work_tree.as_ref())?;
        let mut commits = HashMap::from([(Origin::Uncommitted, Commit::uncommitted(repo.resolve(revision)?))]);
        let shallow_edge = repo.shallow_commits();
        let columns = target.columns.iter().flat_map(|columns| &columns.keys);
        let column_places: HashMap<&[u8], usize> = columns.map(Key::stored).zip(0..).collect();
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
            let mut fields: Vec<BlamedField> = record
                .fields()
                .zip(origins.iter().map(|origin| &commits[origin]))
                .collect();
            fields.retain(|((key, _), _)| self.fields.is_empty() || self.fields.contains(key));
            if fields.is_empty() {
                continue;
            }
            fields.sort_by_cached_key(|((key, _), _)| column_places.get(key.stored()).copied().unwrap_or(usize::MAX));
            match self.format {
                TextOrJson::Text => write_text(&mut out, record, &target.key, &fields, &shallow_edge)?,
                TextOrJson::Jsonl => write_json(&mut out, record, &target.key, &fields, &shallow_edge)?,
            }
        }
        out.finish()
    }

    /// Fails for a `--field` that the table lacks. `target` may be only one part of it.
    fn require_fields(&self, target: &Snapshot) -> Result<(), CommandError> {
        let place = show::path(&self.db);
        args::require_keys(&self.fields, &place, &[target]).or_else(|missing| match self.revision.open(&self.db) {
            Ok(whole) if whole.is_split() => args::require_keys(&self.fields, &place, &[whole.snapshot()?]),
            _ => Err(missing),
        })
    }

    /// A snapshot with the record whose id was given, if that can be had from one part of a split table.
    fn one_record_of_split_table(
        &self,
        in_work_tree: Option<&Table>,
        repo: &Repo,
        revision: &str,
    ) -> Result<Option<Snapshot>, CommandError> {
        let Some(Ok(id)) = self.id.as_ref().map(|typed| Id::parse(typed.as_bytes())) else {
            return Ok(None);
        };
        let found = match in_work_tree {
            Some(table) if self.db.is_dir() => table.select(&[id]).ok(),
            Some(_) => None,
            None => part_at(repo, revision, &self.db, id)?,
        };
        Ok(found.filter(|records| records.get(id).is_some()))
    }

    /// The records that were asked for. `None` stands for all. A key may be the name of several.
    fn ids_in(&self, target: &Snapshot, naming: &Naming) -> Result<Option<Vec<Id>>, CommandError> {
        if self.record.is_given() {
            return Ok(Some(self.record.find(&self.db, target)?));
        }
        let Some(typed) = &self.id else { return Ok(None) };
        let name = naming.name(typed)?;
        let ids: Vec<Id> = target.named(&name).into_iter().map(Record::id).collect();
        if ids.is_empty() {
            return Err(args::unknown_record(
                &name,
                &show::path(&self.db),
                target.names_like(&name),
            ));
        }
        Ok(Some(ids))
    }
}

/// A field, and the commit that gave it its value.
type BlamedField<'a> = (Field<'a>, &'a Commit);

/// The work tree's version, unless there is none that can be read, as during a conflict.
fn version_to_blame(in_work_tree: Option<&Table>, history: &mut History) -> Result<Snapshot, CommandError> {
    match in_work_tree.map(|table| history.records_of(table)) {
        Some(Ok(snapshot)) => return Ok(snapshot),
        Some(Err(error)) => message::warning(format!("showing the committed version, because of {error}")),
        None => {}
    }
    Ok(Snapshot::clone(&*history.newest_version()?))
}

fn write_json(
    out: &mut Out,
    record: Record,
    key: &RecordKey,
    fields: &[BlamedField],
    shallow_edge: &[ObjectId],
) -> io::Result<()> {
    let record_key = key.of(record);
    for ((key, value), commit) in fields {
        let object = Object::new(out)
            .string("id", record.name_text())?
            .string("key", key.name())?;
        let mut object = object.value("value", Some(value))?.commit(commit)?;
        if shallow_edge.contains(&commit.id) {
            object.member("boundary")?.write_all(b"true")?;
        }
        object.optional("record_key", record_key.clone())?.end_line()?;
    }
    Ok(())
}

fn write_text(
    out: &mut Out,
    record: Record,
    key: &RecordKey,
    fields: &[BlamedField],
    shallow_edge: &[ObjectId],
) -> io::Result<()> {
    out.paint(ID, label(key.label(record).as_bytes()))?;
    if let Some(name) = naming_value(key.of(record).as_deref(), [Some(record)]) {
        out.paint(BOLD, format!("  {name}"))?;
    }
    let widest = fields
        .iter()
        .map(|(_, commit)| commit.author.width())
        .max()
        .unwrap_or(0);
    for ((key, value), commit) in fields {
        out.write_all(if shallow_edge.contains(&commit.id) {
            b"\n ^"
        } else {
            b"\n  "
        })?;
        write_commit(out, commit)?;
        let padding = widest - commit.author.width() + 2;
        write!(out, "{:padding$}", "")?;
        out.paint(UNSTYLED, [&*key.text(), b": ", &shown(value)].concat())?;
    }
    writeln!(out)
}
