//! Fetches what a partial clone lacks, many blobs at a time. Left to itself, git would start a fetch for each.

use std::path::PathBuf;

use gix::objs::Exists;

use super::{Error, ObjectId, Repo};

impl Repo {
    /// Asks git once for the filters of all `files`, and fetches in one go those of their blobs that a partial clone lacks.
    pub fn prepare_to_read(&self, files: &[(PathBuf, ObjectId)]) -> Result<(), Error> {
        if self.config.may_have_section("filter") {
            let paths: Vec<PathBuf> = files.iter().map(|(path, _)| path.clone()).collect();
            self.attributes(&paths)?;
        }
        self.prefetch(files.iter().map(|(_, blob)| *blob));
        Ok(())
    }

    /// Whether some objects may have to be fetched. Git marks each pack that promises more with a file.
    pub fn is_partial_clone(&self) -> bool {
        *self.objects().is_partial.get_or_init(|| {
            let packs = self.location.common_dir.join("objects/pack");
            let mut entries = packs.read_dir().into_iter().flatten().flatten();
            entries.any(|entry| entry.path().extension().is_some_and(|end| end == "promisor"))
        })
    }

    /// Fetches those of `blobs` that this clone lacks. If that fails, reading one of them tells why.
    pub fn prefetch(&self, blobs: impl IntoIterator<Item = ObjectId>) {
        let objects = self.objects();
        let Some(database) = objects.database.as_ref().filter(|_| self.is_partial_clone()) else {
            return;
        };
        let missing: Vec<String> = blobs
            .into_iter()
            .map(|id| objects.replaced(id))
            .filter(|id| !id.is_null() && !database.exists(id))
            .map(|id| format!("{id}\n"))
            .collect();
        if missing.len() > 1 {
            // The pack is not wanted. But to make it, git fetches all that it lacks at once, from the right remote, and
            // only if the user allows that.
            let command = self.git(["pack-objects", "--stdout", "--quiet", "--window=0"]);
            let _ = command.feed(missing.concat().as_bytes());
        }
    }
}
