//! What a revision such as `main~3` or `HEAD^!` means. Git is asked, so every spelling that it knows works.

use std::collections::{BTreeMap, HashSet};
use std::path::PathBuf;
use std::sync::Mutex;

use bstr::ByteSlice;

use super::{Error, ObjectId, Repo};
use crate::support::parallel::lock;
use crate::support::show::did_you_mean;

/// The commit that each name stood for, by git directory. So all files of one command come from one commit, even if
/// the branch moves meanwhile.
static RESOLVED: Mutex<BTreeMap<(PathBuf, String), ObjectId>> = Mutex::new(BTreeMap::new());

impl Repo {
    /// The commit that `revision` names, if it names one.
    pub fn try_resolve(&self, revision: &str) -> Option<ObjectId> {
        let mut resolved = lock(&RESOLVED);
        let key = (self.location.git_dir.clone(), revision.to_owned());
        if let Some(&id) = resolved.get(&key) {
            return Some(id);
        }
        // In `:/text`, a suffix would be read as more text to search for.
        let name = if revision.starts_with(':') {
            self.verify(revision)?.to_string()
        } else {
            revision.into()
        };
        let id = self.verify(&format!("{name}^{{commit}}"))?;
        resolved.insert(key, id);
        Some(id)
    }

    /// The commit that `revision` names.
    pub fn resolve(&self, revision: &str) -> Result<ObjectId, Error> {
        self.try_resolve(revision)
            .ok_or_else(|| self.unknown_revision(revision))
    }

    fn verify(&self, name: &str) -> Option<ObjectId> {
        self.git(["rev-parse", "--verify", "--quiet", "--end-of-options", name])
            .feed_for_id(b"")
            .ok()
    }

    /// The arguments that make `git diff` compare what the user means by `argument`: a commit, a tree, a blob, or a
    /// range such as `A...B` or `A^!`.
    pub fn diff_arguments(&self, argument: &str) -> Result<Vec<String>, Error> {
        let ends = self.expanded(argument)?;
        Ok(match &ends[..] {
            // For `merge^!` git prints a combined diff, which has no form by record. The first parent stands in.
            [merge, first_parent, _, ..] if first_parent.starts_with('^') => {
                vec![first_parent[1..].into(), merge.into()]
            }
            _ => vec![argument.into()],
        })
    }

    /// The objects that git makes of one revision or range. Those that a range leaves out start with `^`.
    fn expanded(&self, argument: &str) -> Result<Vec<String>, Error> {
        if argument.starts_with('-') {
            return Err(self.unknown_revision(argument));
        }
        let printed = self.location.git_here(["rev-parse", argument, "--"]).line();
        let printed = printed.map_err(|_| self.unknown_revision(argument))?;
        let lines = printed.lines().filter(|line| *line != b"--");
        Ok(lines.map(|line| line.to_str_lossy().into_owned()).collect())
    }

    /// The commits that these arguments of `git diff` stand for. Without any, the index is about as in `HEAD`.
    pub fn commits_named(&self, revisions: &[String]) -> Result<Vec<ObjectId>, Error> {
        if revisions.is_empty() {
            return Ok(Vec::from_iter(self.try_resolve("HEAD")));
        }
        let mut commits = Vec::new();
        for revision in revisions {
            for name in self.expanded(revision)? {
                commits.extend(self.try_resolve(name.trim_start_matches('^')));
            }
        }
        Ok(commits)
    }

    /// The commits at which `range` ends, as `git log` reads it: one for a commit or for `A..B`, and two for `A...B`.
    pub fn ends_of(&self, range: &str) -> Result<Vec<ObjectId>, Error> {
        if let Some(commit) = self.try_resolve(range).filter(|_| !range.starts_with('^')) {
            return Ok(vec![commit]);
        }
        let ends = self.expanded(range)?.into_iter().filter(|name| !name.starts_with('^'));
        ends.map(|end| self.resolve(&end)).collect()
    }

    /// The commits that `git log` lists for `range`. Unless `authors` is empty, one of these patterns must match.
    pub fn commits_in(&self, range: &str, authors: &[String]) -> Result<HashSet<ObjectId>, Error> {
        let listed = self
            .git(["log", "--format=%H", "--no-show-signature"])
            .args(authors.iter().map(|author| format!("--author={author}")))
            .args(["--end-of-options", range, "--"])
            .run()?;
        Ok(listed
            .lines()
            .filter_map(|line| ObjectId::from_hex(line).ok())
            .collect())
    }

    /// The parents of a commit as git sees them, with grafts and the edge of a shallow clone.
    pub fn parents_of(&self, commit: ObjectId) -> Result<Vec<ObjectId>, Error> {
        let out = self.git(["rev-parse", &format!("{commit}^@")]).run()?;
        Ok(out.lines().filter_map(|line| ObjectId::from_hex(line).ok()).collect())
    }

    /// The id of the tree without files, which stands for "before the first commit".
    pub fn empty_tree(&self) -> Result<ObjectId, Error> {
        self.git(["hash-object", "-t", "tree", "--stdin"]).feed_for_id(b"")
    }

    /// The commits whose parents a shallow clone doesn't have.
    pub fn shallow_commits(&self) -> Vec<ObjectId> {
        let listed = std::fs::read(self.location.common_dir.join("shallow")).unwrap_or_default();
        listed
            .lines()
            .filter_map(|line| ObjectId::from_hex(line).ok())
            .collect()
    }

    fn unknown_revision(&self, revision: &str) -> Error {
        let refs = self
            .git(["for-each-ref", "--format=%(refname:short)"])
            .line()
            .unwrap_or_default();
        let refs = refs.to_str_lossy();
        let known: Vec<&str> = refs.lines().chain(["HEAD"]).collect();
        let mut names = revision
            .split("..")
            .filter_map(|end| end.trim_start_matches('.').split(['~', '^']).next());
        let mistyped = names.find(|name| !name.is_empty() && !known.contains(name));
        let guess = mistyped.and_then(|name| did_you_mean(name, &known));
        let shallow_hint = "this is a shallow clone; `git fetch --unshallow` gets the older commits";
        Error::UnknownRevision {
            revision: revision.into(),
            guess: match guess {
                None if !self.shallow_commits().is_empty() => Some(shallow_hint.into()),
                guess => guess,
            },
        }
    }
}
