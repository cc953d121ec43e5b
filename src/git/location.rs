//! Finds the repository that a folder belongs to.
//!
//! The answer is git's. In the ordinary case, a `.git` folder of our own with nothing unusual in its config, it is known
//! without starting git. In every other case git is asked, so `safe.directory` and `safe.bareRepository` hold.
//! There is one deliberate difference: tracked files that look like a git directory are data, never a repository.

use std::path::{Path, PathBuf};

use bstr::ByteSlice;

use super::process::is_true_in_environment;
use super::{Error, Git};
use crate::support::os;

/// Where one repository keeps its files. All paths are absolute and free of symbolic links.
#[derive(Clone)]
pub struct Location {
    /// The folder with `HEAD` and the index.
    pub git_dir: PathBuf,
    /// The folder with the objects and the config, which linked worktrees share.
    pub common_dir: PathBuf,
    /// The top of the work tree, unless the repository is bare.
    pub work_dir: Option<PathBuf>,
}

impl Location {
    /// The repository that holds `folder`, which need not exist. It is an error if git refuses to use it.
    pub fn of(folder: &Path) -> Result<Option<Self>, Error> {
        let Some(folder) = nearest_existing(folder) else {
            return Ok(None);
        };
        if is_named_by_environment() {
            let named = Self::ask_git(Path::new("."), |git| git)?;
            let is_here = std::env::current_dir().is_ok_and(|here| here == folder);
            if is_here || named.holds(&folder) {
                return Ok(Some(named));
            }
        }
        Self::search_from(&folder)
    }

    /// A git command that runs at the top of this repository.
    pub fn git<'a>(&self, args: impl IntoIterator<Item = &'a str>) -> Git {
        let command = Git::new(self.top(), args);
        let is_found_from_top = self
            .work_dir
            .as_ref()
            .is_some_and(|top| self.git_dir == top.join(".git"));
        // `includeIf` matches the path by which git found its folder, so git is left to find it where it can.
        if is_found_from_top && !is_named_by_environment() {
            self.without_foreign_index(command)
        } else {
            self.name_in(command)
        }
    }

    /// A git command for this repository that runs in the current folder, for pathspecs that the user typed.
    pub(super) fn git_here<'a>(&self, args: impl IntoIterator<Item = &'a str>) -> Git {
        self.name_in(Git::new(Path::new("."), args))
    }

    fn top(&self) -> &Path {
        self.work_dir.as_ref().unwrap_or(&self.git_dir)
    }

    fn holds(&self, folder: &Path) -> bool {
        folder.starts_with(self.top())
    }

    fn name_in(&self, command: Git) -> Git {
        self.without_foreign_index(command.in_repository(&self.git_dir, self.work_dir.as_deref()))
    }

    /// A hook of one repository may write to a file in another, which has an index of its own.
    fn without_foreign_index(&self, command: Git) -> Git {
        let is_current = std::env::current_dir().is_ok_and(|here| self.holds(&here));
        if is_current {
            command
        } else {
            command.without_index_variable()
        }
    }

    fn search_from(start: &Path) -> Result<Option<Self>, Error> {
        let mut look_alike: Option<&Path> = None;
        for folder in folders_to_search(start) {
            let dot_git = folder.join(".git");
            if dot_git.is_file() || is_git_dir(&dot_git) {
                return Self::of_work_tree(folder, look_alike).map(Some);
            }
            if look_alike.is_none() && is_git_dir(folder) {
                look_alike = Some(folder);
            }
        }
        look_alike.map(Self::found_by_git).transpose()
    }

    /// The repository whose `.git` is in `top`, unless `look_alike`, a folder below it, is a real git directory.
    fn of_work_tree(top: &Path, look_alike: Option<&Path>) -> Result<Self, Error> {
        let outer = match Self::ordinary(top) {
            Some(ordinary) => Ok(ordinary),
            None => Self::found_by_git(top),
        };
        let Some(inner) = look_alike else {
            return outer;
        };
        match outer {
            Ok(outer) if outer.tracks_git_files_in(inner) => Ok(outer),
            // Without a look at the index of the outer one, the inner one can't be told from tracked files.
            Err(refusal) if !os::is_ours(inner) => Err(refusal),
            _ => Self::found_by_git(inner),
        }
    }

    fn tracks_git_files_in(&self, folder: &Path) -> bool {
        let files = ["HEAD", "config", "commondir"].map(|name| folder.join(name));
        let listed = self.git(["ls-files", "-z"]).paths(files).run();
        listed.is_ok_and(|out| !out.is_empty())
    }

    /// The repository at `top`, if git would surely accept it and take `top` for its work tree.
    fn ordinary(top: &Path) -> Option<Self> {
        let git_dir = top.join(".git");
        let is_ours = os::is_ours(top) && os::is_ours(&git_dir) && !is_true_in_environment(ASSUME_OTHER_OWNER);
        if !is_ours || os::is_symlink(&git_dir) || git_dir.join("commondir").exists() {
            return None;
        }
        let config = std::fs::read(git_dir.join("config")).ok()?.to_ascii_lowercase();
        let config = config.replace("bare = false", "");
        if ["worktree", "bare"].iter().any(|word| config.contains_str(word)) {
            return None;
        }
        Some(Self {
            common_dir: git_dir.clone(),
            git_dir,
            work_dir: Some(top.into()),
        })
    }

    fn found_by_git(folder: &Path) -> Result<Self, Error> {
        Self::ask_git(folder, Git::without_repository_variables)
    }

    fn ask_git(folder: &Path, prepare: fn(Git) -> Git) -> Result<Self, Error> {
        // Both run side by side. The second fails where there is no work tree.
        let git_dir = prepare(Git::new(folder, ["rev-parse", "--absolute-git-dir"])).start()?;
        let work_dir = prepare(Git::new(folder, ["rev-parse", "--show-toplevel"])).line();
        let git_dir = match git_dir.feed(b"") {
            Ok(out) => os::path_from(without_line_end(&out)),
            Err(Error::Git { message, .. }) => return Err(Error::Refused(message)),
            Err(error) => return Err(error),
        };
        let common_dir = match std::fs::read(git_dir.join("commondir")) {
            Ok(text) => git_dir.join(os::path_from(without_line_end(&text))),
            Err(_) => git_dir.clone(),
        };
        Ok(Self {
            common_dir: os::real_path(&common_dir).unwrap_or(common_dir),
            git_dir,
            work_dir: work_dir.ok().map(|line| os::path_from(&line)),
        })
    }
}

