//! Finds out whether the tool that runs our hook has put unstaged edits of a table aside.
//!
//! pre-commit, lefthook and lint-staged save unstaged edits as a patch against the staged text, remove them from the
//! work tree, and apply the patch when the hooks are done. If a hook has changed that text, the patch fails, and the
//! unstaged edits of every file are gone. The work tree shows no sign of this, so the patches themselves are read.
//! In doubt the answer is yes: a table that is not compacted costs nothing but tidiness.

use std::collections::HashSet;
use std::fs::File;
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use bstr::ByteSlice;

use crate::git::{ObjectId, Repo};
use crate::support::bytes::Bytes;
use crate::support::os;
use crate::support::os::process::Process;
use crate::table::Error;

/// Why a staged table can't be compacted safely.
pub enum Obstacle {
    /// A tool has saved unstaged edits of the table as a patch, which would not apply to the compact text.
    EditsPutAside,
    /// A tool may have done so, and its patches can't be read.
    EditsMayBePutAside,
    /// The table's filter doesn't give back the text that it was given.
    LossyFilter,
}

/// What the saved patches change.
#[derive(Default)]
pub(super) struct SavedPatches {
    /// The abbreviated ids of the blobs that they apply to.
    blobs: Vec<Vec<u8>>,
    /// The paths in patches that were saved for this commit. Another hook may have changed the blob since.
    paths: HashSet<PathBuf>,
    /// There may be a patch that could not be read.
    is_incomplete: bool,
}

impl SavedPatches {
    /// Reads the patches from every place where one of the tools keeps them.
    pub fn find(repo: &Repo) -> Result<Self, Error> {
        let mut patches = Self::default();
        // lint-staged never removes its patch. Git writes this file after the hook, so an older patch is left over.
        let last_commit = modified(&repo.location.git_dir.join("COMMIT_EDITMSG"));
        for folder in [repo.location.git_dir.clone(), repo.git_path("info")?] {
            if patches.read_git_folder(&folder, last_commit).is_err() {
                patches.is_incomplete = true;
            }
        }
        if std::env::var_os("PRE_COMMIT").is_some_and(|value| value == "1") && patches.read_pre_commit_store().is_err()
        {
            patches.is_incomplete = true;
        }
        Ok(patches)
    }

    /// What stands against changing the table at `path`, from the top of the repository, which is staged as `blob`.
    pub fn obstacle_for(&self, path: &Path, blob: ObjectId) -> Option<Obstacle> {
        let id = blob.to_string();
        if self.paths.contains(path) || self.blobs.iter().any(|start| id.as_bytes().starts_with(start)) {
            Some(Obstacle::EditsPutAside)
        } else if self.is_incomplete {
            Some(Obstacle::EditsMayBePutAside)
        } else {
            None
        }
    }

    /// lint-staged keeps its patch in the git folder, and lefthook in `info`.
    fn read_git_folder(&mut self, folder: &Path, last_commit: Option<SystemTime>) -> io::Result<()> {
        let entries = match folder.read_dir() {
            Err(error) if error.kind() == ErrorKind::NotFound => return Ok(()),
            entries => entries?,
        };
        for entry in entries {
            let path = entry?.path();
            if path.extension().is_some_and(|extension| extension == "patch") {
                let is_for_this_commit = modified(&path) >= last_commit;
                self.read_patch(&path, is_for_this_commit)?;
            }
        }
        Ok(())
    }

    /// pre-commit keeps the patches of all its runs, in all repositories, as `patch<time>-<process id>`.
    fn read_pre_commit_store(&mut self) -> io::Result<()> {
        // prek also sets PRE_COMMIT, but has a store of its own.
        if Process::ancestors().any(|process| is_program(process, "prek")) {
            return Err(ErrorKind::Unsupported.into());
        }
        for entry in pre_commit_store().ok_or(ErrorKind::NotFound)?.read_dir()? {
            let path = entry?.path();
            if process_that_saved(&path).is_some_and(os::is_alive) {
                self.read_patch(&path, true)?;
            }
        }
        Ok(())
    }

    fn read_patch(&mut self, path: &Path, is_for_this_commit: bool) -> io::Result<()> {
        let metadata = path.metadata()?;
        if !metadata.is_file() {
            return Ok(());
        }
        let text = Bytes::of_file(&File::open(path)?, metadata.len() as usize)?;
        // A line of content that looks like a header can only add a table to leave alone, which is safe.
        for line in text.lines() {
            if let Some(ids) = line.strip_prefix(b"index ") {
                self.blobs.extend(ids.split_once_str("..").map(|(old, _)| old.to_vec()));
            } else if is_for_this_commit && let Some(name) = line.strip_prefix(b"--- ") {
                self.paths.extend(path_in_header(name));
            }
        }
        Ok(())
    }
}

fn modified(path: &Path) -> Option<SystemTime> {
    path.metadata().ok()?.modified().ok()
}

fn is_program(process: Process, name: &str) -> bool {
    process
        .arguments()
        .first()
        .is_some_and(|program| Path::new(program).ends_with(name))
}

/// The same rule as pre-commit's own, for which an empty variable is not set.
fn pre_commit_store() -> Option<PathBuf> {
    if let Some(home) = folder_in("PRE_COMMIT_HOME") {
        return Some(home);
    }
    let cache = match folder_in("XDG_CACHE_HOME") {
        Some(cache) => cache,
        None => std::env::home_dir()?.join(".cache"),
    };
    Some(cache.join("pre-commit"))
}

fn folder_in(variable: &str) -> Option<PathBuf> {
    let value = std::env::var_os(variable)?;
    if value.is_empty() { None } else { Some(value.into()) }
}

fn process_that_saved(patch: &Path) -> Option<i32> {
    let name = patch.file_name()?.to_str()?;
    let (_time, process) = name.strip_prefix("patch")?.split_once('-')?;
    process.parse().ok()
}

/// The path in `a/<path>`. Git quotes one with unusual characters, and puts a tab after one with a space.
fn path_in_header(name: &[u8]) -> Option<PathBuf> {
    let name = name.strip_suffix(b"\t").unwrap_or(name);
    let (name, _) = gix::quote::ansi_c::undo(name.as_bstr()).ok()?;
    name.strip_prefix(b"a/").map(os::path_from)
}
