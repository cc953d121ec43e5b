//! Reads the versions that a walk through history needs, and passes over those that are no valid table.

use std::collections::{HashMap, HashSet, VecDeque};
use std::ops::Range;
use std::rc::Rc;
use std::sync::Arc;

use super::ShownCommits;
use super::field_names::FieldNames;
use super::graph::Node;
use super::split_versions::SplitVersions;
use crate::diff::renames::FormerNames;
use crate::git::{Blobs, Commit, ObjectId, Repo};
use crate::model::RecordKey;
use crate::store;
use crate::store::Snapshot;
use crate::support::bytes::Bytes;
use crate::support::{parallel, show};
use crate::syntax::VersionReader;
use crate::table::committed::Stored;
use crate::table::content::content;
use crate::table::stored_parts::read_part_blobs;
use crate::table::{Error, Kind, Table};

/// Each version is needed as a parent and then as itself, and a merge needs two more.
const VERSIONS_KEPT: usize = 4;
/// Reading ahead pays for tables of this size. The end is also the most that is held at once.
const SIZES_TO_READ_AHEAD: Range<usize> = 256 << 10..48 << 20;

/// What a long walk tells its user.
pub enum Event<'a> {
    /// So many of the commits have been looked at.
    Progress { done: usize, total: usize },
    /// This commit's version can't be read. Its changes count as those of the next one that can.
    Skipped(&'a Commit, &'a store::Error),
}

/// One table's commits, whose versions are read as they are needed.
pub struct History<'a> {
    /// A log ends after so many commits that changed the file.
    pub most_versions: usize,
    /// The commits that a log shows.
    pub shown: ShownCommits,
    /// The fields that name its records in a log.
    pub key: RecordKey,
    pub(super) repo: &'a Repo,
    /// Newest first, each before its parents.
    pub(super) nodes: Vec<Node>,
    pub(super) reader: Reader,
    pub(super) field_names: FieldNames,
    /// Those in the schema in the work tree.
    pub(super) present_names: FormerNames,
    pub(super) observer: &'a dyn Fn(Event),
}

/// The table in one node.
#[derive(Clone)]
pub struct Version {
    pub node: usize,
    pub table: Rc<Snapshot>,
}

/// What is kept from one version to the next.
pub(super) struct Reader {
    /// The last few versions read, the newest first.
    recent: VecDeque<(Stored, Rc<Snapshot>)>,
    invalid: HashSet<Stored>,
    /// The commits whose invalid version has been reported. A split table may be read both whole and as one part.
    reported: HashSet<ObjectId>,
    blobs: Option<Blobs>,
    /// Blobs that the other cores read along with the last one.
    ahead: HashMap<ObjectId, Vec<u8>>,
    /// A partial clone has fetched the versions of the nodes before this one.
    fetched_until: usize,
    split: SplitVersions,
    pub kind: Kind,
    pub versions: Box<dyn VersionReader>,
}

impl Reader {
    /// A reader that has read nothing yet.
    pub fn of(repo: &Repo, kind: Kind) -> Self {
        Self {
            recent: VecDeque::new(),
            invalid: HashSet::new(),
            reported: HashSet::new(),
            blobs: Blobs::of(repo),
            ahead: HashMap::new(),
            fetched_until: 0,
            split: SplitVersions::default(),
            versions: kind.versions(),
            kind,
        }
    }

    fn parse(&mut self, name: &str, bytes: &Arc<Bytes>, names: &FormerNames) -> Result<Snapshot, store::Error> {
        let version = Table::of_bytes(name.into(), Arc::clone(bytes), self.kind.clone());
        self.versions
            .read(&version, names, self.recent.front().map(|(_, last)| &**last))
    }

    fn last_read(&self) -> Option<&Snapshot> {
        self.recent.front().map(|(_, table)| &**table)
    }

    /// How many blobs to read side by side, going by the size of the last one.
    fn blobs_at_once(&self) -> usize {
        match self.last_read().map(|table| table.rope().len()) {
            Some(size) if SIZES_TO_READ_AHEAD.contains(&size) => {
                parallel::threads().min(SIZES_TO_READ_AHEAD.end / size)
            }
            _ => 1,
        }
    }
}

