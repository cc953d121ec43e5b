//! All that knows git: config, objects, the index, attributes, set-up, hooks and history.
//!
//! Objects, revisions and config are read with gix. The index and attributes go through git's plumbing, which is
//! right for every index format; so does everything else in a repository that gix can't open.

mod attributes;
pub mod commit;
mod config;
mod filters;
mod git;
pub mod history;
pub mod hooks;
mod index;
pub mod merging;
mod objects;
pub mod setup;
pub mod staged;
mod writing;

use std::cell::RefCell;
use std::collections::HashMap;
use std::path::{Component, Path, PathBuf};

pub use attributes::Attributes;
pub use config::Config;
pub use gix::ObjectId;
pub use index::{FileChange, IndexEntry};
pub use objects::Commit;

use crate::store;
use crate::support::text::{self, quoted};
use crate::support::{FileContext, FileError, Hint, os, without_dots};
use git::Git;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error(transparent)]
    Store(#[from] store::Error),
    #[error(transparent)]
    File(#[from] FileError),
    #[error("not in a git repository")]
    NoRepository,
    #[error("this repository has no work tree")]
    Bare,
    #[error("{} is outside the repository", text::path(.0))]
    Outside(PathBuf),
    #[error("{} is a tracked symbolic link that leads out of the work tree", text::path(.0))]
    LinkLeadsOut(PathBuf),
    #[error("`git {command}` failed: {message}")]
    Git { command: String, message: String },
    #[error("unknown revision {}", quoted(.revision))]
    UnknownRevision { revision: String, guess: Option<String> },
    #[error("{} is not a file in {}", text::path(.path), quoted(.revision))]
    NotInRevision {
        path: PathBuf,
        revision: String,
        guess: Option<String>,
    },
    #[error("git object {0} is damaged")]
    Damaged(ObjectId),
    #[error("git config {key} is {}", quoted(.value))]
    BadConfig {
        key: &'static str,
        value: String,
        expected: &'static str,
    },
    #[error("{} and {} are both someone else's hooks", text::path(.0), text::path(.1))]
    TwoHooks(PathBuf, PathBuf),
    #[error("the staged {} ends in a write that never finished, which must not be committed", text::path(.0))]
    UnfinishedWrite(PathBuf),
}

impl Hint for Error {
    fn hint(&self) -> Option<String> {
        Some(match self {
            Self::Store(error) => return error.hint(),
            Self::File(error) => return error.hint(),
            Self::Git { .. } => return None,
            Self::NoRepository => "run this inside a clone, or start one with `git init`".into(),
            Self::Bare => "name a commit with --rev, or run this in a clone with files checked out".into(),
            Self::Outside(_) => "run the command from inside the repository that holds the file".into(),
            Self::LinkLeadsOut(_) => "if you trust where it leads, name that file itself".into(),
            Self::UnknownRevision { guess, .. } => guess
                .clone()
                .unwrap_or("`git log --oneline --all` lists the commits".into()),
            Self::NotInRevision { guess, .. } => guess
                .clone()
                .unwrap_or("check the path, or commit the file first".into()),
            Self::Damaged(_) => "run `git fsck`".into(),
            Self::BadConfig { expected, .. } => format!("set it to {expected}"),
            Self::UnfinishedWrite(path) => format!(
                "run `git tsdb compact {0} && git add {0}`, which stages all of the table, and commit again",
                text::shell_path(path)
            ),
            Self::TwoHooks(..) => "join them into the first, remove the second, and run this again".into(),
        })
    }
}

pub struct Repo {
    gix: Option<gix::Repository>,
    git_dir: PathBuf,
    /// Absolute, without symbolic links.
    work_dir: Option<PathBuf>,
    pub config: Config,
    known_attributes: RefCell<HashMap<PathBuf, Attributes>>,
}

impl Repo {
    /// The repository of the current folder.
    pub fn current() -> Result<Self, Error> {
        Self::containing(Path::new("."))?.ok_or(Error::NoRepository)
    }

    pub fn containing(folder: &Path) -> Result<Option<Self>, Error> {
        let Ok(folder) = folder.canonicalize() else {
            return Ok(None);
        };
        let real = |path: &Path| path.canonicalize().context("find", path);
        // gix also opens a repository that belongs to someone else; git decides whether such a one is safe.
        let opened = gix::discover_with_environment_overrides(&folder).ok();
        if let Some(gix) = opened.filter(|gix| gix.git_dir_trust() == gix::sec::Trust::Full) {
            let (git_dir, work_dir) = (real(gix.git_dir())?, gix.workdir().map(real).transpose()?);
            return Ok(Some(Self {
                config: Config::of(gix.config_snapshot().plumbing(), &folder),
                gix: Some(gix),
                git_dir,
                work_dir,
                known_attributes: RefCell::default(),
            }));
        }
        let may_be_one = |folder: &Path| folder.join(".git").exists() || folder.join("HEAD").exists();
        let ceilings: Vec<_> =
            std::env::split_paths(&std::env::var_os("GIT_CEILING_DIRECTORIES").unwrap_or_default()).collect();
        let mut sought = folder
            .ancestors()
            .take_while(|above| *above == folder || !ceilings.iter().any(|ceiling| ceiling == above));
        if !sought.any(may_be_one) && std::env::var_os("GIT_DIR").is_none() {
            return Ok(None);
        }
        let ask = |flag| {
            Git::new(&folder, ["rev-parse", flag])
                .line()
                .ok()
                .map(|line| os::path_from(&line))
        };
        let Some(git_dir) = ask("--absolute-git-dir") else {
            return Ok(None);
        };
        Ok(Some(Self {
            gix: None,
            git_dir,
            work_dir: ask("--show-toplevel"),
            config: Config::from_git(&folder),
            known_attributes: RefCell::default(),
        }))
    }

    pub fn is_bare(&self) -> bool {
        self.work_dir.is_none()
    }

    pub fn work_dir(&self) -> Result<&Path, Error> {
        self.work_dir.as_deref().ok_or(Error::Bare)
    }

    /// A git command that runs at the top of the work tree.
    fn git<'a>(&self, args: impl IntoIterator<Item = &'a str>) -> Git {
        Git::new(self.work_dir.as_ref().unwrap_or(&self.git_dir), args)
    }

    /// The path from the top of the repository of what the user called `path`. The file need not exist.
    pub fn path_in_repo(&self, path: &Path) -> Result<PathBuf, Error> {
        let outside = || Error::Outside(path.into());
        let Some(top) = &self.work_dir else {
            return Some(without_dots(path))
                .filter(|path| path.is_relative())
                .ok_or_else(outside);
        };
        let absolute = without_dots(&std::path::absolute(path).context("find", path)?);
        let through_links = || Some(absolute.parent()?.canonicalize().ok()?.join(absolute.file_name()?));
        let absolute = if absolute.starts_with(top) {
            absolute.clone()
        } else {
            through_links().ok_or_else(outside)?
        };
        Ok(absolute.strip_prefix(top).map_err(|_| outside())?.into())
    }

    /// The way from the current folder to a path in the repository.
    pub fn path_from_here(&self, path: &Path) -> PathBuf {
        let (Some(top), Ok(here)) = (&self.work_dir, std::env::current_dir()) else {
            return path.into();
        };
        let target = top.join(path);
        let shared = here
            .components()
            .zip(target.components())
            .take_while(|(a, b)| a == b)
            .count();
        here.components()
            .skip(shared)
            .map(|_| Component::ParentDir)
            .chain(target.components().skip(shared))
            .collect()
    }

    /// Whether the user is rebasing, so that "theirs" is their own work.
    pub fn is_rebasing(&self) -> bool {
        self.git_dir.join("rebase-merge").exists() || self.git_dir.join("rebase-apply/rebasing").exists()
    }

    /// The git command, such as `rebase`, that stopped for a conflict and can go on with `--continue`.
    pub fn operation(&self) -> Option<&'static str> {
        let operations = [
            ("CHERRY_PICK_HEAD", "cherry-pick"),
            ("REVERT_HEAD", "revert"),
            ("MERGE_HEAD", "merge"),
        ];
        match (self.is_rebasing(), self.git_dir.join("rebase-apply").exists()) {
            (true, _) => Some("rebase"),
            (_, true) => Some("am"),
            _ => operations
                .into_iter()
                .find(|(head, _)| self.try_resolve(head).is_some())
                .map(|(_, name)| name),
        }
    }

    /// Whether the repository asks for our merge driver in or above `folder`, while this clone doesn't have it.
    pub fn lacks_driver(&self, folder: &Path) -> bool {
        let asks = |folder: &Path| {
            setup::read_lines(&folder.join(".gitattributes")).is_ok_and(|text| text.contains("merge=tsdb"))
        };
        let (None, Some(top)) = (self.config.get("merge.tsdb.driver"), &self.work_dir) else {
            return false;
        };
        folder
            .canonicalize()
            .is_ok_and(|folder| folder.ancestors().take_while(|above| above.starts_with(top)).any(asks))
    }
}

