//! Puts compacted tables in the index while git is making a commit.
//!
//! Under `git commit <path>` there are two indexes: a temporary one that becomes the commit, and the next real one,
//! which git keeps in `index.lock`. Both get the new blob, or the table would show as changed after the commit.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use bstr::ByteSlice;

use super::staged_table::StagedTable;
use crate::git::{Git, ObjectId, Repo, items, nul_terminated};
use crate::support::os;
use crate::table::Error;

/// The blob that is to take the place of a staged table.
pub(super) struct NewBlob<'a> {
    pub table: &'a StagedTable,
    pub blob: ObjectId,
}

/// Stages the new blobs, in every index that the running commit uses.
pub(super) fn stage(repo: &Repo, new_blobs: &[NewBlob]) -> Result<(), Error> {
    if new_blobs.is_empty() {
        return Ok(());
    }
    let mut index = Index { repo, file: None };
    let mut checked_out = index.replace(new_blobs)?;
    if let Some(next) = next_real_index(repo) {
        index.file = Some(next);
        checked_out = index.replace(new_blobs)?;
    }
    index.refresh(&checked_out)
}

/// Whether the commit would change nothing.
pub(super) fn are_as_in_head(repo: &Repo) -> bool {
    repo.git(["diff-index", "--cached", "--quiet", "--ita-invisible-in-index"])
        .args(["HEAD", "--"])
        .run()
        .is_ok()
}

/// `index.lock`, if git is committing from a temporary index. Git has closed the file by now, and later renames it.
fn next_real_index(repo: &Repo) -> Option<PathBuf> {
    let in_use = PathBuf::from(std::env::var_os("GIT_INDEX_FILE")?);
    let is_temporary = in_use.file_name()?.as_encoded_bytes().starts_with(b"next-index-");
    let lock = repo.location.git_dir.join("index.lock");
    if is_temporary && lock.is_file() {
        Some(lock)
    } else {
        None
    }
}

struct Index<'a> {
    repo: &'a Repo,
    /// `None` for the one that git has named in the hook's environment.
    file: Option<PathBuf>,
}

/// One line of `git ls-files -v --stage`.
struct Entry<'a> {
    /// `S` for a file outside a sparse checkout, and lower case for one that is assumed to be unchanged.
    tag: u8,
    mode: &'a str,
    blob: ObjectId,
    path: PathBuf,
}

impl<'a> Entry<'a> {
    fn parse(item: &'a [u8]) -> Option<Self> {
        let (facts, path) = item.split_once_str("\t")?;
        let mut facts = facts.to_str().ok()?.split(' ');
        Some(Self {
            tag: facts.next()?.bytes().next()?,
            mode: facts.next()?,
            blob: ObjectId::from_hex(facts.next()?.as_bytes()).ok()?,
            path: os::path_from(path),
        })
    }
}

impl Index<'_> {
    fn git<'a>(&self, args: impl IntoIterator<Item = &'a str>) -> Git {
        match &self.file {
            Some(file) => self.repo.git(args).with_index(file),
            None => self.repo.git(args),
        }
    }

    /// Replaces only entries that still have the blob that was compacted. Returns those that are checked out.
    fn replace(&self, new_blobs: &[NewBlob]) -> Result<Vec<PathBuf>, Error> {
        let by_path: HashMap<&Path, &NewBlob> = new_blobs.iter().map(|new| (new.table.path.as_path(), new)).collect();
        let listed = self
            .git(["ls-files", "-z", "-v", "--stage"])
            .paths(by_path.keys())
            .run()?;
        let mut input = Vec::new();
        let mut checked_out = Vec::new();
        let mut outside_checkout = Vec::new();
        let mut assumed_unchanged = Vec::new();
        for entry in items(&listed).filter_map(Entry::parse) {
            let Some(new) = by_path.get(entry.path.as_path()) else {
                continue;
            };
            if entry.blob != new.table.blob {
                continue;
            }
            let path = nul_terminated([entry.path.as_path()]);
            input.extend_from_slice(format!("{} {}\t", entry.mode, new.blob).as_bytes());
            input.extend_from_slice(&path);
            if entry.tag.eq_ignore_ascii_case(&b'S') {
                outside_checkout.extend_from_slice(&path);
            } else {
                checked_out.push(entry.path);
            }
            if entry.tag.is_ascii_lowercase() {
                assumed_unchanged.extend_from_slice(&path);
            }
        }
        self.git(["update-index", "-z", "--index-info"])
            .with_full_index()
            .feed(&input)?;
        // A new entry has no flags. Without this one, a table outside a sparse checkout would look deleted.
        self.set_flag("--skip-worktree", &outside_checkout)?;
        self.set_flag("--assume-unchanged", &assumed_unchanged)?;
        Ok(checked_out)
    }

    fn set_flag(&self, flag: &str, paths: &[u8]) -> Result<(), Error> {
        if !paths.is_empty() {
            self.git(["update-index", flag, "-z", "--stdin"]).feed(paths)?;
        }
        Ok(())
    }

    /// An entry that was set by its blob has no file times, and `git diff-index` would call it changed.
    fn refresh(&self, paths: &[PathBuf]) -> Result<(), Error> {
        if !paths.is_empty() {
            self.git(["add", "--refresh", "--sparse"]).paths(paths).run()?;
        }
        Ok(())
    }
}
