//! The versions of one database through commits, merges and renames.

mod blame;
mod blobs;
mod delta;
mod graph;
mod log;

use std::collections::{HashSet, VecDeque};
use std::path::Path;
use std::rc::Rc;
use std::sync::Arc;

pub use blame::Origin;
pub use log::Entry;

use super::{Commit, Error, ObjectId, Repo};
use crate::store::{self, Loaded, Snapshot};
use crate::support::bytes::Bytes;
use crate::support::{parallel, text};
use blobs::Blobs;
use graph::Node;

/// What a long walk tells its user.
pub enum Event<'a> {
    Progress {
        done: usize,
        total: usize,
    },
    /// This commit's version can't be read. Its changes count as those of the next one that can.
    Skipped(&'a Commit, &'a store::Error),
}

pub struct History<'a> {
    repo: &'a Repo,
    /// Newest first, each before its parents.
    nodes: Vec<Node>,
    /// The last few versions read: each is needed as a parent, and then as itself.
    recent: VecDeque<(ObjectId, Rc<Snapshot>)>,
    broken: HashSet<ObjectId>,
    blobs: Option<Blobs>,
    /// Blobs that the other cores read along with the last one.
    ahead: Vec<(ObjectId, Vec<u8>)>,
    observer: &'a dyn Fn(Event),
}

impl<'a> History<'a> {
    /// The history, up to `revision`, of the file that the user called `path`.
    pub fn of(repo: &'a Repo, revision: &str, path: &Path, observer: &'a dyn Fn(Event)) -> Result<Self, Error> {
        let tip = repo.resolve(revision)?;
        let nodes = graph::build(repo, tip, &repo.path_in_repo(path)?)?;
        if nodes.iter().all(|node| node.blob.is_none()) {
            return Err(repo.not_in_revision(tip, revision, path));
        }
        Ok(Self {
            repo,
            nodes,
            recent: VecDeque::new(),
            broken: HashSet::new(),
            blobs: Blobs::of(repo),
            ahead: Vec::new(),
            observer,
        })
    }

    /// Whether the file is the same as in the node's only parent, which the ids tell without reading it.
    fn is_untouched(&self, node: usize) -> bool {
        matches!(self.nodes[node].parents[..], [parent] if self.nodes[parent].blob == self.nodes[node].blob)
    }

    /// The node's own version, unless it is broken.
    fn own_version(&mut self, node: usize) -> Result<Option<Rc<Snapshot>>, Error> {
        const KEPT: usize = 3;
        let Some(blob) = self.nodes[node].blob else {
            return Ok(Some(Rc::default()));
        };
        if let Some((_, snapshot)) = self.recent.iter().find(|(known, _)| *known == blob) {
            return Ok(Some(Rc::clone(snapshot)));
        } else if self.broken.contains(&blob) {
            return Ok(None);
        }
        self.recent.truncate(KEPT - 1);
        let bytes = self.bytes_of(node, blob)?;
        let (name, similar) = (
            text::path(&self.nodes[node].path),
            self.recent.front().map(|(_, version)| &**version),
        );
        match Loaded::parse_like(&name, &bytes, similar).map(|loaded| Rc::new(loaded.snapshot)) {
            Ok(snapshot) => {
                self.recent.push_front((blob, Rc::clone(&snapshot)));
                Ok(Some(snapshot))
            }
            Err(fault @ store::Error::Invalid(_)) => {
                let earlier = |&node: &usize| self.is_untouched(node).then(|| self.nodes[node].parents[0]);
                let culprit = std::iter::successors(Some(node), earlier).last().unwrap_or(node);
                (self.observer)(Event::Skipped(&self.repo.commit(self.nodes[culprit].commit)?, &fault));
                self.broken.insert(blob);
                Ok(None)
            }
            Err(error) => Err(error.into()),
        }
    }

    /// Inflating takes most of the time, so each other core reads one of the versions that come next.
    fn bytes_of(&mut self, node: usize, blob: ObjectId) -> Result<Arc<Bytes>, Error> {
        const READ_AHEAD: std::ops::Range<usize> = 256 << 10..48 << 20;
        if let Some(blobs) = self
            .blobs
            .as_ref()
            .filter(|_| self.ahead.iter().all(|(known, _)| *known != blob))
        {
            let size = self
                .recent
                .front()
                .map(|(_, version)| version.rope().len())
                .filter(|size| READ_AHEAD.contains(size));
            let count = size.map_or(1, |size| parallel::threads().min(READ_AHEAD.end / size));
            let upcoming = self.nodes[node..]
                .chunk_by(|a, b| a.blob == b.blob)
                .filter_map(|same| same[0].blob);
            self.ahead.clear();
            self.ahead.extend(
                parallel::map(upcoming.take(count), |id| Some((id, blobs.read(id)?)))
                    .into_iter()
                    .flatten(),
            );
        }
        match self.ahead.iter().position(|(known, _)| *known == blob) {
            Some(at) => Ok(Arc::new(self.ahead.swap_remove(at).1.into())),
            None => self.repo.blob(blob),
        }
    }

    /// The nearest readable versions that `node` descends from, with their nodes.
    fn parent_versions(&mut self, node: usize) -> Result<Vec<(usize, Rc<Snapshot>)>, Error> {
        let mut waiting: Vec<usize> = self.nodes[node].parents.iter().rev().copied().collect();
        let (mut found, mut seen) = (Vec::new(), HashSet::new());
        while let Some(parent) = waiting.pop() {
            match seen.insert(parent).then(|| self.own_version(parent)).transpose()? {
                Some(Some(version)) => found.push((parent, version)),
                Some(None) => waiting.extend(self.nodes[parent].parents.iter().rev()),
                None => {}
            }
        }
        Ok(found)
    }

    /// The newest readable version, with its node.
    fn newest(&mut self) -> Result<Option<(usize, Rc<Snapshot>)>, Error> {
        match self.own_version(0)? {
            Some(version) => Ok(Some((0, version))),
            None => Ok(self.parent_versions(0)?.into_iter().next()),
        }
    }

    pub fn newest_version(&mut self) -> Result<Rc<Snapshot>, Error> {
        Ok(self.newest()?.map(|(_, version)| version).unwrap_or_default())
    }

    fn report(&self, node: usize) {
        (self.observer)(Event::Progress {
            done: node,
            total: self.nodes.len(),
        });
    }
}

impl Repo {
    /// The database at `revision`, under the name that it had then.
    pub fn snapshot_through_renames(&self, revision: &str, path: &Path) -> Result<Snapshot, Error> {
        let missing = match self.snapshot_at(revision, path) {
            Err(missing @ Error::NotInRevision { .. }) => missing,
            found => return found,
        };
        let commit = self.commit(self.resolve(revision)?)?;
        for node in
            graph::build(self, self.resolve("HEAD")?, &self.path_in_repo(path)?)?.chunk_by(|a, b| a.path == b.path)
        {
            if let Some(blob) = self.blob_at(&commit, &node[0].path)? {
                return self.snapshot_of(
                    &format!("{revision}:{}", text::path(&node[0].path)),
                    &node[0].path,
                    Some(blob),
                );
            }
        }
        Err(missing)
    }
}
