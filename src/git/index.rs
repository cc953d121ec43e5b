//! Git's index, and which files differ between two states. Paths are from the top of the repository.
//!
//! All of it goes through git's plumbing, which is right for every index format.

use std::path::{Path, PathBuf};

use bstr::ByteSlice;

use super::{Error, Git, ObjectId, Repo, items};
use crate::support::os;

/// One stage of a regular file in the index.
#[derive(Clone)]
pub struct IndexEntry {
    /// From the top of the repository.
    pub path: PathBuf,
    /// In octal, as git prints it.
    pub mode: String,
    /// The content that is staged.
    pub blob: ObjectId,
    /// 0, or during a conflict 1 for the base, 2 for ours and 3 for theirs.
    pub stage: usize,
    /// A sparse checkout leaves the file out of the work tree.
    pub is_left_out: bool,
}

/// One regular file that differs between two states.
#[derive(Clone)]
pub struct FileChange {
    /// Its path in the old state. It differs from `path` after a rename.
    pub old_path: PathBuf,
    /// Its path in the new state.
    pub path: PathBuf,
    /// `None` if it was added.
    pub old: Option<ObjectId>,
    /// `None` if it was deleted. The null id stands for the file in the work tree.
    pub new: Option<ObjectId>,
    /// Git has it as conflicted.
    pub is_unmerged: bool,
}

/// The blob that git's output names by this mode and hash, unless that is no regular file.
fn regular_blob(mode: &str, hash: &str) -> Option<ObjectId> {
    if mode.starts_with("100") {
        ObjectId::from_hex(hash.as_bytes()).ok()
    } else {
        None
    }
}

/// Reads an item of `git ls-files -t --stage`. The tag is only there with `-t`.
fn parse_entry(item: &[u8]) -> Option<IndexEntry> {
    let (facts, path) = item.split_once_str("\t")?;
    let facts: Vec<&str> = facts.to_str().ok()?.split(' ').collect();
    let [ref tag @ .., mode, hash, stage] = facts[..] else {
        return None;
    };
    Some(IndexEntry {
        path: os::path_from(path),
        mode: mode.into(),
        blob: regular_blob(mode, hash)?,
        stage: stage.parse().ok()?,
        is_left_out: tag == ["S"],
    })
}

/// Reads the next file from the items of `git diff --raw -z`.
fn parse_change<'a>(items: &mut impl Iterator<Item = &'a [u8]>) -> Option<FileChange> {
    let facts: Vec<&str> = items
        .next()?
        .to_str()
        .ok()?
        .trim_start_matches(':')
        .split(' ')
        .collect();
    let old_path = os::path_from(items.next()?);
    let (old_mode, mode, old, new, status) = match facts[..] {
        [old_mode, mode, old, new, status] => (old_mode, mode, old, new, status),
        // A combined diff, which is what git prints for a conflicted file in the work tree.
        _ => ("", "", "", "", "U"),
    };
    let path = if status.starts_with(['R', 'C']) {
        os::path_from(items.next()?)
    } else {
        old_path.clone()
    };
    Some(FileChange {
        old_path,
        path,
        old: regular_blob(old_mode, old),
        new: regular_blob(mode, new),
        is_unmerged: status == "U",
    })
}

fn list_changes(command: Git) -> Result<Vec<FileChange>, Error> {
    let out = command.run()?;
    let mut items = items(&out);
    let mut changes = Vec::new();
    while let Some(file) = parse_change(&mut items) {
        if file.old.is_some() || file.new.is_some() || file.is_unmerged {
            changes.push(file);
        }
    }
    Ok(changes)
}

impl Repo {
    fn list_index(&self, command: Git) -> Result<Vec<IndexEntry>, Error> {
        self.work_dir()?;
        Ok(items(&command.run()?).filter_map(parse_entry).collect())
    }

    /// Every stage of every file that is not merged.
    pub fn unmerged_entries(&self) -> Result<Vec<IndexEntry>, Error> {
        self.list_index(self.git(["ls-files", "-z", "--unmerged"]))
    }

    /// Every stage of the regular files that these pathspecs match.
    pub fn entries_matching(&self, pathspecs: &[String]) -> Result<Vec<IndexEntry>, Error> {
        self.list_index(self.git(["ls-files", "-z", "-t", "--stage", "--"]).args(pathspecs))
    }

    /// Every stage of every regular file.
    pub fn all_entries(&self) -> Result<Vec<IndexEntry>, Error> {
        self.list_index(self.git(["ls-files", "-z", "--stage"]))
    }

