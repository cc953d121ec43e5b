//! A repository's object database as gix opens it, with `git replace` obeyed.

use std::collections::HashMap;
use std::sync::OnceLock;

use bstr::ByteSlice;
use gix::objs::{Find, FindHeader, Kind};

use super::{Config, Location, ObjectId};

/// gix inflates an object on the heap. A larger one is streamed into a temporary file.
pub(super) const LARGEST_ON_HEAP: u64 = 32 << 20;

/// A repository's objects, open for reading.
pub struct ObjectStore {
    /// `None` if they are kept where only git finds them.
    pub(super) database: Option<gix::odb::Handle>,
    /// What `Repo::is_partial_clone` has found.
    pub(super) is_partial: OnceLock<bool>,
    /// What `git replace` has put in place of each object.
    replacements: HashMap<ObjectId, ObjectId>,
}

impl ObjectStore {
    pub(super) fn open(location: &Location, config: &Config) -> Self {
        let hash = match config.get("extensions.objectFormat") {
            Some("sha256") => gix::hash::Kind::Sha256,
            _ => gix::hash::Kind::Sha1,
        };
        let database = match std::env::var_os("GIT_OBJECT_DIRECTORY") {
            Some(_) => None,
            None => gix::odb::at(location.common_dir.join("objects"), hash).ok(),
        };
        Self {
            database,
            is_partial: OnceLock::new(),
            replacements: replacements(location, config),
        }
    }

    /// The object that stands for `id`: itself, unless it has been replaced.
    pub fn replaced(&self, mut id: ObjectId) -> ObjectId {
        const GITS_DEEPEST: usize = 5;
        for _ in 0..GITS_DEEPEST {
            id = self.replacements.get(&id).copied().unwrap_or(id);
        }
        id
    }

    pub(super) fn read(&self, kind: Kind, id: ObjectId) -> Option<Vec<u8>> {
        let database = self.database.as_ref()?;
        let id = self.replaced(id);
        if kind == Kind::Blob && database.try_header(&id).ok()??.size > LARGEST_ON_HEAP {
            return None;
        }
        let mut data = Vec::new();
        database.try_find(&id, &mut data).ok()??;
        Some(data)
    }
}

fn replacements(location: &Location, config: &Config) -> HashMap<ObjectId, ObjectId> {
    let is_off =
        std::env::var_os("GIT_NO_REPLACE_OBJECTS").is_some() || config.boolean("core.useReplaceRefs") == Some(false);
    if is_off || !may_have_replacements(location) {
        return HashMap::new();
    }
    let listed = location
        .git(["replace", "--list", "--format=medium"])
        .line()
        .unwrap_or_default();
    listed.lines().filter_map(parse_replacement).collect()
}

/// Few repositories have any, so it is worth not starting git for the rest.
fn may_have_replacements(location: &Location) -> bool {
    let folder = &location.common_dir;
    std::env::var_os("GIT_REPLACE_REF_BASE").is_some()
        || folder.join("reftable").exists()
        || folder.join("refs/replace").exists()
        || std::fs::read(folder.join("packed-refs")).is_ok_and(|refs| refs.contains_str(" refs/replace/"))
}

fn parse_replacement(line: &[u8]) -> Option<(ObjectId, ObjectId)> {
    let (old, new) = line.split_once_str(" -> ")?;
    Some((ObjectId::from_hex(old).ok()?, ObjectId::from_hex(new).ok()?))
}
