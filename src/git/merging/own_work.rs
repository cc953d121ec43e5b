//! Which side of a merge is the user's own work. This is only for messages, so where git doesn't tell, neither is.

use std::path::Path;

use bstr::ByteSlice;

use crate::git::{GitCommand, ObjectId, Repo};
use crate::support::sides::Sides;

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

impl Repo {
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

    /// Once git has stopped: whether their side of the unmerged `file`, which has these `blobs`, is the user's own work.
    pub fn own_work(&self, file: &Path, blobs: Sides<Option<ObjectId>>) -> Option<OwnWork> {
        if self.is_rebasing_a_commit() {
            return Some(OwnWork::Rebase);
        }
        if self.is_merging() {
            return None;
        }
        // These two leave no trace of their own. But git keeps the stash, and knows the commit that was left.
        if self.has_version("refs/stash", file, blobs.theirs) {
            Some(OwnWork::Stash)
        } else if self.has_just_switched() && self.has_version("HEAD@{1}", file, blobs.base) {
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
                .any(|name| self.location.git_dir.join(name).exists())
    }

    /// `git rebase --rebase-merges` also makes merge commits anew, and in those the sides are as in any merge.
    fn is_rebasing_a_commit(&self) -> bool {
        let steps = std::fs::read(self.location.git_dir.join("rebase-merge/done")).unwrap_or_default();
        let current = steps.lines().next_back().and_then(|step| step.split_str(" ").next());
        self.is_rebasing() && !matches!(current, Some(b"merge" | b"m"))
    }
}
