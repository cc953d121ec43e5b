//! Revisions, commits, trees and blobs.

use std::path::Path;
use std::sync::Arc;

use bstr::ByteSlice;
use gix::objs::{CommitRef, TreeRefIter};

use super::git::items;
use super::{Error, ObjectId, Repo};
use crate::schema::{self, Schema};
use crate::store::{Loaded, Snapshot};
use crate::support::bytes::Bytes;
use crate::support::text::{self, did_you_mean};

/// gix inflates an object on the heap. A larger one is streamed through git into a temporary file.
pub(super) const LARGEST_ON_HEAP: u64 = 32 << 20;

pub struct Commit {
    pub id: ObjectId,
    pub(super) tree: ObjectId,
    pub(super) parents: Vec<ObjectId>,
    pub(super) committed: i64,
    pub author: String,
    /// When it was authored, in ISO 8601 with the author's offset.
    pub date: String,
    pub subject: String,
}

impl Commit {
    /// Stands for changes in the work tree, as in `git blame`. `like` gives the length of its null id.
    pub fn uncommitted(like: ObjectId) -> Self {
        let (id, date) = (
            like.kind().null(),
            jiff::Timestamp::now().strftime("%Y-%m-%dT%H:%M:%S+00:00").to_string(),
        );
        Self {
            id,
            tree: id,
            parents: Vec::new(),
            committed: 0,
            author: "Not committed yet".into(),
            date,
            subject: String::new(),
        }
    }
}

impl Repo {
    pub fn try_resolve(&self, revision: &str) -> Option<ObjectId> {
        let spec = format!("{revision}^{{commit}}");
        // gix can't read a reftable.
        let gix = self.gix.as_ref().filter(|_| {
            self.config
                .get("extensions.refStorage")
                .is_none_or(|kind| kind == "files")
        });
        gix.and_then(|gix| gix.rev_parse_single(spec.as_str()).ok())
            .map(|id| id.detach())
            .or_else(|| {
                let plain = self
                    .git(["rev-parse", "--verify", "--quiet", "--end-of-options", revision])
                    .line()
                    .ok()?;
                let peeled = self
                    .git([
                        "rev-parse",
                        "--verify",
                        "--quiet",
                        &format!("{}^{{commit}}", plain.as_bstr()),
                    ])
                    .line();
                ObjectId::from_hex(&peeled.ok()?).ok()
            })
    }

    /// The commit that `revision` names.
    pub fn resolve(&self, revision: &str) -> Result<ObjectId, Error> {
        self.try_resolve(revision).ok_or_else(|| {
            let names = self
                .git(["for-each-ref", "--format=%(refname:short)"])
                .line()
                .unwrap_or_default();
            let name = revision.split(['~', '^']).next().unwrap_or_default();
            let guess = did_you_mean(
                name,
                names
                    .to_str_lossy()
                    .lines()
                    .chain(["HEAD"])
                    .filter(|known| *known != name),
            );
            Error::UnknownRevision {
                revision: revision.into(),
                guess,
            }
        })
    }

    fn object(&self, kind: &str, id: ObjectId) -> Result<Bytes, Error> {
        let fits = |gix: &&gix::Repository| {
            kind != "blob" || gix.find_header(id).is_ok_and(|header| header.size() <= LARGEST_ON_HEAP)
        };
        match self.gix.as_ref().filter(fits).and_then(|gix| gix.find_object(id).ok()) {
            Some(object) => Ok(object.detach().data.into()),
            // Git also fetches what a partial clone lacks.
            None => self.git(["cat-file", kind, &id.to_string()]).run(),
        }
    }

    pub fn blob(&self, id: ObjectId) -> Result<Arc<Bytes>, Error> {
        self.object("blob", id).map(Arc::new)
    }

    pub(super) fn write_blob(&self, content: &[u8]) -> Result<ObjectId, Error> {
        if let Some(id) = self.gix.as_ref().and_then(|gix| gix.write_blob(content).ok()) {
            return Ok(id.detach());
        }
        self.git(["hash-object", "-w", "--stdin", "--no-filters"])
            .feed_for_id(content)
    }

    pub fn commit(&self, id: ObjectId) -> Result<Commit, Error> {
        let data = self.object("commit", id)?;
        let commit = CommitRef::from_bytes(&data, id.kind()).map_err(|_| Error::Damaged(id))?;
        let author = commit.author().ok();
        let date = author.and_then(|author| author.time().ok()?.format(gix::date::time::format::ISO8601_STRICT).ok());
        Ok(Commit {
            id,
            tree: commit.tree(),
            parents: commit.parents().collect(),
            committed: commit.time().map_or(0, |time| time.seconds),
            author: author.map_or_else(String::new, |author| author.name.trim().as_bstr().to_string()),
            date: date.unwrap_or_default(),
            subject: commit.message_summary().to_string(),
        })
    }