    /// The files that were unmerged in this merge, and have been staged or removed since.
    pub fn resolved_files(&self) -> Result<Vec<PathBuf>, Error> {
        let entries = self.list_index(self.git(["ls-files", "-z", "--resolve-undo"]))?;
        Ok(entries.into_iter().map(|entry| entry.path).collect())
    }

    /// Every stage of these files, and of the files in these folders.
    pub fn entries_of(&self, paths: &[&Path]) -> Result<Vec<IndexEntry>, Error> {
        self.list_index(self.git(["ls-files", "-z", "--stage"]).paths(paths))
    }

    /// The staged version of the file that the user called `path`, if a sparse checkout has left it out.
    pub fn sparse_blob(&self, path: &Path) -> Result<Option<ObjectId>, Error> {
        let Some((path, entries)) = self.left_out(path)? else {
            return Ok(None);
        };
        Ok(entries.iter().find(|entry| entry.path == path).map(|entry| entry.blob))
    }

    /// `path` from the top of the repository, and the entries at or below it that a sparse checkout has left out.
    pub fn left_out(&self, path: &Path) -> Result<Option<(PathBuf, Vec<IndexEntry>)>, Error> {
        if path.exists() || self.is_bare() || self.config.boolean("core.sparseCheckout") != Some(true) {
            return Ok(None);
        }
        let Ok(path) = self.path_in_repo(path) else {
            return Ok(None);
        };
        let mut entries = self.list_index(self.git(["ls-files", "-z", "-t", "--stage"]).paths([&path]))?;
        entries.retain(|entry| entry.is_left_out);
        Ok(Some((path, entries)))
    }

    /// Whether the file that the user called `path` is in the index.
    pub fn tracks(&self, path: &Path) -> bool {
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
        let mut command = self
            .location
            .git_here(["diff", "--raw", "-z", "--no-abbrev", "--no-relative", "--no-color"]);
        if cached {
            command = command.args(["--cached"]);
        }
        let mut changes = list_changes(command.args(revisions).args(["--"]).args(paths))?;
        let may_be_of_work_tree = !cached && revisions.len() <= 1;
        for change in &mut changes {
            // To find a rename, git hashes the file in the work tree, and prints that hash though it stores no blob.
            if may_be_of_work_tree
                && change.old_path != change.path
                && let Some(id) = &mut change.new
                && self.git(["cat-file", "-e", &id.to_string()]).run().is_err()
            {
                *id = id.kind().null();
            }
        }
        Ok(changes)
    }

    /// The files that the next commit adds, changes or deletes.
    pub fn staged_files(&self) -> Result<Vec<FileChange>, Error> {
        let changes_since = |base: &str| {
            // Without -r, git lists a new folder below a sparse checkout as one entry.
            let command = self.git(["diff-index", "-r", "--cached", "-z", "--no-renames"]);
            list_changes(command.args(["--ita-invisible-in-index", base, "--"]))
        };
        match changes_since("HEAD") {
            Err(_) if self.try_resolve("HEAD").is_none() => changes_since(&self.empty_tree()?.to_string()),
            listed => listed,
        }
    }

    /// Whether a file in `folder` that is merged differs from what is staged.
    pub fn has_unstaged_edits_beside_conflicts(&self, folder: &Path) -> Result<bool, Error> {
        let command = self.git(["diff", "--raw", "-z", "--no-abbrev", "--no-renames", "-0"]);
        Ok(list_changes(command.paths([folder]))?
            .iter()
            .any(|file| !file.is_unmerged))
    }

    /// The files that `commit` removed from `parent`.
    pub fn deleted_files(&self, parent: ObjectId, commit: ObjectId) -> Result<Vec<FileChange>, Error> {
        let command = self.git(["diff-tree", "-r", "-z", "--no-renames", "--diff-filter=D"]);
        list_changes(command.args([&parent.to_string(), &commit.to_string(), "--"]))
    }

    /// Does what `git add` does, for files that are tracked.
    pub fn stage(&self, path: &Path) -> Result<(), Error> {
        self.git(["add", "--sparse", "--update"]).paths([path]).run().map(drop)
    }

    /// Tells git of the new file that the user called `path`, so that `git commit -a` takes it. Nothing is staged.
    pub fn intend_to_add(&self, path: &Path) -> Result<(), Error> {
        let command = self.git(["add", "--sparse", "--intent-to-add"]);
        command.paths([self.path_in_repo(path)?]).run().map(drop)
    }
}
