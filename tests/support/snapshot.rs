//! All that is in a folder, kept in memory.

use std::collections::BTreeMap;
use std::fs::Permissions;
use std::path::{Path, PathBuf};

use assert_fs::fixture::ChildPath;
use assert_fs::prelude::*;

#[derive(PartialEq)]
enum Content {
    Folder,
    File(Vec<u8>),
    Link(PathBuf),
    /// A pipe, which a read would wait for, or a file that may not be read.
    Unreadable,
}

impl Content {
    fn of(path: &Path) -> Self {
        if path.is_symlink() {
            Self::Link(path.read_link().unwrap())
        } else if path.is_dir() {
            Self::Folder
        } else if path.is_file() {
            std::fs::read(path).map_or(Self::Unreadable, Self::File)
        } else {
            Self::Unreadable
        }
    }
}

#[derive(PartialEq)]
struct Entry {
    content: Content,
    permissions: Permissions,
}

/// A writer locks a table before it reads it, and the lock file stays, since another writer may have opened it.
fn is_empty_lock_file(path: &Path, entry: &Entry) -> bool {
    path.extension() == Some("lock".as_ref()) && entry.content == Content::File(Vec::new())
}

/// The paths start from the folder. Their order puts each folder before what is in it.
#[derive(Default)]
pub struct Snapshot(BTreeMap<PathBuf, Entry>);

impl Snapshot {
    pub fn with_git_folder(top: &Path) -> Self {
        let mut snapshot = Self::default();
        snapshot.add(top, Path::new(""), |_| true);
        snapshot
    }

    /// Leaves out `.git`, where even a command that only reads may refresh the index.
    pub fn of_work_tree(top: &Path) -> Self {
        let mut snapshot = Self::default();
        snapshot.add(top, Path::new(""), |path| !path.ends_with(".git"));
        snapshot
    }

    /// Adds what is in `folder`, a path from `top`, if `is_wanted` takes its path.
    fn add(&mut self, top: &Path, folder: &Path, is_wanted: fn(&Path) -> bool) {
        for entry in top.join(folder).read_dir().unwrap().map(Result::unwrap) {
            let path = folder.join(entry.file_name());
            if !is_wanted(&path) {
                continue;
            }
            let content = Content::of(&entry.path());
            if content == Content::Folder {
                self.add(top, &path, is_wanted);
            }
            let permissions = entry.metadata().unwrap().permissions();
            self.0.insert(path, Entry { content, permissions });
        }
    }

    /// A line for each path that was added, changed or removed. A new, empty lock file is no change.
    pub fn changes_since(&self, before: &Self) -> Vec<String> {
        let mut changes = Vec::new();
        for (path, entry) in &self.0 {
            match before.0.get(path) {
                None if is_empty_lock_file(path, entry) => {}
                None => changes.push(format!("added {}", path.display())),
                Some(old) if old != entry => changes.push(format!("changed {}", path.display())),
                Some(_) => {}
            }
        }
        let removed = before.0.keys().filter(|path| !self.0.contains_key(*path));
        changes.extend(removed.map(|path| format!("removed {}", path.display())));
        changes
    }

    pub fn copy_to(&self, top: &ChildPath) {
        for (path, entry) in &self.0 {
            let copy = top.child(path);
            match &entry.content {
                Content::Folder => copy.create_dir_all().unwrap(),
                Content::File(bytes) => copy.write_binary(bytes).unwrap(),
                Content::Link(_) | Content::Unreadable => panic!("{} can't be copied", path.display()),
            }
            std::fs::set_permissions(copy, entry.permissions.clone()).unwrap();
        }
    }
}
