//! The files of a commit, by path.

use std::path::{Path, PathBuf};

use gix::objs::tree::EntryMode;
use gix::objs::{Kind, TreeRefIter};

use super::git::items;
use super::split::Stored;
use super::{Commit, Error, ObjectId, Repo, from_here};
use crate::format::{has_table_extension, table_of};
use crate::schema::{self, Schema};
use crate::store;
use crate::support::text::{self, did_you_mean};
use crate::support::{folder_of, os, without_dots};

/// What a tree holds under one name.
struct TreeEntry {
    mode: EntryMode,
    id: ObjectId,
}

/// A regular file in a commit, or the folder of a split table.
#[derive(Clone, PartialEq)]
pub(super) struct CommittedFile {
    /// From the top of the repository, with links followed.
    pub path: PathBuf,
    pub stored: Stored,
}

/// How messages name a file in a commit.
pub(super) fn name_at(revision: &str, path: &Path) -> String {
    format!("{}:{}", text::printable(revision.as_bytes()), text::path(path))
}

impl Repo {
    fn entry_in(&self, tree: ObjectId, path: &Path) -> Result<Option<TreeEntry>, Error> {
        let mut found: Option<TreeEntry> = None;
        for name in path {
            let tree = match found {
                None => tree,
                Some(folder) if folder.mode.is_tree() => folder.id,
                Some(_) => return Ok(None),
            };
            found = self.entry_named(tree, name.as_encoded_bytes())?;
            if found.is_none() {
                break;
            }
        }
        Ok(found)
    }

    fn entry_named(&self, tree: ObjectId, name: &[u8]) -> Result<Option<TreeEntry>, Error> {
        for entry in TreeRefIter::from_bytes(&self.object(Kind::Tree, tree)?, tree.kind()) {
            let entry = entry.map_err(|_| Error::Damaged(tree))?;
            if entry.filename == name {
                return Ok(Some(TreeEntry {
                    mode: entry.mode,
                    id: entry.oid.into(),
                }));
            }
        }
        Ok(None)
    }

    /// The regular file at `path` in a tree.
    pub(super) fn blob_in_tree(&self, tree: ObjectId, path: &Path) -> Result<Option<ObjectId>, Error> {
        Ok(self
            .entry_in(tree, path)?
            .filter(|entry| entry.mode.is_blob())
            .map(|entry| entry.id))
    }

    /// The regular file at `path` in a tree, or the folder there if it is named like a table.
    pub(super) fn stored_in_tree(&self, tree: ObjectId, path: &Path) -> Result<Option<Stored>, Error> {
        Ok(match self.entry_in(tree, path)? {
            Some(entry) if entry.mode.is_blob() => Some(Stored::File(entry.id)),
            Some(entry) if entry.mode.is_tree() && has_table_extension(path) => Some(Stored::Split(entry.id)),
            _ => None,
        })
    }

    /// The regular file at `path`, from the top of the repository, in a commit.
    pub fn blob_at(&self, commit: &Commit, path: &Path) -> Result<Option<ObjectId>, Error> {
        self.blob_in_tree(commit.tree, path)
    }

    /// Where `path` leads in a commit, if it is a symbolic link there. Both are from the top of the repository.
    pub(super) fn follow_links_at(&self, commit: &Commit, path: &Path) -> Result<PathBuf, Error> {
        const MOST_LINKS: usize = 40;
        let mut path = path.to_owned();
        for _ in 0..MOST_LINKS {
            match self.entry_in(commit.tree, &path)? {
                Some(link) if link.mode.is_link() => {
                    path = without_dots(&path.with_file_name(os::path_from(&self.blob(link.id)?)));
                }
                _ => break,
            }
        }
        Ok(path)
    }

    /// The file in `commit` that the user means by `path`, through links in the commit or else in the work tree.
    pub(super) fn file_at(&self, commit: &Commit, path: &Path) -> Result<Option<CommittedFile>, Error> {
        let in_work_tree = self.path_in_repo(&store::follow_links(path)).ok();
        for path in [self.path_in_repo(path)?].into_iter().chain(in_work_tree) {
            let path = self.follow_links_at(commit, &path)?;
            if let Some(stored) = self.stored_in_tree(commit.tree, &path)? {
                return Ok(Some(CommittedFile { path, stored }));
            }
        }
        Ok(None)
    }

    /// Whether the file that the user called `path` is in the commit `revision`.
    pub fn has_file_at(&self, revision: &str, path: &Path) -> Result<bool, Error> {
        Ok(self.file_at(&self.commit(self.resolve(revision)?)?, path)?.is_some())
    }

    /// The paths of all files in a commit, but for symbolic links and submodules.
    pub fn files_at(&self, commit: ObjectId) -> Result<Vec<PathBuf>, Error> {
        let out = self
            .git(["ls-tree", "-r", "-z", "--full-tree", &commit.to_string()])
            .run()?;
        let regular = items(&out).filter(|item| item.starts_with(b"100"));
        let names = regular.filter_map(|item| bstr::ByteSlice::split_once_str(item, "\t"));
        Ok(names.map(|(_facts, name)| os::path_from(name)).collect())
    }

    /// The schema, at `revision`, of the table that the user called `path`: beside it, or beside what it links to.
    pub fn schema_at(&self, revision: &str, path: &Path) -> Result<Option<Schema>, Error> {
        let commit = self.commit(self.resolve(revision)?)?;
        let target = self
            .file_at(&commit, path)?
            .map(|table| self.path_from_here(&table.path));
        for table in [path].into_iter().chain(target.as_deref()) {
            let path = schema::path_of(table);
            if let Some(file) = self.file_at(&commit, &path)?
                && let Stored::File(blob) = file.stored
            {
                let schema = Schema::parse(&name_at(revision, &path), &self.content(blob, &file.path)?);
                return Ok(Some(schema.map_err(store::Error::from)?));
            }
        }
        Ok(None)
    }

    /// The error for a file that `commit` lacks, with a guess at the one that was meant.
    pub(super) fn not_in_revision(&self, commit: ObjectId, revision: &str, path: &Path) -> Error {
        let files = self.files_at(commit).unwrap_or_default();
        let known = files
            .iter()
            .map(|file| text::path(&self.path_from_here(table_of(file))));
        let file = store::follow_links(path);
        let holder = Repo::containing(folder_of(&file)).ok().flatten();
        let guess = match holder.as_ref().and_then(|holder| holder.work_dir().ok()) {
            Some(top) if self.work_dir().is_ok_and(|own| own != top) => Some(format!(
                "it belongs to another repository; run the command in {}",
                text::path(&from_here(top))
            )),
            _ if self.path_in_repo(&file).is_err() => {
                Some("it is a link to a file outside the repository, so git has no history of its text".into())
            }
            _ => did_you_mean(&text::path(path), known),
        };
        Error::NotInRevision {
            path: path.into(),
            revision: revision.into(),
            guess,
        }
    }
}
