//! What `.gitattributes` says about a file. Git is asked, so that the answer is always git's own.

use std::path::{Path, PathBuf};

use bstr::ByteSlice;

use super::config::user_file;
use super::git::{Git, items, nul_terminated};
use super::location::nearest_existing;
use super::{Error, ObjectId, Repo, plain_attributes};
use crate::format::{Part, has_table_extension, is_split_marker};
use crate::plain::Spec;
use crate::support::os::Charset;
use crate::support::{FileContext, folder_of};

/// The attribute that makes git keep a file in another encoding in the work tree.
const ENCODING: &str = "working-tree-encoding";
const MARKER_SIZE: &str = "conflict-marker-size";
const NAMES: [&str; 7] = [
    "merge",
    "tsdb-stamp",
    MARKER_SIZE,
    "filter",
    ENCODING,
    plain_attributes::FORMAT,
    plain_attributes::KEY,
];

/// The attributes of one file that matter to us.
#[derive(Clone)]
pub struct Attributes {
    /// It has `merge=tsdb`.
    pub is_database: bool,
    /// It is a plain table: CSV, TSV or JSON Lines.
    pub plain: Option<Spec>,
    /// Its compact form ends in a stamp.
    pub keeps_stamp: bool,
    /// The length of its conflict markers, if that isn't git's default.
    pub marker_size: Option<usize>,
    /// It names a filter that this clone has set up.
    pub is_filtered: bool,
    /// Its encoding in the work tree, if that isn't UTF-8.
    pub encoding: Option<Charset>,
}

impl Default for Attributes {
    fn default() -> Self {
        Self {
            is_database: false,
            plain: None,
            keeps_stamp: true,
            marker_size: None,
            is_filtered: false,
            encoding: None,
        }
    }
}

