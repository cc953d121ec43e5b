//! Reads many versions of one large file, on any thread. What it can't read, [`Repo::blob`] can.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, PoisonError};

use gix::odb::loose;
use gix::odb::pack::Bundle;
use gix::odb::pack::data::entry::Header;
use gix::odb::pack::data::{Entry, File};

use super::delta::Pieces;
use crate::repo::objects::LARGEST_ON_HEAP;
use crate::repo::{ObjectId, Repo};

/// Where an object is packed.
#[derive(Clone, Copy, PartialEq)]
struct Place {
    /// The pack's number in [`Blobs::packs`].
    pack: usize,
    offset: u64,
}

/// A version that a pack stores whole. It serves a whole chain of deltas.
struct Base {
    place: Place,
    text: Arc<Vec<u8>>,
}

/// A repository's own loose objects and packs.
pub(super) struct Blobs {
    loose: loose::Store,
    packs: Vec<Bundle>,
    /// The last few that were needed, the newest first.
    bases: Mutex<VecDeque<Base>>,
}

impl Blobs {
    /// `None` if only git can find the repository's objects.
    pub fn of(repo: &Repo) -> Option<Self> {
        let store = repo.objects().database.as_ref()?.store_ref();
        let mut packs = Vec::new();
        for entry in store.path().join("pack").read_dir().into_iter().flatten().flatten() {
            if entry.path().extension().is_some_and(|end| end == "idx") {
                packs.extend(Bundle::at(entry.path(), store.object_hash()));
            }
        }
        Some(Self {
            loose: loose::Store::at(store.path(), store.object_hash()),
            packs,
            bases: Mutex::default(),
        })
    }

    /// `None` if the blob is elsewhere, damaged, or too large for the heap.
    pub fn read(&self, id: ObjectId) -> Option<Vec<u8>> {
        for (pack, Bundle { index, .. }) in self.packs.iter().enumerate() {
            if let Some(number) = index.lookup(id) {
                return self.read_packed(Place {
                    pack,
                    offset: index.pack_offset_at_index(number),
                });
            }
        }
        let (size, _kind) = self.loose.try_header(&id).ok()??;
        if size > LARGEST_ON_HEAP {
            return None;
        }
        let mut text = Vec::new();
        self.loose.try_find(&id, &mut text).ok()??;
        Some(text)
    }

    fn read_packed(&self, mut place: Place) -> Option<Vec<u8>> {
        // Git's own limit; it also ends a chain that runs in a circle.
        const LONGEST_CHAIN: usize = 4095;
        let Bundle { pack, index } = &self.packs[place.pack];
        let mut deltas = Vec::new();
        let mut room_for_deltas = LARGEST_ON_HEAP / 2;
        for _ in 0..=LONGEST_CHAIN {
            let entry = pack.entry(place.offset).ok()?;
            place.offset = match entry.header {
                Header::Blob => return patched(&self.base(place, &entry)?, &deltas),
                Header::OfsDelta { base_distance } => entry.checked_base_pack_offset(base_distance)?,
                Header::RefDelta { base_id } => index.pack_offset_at_index(index.lookup(base_id)?),
                _ => return None,
            };
            room_for_deltas = room_for_deltas.checked_sub(entry.decompressed_size)?;
            deltas.push(inflated(pack, &entry)?);
        }
        None
    }

    fn base(&self, place: Place, entry: &Entry) -> Option<Arc<Vec<u8>>> {
        const MOST_KEPT: usize = 8;
        // Held while inflating, because another thread most likely waits for the same base.
        let mut bases = self.bases.lock().unwrap_or_else(PoisonError::into_inner);
        let text = match bases.iter().position(|known| known.place == place) {
            Some(at) => bases.remove(at)?.text,
            None => Arc::new(inflated(&self.packs[place.pack].pack, entry)?),
        };
        bases.push_front(Base {
            place,
            text: Arc::clone(&text),
        });
        bases.truncate((LARGEST_ON_HEAP as usize / text.len().max(1)).clamp(1, MOST_KEPT));
        Some(text)
    }
}

/// `deltas` are in the order in which the chain was followed, so the last applies to `base`.
fn patched(base: &[u8], deltas: &[Vec<u8>]) -> Option<Vec<u8>> {
    let mut text = Pieces::of(base);
    for delta in deltas.iter().rev() {
        text = text.patched(delta, LARGEST_ON_HEAP as usize)?;
    }
    Some(text.to_vec())
}

fn inflated(pack: &File, entry: &Entry) -> Option<Vec<u8>> {
    if entry.decompressed_size > LARGEST_ON_HEAP {
        return None;
    }
    let mut data = vec![0; entry.decompressed_size as usize];
    pack.decompress_entry(entry, &mut Default::default(), &mut data).ok()?;
    Some(data)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::repo::git::Git;

    /// The other reader steps in where this one fails, so no test of a command would see that.
    #[test]
    fn loose_and_packed_versions_are_read_without_git() {
        let folder = tempfile::tempdir().unwrap();
        let top = folder.path();
        Git::new(top, ["init", "--quiet"])
            .without_repository_variables()
            .run()
            .unwrap();
        let repo = Repo::containing(top).unwrap().unwrap();
        let mut text: Vec<u8> = (0..2000)
            .flat_map(|number| format!("line {number}\n").into_bytes())
            .collect();
        let mut versions = Vec::new();
        for version in 0..6 {
            text.splice(version * 900..version * 900, *b"an edit");
            versions.push((repo.write_blob(&text).unwrap(), text.clone()));
        }
        let ids: String = versions.iter().map(|(id, _)| format!("{id} table\n")).collect();
        for packing in [None, Some("--delta-base-offset"), Some("--no-reuse-delta")] {
            if let Some(flag) = packing {
                std::fs::remove_dir_all(top.join(".git/objects/pack")).unwrap();
                let command = repo.git([
                    "pack-objects",
                    "--window=10",
                    "--depth=50",
                    flag,
                    ".git/objects/pack/test",
                ]);
                command.feed(ids.as_bytes()).unwrap();
            }
            let mut blobs = Blobs::of(&repo).unwrap();
            if packing.is_some() {
                blobs.loose = loose::Store::at(top, versions[0].0.kind());
            }
            for (id, text) in &versions {
                assert!(blobs.read(*id).as_ref() == Some(text), "{packing:?}");
            }
        }
    }
}
