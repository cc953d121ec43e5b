//! Reads and writes git objects, with `git replace` obeyed. gix does it where it can, and git does the rest.

use std::sync::Arc;

use flate2::Compression;
use gix::objs::{FindHeader, Kind};

use super::object_store::{LARGEST_ON_HEAP, ObjectStore};
use super::{Blobs, Error, ObjectId, Repo, loose};
use crate::support::bytes::Bytes;
use crate::support::parallel;

impl Repo {
    /// The objects, which are opened at the first call.
    pub fn objects(&self) -> &ObjectStore {
        self.objects
            .get_or_init(|| ObjectStore::open(&self.location, &self.config))
    }

    /// The bytes of one object.
    pub fn object(&self, kind: Kind, id: ObjectId) -> Result<Bytes, Error> {
        match self.objects().read(kind, id) {
            Some(data) => Ok(data.into()),
            None if kind == Kind::Blob
                && let Some([Some(text)]) = self.large_blobs([id]) =>
            {
                Ok(text)
            }
            // Git also fetches what a partial clone lacks.
            None => self.git(["cat-file", &kind.to_string(), &id.to_string()]).run(),
        }
    }

    /// Reads blobs side by side, if all are too large for the heap. Each is `None` if only git can read it.
    pub fn large_blobs<const N: usize>(&self, ids: [ObjectId; N]) -> Option<[Option<Bytes>; N]> {
        let objects = self.objects();
        let ids = ids.map(|id| objects.replaced(id));
        for id in &ids {
            if objects.database.as_ref()?.try_header(id).ok()??.size <= LARGEST_ON_HEAP {
                return None;
            }
        }
        let blobs = Blobs::of(self)?;
        parallel::map(ids, |id| blobs.read_large(id)).try_into().ok()
    }

    /// The bytes of a blob as they are stored.  For a file that has a filter, see [`Self::smudge`].
    pub fn blob(&self, id: ObjectId) -> Result<Arc<Bytes>, Error> {
        self.object(Kind::Blob, id).map(Arc::new)
    }

    /// Stores these very bytes. For a version of a file, [`Self::write_content`] also applies its filter.
    pub fn write_blob(&self, content: &[u8]) -> Result<ObjectId, Error> {
        match self.try_write_blob(&[content], Compression::fast()) {
            Some(id) => Ok(id),
            None => self
                .git(["hash-object", "-w", "--stdin", "--no-filters"])
                .feed_for_id(content),
        }
    }

    /// Stores `pieces`, joined, without git. `None` if that fails, or if the config asks for more than we do.
    pub fn try_write_blob(&self, pieces: &[&[u8]], level: Compression) -> Option<ObjectId> {
        const LEFT_TO_GIT: [&str; 6] = [
            "core.sharedRepository",
            "core.compression",
            "core.looseCompression",
            "core.fsync",
            "core.fsyncObjectFiles",
            // Git then keeps a list of each loose object's id under the other hash.
            "extensions.compatObjectFormat",
        ];
        if LEFT_TO_GIT.iter().any(|key| self.config.get(key).is_some()) {
            return None;
        }
        let database = self.objects().database.as_ref()?;
        let mut hasher = gix::hash::hasher(database.store_ref().object_hash());
        let len = pieces.iter().map(|piece| piece.len() as u64).sum();
        hasher.update(&gix::objs::encode::loose_header(Kind::Blob, len));
        for piece in pieces {
            hasher.update(piece);
        }
        // Hashing takes a fraction of the time that compressing does, so a blob that is there already costs little.
        let id = hasher.try_finalize().ok()?;
        if !gix::objs::Exists::exists(database, &id) {
            loose::write_blob(database.store_ref().path(), id, pieces, level).ok()?;
        }
        Some(id)
    }
}
