//! All that runs git or reads its files: config, objects, the index, attributes, set-up, hooks and history.
//!
//! Where git has an answer, ours is the same, because git is asked. Only objects, and config in its plainest form,
//! are read without it, for speed. Whatever gix can't read is left to git too.

mod activity;
mod attributes;
mod blobs;
pub mod commit;
mod commits;
pub mod comparison;
mod config;
mod delta;
mod error;
mod filters;
mod git;
pub mod history;
pub mod hooks;
mod index;
mod inherited;
pub mod layout_change;
pub mod listing;
mod location;
mod loose;
pub mod merging;
mod objects;
mod part_differences;
mod partial_clone;
mod plain_attributes;
mod renames;
pub mod restore;
mod revisions;
pub mod setup;
mod split;
mod split_comparison;
pub mod staged;
mod staged_schemas;
pub mod table;
mod table_ids;
mod trees;
mod writing;

use std::cell::{OnceCell, RefCell};
use std::collections::HashMap;
use std::path::{Component, Path, PathBuf};

pub use attributes::Attributes;
pub use commits::Commit;
pub use config::Config;
pub use error::Error;
pub use gix::ObjectId;
pub use index::{FileChange, IndexEntry};
pub use writing::{ensure_safe_to_write, library_settings, open_for_library, settings_without_repository};

use crate::support::{FileContext, os, text, without_dots};
use git::Git;
use location::Location;

/// One repository that git trusts. Opening it is cheap: its parts are read when they are first needed.
pub struct Repo {
    location: Location,
    git_dir: PathBuf,
    /// The config that holds in it.
    pub config: Config,
    objects: OnceCell<objects::Store>,
    known_attributes: RefCell<HashMap<PathBuf, Attributes>>,
    /// The names that `.mailmap` gives to the authors seen so far.
    known_authors: RefCell<HashMap<String, String>>,
}

impl Repo {
    /// The repository of the current folder.
    pub fn current() -> Result<Self, Error> {
        let location = Location::of(Path::new("."))?.ok_or(Error::NoRepository)?;
        Ok(Self::at(location))
    }

    /// The repository that holds `folder`, for work that can also be done without one.
    /// One that git refuses counts as none, so neither its config nor anything else in it is obeyed.
    pub fn containing(folder: &Path) -> Result<Option<Self>, Error> {
        match Location::of(folder) {
            Ok(location) => Ok(location.map(Self::at)),
            // The second is a machine without git, on which `tsdb` still works.
            Err(Error::Refused(_) | Error::File(_)) => Ok(None),
            Err(error) => Err(error),
        }
    }

    fn at(location: Location) -> Self {
        Self {
            git_dir: location.git_dir.clone(),
            config: Config::of(&location),
            location,
            objects: OnceCell::new(),
            known_attributes: RefCell::default(),
            known_authors: RefCell::default(),
        }
    }

    /// Whether it has no work tree.
    pub fn is_bare(&self) -> bool {
        self.location.work_dir.is_none()
    }

    /// The top of the work tree: absolute, and without symbolic links.
    pub fn work_dir(&self) -> Result<&Path, Error> {
        self.location.work_dir.as_deref().ok_or(Error::Bare)
    }

    /// A git command that runs at the top of the work tree.
    fn git<'a>(&self, args: impl IntoIterator<Item = &'a str>) -> Git {
        self.location.git(args)
    }

    /// Where git really keeps `name`, with linked worktrees and `core.hooksPath`.
    fn git_path(&self, name: &str) -> Result<PathBuf, Error> {
        let line = self
            .git(["rev-parse", "--path-format=absolute", "--git-path", name])
            .line()?;
        Ok(os::path_from(&line))
    }

    /// The path from the top of the repository of what the user called `path`. The file need not exist.
    pub fn path_in_repo(&self, path: &Path) -> Result<PathBuf, Error> {
        let in_repo = match &self.location.work_dir {
            Some(top) => path_below(top, &std::path::absolute(path).context("find", path)?),
            None if path.is_relative() => Some(without_dots(path)),
            None => None,
        };
        in_repo.ok_or_else(|| Error::Outside(path.into()))
    }

    /// The way from the current folder to a path in the repository.
    pub fn path_from_here(&self, path: &Path) -> PathBuf {
        match &self.location.work_dir {
            Some(top) => from_here(&top.join(path)),
            None => path.into(),
        }
    }

    /// The command that sets this repository up, as it must be typed in the current folder.
    pub fn install_command(&self) -> String {
        let is_current = Self::current().is_ok_and(|current| current.git_dir == self.git_dir);
        match self.work_dir() {
            Ok(top) if !is_current => format!("{} tsdb install", git_from_here(top)),
            _ => "git tsdb install".into(),
        }
    }

    /// Whether the user is rebasing, so that "theirs" is their own work.
    pub fn is_rebasing(&self) -> bool {
        self.git_dir.join("rebase-merge").exists() || self.git_dir.join("rebase-apply/rebasing").exists()
    }

    /// The git command, such as `rebase`, that stopped for a conflict and can go on with `--continue`.
    pub fn operation(&self) -> Option<&'static str> {
        if self.is_rebasing() {
            return Some("rebase");
        }
        if self.git_dir.join("rebase-apply").exists() {
            return Some("am");
        }
        for (head, name) in [
            ("CHERRY_PICK_HEAD", "cherry-pick"),
            ("REVERT_HEAD", "revert"),
            ("MERGE_HEAD", "merge"),
        ] {
            if self.try_resolve(head).is_some() {
                return Some(name);
            }
        }
        None
    }

    /// Whether the repository asks for our merge driver in or above `folder`, while this clone doesn't have it.
    pub fn lacks_driver(&self, folder: &Path) -> bool {
        self.config.get("merge.tsdb.driver").is_none() && self.attribute_files_mention(folder, &["merge=tsdb"])
    }
}

/// The path from `top` of the absolute `path`, whose folders may be links. Its last part is never followed.
fn path_below(top: &Path, path: &Path) -> Option<PathBuf> {
    let through_links = match (path.parent().map(os::real_path), path.file_name()) {
        (Some(Ok(folder)), Some(name)) => Some(folder.join(name)),
        _ => None,
    };
    let mut spellings = through_links.into_iter().chain([without_dots(path)]);
    spellings.find_map(|spelling| Some(spelling.strip_prefix(top).ok()?.to_owned()))
}

/// The way from the current folder to the absolute path `target`.
fn from_here(target: &Path) -> PathBuf {
    let Ok(here) = std::env::current_dir() else {
        return target.into();
    };
    // Inside a split table, the table is still called by its name.
    if here == target && crate::format::has_table_extension(target) {
        return Path::new("..").join(target.file_name().unwrap_or_default());
    }
    let shared = here
        .components()
        .zip(target.components())
        .take_while(|(a, b)| a == b)
        .count();
    let up = here.components().skip(shared).map(|_| Component::ParentDir);
    up.chain(target.components().skip(shared)).collect()
}

/// How a hint starts a git command that must run at `top`, the top of a work tree.
fn git_from_here(top: &Path) -> String {
    let way = from_here(top);
    if way.as_os_str().is_empty() {
        "git".into()
    } else {
        format!("git -C {}", text::shell_path(&way))
    }
}
