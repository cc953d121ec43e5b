//! The versions of one table through commits, merges and renames.
//!
//! What is shown depends only on what the versions mean, never on their stamps or on how they are written.

mod blame;
mod field_names;
mod graph;
mod log;
mod renamed_versions;
mod split_versions;
pub mod versions;

use std::path::Path;
use std::rc::Rc;

pub use blame::Origin;
use field_names::FieldNames;
pub use log::{Entry, Only, ShownCommits};
use versions::Reader;
pub use versions::{Event, History};

use crate::diff::renames::FormerNames;
use crate::git::Repo;
use crate::model::{Id, RecordKey};
use crate::store;
use crate::store::Snapshot;
use crate::table::committed::{Stored, file_at, name_at, not_in_revision, schema_in, stored_in_tree};
use crate::table::open::table_at;
use crate::table::stored_parts::{read_part_blobs, table_stored};
use crate::table::{Error, Kind, Table, kind_at, kind_of};

impl<'a> History<'a> {
    /// The history, up to `revision`, of the file that the user called `path`, or of the file that it links to.
    pub fn of(repo: &'a Repo, revision: &str, path: &Path, observer: &'a dyn Fn(Event)) -> Result<Self, Error> {
        let tip = repo.resolve(revision)?;
        let in_repo = match file_at(repo, &repo.commit(tip)?, path)? {
            Some(file) => file.path,
            None => repo.path_in_repo(path)?,
        };
        let kind = kind_at(repo, tip, &repo.path_from_here(&in_repo))?;
        let nodes = graph::build(repo, tip, &in_repo, &kind)?;
        if nodes.iter().all(|node| node.stored.is_none()) {
            return Err(not_in_revision(repo, tip, revision, path));
        }
        let here = repo.path_from_here(&in_repo);
        let present_names = FormerNames::of(Table::schema(&here, None).ok().flatten().as_ref());
        let mut field_names = FieldNames::default();
        if let Ok(schema) = repo.path_in_repo(&Table::schema_path(&here)) {
            let committed = FormerNames::of(schema_in(repo, Some(tip), &schema).ok().flatten().as_ref());
            field_names.schema = (!committed.is_empty() || !present_names.is_empty()).then(|| schema.into());
        }
        Ok(Self {
            field_names,
            present_names,
            repo,
            nodes,
            reader: Reader::of(repo, kind),
            most_versions: usize::MAX,
            shown: ShownCommits::default(),
            key: RecordKey::default(),
            observer,
        })
    }

    /// From now on, reads only the part of a split table that holds `id`. Versions then lack the other records.
    pub fn narrow_to(&mut self, id: Id) -> Result<(), Error> {
        for node in &mut self.nodes {
            node.whole = node.whole.or(node.stored);
            if let Some(Stored::Split(tree)) = node.stored
                && let Some((part, blob)) = split_versions::part_holding(self.repo, tree, id)?
            {
                node.stored = Some(Stored::File(blob));
                node.part = Some(part);
            }
        }
        Ok(())
    }

    /// Whether [`Self::narrow_to`] has left out any part.
    pub fn is_narrowed(&self) -> bool {
        self.nodes.iter().any(|node| node.part.is_some())
    }

    /// The newest version that can be read; an empty table if there is none.
    pub fn newest_version(&mut self) -> Result<Rc<Snapshot>, Error> {
        Ok(self.newest()?.map(|version| version.table).unwrap_or_default())
    }

    /// The kind of the table.
    pub fn kind(&self) -> &Kind {
        &self.reader.kind
    }

    /// The records of a version that is in no commit, under the ids that they have in this history.
    pub fn records_of(&mut self, table: &Table) -> Result<Snapshot, store::Error> {
        self.reader.versions.read(table, &self.present_names, None)
    }

    /// Whether the table goes back further than this shallow clone does.
    pub fn is_cut_short(&self) -> bool {
        let edge = self.repo.shallow_commits();
        self.nodes
            .iter()
            .any(|node| node.stored.is_some() && edge.contains(&node.commit))
    }

    fn report(&self, node: usize) {
        (self.observer)(Event::Progress {
            done: node,
            total: self.nodes.len(),
        });
    }
}

/// The records of the part that holds `id`, if the table that the user called `path` is split at `revision`, and that
/// part is valid.
pub fn part_at(repo: &Repo, revision: &str, path: &Path, id: Id) -> Result<Option<Snapshot>, Error> {
    let Some(table) = file_at(repo, &repo.commit(repo.resolve(revision)?)?, path)? else {
        return Ok(None);
    };
    let Stored::Split(tree) = table.stored else {
        return Ok(None);
    };
    let blob = split_versions::part_holding(repo, tree, id)?;
    let files = read_part_blobs(repo, "", &table.path, blob.as_slice())?;
    let content = files.first().and_then(|file| file.content().ok());
    Ok(content.map(|content| Snapshot::of_some(content.records.clone(), None)))
}

/// The table that the user called `path` as it was at `revision`, under the name that it had then.
pub fn table_through_renames(repo: &Repo, revision: &str, path: &Path) -> Result<Table, Error> {
    let missing = match table_at(repo, revision, path) {
        Err(missing @ Error::NotInRevision { .. }) => missing,
        found => return found,
    };
    let commit = repo.commit(repo.resolve(revision)?)?;
    let kind = kind_of(repo, path)?;
    let nodes = graph::build(repo, repo.resolve("HEAD")?, &repo.path_in_repo(path)?, &kind)?;
    for same_name in nodes.chunk_by(|a, b| a.path == b.path) {
        let path = &same_name[0].path;
        if let Some(stored) = stored_in_tree(repo, commit.tree, path)? {
            return table_stored(repo, name_at(revision, path), path, stored, kind);
        }
    }
    Err(missing)
}
