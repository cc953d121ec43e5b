//! One repository: where it is, what git is doing in it, and the paths between it and the user.

use std::cell::{OnceCell, RefCell};
use std::collections::HashMap;
use std::path::{Component, Path, PathBuf};

use super::object_store::ObjectStore;
use super::{AttributeStates, Config, Error, Git, Location};
use crate::support::{FileContext, os, show, without_dots};

/// One repository that git trusts. Opening it is cheap: its parts are read when they are first needed.
pub struct Repo {
    /// Where its files are.
    pub location: Location,
    /// The config that holds in it.
    pub config: Config,
    /// Only git for macOS obeys `core.precomposeUnicode`.
    may_precompose: bool,
    pub(super) objects: OnceCell<ObjectStore>,
    pub(super) known_attributes: RefCell<HashMap<PathBuf, AttributeStates>>,
    /// The names that `.mailmap` gives to the authors seen so far.
    pub(super) known_authors: RefCell<HashMap<String, String>>,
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

    pub fn at(location: Location) -> Self {
        Self {
            config: Config::of(&location),
            location,
            may_precompose: cfg!(target_os = "macos"),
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
    pub fn git<'a>(&self, args: impl IntoIterator<Item = &'a str>) -> Git {
        self.location.git(args)
    }

    /// Where git really keeps `name`, with linked worktrees and `core.hooksPath`.
    pub fn git_path(&self, name: &str) -> Result<PathBuf, Error> {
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
        let in_repo = in_repo.ok_or_else(|| Error::Outside(path.into()))?;
        Ok(self.spelled_as_in_index(in_repo))
    }

    /// A path that was typed or read from a folder, as git would record it. macOS may give `é` as an `e` and an accent,
    /// which git joins if `core.precomposeUnicode` is true.
    pub fn spelled_as_in_index(&self, path: PathBuf) -> PathBuf {
        if self.may_precompose
            && let Some(text) = path.to_str()
            && !text.is_ascii()
            && self.config.boolean("core.precomposeUnicode") == Some(true)
        {
            return precomposed(text).into();
        }
        path
    }

    /// The way from the current folder to a path in the repository.
    pub fn path_from_here(&self, path: &Path) -> PathBuf {
        match &self.location.work_dir {
            Some(top) if path == "" => from_here(top),
            Some(top) => way_to_file(&top.join(path)),
            None => path.into(),
        }
    }

    /// Whether the user is rebasing, so that "theirs" is their own work.
    pub(super) fn is_rebasing(&self) -> bool {
        self.location.git_dir.join("rebase-merge").exists()
            || self.location.git_dir.join("rebase-apply/rebasing").exists()
    }

    /// The git command, such as `rebase`, that stopped for a conflict and can go on with `--continue`.
    pub fn operation(&self) -> Option<&'static str> {
        if self.is_rebasing() {
            return Some("rebase");
        }
        if self.location.git_dir.join("rebase-apply").exists() {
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
}

/// `text` with each accent joined to its letter. Full NFC would also replace characters that macOS never takes apart,
/// such as the ohm sign and some kanji, and those stay as they are in git's index.
fn precomposed(text: &str) -> String {
    let mut composed: Vec<char> = Vec::new();
    for next in text.chars() {
        if let Some(last) = composed.last_mut()
            && let Some(joined) = unicode_normalization::char::compose(*last, next)
        {
            *last = joined;
        } else {
            composed.push(next);
        }
    }
    String::from_iter(composed)
}

/// The path from `top` of the absolute `path`, whose folders may be links. Its last part is never followed.
pub fn path_below(top: &Path, path: &Path) -> Option<PathBuf> {
    let through_links = match (path.parent().map(os::real_path), path.file_name()) {
        (Some(Ok(folder)), Some(name)) => Some(folder.join(name)),
        _ => None,
    };
    let mut spellings = through_links.into_iter().chain([without_dots(path)]);
    spellings.find_map(|spelling| Some(spelling.strip_prefix(top).ok()?.to_owned()))
}

/// The way from the current folder to the absolute path `target`.
pub fn from_here(target: &Path) -> PathBuf {
    let Ok(here) = std::env::current_dir() else {
        return target.into();
    };

    let shared = here
        .components()
        .zip(target.components())
        .take_while(|(a, b)| a == b)
        .count();
    let up = here.components().skip(shared).map(|_| Component::ParentDir);
    up.chain(target.components().skip(shared)).collect()
}

/// How a hint starts a git command that must run at `top`, the top of a work tree.
pub fn git_from_here(top: &Path) -> String {
    let way = from_here(top);
    if way.as_os_str().is_empty() {
        "git".into()
    } else {
        format!("git -C {}", show::shell_path(&way))
    }
}

/// Like [`from_here`], but the way ends in the name of `target`, even if that is the current folder.
pub fn way_to_file(target: &Path) -> PathBuf {
    match from_here(target) {
        way if way == Path::new("") => Path::new("..").join(target.file_name().unwrap_or_default()),
        way => way,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_path_is_composed_only_where_git_composes_it() {
        let folder = tempfile::tempdir().unwrap();
        let git = |args: &[&str]| Git::new(folder.path(), args.iter().copied()).without_repository_variables();
        git(&["init", "--quiet"]).run().unwrap();
        let decomposed = "cafe\u{301}/\u{1112}\u{1161}\u{11AB}\u{2126}.csv";
        let composed = "caf\u{E9}/\u{D55C}\u{2126}.csv";
        for (is_macos, setting, expected) in [
            (true, "true", composed),
            (true, "false", decomposed),
            (false, "true", decomposed),
        ] {
            git(&["config", "core.precomposeUnicode", setting]).run().unwrap();
            let mut repo = Repo::containing(folder.path()).unwrap().unwrap();
            repo.may_precompose = is_macos;
            let typed = repo.work_dir().unwrap().join(decomposed);
            assert_eq!(repo.path_in_repo(&typed).unwrap(), Path::new(expected));
        }
    }
}
