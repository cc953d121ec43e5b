//! Guesses which commits git is merging, from the traces that each git command leaves.
//!
//! A trace may be stale, or belong to another merge. So whoever acts on a guess first checks it against the blob of
//! the file that is being merged.

use std::path::Path;

use super::{Source, Sources};
use crate::git::{GitCommand, ObjectId, Repo};
use crate::support::sides::Sides;

/// The commits of a merge that may be going on.
pub struct Guess {
    /// `None` if our side is what is checked out.
    pub ours: Option<ObjectId>,
    pub theirs: ObjectId,
    base: BaseCommit,
}

/// How to find the base of a guessed merge. Asking git costs a process, and most merges never need the base.
enum BaseCommit {
    MergeBase,
    ParentOfTheirs,
    Named(String),
}

/// What a trace says that git is doing, with revisions as the trace spells them.
pub enum Trace {
    /// Merging this commit into what is checked out.
    Merge(String),
    /// Applying the changes of this commit, as a cherry-pick, a rebase and a stash do.
    Pick(String),
    /// Undoing the changes of this commit.
    Revert(String),
    /// Merging two commits without a work tree.
    MergeTree {
        base: Option<String>,
        ours: String,
        theirs: String,
    },
}

impl Repo {
    /// The merges that may be going on, the most likely first. `labels` are those of the conflict markers, which git passed.
    pub fn guess_merges(&self, labels: &Sides<String>) -> Vec<Guess> {
        let mut traces: Vec<Trace> = heads_in_environment().into_iter().map(Trace::Merge).collect();
        if traces.is_empty() {
            traces.extend(trace_in_labels(labels).map(|trace| self.with_full_id(trace)));
        }
        if traces.is_empty() {
            // Git before 2.44 passes no labels, and those of `merge-tree` look like any others.
            traces.extend(self.trace_of_command(labels));
            traces.extend(traces_in_files(&self.location.git_dir));
        }
        traces.iter().filter_map(|trace| self.guess_from(trace)).collect()
    }

    /// A label has a short id. A rebase also keeps the full one, which spares asking git for it at every commit.
    fn with_full_id(&self, trace: Trace) -> Trace {
        let Trace::Pick(short) = &trace else {
            return trace;
        };
        let mut in_files = traces_in_files(&self.location.git_dir).into_iter();
        let same = in_files.find(|other| matches!(other, Trace::Pick(full) if full.starts_with(short)));
        same.unwrap_or(trace)
    }

    fn trace_of_command(&self, labels: &Sides<String>) -> Option<Trace> {
        let command = GitCommand::running_us()?;
        let last = command.operands().last().cloned();
        match command.name.as_str() {
            // With several commits to pick, a file names the current one.
            "cherry-pick" | "revert" if self.has_more_to_pick() => None,
            "cherry-pick" => last.map(Trace::Pick),
            "revert" => last.map(Trace::Revert),
            "stash" => Some(Trace::Pick(match last {
                Some(number) if number.parse::<u32>().is_ok() => format!("stash@{{{number}}}"),
                Some(stash) if stash != "pop" && stash != "apply" => stash,
                _ => "stash".into(),
            })),
            "merge-tree" => {
                // With --stdin, only the labels name the commits.
                let mut operands = command.operands().rev();
                Some(Trace::MergeTree {
                    base: command.option("--merge-base"),
                    theirs: operands.next().unwrap_or(&labels.theirs).clone(),
                    ours: operands.next().unwrap_or(&labels.ours).clone(),
                })
            }
            _ => None,
        }
    }

    fn guess_from(&self, trace: &Trace) -> Option<Guess> {
        Some(match trace {
            Trace::Merge(theirs) => Guess {
                ours: None,
                theirs: self.commit_named(theirs)?,
                base: BaseCommit::MergeBase,
            },
            Trace::Pick(commit) => Guess {
                ours: None,
                theirs: self.commit_named(commit)?,
                base: BaseCommit::ParentOfTheirs,
            },
            Trace::Revert(commit) => Guess {
                ours: None,
                theirs: self.first_parent(self.commit_named(commit)?)?,
                base: BaseCommit::Named(commit.clone()),
            },
            Trace::MergeTree { base, ours, theirs } => Guess {
                ours: Some(self.commit_named(ours)?),
                theirs: self.commit_named(theirs)?,
                base: base.clone().map_or(BaseCommit::MergeBase, BaseCommit::Named),
            },
        })
    }

