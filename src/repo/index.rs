//! The index, the attributes, and which files differ. Paths are from the top of the repository.

use std::path::{Path, PathBuf};

use bstr::ByteSlice;

use super::git::{items, nul_terminated};
use super::{Error, ObjectId, Repo};
use crate::support::os;

const DATABASES: &str = ":(attr:merge=tsdb)";

#[derive(Clone)]
pub struct IndexEntry {
    pub path: PathBuf,
    pub(super) mode: String,
    pub blob: ObjectId,
    /// 0, or during a conflict 1 for the base, 2 for ours and 3 for theirs.
    pub stage: usize,
}

/// One regular file that differs between two states.
pub struct FileChange {
    pub old_path: PathBuf,
    pub path: PathBuf,
    pub old: Option<ObjectId>,
    /// The null id stands for the file in the work tree.
    pub new: Option<ObjectId>,
    pub(super) mode: String,
    pub is_unmerged: bool,
}

fn is_regular(mode: &str) -> bool {
    mode.starts_with("100")
}

impl Repo {
    fn list_index(&self, command: super::Git) -> Result<Vec<IndexEntry>, Error> {
        let entry = |item: &[u8]| {
            let (facts, path) = item.split_once_str("\t")?;
            let [mode, blob, stage] = facts.to_str().ok()?.split(' ').collect::<Vec<_>>()[..] else {
                return None;
            };
            let blob = ObjectId::from_hex(blob.as_bytes()).ok().filter(|_| is_regular(mode))?;
            Some(IndexEntry {
                path: os::path_from(path),
                mode: mode.into(),
                blob,
                stage: stage.parse().ok()?,
            })
        };
        self.work_dir()?;
        Ok(items(&command.run()?).filter_map(entry).collect())
    }

    /// Every stage of every tracked database. Symbolic links are left out.
    pub fn database_entries(&self) -> Result<Vec<IndexEntry>, Error> {
        self.list_index(self.git(["ls-files", "-z", "--stage", "--", DATABASES]))
    }

    pub(super) fn schema_entries(&self) -> Result<Vec<IndexEntry>, Error> {
        self.list_index(self.git([
            "ls-files",
            "-z",
            "--stage",
            "--",
            &format!("*.{}", crate::schema::EXTENSION),
        ]))
    }

    pub fn entries_of(&self, paths: &[&Path]) -> Result<Vec<IndexEntry>, Error> {
        self.list_index(self.git(["ls-files", "-z", "--stage"]).paths(paths))
    }

    /// The tracked databases that are in the work tree, as paths from the current folder.
    pub fn databases(&self) -> Result<Vec<PathBuf>, Error> {
        let mut paths: Vec<_> = self
            .database_entries()?
            .iter()
            .map(|entry| self.path_from_here(&entry.path))
            .collect();
        paths.dedup();
        paths.retain(|path| path.symlink_metadata().is_ok_and(|meta| meta.is_file()));
        Ok(paths)
    }

    pub fn untracked_databases(&self) -> Result<Vec<PathBuf>, Error> {
        let out = self
            .git(["ls-files", "-z", "--others", "--exclude-standard", "--", DATABASES])
            .run()?;
        Ok(items(&out).map(os::path_from).collect())
    }

    /// Whether the file that the user called `path` is in the index.
    pub(super) fn tracks(&self, path: &Path) -> bool {
        let listed = self
            .path_in_repo(path)
            .and_then(|path| self.git(["ls-files", "-z"]).paths([path]).run());
        listed.is_ok_and(|out| !out.is_empty())
    }

    /// What `git diff` would compare, given these revisions or ranges. `paths` are git pathspecs from here.
    pub fn changed_files(
        &self,
        revisions: &[String],
        cached: bool,
        paths: &[PathBuf],
    ) -> Result<Vec<FileChange>, Error> {
        let flags = [
            "diff",
            "--raw",
            "-z",
            "--no-abbrev",
            "--no-relative",
            "--no-color",
            "--find-renames",
        ];
        let command = super::Git::new(Path::new("."), flags).args(cached.then_some("--cached"));
        Ok(parse_raw(&command.args(revisions).args(["--"]).args(paths).run()?))
    }

    /// The files that the next commit adds, changes or deletes.
    pub(super) fn staged_files(&self) -> Result<Vec<FileChange>, Error> {
        let base = match self.try_resolve("HEAD") {
            Some(head) => head.to_string(),
            None => self
                .git(["hash-object", "-t", "tree", "--stdin"])
                .line()?
                .as_bstr()
                .to_string(),
        };
        let flags = [
            "diff-index",
            "--cached",
            "-z",
            "--no-renames",
            "--ita-invisible-in-index",
            &base,
            "--",
        ];
        Ok(parse_raw(&self.git(flags).run()?))
    }

    /// The files that `commit` removed from `parent`.
    pub(super) fn deleted_files(&self, parent: ObjectId, commit: ObjectId) -> Result<Vec<FileChange>, Error> {
        let flags = [
            "diff-tree",
            "-r",
            "-z",
            "--no-renames",
            "--diff-filter=D",
            &parent.to_string(),
            &commit.to_string(),
            "--",
        ];
        Ok(parse_raw(&self.git(flags).run()?))
    }

    pub(super) fn set_entries(&self, entries: &[IndexEntry]) -> Result<(), Error> {
        let line = |entry: &IndexEntry| {
            [
                format!("{} {}\t", entry.mode, entry.blob).into_bytes(),
                nul_terminated([entry.path.as_path()]),
            ]
            .concat()
        };
        if !entries.is_empty() {
            self.git(["update-index", "-z", "--index-info"])
                .feed(&entries.iter().flat_map(line).collect::<Vec<_>>())?;
        }
        Ok(())
    }

    pub fn stage(&self, path: &Path) -> Result<(), Error> {
        self.git(["add", "--sparse"]).paths([path]).run().map(drop)
    }
}

fn parse_raw(out: &[u8]) -> Vec<FileChange> {
    let mut items = items(out);
    let next = || {
        let facts: Vec<&str> = items
            .next()?
            .to_str()
            .ok()?
            .trim_start_matches(':')
            .split(' ')
            .collect();
        let [old_mode, mode, old, new, status] = facts[..] else {
            return None;
        };
        let old_path = os::path_from(items.next()?);
        let path = if status.starts_with(['R', 'C']) {
            os::path_from(items.next()?)
        } else {
            old_path.clone()
        };
        let blob = |mode, hex: &str| ObjectId::from_hex(hex.as_bytes()).ok().filter(|_| is_regular(mode));
        Some(FileChange {
            old_path,
            path,
            old: blob(old_mode, old),
            new: blob(mode, new),
            mode: mode.into(),
            is_unmerged: status == "U",
        })
    };
    std::iter::from_fn(next)
        .filter(|file| file.old.is_some() || file.new.is_some() || file.is_unmerged)
        .collect()
}