    /// The regular file at `path` in a commit.
    pub fn blob_at(&self, commit: &Commit, path: &Path) -> Result<Option<ObjectId>, Error> {
        let (mut id, mut is_tree) = (commit.tree, true);
        for name in path {
            let tree = if is_tree {
                self.object("tree", id)?
            } else {
                return Ok(None);
            };
            let mut entries = TreeRefIter::from_bytes(&tree, id.kind());
            let found = entries.find(|entry| {
                entry
                    .as_ref()
                    .map_or(true, |entry| entry.filename == name.as_encoded_bytes())
            });
            match found.transpose().map_err(|_| Error::Damaged(id))? {
                Some(entry) if entry.mode.is_tree() || entry.mode.is_blob() => {
                    (id, is_tree) = (entry.oid.into(), entry.mode.is_tree())
                }
                _ => return Ok(None),
            }
        }
        Ok((!is_tree).then_some(id))
    }

    /// The paths of all files in a commit.
    pub fn files_at(&self, commit: ObjectId) -> Result<Vec<std::path::PathBuf>, Error> {
        let out = self
            .git(["ls-tree", "-r", "-z", "--name-only", "--full-tree", &commit.to_string()])
            .run()?;
        Ok(items(&out).map(crate::support::os::path_from).collect())
    }

    /// The content, at `revision`, of the file that the user called `path`.
    pub fn bytes_at(&self, revision: &str, path: &Path) -> Result<Arc<Bytes>, Error> {
        let (commit, in_repo) = (self.commit(self.resolve(revision)?)?, self.path_in_repo(path)?);
        match self.blob_at(&commit, &in_repo)? {
            Some(blob) => self.content(blob, &in_repo),
            None => Err(self.not_in_revision(commit.id, revision, path)),
        }
    }

    /// The schema, at `revision`, of the database that the user called `path`.
    pub fn schema_at(&self, revision: &str, path: &Path) -> Result<Option<Schema>, Error> {
        let path = schema::path_of(path);
        let blob = self.blob_at(&self.commit(self.resolve(revision)?)?, &self.path_in_repo(&path)?)?;
        let name = format!("{}:{}", text::printable(revision.as_bytes()), text::path(&path));
        blob.map(|blob| Ok(Schema::parse(&name, &self.blob(blob)?).map_err(crate::store::Error::from)?))
            .transpose()
    }

    pub(super) fn not_in_revision(&self, commit: ObjectId, revision: &str, path: &Path) -> Error {
        let known = self
            .files_at(commit)
            .unwrap_or_default()
            .into_iter()
            .map(|file| text::path(&self.path_from_here(&file)));
        Error::NotInRevision {
            path: path.into(),
            revision: revision.into(),
            guess: did_you_mean(&text::path(path), known),
        }
    }

    pub fn snapshot_at(&self, revision: &str, path: &Path) -> Result<Snapshot, Error> {
        let name = format!("{}:{}", text::printable(revision.as_bytes()), text::path(path));
        Ok(Loaded::parse(&name, &self.bytes_at(revision, path)?)?.snapshot)
    }

    /// The table in `blob`, a version of the file at `path` from the top of the repository. No blob is an empty table.
    pub fn snapshot_of(&self, name: &str, path: &Path, blob: Option<ObjectId>) -> Result<Snapshot, Error> {
        match blob {
            Some(blob) => Ok(Loaded::parse(name, &self.content(blob, path)?)?.snapshot),
            None => Ok(Snapshot::default()),
        }
    }

    /// The commits whose parents a shallow clone doesn't have.
    pub(super) fn shallow_commits(&self) -> Vec<ObjectId> {
        let file = match &self.gix {
            Some(gix) => gix.shallow_file().ok(),
            None => self.git_path("shallow").ok(),
        };
        let listed = file.and_then(|file| std::fs::read(file).ok()).unwrap_or_default();
        listed
            .lines()
            .filter_map(|line| ObjectId::from_hex(line).ok())
            .collect()
    }

    /// Where git really keeps `name`, with linked worktrees and `core.hooksPath`.
    pub(super) fn git_path(&self, name: &str) -> Result<std::path::PathBuf, Error> {
        Ok(crate::support::os::path_from(
            &self
                .git(["rev-parse", "--path-format=absolute", "--git-path", name])
                .line()?,
        ))
    }
}