impl History<'_> {
    /// The node's first parent, if that has the very same file.
    pub(super) fn unchanged_from(&self, node: usize) -> Option<usize> {
        let first = self.nodes[node].parents.first().copied();
        first.filter(|&parent| self.nodes[parent].stored == self.nodes[node].stored)
    }

    /// The node's own version, unless that is no valid table. A commit without the file has an empty one.
    pub(super) fn own_version(&mut self, node: usize) -> Result<Option<Rc<Snapshot>>, Error> {
        let Some(stored) = self.nodes[node].stored else {
            return Ok(Some(Rc::default()));
        };
        if let Some((_, table)) = self.reader.recent.iter().find(|(known, _)| *known == stored) {
            return Ok(Some(Rc::clone(table)));
        }
        if self.reader.invalid.contains(&stored) {
            return Ok(None);
        }
        self.reader.recent.truncate(VERSIONS_KEPT - 1);
        match self.read(node, stored) {
            Ok(snapshot) => {
                let table = Rc::new(snapshot);
                self.reader.recent.push_front((stored, Rc::clone(&table)));
                Ok(Some(table))
            }
            Err(Error::Store(error @ store::Error::Invalid(_))) => {
                let mut made_it = node;
                while let Some(parent) = self.unchanged_from(made_it) {
                    made_it = parent;
                }
                let commit = self.nodes[made_it].commit;
                if self.reader.reported.insert(commit) {
                    (self.observer)(Event::Skipped(&self.repo.commit(commit)?, &error));
                }
                self.reader.invalid.insert(stored);
                Ok(None)
            }
            Err(error) => Err(error),
        }
    }

    /// In a partial clone, fetches the version of `node` and some older ones. Each fetch reaches several times as far as
    /// the last, so a short walk fetches little, and a long one seldom.
    fn fetch_ahead(&mut self, node: usize) -> Result<(), Error> {
        const FEWEST: usize = 16;
        const GROWTH: usize = 4;
        if !self.repo.is_partial_clone() || node < self.reader.fetched_until {
            return Ok(());
        }
        let end = (node * GROWTH + FEWEST).min(self.nodes.len());
        let nodes = &self.nodes[self.reader.fetched_until..end];
        let versions: HashSet<Stored> = nodes.iter().filter_map(|node| node.stored).collect();
        let mut blobs = HashSet::new();
        for version in versions {
            match version {
                Stored::File(blob) => blobs.extend([blob]),
                Stored::Split(tree) => {
                    blobs.extend(self.repo.entries_of_tree(tree)?.iter().filter_map(|(_, blob)| *blob));
                }
            }
        }
        self.repo.prefetch(blobs);
        self.reader.fetched_until = end;
        Ok(())
    }

    fn read(&mut self, node: usize, stored: Stored) -> Result<Snapshot, Error> {
        self.fetch_ahead(node)?;
        let path = Rc::clone(&self.nodes[node].path);
        match (stored, self.nodes[node].part) {
            (Stored::Split(tree), _) => self.reader.split.read(self.repo, &path, tree),
            (Stored::File(blob), Some(part)) => {
                let files = read_part_blobs(self.repo, &show::path(&path), &path, &[(part, blob)])?;
                Ok(Snapshot::of_some(files[0].content()?.records.clone(), None))
            }
            (Stored::File(blob), None) => {
                let bytes = self.bytes_of(node, blob)?;
                let names = self.former_names(node);
                Ok(self.reader.parse(&show::path(&path), &bytes, &names)?)
            }
        }
    }

    /// Inflating takes most of the time, so each other core reads one of the versions that come next.
    fn bytes_of(&mut self, node: usize, blob: ObjectId) -> Result<Arc<Bytes>, Error> {
        let path = &self.nodes[node].path;
        if self.repo.is_filtered(path)? {
            return content(self.repo, blob, path);
        }
        let objects = self.repo.objects();
        if let Some(blobs) = &self.reader.blobs
            && !self.reader.ahead.contains_key(&blob)
        {
            let upcoming = self.nodes[node..]
                .chunk_by(|a, b| a.stored == b.stored)
                .filter_map(|same| match same[0].stored {
                    Some(Stored::File(blob)) => Some(blob),
                    Some(Stored::Split(_)) | None => None,
                });
            let wanted: Vec<_> = upcoming
                .take(self.reader.blobs_at_once())
                .map(|id| (id, objects.replaced(id)))
                .collect();
            self.reader.ahead.clear();
            let read = parallel::map(wanted, |(id, stored_as)| Some((id, blobs.read(stored_as)?)));
            self.reader.ahead.extend(read.into_iter().flatten());
        }
        match self.reader.ahead.remove(&blob) {
            Some(bytes) => Ok(Arc::new(bytes.into())),
            None => Ok(self.repo.blob(blob)?),
        }
    }

    /// The nearest valid versions that `node` descends from, with that of its first parent first.
    pub(super) fn own_parent_versions(&mut self, node: usize) -> Result<Vec<Version>, Error> {
        let mut waiting: Vec<usize> = self.nodes[node].parents.iter().rev().copied().collect();
        let mut seen = HashSet::new();
        let mut found = Vec::new();
        while let Some(parent) = waiting.pop() {
            if !seen.insert(parent) {
                continue;
            }
            match self.own_version(parent)? {
                Some(table) => found.push(Version { node: parent, table }),
                None => waiting.extend(self.nodes[parent].parents.iter().rev()),
            }
        }
        Ok(found)
    }

    /// The newest valid version.
    pub(super) fn newest(&mut self) -> Result<Option<Version>, Error> {
        match self.own_version(0)? {
            Some(table) => Ok(Some(Version { node: 0, table })),
            None => Ok(self.own_parent_versions(0)?.into_iter().next()),
        }
    }
}