    /// Git is only asked if `revision` is not the full id of a commit.
    pub fn commit_named(&self, revision: &str) -> Option<ObjectId> {
        match ObjectId::from_hex(revision.as_bytes()) {
            Ok(id) if self.commit(id).is_ok() => Some(id),
            _ => self.try_resolve(revision),
        }
    }

    fn first_parent(&self, commit: ObjectId) -> Option<ObjectId> {
        self.parents_of(commit).ok()?.first().copied()
    }

    /// The base of a guessed merge. `None` if the sides have no common ancestor.
    pub fn base_of(&self, guess: &Guess) -> Option<ObjectId> {
        match &guess.base {
            BaseCommit::ParentOfTheirs => self.first_parent(guess.theirs),
            BaseCommit::Named(revision) => self.commit_named(revision),
            BaseCommit::MergeBase => {
                let ours = guess.ours.map_or("HEAD".into(), |commit| commit.to_string());
                let command = self.git(["merge-base", &ours, &guess.theirs.to_string()]);
                ObjectId::from_hex(&command.line().ok()?).ok()
            }
        }
    }

    /// All the commits of a guessed merge.
    pub fn sources_of(&self, guess: &Guess) -> Option<Sources> {
        let ours = guess.ours.or_else(|| self.try_resolve("HEAD"))?;
        Some(Sides {
            base: match guess.base {
                BaseCommit::MergeBase => self.base_between(&[ours], guess.theirs).ok()?,
                BaseCommit::ParentOfTheirs | BaseCommit::Named(_) => self.base_of(guess).into(),
            },
            ours: Source::Commit(ours),
            theirs: Source::Commit(guess.theirs),
        })
    }

    /// What the merge, squash, rebase, cherry-pick or revert is doing that has stopped, or has started a hook.
    pub fn trace_of_operation(&self) -> Option<Trace> {
        if let [theirs] = &heads_of_calling_merge()[..] {
            return Some(Trace::Merge(theirs.clone()));
        }
        match &lines_of(&self.location.git_dir, "MERGE_HEAD")[..] {
            [] => {}
            [theirs] => return Some(Trace::Merge(theirs.clone())),
            // A merge of more than two commits follows no renames, and calls no driver.
            _ => return None,
        }
        // A rebase that has stopped for the user to edit a commit is merging nothing.
        if self.location.git_dir.join("rebase-merge/amend").exists()
            && !self.location.git_dir.join("MERGE_MSG").exists()
        {
            return None;
        }
        let mut traces = vec![
            Trace::Revert("REVERT_HEAD".into()),
            Trace::Pick("CHERRY_PICK_HEAD".into()),
        ];
        if self.is_rebasing() {
            traces.push(Trace::Pick("REBASE_HEAD".into()));
        }
        traces.extend(traces_in_files(&self.location.git_dir));
        traces.extend(trace_in_message(&self.location.git_dir));
        traces.extend(trace_of_squash(&self.location.git_dir));
        traces.into_iter().find(|trace| self.guess_from(trace).is_some())
    }

    /// The commit that is "theirs" in the rebase, cherry-pick or revert whose result is being committed.
    pub fn picked_commit(&self) -> Option<ObjectId> {
        if let Some(merged) = lines_of(&self.location.git_dir, "MERGE_HEAD").first() {
            // A merge has a hook of its own, but git skips that in a rebase.
            return self.commit_named(merged).filter(|_| self.is_rebasing());
        }
        let mut traces = vec![Trace::Pick("CHERRY_PICK_HEAD".into())];
        traces.extend(traces_in_files(&self.location.git_dir));
        traces.extend(trace_in_message(&self.location.git_dir));
        traces.iter().find_map(|trace| Some(self.guess_from(trace)?.theirs))
    }

    /// Whether a cherry-pick or a revert of several commits is under way.
    pub fn has_more_to_pick(&self) -> bool {
        self.location.git_dir.join("sequencer/todo").exists()
    }

    /// Whether the rebase or the cherry-pick that has stopped has further commits to apply.
    pub fn has_commits_to_come(&self) -> bool {
        let read = |file| std::fs::read_to_string(self.location.git_dir.join(file)).unwrap_or_default();
        let steps = |file| {
            read(file)
                .lines()
                .filter(|line| line.starts_with(char::is_alphabetic))
                .count()
        };
        // The list of a cherry-pick still has the commit at which it stopped.
        steps("rebase-merge/git-rebase-todo") > 0
            || steps("sequencer/todo") > 1
            || read("rebase-apply/next") != read("rebase-apply/last")
    }

