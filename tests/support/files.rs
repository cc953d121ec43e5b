//! Making, reading and checking the files of a sandbox. Names start from its work tree.

use assert_fs::fixture::ChildPath;
use assert_fs::prelude::*;

use super::{Sandbox, expand};

impl Sandbox {
    pub fn child(&self, name: &str) -> ChildPath {
        self.0.child("work").child(name)
    }

    pub fn write(&self, name: &str, text: &str) {
        self.write_bytes(name, expand(text));
    }

    /// A table that was split is split again.
    pub fn write_bytes(&self, name: &str, bytes: impl AsRef<[u8]>) {
        let file = self.child(name);
        let is_split = file.child("tsdb-split").exists();
        if is_split {
            std::fs::remove_dir_all(&file).unwrap();
        }
        file.write_binary(bytes.as_ref()).unwrap();
        if is_split {
            // With an empty index the table is not tracked, so nothing is staged.
            self.ok(&format!("GIT_INDEX_FILE=~/no-index git-tsdb split {name} --parts 2"));
        }
    }

    pub fn make_folder(&self, name: &str) {
        self.child(name).create_dir_all().unwrap();
    }

    /// Makes `name` a symbolic link. A relative `target` starts from the link's folder.
    pub fn link(&self, name: &str, target: &str) {
        self.child(name).symlink_to_file(target).unwrap();
    }

    /// For a split table, it gives the parts one after another. A missing file reads as empty.
    pub fn read(&self, name: &str) -> String {
        if self.child(name).is_dir() {
            return self.ok(&format!("cat {name}/*.dov"));
        }
        String::from_utf8_lossy(&std::fs::read(self.child(name)).unwrap_or_default()).into_owned()
    }

    #[track_caller]
    pub fn assert_text(&self, name: &str, expected: &str) {
        if self.child(name).is_dir() {
            assert_eq!(self.read(name), expand(expected), "{name}");
        } else {
            self.child(name).assert(expand(expected));
        }
    }

    #[track_caller]
    pub fn assert_bytes(&self, name: &str, expected: &[u8]) {
        // assert_fs only takes bytes that are never freed.
        self.child(name).assert(&*expected.to_vec().leak());
    }

    #[track_caller]
    pub fn assert_exists(&self, name: &str) {
        assert!(self.child(name).exists(), "{name} is missing");
    }

    #[track_caller]
    pub fn assert_missing(&self, name: &str) {
        let file = self.child(name);
        assert!(!file.exists() && !file.is_symlink(), "{name} exists");
    }
}
