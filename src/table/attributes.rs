//! What the attributes of a file say about it as a table.

use std::path::{Component, Path, PathBuf};

use gix::ObjectId;

use super::Kind;
use super::content::content;
use crate::git::attribute_value::decoded;
use crate::git::{AttributeStates, Error, Repo};
use crate::model::{Part, has_table_extension, is_split_marker};
use crate::schema::{self, Schema};
use crate::store::rules;
use crate::support::os::Charset;

/// The attribute that names a schema which several tables share, by its path from the top of the repository.
pub const SCHEMA: &str = "tsdb-schema";
const MARKER_SIZE: &str = "conflict-marker-size";

/// The attributes of one file that matter to us.
#[derive(Clone)]
pub struct Attributes {
    /// It has `merge=tsdb`.
    pub is_table: bool,
    pub kind: Kind,
    /// The schema that holds for it unless one stands beside it, from the top of the repository.
    pub shared_schema: Option<PathBuf>,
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
            is_table: false,
            kind: Kind::Dotsv,
            shared_schema: None,
            keeps_stamp: true,
            marker_size: None,
            is_filtered: false,
            encoding: None,
        }
    }
}

impl Attributes {
    /// `commit` is where the `states` are from, and so where the schema is; none stands for the work tree.
    fn new(repo: &Repo, path: &Path, states: &AttributeStates, commit: Option<ObjectId>) -> Self {
        // A bare repository has no .gitattributes checked out to ask.
        let is_table_by_name = repo.is_bare() && has_table_extension(path);
        // An attribute comes with a clone, so it must not lead to any other file.
        let shared_schema = states
            .value(SCHEMA)
            .map(|value| PathBuf::from(decoded(value)))
            .filter(|path| {
                schema::is_schema_path(path) && path.components().all(|part| matches!(part, Component::Normal(_)))
            });
        let key_in_schema = || {
            if let Some(commit) = commit {
                let mut places = std::iter::once(schema::path_of(path)).chain(shared_schema.clone());
                let (blob, place) = places.find_map(|place| Some((repo.blob_in(commit, &place).ok()??, place)))?;
                return Some(Schema::parse("", &content(repo, blob, &place).ok()?).ok()?.key);
            }
            let schema = match rules::schema_of(&repo.path_from_here(path)).ok()? {
                Some(beside) => beside,
                None => rules::read_schema(&repo.path_from_here(shared_schema.as_ref()?)).ok()?,
            };
            Some(schema.key)
        };
        Self {
            is_table: (states.value("merge") == Some("tsdb") && !is_split_marker(path)) || is_table_by_name,
            kind: Kind::of(path, states, key_in_schema),
            shared_schema,
            keeps_stamp: !states.is_unset("tsdb-stamp") && Part::at(path).is_none(),
            marker_size: states.value(MARKER_SIZE).and_then(|size| size.parse().ok()),
            is_filtered: repo.has_filter(states),
            encoding: states.encoding(),
        }
    }

    /// Those of `paths`, from the top of the repository, in the same order.
    pub fn of_all<'a>(repo: &Repo, paths: impl IntoIterator<Item = &'a Path>) -> Result<Vec<Self>, Error> {
        let paths = Vec::from_iter(paths);
        let found = paths.iter().zip(repo.attributes(&paths)?);
        Ok(found
            .map(|(path, states)| Self::new(repo, path, &states, None))
            .collect())
    }

    /// Like [`Self::of_all`], but from the `.gitattributes` files that `commit` holds.
    pub fn at(repo: &Repo, commit: ObjectId, paths: &[PathBuf]) -> Result<Vec<Self>, Error> {
        let found = paths.iter().zip(repo.attributes_at(commit, paths)?);
        Ok(found
            .map(|(path, states)| Self::new(repo, path, &states, Some(commit)))
            .collect())
    }

    /// Those of one path from the top of the repository.
    pub fn in_repo(repo: &Repo, path: &Path) -> Result<Self, Error> {
        Ok(Self::new(repo, path, &repo.attributes_of(path)?, None))
    }

    /// Those of the file that the user called `path`. A file outside the repository has the defaults.
    pub fn of(repo: &Repo, path: &Path) -> Result<Self, Error> {
        match repo.path_in_repo(path) {
            Ok(path) => Self::in_repo(repo, &path),
            Err(_) => Ok(Self::default()),
        }
    }

    /// Like [`Self::of`], with one question to git for all `paths`.
    pub fn of_each(repo: &Repo, paths: &[PathBuf]) -> Result<Vec<Self>, Error> {
        repo.attributes(&Vec::from_iter(paths.iter().flat_map(|path| repo.path_in_repo(path))))?;
        paths.iter().map(|path| Self::of(repo, path)).collect()
    }

    /// The kinds of two versions of a table. A file that has become a table by a rename was one of the same kind before.
    pub fn kinds_of_pair(old: &Self, new: &Self) -> [Kind; 2] {
        [(old, new), (new, old)].map(|(own, other)| if own.names_a_kind() { &own.kind } else { &other.kind }.clone())
    }

    fn names_a_kind(&self) -> bool {
        self.is_table || !self.kind.is_dotsv()
    }

    /// Like [`Self::of`], for a file that git has handed to one of our drivers. A sweeping change starts a driver for
    /// every part of a split table, so for those git is only asked if the answer may matter.
    pub fn in_driver(repo: &Repo, path: &Path) -> Result<Self, Error> {
        if Part::at(path).is_none() || !path.exists() || repo.may_have_attribute(path, &[MARKER_SIZE, "filter="]) {
            return Self::of(repo, path);
        }
        Ok(Self {
            is_table: true,
            keeps_stamp: false,
            ..Self::default()
        })
    }
}

/// The kind of the file that the user called `path`. Git is only asked if it may be another than DOTSV.
pub fn kind_of(repo: &Repo, path: &Path) -> Result<Kind, Error> {
    // The `.gitattributes` of a file that isn't checked out may not be either.
    if !has_table_extension(path) && (!path.exists() || repo.may_have_attribute(path, &["tsdb-"])) {
        return Ok(Attributes::of(repo, path)?.kind);
    }
    Ok(Kind::Dotsv)
}

/// Like [`kind_of`], for the file's version in `commit`. A file that is a table now was one all along.
pub fn kind_at(repo: &Repo, commit: ObjectId, path: &Path) -> Result<Kind, Error> {
    if has_table_extension(path) {
        return Ok(Kind::Dotsv);
    }
    let now = Attributes::of(repo, path)?;
    if now.names_a_kind() {
        return Ok(now.kind);
    }
    let then = Attributes::at(repo, commit, &[repo.path_in_repo(path)?])?.pop();
    Ok(then.unwrap_or_default().kind)
}

/// The schema that an attribute names for the table that the user called `path`, from the top of the repository.
pub fn shared_schema_path(repo: &Repo, path: &Path) -> Result<Option<PathBuf>, Error> {
    if !repo.is_bare() && !repo.may_have_attribute(path, &[SCHEMA]) {
        return Ok(None);
    }
    Ok(Attributes::of(repo, path)?.shared_schema)
}
