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

/// The paths start from the folder. Their order puts each folder before what is in it.
#[derive(Default)]
pub struct Snapshot(BTreeMap<PathBuf, Entry>);

impl Snapshot {
    pub fn with_git_folder(top: &Path) -> Self {
        let mut snapshot = Self::default();
        snapshot.add(top, Path::new(""), |_| true);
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