/// Makes git treat every repository as someone else's, which is how its own tests try `safe.directory`.
const ASSUME_OTHER_OWNER: &str = "GIT_TEST_ASSUME_DIFFERENT_OWNER";

fn without_line_end(text: &[u8]) -> &[u8] {
    text.strip_suffix(b"\n").unwrap_or(text)
}

fn is_named_by_environment() -> bool {
    ["GIT_DIR", "GIT_WORK_TREE"]
        .iter()
        .any(|name| std::env::var_os(name).is_some())
}

/// The real path of `folder`, or of the nearest folder above it that exists.
pub fn nearest_existing(folder: &Path) -> Option<PathBuf> {
    let absolute = std::path::absolute(folder).ok()?;
    absolute.ancestors().find_map(|above| os::real_path(above).ok())
}

/// Whether `folder` has the files by which git knows its own directory.
fn is_git_dir(folder: &Path) -> bool {
    if folder.join("HEAD").symlink_metadata().is_err() {
        return false;
    }
    let has_objects_and_refs = folder.join("objects").is_dir() && folder.join("refs").is_dir();
    has_objects_and_refs || folder.join("commondir").is_file()
}

/// `start` and the folders above it, as far up as git looks.
fn folders_to_search(start: &Path) -> Vec<&Path> {
    let listed = std::env::var_os("GIT_CEILING_DIRECTORIES").unwrap_or_default();
    let ceilings: Vec<PathBuf> = std::env::split_paths(&listed)
        .filter(|ceiling| ceiling.is_absolute())
        .filter_map(|ceiling| os::real_path(&ceiling).ok())
        .collect();
    let may_cross_devices = is_true_in_environment("GIT_DISCOVERY_ACROSS_FILESYSTEM");
    let device = os::device_of(start);
    let mut folders = vec![start];
    for folder in start.ancestors().skip(1) {
        let is_ceiling = ceilings.iter().any(|ceiling| ceiling == folder);
        if is_ceiling || !may_cross_devices && os::device_of(folder) != device {
            break;
        }
        folders.push(folder);
    }
    folders
}
