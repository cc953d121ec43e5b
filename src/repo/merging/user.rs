//! What the user ran, where they stand, and which side of a merge is their own work.
//!
//! All of it is for guesses and messages. Where the system doesn't tell, each function has a plain fallback.

use std::path::{Component, Path, PathBuf};

use bstr::ByteSlice;

use super::Unmerged;
use crate::repo::{ObjectId, Repo};
use crate::support::os::{self, Process};

/// A merge in which "theirs" is the user's own work, so that choosing ours drops it.
#[derive(Clone, Copy, PartialEq)]
pub enum OwnWork {
    /// Theirs is the commit that is being rebased.
    Rebase,
    /// Theirs is the stash that is being applied.
    Stash,
    /// Theirs is the uncommitted changes that `git switch --merge` carries to another branch.
    Uncommitted,
}

/// The git process that started the merge driver.
pub(super) struct GitCommand {
    process: Process,
    /// Such as `merge` or `stash`.
    pub name: String,
    arguments: Vec<String>,
}

/// Who started the merge driver.
pub(super) enum Caller {
    Git(GitCommand),
    /// A user or a script, with files of the work tree.
    Other,
    /// The system doesn't tell.
    Unknown,
}

impl Caller {
    /// Looks at the processes above this one.
    pub fn of_driver() -> Self {
        match GitCommand::running_us() {
            Some(command) => Self::Git(command),
            None if Process::ancestors().any(|process| !process.arguments().is_empty()) => Self::Other,
            None => Self::Unknown,
        }
    }
}

impl GitCommand {
    /// Git starts a driver through a shell, so it is our parent or our grandparent.
    pub fn running_us() -> Option<Self> {
        Process::ancestors().take(2).find_map(Self::of)
    }

    fn of(process: Process) -> Option<Self> {
        const OPTIONS_WITH_A_VALUE: [&str; 5] = ["-c", "-C", "--git-dir", "--work-tree", "--namespace"];
        let mut words = process.arguments().into_iter().filter(|word| !word.is_empty());
        if Path::new(&words.next()?).file_stem()? != "git" {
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

    /// Whether our side of its merges is the work tree. `tsdb` is a user who runs the driver by hand.
    pub fn merges_into_work_tree(&self) -> bool {
        const COMMANDS: [&str; 15] = [
            "am",
            "apply",
            "checkout",
            "cherry-pick",
            "merge",
            "merge-recursive",
            "merge-subtree",
            "pull",
            "rebase",
            "rerere",
            "restore",
            "revert",
            "stash",
            "switch",
            "tsdb",
        ];
        COMMANDS.contains(&self.name.as_str())
    }

    /// Whether a `git merge` above this process was told to keep our tree, or to shift theirs into a folder.
    pub fn merges_in_another_way() -> bool {
        let Some(merge) = Process::ancestors()
            .filter_map(Self::of)
            .find(|git| git.name == "merge")
        else {
            return false;
        };
        let mut words = merge.arguments.iter().map(String::as_str);
        while let Some(word) = words.next() {
            let mut value_of = |short: &str, long: &str| {
                if word == short || word == long {
                    return words.next();
                }
                word.strip_prefix(short)
                    .or_else(|| word.strip_prefix(long)?.strip_prefix('='))
            };
            let strategy = value_of("-s", "--strategy");
            let option = value_of("-X", "--strategy-option");
            if matches!(strategy, Some("ours" | "subtree")) || option.is_some_and(|name| name.starts_with("subtree")) {
                return true;
            }
        }
        false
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
        let command = GitCommand::running_us().map(|command| command.name).unwrap_or_default();
        if their_label == "Stashed changes" || command == "stash" {
            Some(OwnWork::Stash)
        } else if self.is_rebasing_a_commit() {
            Some(OwnWork::Rebase)
        } else if their_label == "local" || (["switch", "checkout"].contains(&&*command) && !self.is_merging()) {
            Some(OwnWork::Uncommitted)
        } else {
            None
        }
    }

    /// Once git has stopped: whether their side of this table is the user's own work.
    pub fn own_work(&self, table: &Unmerged) -> Option<OwnWork> {
        if self.is_rebasing_a_commit() {
            return Some(OwnWork::Rebase);
        }
        if self.is_merging() {
            return None;
        }
        // These two leave no trace of their own. But git keeps the stash, and knows the commit that was left.
        if self.has_version("refs/stash", &table.file, table.blobs.theirs) {
            Some(OwnWork::Stash)
        } else if self.has_just_switched() && self.has_version("HEAD@{1}", &table.file, table.blobs.base) {
            Some(OwnWork::Uncommitted)
        } else {
            None
        }
    }

    fn has_version(&self, revision: &str, path: &Path, blob: Option<ObjectId>) -> bool {
        let commit = self.try_resolve(revision);
        commit.is_some_and(|commit| self.blob_in(commit, path).is_ok_and(|found| found == blob))
    }

    fn has_just_switched(&self) -> bool {
        let last_move = self
            .git(["log", "--walk-reflogs", "-1", "--format=%gs", "HEAD", "--"])
            .line();
        last_move.is_ok_and(|subject| subject.starts_with(b"checkout: "))
    }

    /// Whether commits are being merged or picked. With `--squash` or `--no-commit`, only the message shows it.
    fn is_merging(&self) -> bool {
        self.operation().is_some()
            || ["MERGE_MSG", "SQUASH_MSG"]
                .iter()
                .any(|name| self.git_dir.join(name).exists())
    }

    /// `git rebase --rebase-merges` also makes merge commits anew, and in those the sides are as in any merge.
    fn is_rebasing_a_commit(&self) -> bool {
        let steps = std::fs::read(self.git_dir.join("rebase-merge/done")).unwrap_or_default();
        let current = steps.lines().next_back().and_then(|step| step.split_str(" ").next());
        self.is_rebasing() && !matches!(current, Some(b"merge" | b"m"))
    }
}

/// The folder of the user's shell, if it is in the work tree at `top`. Unlike `GIT_PREFIX`, it survives `git pull`.
fn shell_folder(top: &Path) -> Option<PathBuf> {
    let folder = os::real_path(&GitCommand::running_us()?.process.variable("PWD")?).ok()?;
    Some(folder.strip_prefix(top).ok()?.into())
}

/// Whether the user ran `git -C <folder>`, be it the merge itself or a `git pull` that started it.
fn is_run_from_elsewhere() -> bool {
    let mut commands = Process::ancestors().take(3).filter_map(GitCommand::of);
    commands.any(|command| command.process.arguments().contains(&"-C".into()))
}
