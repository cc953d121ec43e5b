//! What the user ran, where they stand, and which side of a merge is their own work.
//!
//! All of it is for guesses and messages. Where the system doesn't tell, each function has a plain fallback.

use std::path::{Component, Path, PathBuf};

use super::Unmerged;
use crate::repo::Repo;
use crate::support::os::Process;

/// A merge in which "theirs" is the user's own work, so that choosing ours drops it.
#[derive(Clone, Copy, PartialEq)]
pub enum OwnWork {
    /// Theirs is the commit that is being rebased.
    Rebase,
    /// Theirs is the stash that is being applied.
    Stash,
}

/// The git process that started the merge driver.
pub(super) struct GitCommand {
    process: Process,
    /// Such as `merge` or `stash`.
    pub name: String,
    arguments: Vec<String>,
}

impl GitCommand {
    /// Git starts a driver through a shell, so it is our parent or our grandparent.
    pub fn running_us() -> Option<Self> {
        Process::ancestors().take(2).find_map(Self::of)
    }

    fn of(process: Process) -> Option<Self> {
        const OPTIONS_WITH_A_VALUE: [&str; 5] = ["-c", "-C", "--git-dir", "--work-tree", "--namespace"];
        let mut words = process.arguments().into_iter().filter(|word| !word.is_empty());
        if Path::new(&words.next()?).file_name()? != "git" {
            return None;
        }
        loop {
            let word = words.next()?;
            if OPTIONS_WITH_A_VALUE.contains(&word.as_str()) {
                words.next();
            } else if !word.starts_with('-') {
                return Some(Self {
                    process,
                    name: word,
                    arguments: words.collect(),
                });
            }
        }
    }

    /// The arguments that are not options.
    pub fn operands(&self) -> impl DoubleEndedIterator<Item = &String> {
        self.arguments.iter().filter(|word| !word.starts_with('-'))
    }

    /// The value of an option, given as `--name=value` or as `--name value`.
    pub fn option(&self, name: &str) -> Option<String> {
        let at = self.arguments.iter().position(|word| word.starts_with(name))?;
        match self.arguments[at].split_once('=') {
            Some((_, value)) => Some(value.into()),
            None => self.arguments.get(at + 1).cloned(),
        }
    }
}

impl Repo {
    /// For the merge driver, which git runs at the top of the work tree: the way to `path` from the user's folder.
    pub fn path_from_user(&self, path: &Path) -> PathBuf {
        let Ok(top) = self.work_dir() else {
            return path.into();
        };
        let folder = match shell_folder(top) {
            Some(folder) => folder,
            None if is_run_from_elsewhere() => return top.join(path),
            None => std::env::var_os("GIT_PREFIX").unwrap_or_default().into(),
        };
        let pairs = folder.components().zip(path.components());
        let shared = pairs.take_while(|(a, b)| a == b).count();
        let up = folder.components().skip(shared).map(|_| Component::ParentDir);
        up.chain(path.components().skip(shared)).collect()
    }

    /// For the merge driver: whether theirs is the user's own work. `their_label` is the one that git passed.
    pub fn own_work_in_driver(&self, their_label: &str) -> Option<OwnWork> {
        if their_label == "Stashed changes" || GitCommand::running_us().is_some_and(|command| command.name == "stash") {
            Some(OwnWork::Stash)
        } else if self.is_rebasing() {
            Some(OwnWork::Rebase)
        } else {
            None
        }
    }

    /// Once git has stopped: whether their side of this table is the user's own work.
    pub fn own_work(&self, table: &Unmerged) -> Option<OwnWork> {
        if self.is_rebasing() {
            return Some(OwnWork::Rebase);
        }
        // A stash that meets a conflict leaves no trace, but git keeps it.
        let stash = self.commit(self.try_resolve("refs/stash")?).ok()?;
        if self.blob_at(&stash, &table.path).ok()? == table.blobs.theirs && self.operation().is_none() {
            Some(OwnWork::Stash)
        } else {
            None
        }
    }
}

/// The folder of the user's shell, if it is in the work tree at `top`. Unlike `GIT_PREFIX`, it survives `git pull`.
fn shell_folder(top: &Path) -> Option<PathBuf> {
    let folder = GitCommand::running_us()?.process.variable("PWD")?.canonicalize().ok()?;
    Some(folder.strip_prefix(top).ok()?.into())
}

/// Whether the user ran `git -C <folder>`, be it the merge itself or a `git pull` that started it.
fn is_run_from_elsewhere() -> bool {
    let mut commands = Process::ancestors().take(3).filter_map(GitCommand::of);
    commands.any(|command| command.process.arguments().contains(&"-C".into()))
}