/// Refuses a path that goes through a symbolic link which came with a repository and leads out of its work tree.
/// Links that the user made, and git doesn't track, are followed.
pub fn ensure_safe_to_write(path: &Path) -> Result<(), Error> {
    const MOST_LINKS: usize = 40;
    let mut rest: Vec<PathBuf> = path.components().rev().map(|part| part.as_os_str().into()).collect();
    let (mut reached, mut tracked) = (PathBuf::new(), Vec::new());
    let mut links = 0;
    while let Some(part) = rest.pop() {
        let next = reached.join(part);
        match next.read_link().ok().filter(|_| links < MOST_LINKS) {
            Some(target) => {
                links += 1;
                if let Some(repo) =
                    Repo::containing(crate::support::folder_of(&next))?.filter(|repo| repo.tracks(&next))
                {
                    tracked.push((next, repo));
                }
                rest.extend(target.components().rev().map(|part| PathBuf::from(part.as_os_str())));
            }
            None => reached = next,
        }
    }
    for (link, repo) in tracked {
        let reached = without_dots(&std::path::absolute(&reached).context("find", path)?);
        let inside = reached.strip_prefix(repo.work_dir()?).ok();
        if inside.is_none_or(|inside| inside.iter().any(|part| part.eq_ignore_ascii_case(".git"))) {
            return Err(Error::LinkLeadsOut(link));
        }
    }
    Ok(())
}
