//! The files of a commit, by path.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use gix::objs::tree::EntryMode;
use gix::objs::{Kind, TreeRefIter};

use super::{Commit, Error, ObjectId, Repo, items};
use crate::support::{os, without_dots};

/// What a tree holds under one name.
pub struct TreeEntry {
    pub mode: EntryMode,
    pub id: ObjectId,
}

impl Repo {
    /// The file at `path` in a commit.
    pub fn blob_in(&self, commit: ObjectId, path: &Path) -> Result<Option<ObjectId>, Error> {
        self.blob_at(&self.commit(commit)?, path)
    }

    /// What a tree holds.
    pub fn entries_of_tree(&self, tree: ObjectId) -> Result<Vec<FolderEntry>, Error> {
        let mut entries = Vec::new();
        for entry in TreeRefIter::from_bytes(&self.object(Kind::Tree, tree)?, tree.kind()) {
            let entry = entry.map_err(|_| Error::Damaged(tree))?;
            let blob = if entry.mode.is_blob() {
                Some(entry.oid.into())
            } else {
                None
            };
            entries.push((os::os_string(entry.filename), blob));
        }
        Ok(entries)
    }

    /// What is at `path` in a tree.
    pub fn entry_in(&self, tree: ObjectId, path: &Path) -> Result<Option<TreeEntry>, Error> {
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
    pub fn blob_in_tree(&self, tree: ObjectId, path: &Path) -> Result<Option<ObjectId>, Error> {
        Ok(self
            .entry_in(tree, path)?
            .filter(|entry| entry.mode.is_blob())
            .map(|entry| entry.id))
    }

    /// The regular file at `path`, from the top of the repository, in a commit.
    pub fn blob_at(&self, commit: &Commit, path: &Path) -> Result<Option<ObjectId>, Error> {
        self.blob_in_tree(commit.tree, path)
    }

    /// Where `path` leads in a commit, if it is a symbolic link there. Both are from the top of the repository.
    pub fn follow_links_at(&self, commit: &Commit, path: &Path) -> Result<PathBuf, Error> {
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

    /// The paths of all files in a commit, but for symbolic links and submodules.
    pub fn files_at(&self, commit: ObjectId) -> Result<Vec<PathBuf>, Error> {
        let out = self
            .git(["ls-tree", "-r", "-z", "--full-tree", &commit.to_string()])
            .run()?;
        let regular = items(&out).filter(|item| item.starts_with(b"100"));
        let names = regular.filter_map(|item| bstr::ByteSlice::split_once_str(item, "\t"));
        Ok(names.map(|(_facts, name)| os::path_from(name)).collect())
    }
}

/// A name in a folder, and its blob. Anything but a regular file has none.
pub type FolderEntry = (OsString, Option<ObjectId>);
