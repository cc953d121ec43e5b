//! Git's index, and which files differ between two states. Paths are from the top of the repository.
//!
//! All of it goes through git's plumbing, which is right for every index format.

use std::path::{Path, PathBuf};

use bstr::ByteSlice;

use super::git::{Git, items};
use super::split::{FolderEntry, entries_in_index};
use super::{Error, ObjectId, Repo};
use crate::format::{split_table_of, table_of};
use crate::store;
use crate::support::os;

/// The pathspec for every file that git takes for a table.
const TABLES: &str = ":(attr:merge=tsdb)";

/// One stage of a regular file in the index.
#[derive(Clone)]
pub struct IndexEntry {
    /// From the top of the repository.
    pub path: PathBuf,
    /// In octal, as git prints it.
    pub(super) mode: String,
    /// The content that is staged.
    pub blob: ObjectId,
    /// 0, or during a conflict 1 for the base, 2 for ours and 3 for theirs.
    pub stage: usize,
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

/// Reads an item of `git ls-files --stage`.
fn parse_entry(item: &[u8]) -> Option<IndexEntry> {
    let (facts, path) = item.split_once_str("\t")?;
    let facts: Vec<&str> = facts.to_str().ok()?.split(' ').collect();
    let [mode, hash, stage] = facts[..] else {
        return None;
    };
    Some(IndexEntry {
        path: os::path_from(path),
        mode: mode.into(),
        blob: regular_blob(mode, hash)?,
        stage: stage.parse().ok()?,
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

    /// Every stage of every tracked table. Symbolic links are left out.
    pub fn database_entries(&self) -> Result<Vec<IndexEntry>, Error> {
        self.list_index(self.git(["ls-files", "-z", "--stage", "--", TABLES]))
    }

    /// Every stage of every tracked schema.
    pub(super) fn schema_entries(&self) -> Result<Vec<IndexEntry>, Error> {
        let pattern = format!("*.{}", crate::schema::EXTENSION);
        self.list_index(self.git(["ls-files", "-z", "--stage", "--", &pattern]))
    }

    /// Every stage of every file that is not merged.
    pub(super) fn unmerged_entries(&self) -> Result<Vec<IndexEntry>, Error> {
        self.list_index(self.git(["ls-files", "-z", "--unmerged"]))
    }

    /// Every stage of every regular file.
    pub(super) fn all_entries(&self) -> Result<Vec<IndexEntry>, Error> {
        self.list_index(self.git(["ls-files", "-z", "--stage"]))
    }

    /// The files that were unmerged in this merge, and have been staged or removed since.
    pub(super) fn resolved_files(&self) -> Result<Vec<PathBuf>, Error> {
        let entries = self.list_index(self.git(["ls-files", "-z", "--resolve-undo"]))?;
        Ok(entries.into_iter().map(|entry| entry.path).collect())
    }

    /// Every stage of these files, and of the files in these folders.
    pub fn entries_of(&self, paths: &[&Path]) -> Result<Vec<IndexEntry>, Error> {
        self.list_index(self.git(["ls-files", "-z", "--stage"]).paths(paths))
    }

    /// The tracked tables, as paths from the current folder: the files with `merge=tsdb`, and any other `.dov` file,
    /// since a clone may not be set up. One that a sparse checkout leaves out counts; one that was deleted doesn't.
    pub fn databases(&self) -> Result<Vec<PathBuf>, Error> {
        self.work_dir()?;
        let by_name = crate::format::EXTENSIONS.map(|extension| format!("*.{extension}"));
        let out = self
            .git(["ls-files", "-z", "-t", "--stage", "--", TABLES])
            .args(by_name)
            .run()?;
        let mut paths = Vec::new();
        let entries: Vec<_> = items(&out).filter_map(parse_tagged_entry).collect();
        for of_one_table in entries.chunk_by(|(_, a), (_, b)| table_of(&a.path) == table_of(&b.path)) {
            let (tag, entry) = &of_one_table[0];
            let path = self.path_from_here(table_of(&entry.path));
            if *tag == SKIP_WORKTREE || (store::is_table(&path) && !os::is_symlink(&path)) {
                paths.push(path);
            }
        }
        paths.dedup();
        Ok(paths)
    }

    /// The staged version of the file that the user called `path`, if a sparse checkout has left it out.
    pub fn sparse_blob(&self, path: &Path) -> Result<Option<ObjectId>, Error> {
        let Some((path, entries)) = self.left_out(path)? else {
            return Ok(None);
        };
        Ok(entries.iter().find(|entry| entry.path == path).map(|entry| entry.blob))
    }

    /// Like [`Self::sparse_blob`], for the files of a split table.
    pub(super) fn sparse_folder(&self, path: &Path) -> Result<Option<Vec<FolderEntry>>, Error> {
        let Some((path, entries)) = self.left_out(path)? else {
            return Ok(None);
        };
        let is_split = entries.iter().any(|entry| split_table_of(&entry.path) == Some(&path));
        Ok(if is_split {
            Some(entries_in_index(&path, &entries))
        } else {
            None
        })
    }

    /// `path` from the top of the repository, and the entries at or below it that a sparse checkout has left out.
    fn left_out(&self, path: &Path) -> Result<Option<(PathBuf, Vec<IndexEntry>)>, Error> {
        if path.exists() || self.is_bare() || self.config.boolean("core.sparseCheckout") != Some(true) {
            return Ok(None);
        }
        let Ok(path) = self.path_in_repo(path) else {
            return Ok(None);
        };
        let out = self.git(["ls-files", "-z", "-t", "--stage"]).paths([&path]).run()?;
        let entries = items(&out).filter_map(parse_tagged_entry);
        let left_out = entries.filter(|(tag, _)| *tag == SKIP_WORKTREE).map(|(_, entry)| entry);
        Ok(Some((path, left_out.collect())))
    }

    /// The tables that are neither tracked nor ignored.
    pub fn untracked_databases(&self) -> Result<Vec<PathBuf>, Error> {
        // With a pathspec for the attribute, git would not look inside a folder that is untracked as a whole.
        let out = self.git(["ls-files", "-z", "--others", "--exclude-standard"]).run()?;
        let paths: Vec<PathBuf> = items(&out).map(os::path_from).collect();
        let attributes = self.attributes(paths.iter().map(PathBuf::as_path))?;
        let tables = paths.into_iter().zip(attributes).filter(|(_, found)| found.is_database);
        Ok(tables.map(|(path, _)| path).collect())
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
    pub(super) fn staged_files(&self) -> Result<Vec<FileChange>, Error> {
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
    pub(super) fn deleted_files(&self, parent: ObjectId, commit: ObjectId) -> Result<Vec<FileChange>, Error> {
        let command = self.git(["diff-tree", "-r", "-z", "--no-renames", "--diff-filter=D"]);
        list_changes(command.args([&parent.to_string(), &commit.to_string(), "--"]))
    }

    /// Does what `git add` does, for files that are tracked.
    pub fn stage(&self, path: &Path) -> Result<(), Error> {
        self.git(["add", "--sparse", "--update"]).paths([path]).run().map(drop)
    }
}

/// How `git ls-files -t` marks a file that a sparse checkout leaves out.
const SKIP_WORKTREE: u8 = b'S';

/// Reads an item of `git ls-files -t --stage`, which starts with a letter and a space.
fn parse_tagged_entry(item: &[u8]) -> Option<(u8, IndexEntry)> {
    Some((*item.first()?, parse_entry(item.get(2..)?)?))
}