    /// The commit that is "theirs" in the merge, rebase, cherry-pick or revert that has stopped.
    pub fn incoming_commit(&self) -> Option<ObjectId> {
        match self.operation()? {
            "merge" => self.try_resolve("MERGE_HEAD"),
            "cherry-pick" => self.try_resolve("CHERRY_PICK_HEAD"),
            "revert" => self.first_parent(self.try_resolve("REVERT_HEAD")?),
            // A rebase that keeps merges may have stopped at one.
            _ => self
                .try_resolve("MERGE_HEAD")
                .or_else(|| self.try_resolve("REBASE_HEAD")),
        }
    }
}

/// `git merge` sets a variable named after each commit that it merges.
fn heads_in_environment() -> Vec<String> {
    let mut heads = Vec::new();
    for (name, _) in std::env::vars_os() {
        if let Some(commit) = name.to_str().and_then(|name| name.strip_prefix("GITHEAD_")) {
            heads.push(commit.into());
        }
    }
    heads
}

/// The commits that `git merge` is merging, if that has started this hook. A `git commit` in one of its hooks inherits
/// the variables, but also sets the date in git's raw form.
pub fn heads_of_calling_merge() -> Vec<String> {
    let is_in_commit = std::env::var("GIT_AUTHOR_DATE").is_ok_and(|date| date.starts_with('@'));
    if is_in_commit {
        Vec::new()
    } else {
        heads_in_environment()
    }
}

/// A picked commit is labelled `1a2b3c4 (Subject)`, and its parent `parent of 1a2b3c4 (Subject)`.
fn trace_in_labels(labels: &Sides<String>) -> Option<Trace> {
    if labels.base.strip_prefix("parent of ") == Some(&labels.theirs) {
        Some(Trace::Pick(labels.theirs.split(' ').next()?.into()))
    } else if labels.theirs.strip_prefix("parent of ") == Some(&labels.base) {
        Some(Trace::Revert(labels.base.split(' ').next()?.into()))
    } else {
        None
    }
}

/// The files in which git keeps its place in a series of commits, or in a merge that has stopped.
fn traces_in_files(git_dir: &Path) -> Vec<Trace> {
    let mut traces = Vec::new();
    traces.extend(
        lines_of(git_dir, "sequencer/todo")
            .first()
            .and_then(|step| trace_of_step(step)),
    );
    traces.extend(
        lines_of(git_dir, "rebase-merge/done")
            .last()
            .and_then(|step| trace_of_step(step)),
    );
    traces.extend(lines_of(git_dir, "rebase-apply/original-commit").pop().map(Trace::Pick));
    traces.extend(lines_of(git_dir, "CHERRY_PICK_HEAD").pop().map(Trace::Pick));
    traces.extend(lines_of(git_dir, "REVERT_HEAD").pop().map(Trace::Revert));
    traces.extend(lines_of(git_dir, "MERGE_HEAD").pop().map(Trace::Merge));
    traces
}

/// A single revert without conflicts leaves nothing but its message.
fn trace_in_message(git_dir: &Path) -> Option<Trace> {
    let lines = lines_of(git_dir, "MERGE_MSG");
    let rest = lines
        .iter()
        .find_map(|line| line.strip_prefix("This reverts commit "))?;
    Some(Trace::Revert(
        rest.chars().take_while(char::is_ascii_hexdigit).collect(),
    ))
}

/// `git merge --squash` leaves nothing but a message, which lists their commits from the newest on.
fn trace_of_squash(git_dir: &Path) -> Option<Trace> {
    let lines = lines_of(git_dir, "SQUASH_MSG");
    let newest = lines.iter().find_map(|line| line.strip_prefix("commit "))?;
    Some(Trace::Merge(newest.into()))
}

fn lines_of(git_dir: &Path, name: &str) -> Vec<String> {
    let text = std::fs::read(git_dir.join(name)).unwrap_or_default();
    String::from_utf8_lossy(&text).lines().map(String::from).collect()
}

/// Reads a line of a to-do list, such as `pick 1a2b3c4 Subject` or `fixup -C 1a2b3c4`.
fn trace_of_step(step: &str) -> Option<Trace> {
    let mut words = step.split_whitespace().filter(|word| !word.starts_with('-'));
    let command = words.next()?;
    let commit = words.next()?.into();
    match command {
        "revert" => Some(Trace::Revert(commit)),
        "pick" | "p" | "reword" | "r" | "edit" | "e" | "squash" | "s" | "fixup" | "f" => Some(Trace::Pick(commit)),
        _ => None,
    }
}