/// The value of an attribute that has one.
fn value(state: &[u8]) -> Option<&str> {
    state
        .to_str()
        .ok()
        .filter(|state| !["unspecified", "unset", "set"].contains(state))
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

impl Repo {
    /// The attributes of these paths, from the top of the repository, in the same order.
    pub fn attributes<'a>(&self, paths: impl IntoIterator<Item = &'a Path>) -> Result<Vec<Attributes>, Error> {
        self.check_attr(self.git(["check-attr"]), paths.into_iter().collect())
    }

    /// Like [`Self::attributes`], but from the `.gitattributes` files that `commit` holds.
    pub fn attributes_at(&self, commit: ObjectId, paths: &[PathBuf]) -> Result<Vec<Attributes>, Error> {
        // `check-attr --source` needs git 2.40. An index of our own works with every version.
        let folder = tempfile::tempdir().spilling()?;
        let index = folder.path().join("index");
        self.git(["read-tree", &commit.to_string()])
            .with_scratch_index(&index)
            .run()?;
        let command = self.git(["check-attr", "--cached"]).with_scratch_index(&index);
        self.check_attr(command, paths.iter().map(PathBuf::as_path).collect())
    }

    /// The attributes of files as the user called them. A file outside the repository has the defaults.
    pub fn attributes_of_each(&self, paths: &[impl AsRef<Path>]) -> Result<Vec<Attributes>, Error> {
        let in_repo: Vec<Option<PathBuf>> = paths.iter().map(|path| self.path_in_repo(path.as_ref()).ok()).collect();
        let mut found = self
            .attributes(in_repo.iter().flatten().map(PathBuf::as_path))?
            .into_iter();
        let mut all = Vec::new();
        for path in in_repo {
            all.push(match path {
                Some(_) => found.next().unwrap_or_default(),
                None => Attributes::default(),
            });
        }
        Ok(all)
    }

    /// The attributes of the file that the user called `path`.
    pub fn attributes_of(&self, path: &Path) -> Result<Attributes, Error> {
        match self.path_in_repo(path) {
            Ok(path) => self.attributes_in_repo(&path),
            Err(_) => Ok(Attributes::default()),
        }
    }

    /// The attributes of one path from the top of the repository. Git is asked only once for each.
    pub(super) fn attributes_in_repo(&self, path: &Path) -> Result<Attributes, Error> {
        if let Some(known) = self.known_attributes.borrow().get(path) {
            return Ok(known.clone());
        }
        Ok(self.attributes([path])?.pop().unwrap_or_default())
    }

    /// Asks git about those of `paths`, from the top of the repository, that it has not been asked about yet.
    pub(super) fn learn_attributes(&self, paths: &[PathBuf]) -> Result<(), Error> {
        let known = self.known_attributes.borrow();
        let unknown: Vec<&Path> = paths
            .iter()
            .map(PathBuf::as_path)
            .filter(|path| !known.contains_key(*path))
            .collect();
        drop(known);
        self.attributes(unknown).map(drop)
    }

    /// Like [`Self::attributes_of`], for a file that git has handed to one of our drivers. A sweeping change starts a
    /// driver for every part of a split table, so for those git is only asked if the answer may matter.
    pub fn attributes_in_driver(&self, path: &Path) -> Result<Attributes, Error> {
        if Part::at(path).is_none() || !path.exists() || self.may_have_attribute(path, &[MARKER_SIZE, "filter="]) {
            return self.attributes_of(path);
        }
        Ok(Attributes {
            is_database: true,
            keeps_stamp: false,
            ..Attributes::default()
        })
    }

    /// The `working-tree-encoding` of the file that the user called `path`.
    pub fn encoding_of(&self, path: &Path) -> Result<Option<Charset>, Error> {
        if self.may_have_attribute(path, &[ENCODING]) {
            return Ok(self.attributes_of(path)?.encoding);
        }
        Ok(None)
    }

    /// Whether git may give the file that the user called `path` other line ends in the work tree than in a commit.
    pub fn converts_line_ends(&self, path: &Path) -> Result<bool, Error> {
        let command = self.git(["check-attr", "-z", "text", "eol", "--"]);
        let out = command.args([self.path_in_repo(path)?]).run()?;
        let states: Vec<&[u8]> = items(&out).skip(2).step_by(3).collect();
        Ok(match states[..] {
            [b"unset", _] => false,
            [b"unspecified", b"unspecified"] => self.config.boolean("core.autocrlf") == Some(true),
            _ => true,
        })
    }

    /// How to read the file that the user called `path`, if it is a plain table.
    pub fn spec_of(&self, path: &Path) -> Result<Option<Spec>, Error> {
        // The `.gitattributes` of a file that isn't checked out may not be either.
        if !has_table_extension(path) && (!path.exists() || self.may_have_attribute(path, &["tsdb-"])) {
            return Ok(self.attributes_of(path)?.plain);
        }
        Ok(None)
    }

    /// Like [`Self::spec_of`], for the file's version in `commit`. A file that is a table now was one all along.
    pub fn spec_at(&self, commit: ObjectId, path: &Path) -> Result<Option<Spec>, Error> {
        if has_table_extension(path) {
            return Ok(None);
        }
        let now = self.attributes_of(path)?;
        if now.is_database || now.plain.is_some() {
            return Ok(now.plain);
        }
        let then = self.attributes_at(commit, &[self.path_in_repo(path)?])?.pop();
        Ok(then.and_then(|attributes| attributes.plain))
    }

    /// Whether a file of attributes for `path` has one of `words` in it. If none has, git needn't be started.
    fn may_have_attribute(&self, path: &Path, words: &[&str]) -> bool {
        let in_config = self.config.get("core.attributesFile").map(with_home);
        let users_file = in_config.or_else(|| user_file("attributes"));
        users_file.is_some_and(|file| mentions(&file, words)) || self.attribute_files_mention(folder_of(path), words)
    }

    /// Whether one of the repository's files of attributes that apply in `folder` has one of `words` in it.
    pub(super) fn attribute_files_mention(&self, folder: &Path, words: &[&str]) -> bool {
        let (Ok(top), Some(folder)) = (self.work_dir(), nearest_existing(folder)) else {
            return false;
        };
        let folders = folder.ancestors().take_while(|above| above.starts_with(top));
        let in_tree = folders.map(|folder| folder.join(".gitattributes"));
        in_tree
            .chain([self.location.common_dir.join("info/attributes")])
            .any(|file| mentions(&file, words))
    }

    fn check_attr(&self, command: Git, paths: Vec<&Path>) -> Result<Vec<Attributes>, Error> {
        if paths.is_empty() {
            return Ok(Vec::new());
        }
        let out = command
            .args(["-z", "--stdin"])
            .args(NAMES)
            .feed(&nul_terminated(paths.iter().copied()))?;
        // For each path and name, git prints the path, the name and the state.
        let states: Vec<&[u8]> = items(&out).skip(2).step_by(3).collect();
        let mut all = Vec::new();
        for (&[merge, stamp, marker_size, filter, encoding, format, key], path) in
            states.as_chunks().0.iter().zip(paths)
        {
            // A bare repository has no .gitattributes checked out to ask.
            let is_database_by_name = self.is_bare() && has_table_extension(path);
            let attributes = Attributes {
                is_database: (merge == b"tsdb" && !is_split_marker(path)) || is_database_by_name,
                plain: plain_attributes::spec(path, value(format), plain_attributes::wanted_key(key, value(key))),
                keeps_stamp: stamp != b"unset" && Part::at(path).is_none(),
                marker_size: value(marker_size).and_then(|size| size.parse().ok()),
                is_filtered: value(filter).is_some_and(|name| self.config.has_section(&format!("filter.{name}"))),
                encoding: value(encoding).and_then(Charset::named),
            };
            self.known_attributes
                .borrow_mut()
                .entry(path.into())
                .or_insert_with(|| attributes.clone());
            all.push(attributes);
        }
        Ok(all)
    }
}
