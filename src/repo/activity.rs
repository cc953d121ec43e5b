//! Tells a writer whether git is at work on the work tree. `store::beside_git` says what the writer does about it.

use std::path::{Path, PathBuf};
use std::time::Duration;

use bstr::ByteSlice;

use super::location::Location;
use super::{Repo, git_from_here};
use crate::format::table_of;
use crate::store::{self, Activity};
use crate::support::SPLIT_MARKER;
use crate::support::os::{self, Fingerprint, Process};
use crate::support::{folder_of, text};

/// Commands that let go of `index.lock` between two steps, and then overwrite files without looking at them again.
const COMMANDS_IN_STEPS: [&str; 10] = [
    "stash",
    "merge",
    "rebase",
    "pull",
    "am",
    "cherry-pick",
    "revert",
    "checkout",
    "switch",
    "reset",
];

/// One table in a work tree.
pub(super) struct TableInGit {
    pub location: Location,
    /// From the top of the repository.
    pub path: PathBuf,
}

impl store::Git for TableInGit {
    fn activity(&self) -> Option<Activity> {
        if self.is_in_hook() {
            return None;
        }
        let lock = self.location.git_dir.join("index.lock");
        if lock.exists() {
            return Some(Activity::Lock(lock));
        }
        // Looking at every process takes longer than a small write does, so it needs a reason.
        if !has_signs_of_work(&self.location.git_dir) {
            return None;
        }
        running_command(self.location.work_dir.as_ref()?).map(Activity::Command)
    }

    fn index_version(&self) -> Option<Fingerprint> {
        Fingerprint::of_path(&self.location.git_dir.join("index"))
    }

    fn way_back(&self) -> Option<String> {
        let repo = Repo::at(self.location.clone());
        let entries = repo.entries_of(&[&self.path]).ok()?;
        let entry = entries.iter().find(|entry| table_of(&entry.path) == self.path)?;
        let git = git_from_here(self.location.work_dir.as_ref()?);
        let path = text::shell_path(&self.path);
        let here = repo.path_from_here(&self.path);
        if !matches!(repo.sparse_blob(&here), Ok(Some(_))) && !matches!(repo.sparse_folder(&here), Ok(Some(_))) {
            let rm = if entry.path == self.path { "rm" } else { "rm -r" };
            return Some(format!(
                "`{git} restore {path}` brings it back; to start over, first run `{git} {rm} {path}`"
            ));
        }
        let pattern = match repo.config.boolean("core.sparseCheckoutCone") {
            Some(true) => text::shell_path(folder_of(&self.path)),
            _ => text::shell_path(&Path::new("/").join(&self.path)),
        };
        Some(format!(
            "it is outside the sparse checkout; `{git} sparse-checkout add {pattern}` brings it in"
        ))
    }
}

/// One table in a work tree that git refuses to use. Git can't be asked, but its owner may be running it there.
pub(super) struct TableInRefusedRepo {
    pub top: PathBuf,
    /// From `top`.
    pub path: PathBuf,
}

impl store::Git for TableInRefusedRepo {
    fn activity(&self) -> Option<Activity> {
        let lock = self.top.join(".git/index.lock");
        if lock.exists() {
            Some(Activity::Lock(lock))
        } else {
            None
        }
    }

    fn index_version(&self) -> Option<Fingerprint> {
        Fingerprint::of_path(&self.top.join(".git/index"))
    }

    fn way_back(&self) -> Option<String> {
        // In the usual formats of the index, a path stands between the low byte of its length and a zero.
        let name = &os::git_bytes(&self.path)[..];
        let entry = [&[name.len() as u8], name, b"\0"].concat();
        let index = self.top.join(".git/index");
        let marker = [name, b"/", SPLIT_MARKER.as_bytes(), b"\0"].concat();
        let is_tracked = index.is_file()
            && std::fs::read(index).is_ok_and(|index| index.contains_str(entry) || index.contains_str(marker));
        if is_tracked {
            Some("git refuses to use this repository, so its owner must bring the file back".into())
        } else {
            None
        }
    }
}

impl TableInGit {
    /// Git names its index to the hooks of a commit. It waits for them, so they can't be in its way.
    fn is_in_hook(&self) -> bool {
        let (Some(index), Some(top)) = (std::env::var_os("GIT_INDEX_FILE"), &self.location.work_dir) else {
            return false;
        };
        os::real_path(folder_of(&top.join(index))).is_ok_and(|folder| folder == self.location.git_dir)
    }
}

/// Every step of a git command makes or removes a file in the git directory. `stash` has a file there all the while.
fn has_signs_of_work(git_dir: &Path) -> bool {
    const RECENT: Duration = Duration::from_secs(2);
    let age = git_dir
        .metadata()
        .and_then(|meta| meta.modified())
        .map(|time| time.elapsed().unwrap_or_default());
    if age.is_ok_and(|age| age < RECENT) {
        return true;
    }
    let mut entries = git_dir.read_dir().into_iter().flatten().flatten();
    entries.any(|entry| entry.file_name().as_encoded_bytes().starts_with(b"index.stash."))
}

/// A git command that works on the tree at `top`, other than one that has started us and waits for us.
fn running_command(top: &Path) -> Option<String> {
    for process in Process::maybe_gits() {
        // Git moves to the top of the work tree before it does anything else.
        if process.folder().as_deref() != Some(top) {
            continue;
        }
        if let Some(command) = rewriting_command(&process.arguments())
            && !Process::ancestors().any(|ancestor| ancestor == process)
        {
            return Some(text::excerpt(command.as_bytes()));
        }
    }
    None
}

/// The subcommand in a command line, if that is git's and may rewrite files.
fn rewriting_command(arguments: &[String]) -> Option<&str> {
    const OPTIONS_WITH_VALUE: [&str; 5] = ["-c", "-C", "--git-dir", "--work-tree", "--namespace"];
    let mut words = arguments.iter().map(String::as_str);
    if Path::new(words.next()?).file_stem()? != "git" {
        return None;
    }
    let command = loop {
        let word = words.next()?;
        if OPTIONS_WITH_VALUE.contains(&word) {
            words.next();
        } else if !word.starts_with('-') {
            break word;
        }
    };
    // These two only read, and may sit in a pager for hours.
    let only_reads = command == "stash" && matches!(words.next(), Some("list" | "show"));
    if COMMANDS_IN_STEPS.contains(&command) && !only_reads {
        Some(command)
    } else {
        None
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn only_git_commands_that_rewrite_files_count() {
        for (line, expected) in [
            ("git stash", Some("stash")),
            ("/usr/bin/git -c a=b -C merge --no-pager pull show", Some("pull")),
            ("git stash show -p", None),
            ("git log merge", None),
            ("git", None),
            ("legit merge", None),
        ] {
            let arguments: Vec<String> = line.split(' ').map(String::from).collect();
            assert_eq!(super::rewriting_command(&arguments), expected, "{line}");
        }
    }
}
