//! Guesses which commits git is merging, from the traces that each git command leaves.
//!
//! A trace may be stale, or belong to another merge. So whoever acts on a guess first checks it against the blob of
//! the table that is being merged.

use std::path::Path;

use super::user::GitCommand;
use crate::merge::Markers;
use crate::repo::{ObjectId, Repo};

/// The commits of a merge that may be going on.
pub(super) struct Guess {
    /// `None` if our side is what is checked out.
    pub ours: Option<ObjectId>,
    pub theirs: ObjectId,
    /// `None` if it is the merge base of the two sides.
    base: Option<ObjectId>,
}

/// What a trace says that git is doing, with revisions as the trace spells them.
enum Trace {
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
    /// The merges that may be going on, the most likely first. `markers` has the labels that git passed.
    pub(super) fn guess_merges(&self, markers: &Markers) -> Vec<Guess> {
        let mut traces = traces_in_environment();
        if traces.is_empty() {
            traces.extend(trace_in_labels(markers));
        }
        if traces.is_empty() {
            // Git before 2.44 passes no labels, and those of `merge-tree` look like any others.
            traces.extend(self.traces_of_command(markers));
            traces.extend(traces_in_files(&self.git_dir));
        }
        traces.iter().filter_map(|trace| self.guess_from(trace)).collect()
    }

    fn traces_of_command(&self, markers: &Markers) -> Option<Trace> {
        let command = GitCommand::running_us()?;
        let last = command.operands().last().cloned();
        match command.name.as_str() {
            // With several commits to pick, a file names the current one.
            "cherry-pick" | "revert" if self.git_dir.join("sequencer/todo").exists() => None,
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
                    theirs: operands.next().unwrap_or(&markers.labels.theirs).clone(),
                    ours: operands.next().unwrap_or(&markers.labels.ours).clone(),
                })
            }
            _ => None,
        }
    }

    fn guess_from(&self, trace: &Trace) -> Option<Guess> {
        let mut guess = Guess {
            ours: None,
            base: None,
            theirs: match trace {
                Trace::Merge(theirs) | Trace::Pick(theirs) | Trace::MergeTree { theirs, .. } => {
                    self.try_resolve(theirs)?
                }
                Trace::Revert(commit) => self.first_parent(self.try_resolve(commit)?)?,
            },
        };
        match trace {
            Trace::Merge(_) => {}
            Trace::Pick(_) => guess.base = self.first_parent(guess.theirs),
            Trace::Revert(commit) => guess.base = self.try_resolve(commit),
            Trace::MergeTree { base, ours, .. } => {
                guess.ours = Some(self.try_resolve(ours)?);
                guess.base = base.as_ref().and_then(|base| self.try_resolve(base));
            }
        }
        Some(guess)
    }

    fn first_parent(&self, commit: ObjectId) -> Option<ObjectId> {
        self.parents_of(commit).ok()?.first().copied()
    }

    /// The base of a guessed merge. `None` if the sides have no common ancestor.
    pub(super) fn base_of(&self, guess: &Guess) -> Option<ObjectId> {
        if guess.base.is_some() {
            return guess.base;
        }
        let ours = guess.ours.or_else(|| self.try_resolve("HEAD"))?;
        let command = self.git(["merge-base", &ours.to_string(), &guess.theirs.to_string()]);
        ObjectId::from_hex(&command.line().ok()?).ok()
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
fn traces_in_environment() -> Vec<Trace> {
    let mut traces = Vec::new();
    for (name, _) in std::env::vars_os() {
        if let Some(commit) = name.to_str().and_then(|name| name.strip_prefix("GITHEAD_")) {
            traces.push(Trace::Merge(commit.into()));
        }
    }
    traces
}

/// A picked commit is labelled `1a2b3c4 (Subject)`, and its parent `parent of 1a2b3c4 (Subject)`.
fn trace_in_labels(markers: &Markers) -> Option<Trace> {
    let labels = &markers.labels;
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
