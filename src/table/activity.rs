//! Tells a writer whether git is at work on the work tree. `store::beside_git` says what the writer does about it.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use bstr::ByteSlice;

use super::sparse::sparse_folder;
use crate::git::{GitCommand, Location, Repo, git_from_here};
use crate::model::table_of;
use crate::store::{self, Activity};
use crate::support::os::{self, Fingerprint};
use crate::support::{SPLIT_MARKER, folder_of, show};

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
        let command = GitCommand::rewriting(self.location.work_dir.as_ref()?)?;
        Some(Activity::Command(command.name))
    }

    fn index_version(&self) -> Option<Fingerprint> {
        Fingerprint::of_path(&self.location.git_dir.join("index"))
    }

    fn way_back(&self) -> Option<String> {
        let repo = Repo::at(self.location.clone());
        let entries = repo.entries_of(&[&self.path]).ok()?;
        let entry = entries.iter().find(|entry| table_of(&entry.path) == self.path)?;
        let git = git_from_here(self.location.work_dir.as_ref()?);
        let path = show::shell_path(&self.path);
        let here = repo.path_from_here(&self.path);
        if !matches!(repo.sparse_blob(&here), Ok(Some(_))) && !matches!(sparse_folder(&repo, &here), Ok(Some(_))) {
            let rm = if entry.path == self.path { "rm" } else { "rm -r" };
            return Some(format!(
                "`{git} restore {path}` brings it back; to start over, first run `{git} {rm} {path}`"
            ));
        }
        let pattern = match repo.config.boolean("core.sparseCheckoutCone") {
            Some(true) => show::shell_path(folder_of(&self.path)),
            _ => show::shell_path(&Path::new("/").join(&self.path)),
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

/// What tells whether git is at work on the file that the user called `path`, if that is in the work tree.
pub(super) fn watch(repo: &Repo, path: &Path) -> Option<Arc<dyn store::Git>> {
    repo.work_dir().ok()?;
    let path = repo.path_in_repo(path).ok()?;
    Some(Arc::new(TableInGit {
        location: repo.location.clone(),
        path,
    }))
}
