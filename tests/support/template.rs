//! A repository that many tests start from. Copying its files is much quicker than running git again.

use std::sync::OnceLock;

use super::Sandbox;
use super::snapshot::Snapshot;

pub struct Template {
    build: fn() -> Sandbox,
    files: OnceLock<Snapshot>,
}

impl Template {
    /// `build` runs once. Only its work tree and `.git` are copied.
    pub const fn new(build: fn() -> Sandbox) -> Self {
        let files = OnceLock::new();
        Self { build, files }
    }

    pub fn copy(&self) -> Sandbox {
        let files = self
            .files
            .get_or_init(|| Snapshot::with_git_folder(&(self.build)().child("")));
        let sandbox = Sandbox::new();
        files.copy_to(&sandbox.child(""));
        // The copies have other inodes and times than the index remembers.
        sandbox.ok("exec git update-index --refresh");
        sandbox
    }
}
