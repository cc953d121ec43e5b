//! What `.gitattributes` says about a file. Git is asked, so that the answer is always git's own, and once for each file.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use bstr::ByteSlice;
use gix::ObjectId;

use super::attribute_states::ENCODING;
use super::config::user_file;
use super::{AttributeStates, Error, Git, Repo, items, nearest_existing, nul_terminated};
use crate::support::os::{self, Charset};
use crate::support::{FileContext, folder_of};

impl Repo {
    /// The attributes of these paths, from the top of the repository, in the same order.
    pub fn attributes(&self, paths: &[impl AsRef<Path>]) -> Result<Vec<AttributeStates>, Error> {
        let mut known = self.known_attributes.borrow_mut();
        let unknown: Vec<&Path> = paths
            .iter()
            .map(AsRef::as_ref)
            .filter(|path| !known.contains_key(*path))
            .collect();
        let found = check_attr(self.git(["check-attr"]), &unknown)?;
        known.extend(unknown.into_iter().map(PathBuf::from).zip(found));
        Ok(paths.iter().map(|path| known[path.as_ref()].clone()).collect())
    }

    /// Like [`Self::attributes`], for one path.
    pub fn attributes_of(&self, path: &Path) -> Result<AttributeStates, Error> {
        Ok(self.attributes(&[path])?.pop().unwrap_or_default())
    }

    /// Like [`Self::attributes`], but from the `.gitattributes` files that `commit` holds.
    pub fn attributes_at(&self, commit: ObjectId, paths: &[PathBuf]) -> Result<Vec<AttributeStates>, Error> {
        // `check-attr --source` needs git 2.40. An index of our own works with every version.
        let folder = tempfile::tempdir().spilling()?;
        let index = folder.path().join("index");
        self.git(["read-tree", &commit.to_string()])
            .with_scratch_index(&index)
            .run()?;
        let command = self.git(["check-attr", "--cached"]).with_scratch_index(&index);
        check_attr(command, &Vec::from_iter(paths.iter().map(PathBuf::as_path)))
    }

    /// The `working-tree-encoding` of the file that the user called `path`.
    pub fn encoding_of(&self, path: &Path) -> Result<Option<Charset>, Error> {
        if self.may_have_attribute(path, &[ENCODING])
            && let Ok(path) = self.path_in_repo(path)
        {
            return Ok(self.attributes_of(&path)?.encoding());
        }
        Ok(None)
    }

    /// Whether git may give the file that the user called `path` other line ends in the work tree than in a commit.
    pub fn converts_line_ends(&self, path: &Path) -> Result<bool, Error> {
        let states = self.attributes_of(&self.path_in_repo(path)?)?;
        let is_asked_for = states.0.keys().any(|name| name == "text" || name == "eol");
        Ok(!states.is_unset("text") && (is_asked_for || self.config.boolean("core.autocrlf") == Some(true)))
    }

    /// Whether a file of attributes for `path` has one of `words` in it. If none has, git needn't be started.
    pub fn may_have_attribute(&self, path: &Path, words: &[&str]) -> bool {
        let in_config = self.config.get("core.attributesFile").map(with_home);
        let users_file = in_config.or_else(|| user_file("attributes"));
        users_file.is_some_and(|file| mentions(&file, words)) || self.attribute_files_mention(folder_of(path), words)
    }

    /// Whether one of the repository's files of attributes that apply in `folder` has one of `words` in it.
    pub fn attribute_files_mention(&self, folder: &Path, words: &[&str]) -> bool {
        let (Ok(top), Some(folder)) = (self.work_dir(), nearest_existing(folder)) else {
            return false;
        };
        let folders = folder.ancestors().take_while(|above| above.starts_with(top));
        let in_tree = folders.map(|folder| folder.join(".gitattributes"));
        in_tree
            .chain([self.location.common_dir.join("info/attributes")])
            .any(|file| mentions(&file, words))
    }
}

fn check_attr(command: Git, paths: &[&Path]) -> Result<Vec<AttributeStates>, Error> {
    if paths.is_empty() {
        return Ok(Vec::new());
    }
    let out = command
        .args(["-z", "--all", "--stdin"])
        .feed(&nul_terminated(paths.iter().copied()))?;
    let mut by_path = HashMap::<&[u8], AttributeStates>::new();
    for &[path, name, state] in Vec::from_iter(items(&out)).as_chunks().0 {
        by_path.entry(path).or_default().0.insert(name.into(), state.into());
    }
    let of_path = |path: &&Path| by_path.get(&os::git_bytes(path)[..]).cloned().unwrap_or_default();
    Ok(paths.iter().map(of_path).collect())
}

fn mentions(file: &Path, words: &[&str]) -> bool {
    file.is_file() && std::fs::read(file).is_ok_and(|text| words.iter().any(|word| text.contains_str(word)))
}

/// A path from git config, in which `~/` is the user's home.
fn with_home(path: &str) -> PathBuf {
    match (path.strip_prefix("~/"), std::env::var_os("HOME")) {
        (Some(rest), Some(home)) => Path::new(&home).join(rest),
        _ => path.into(),
    }
}
