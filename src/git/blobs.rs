//! Reads many blobs, or many versions of one large file, on any thread. What it can't read, [`Repo::blob`] can.

use std::collections::VecDeque;
use std::io::{BufRead, BufReader, Read};
use std::sync::{Arc, Mutex};

use flate2::bufread::ZlibDecoder;
use gix::odb::loose;
use gix::odb::pack::Bundle;
use gix::odb::pack::data::entry::Header;
use gix::odb::pack::data::{Entry, File};

use super::delta::Pieces;
use super::object_store::LARGEST_ON_HEAP;
use super::{ObjectId, Repo};
use crate::support::bytes::{Bytes, Spool};
use crate::support::parallel::lock;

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

/// A packed blob as a stored version and the deltas that lead from it.
struct Chain {
    base: Place,
    base_entry: Entry,
    /// The last applies to the base.
    deltas: Vec<Vec<u8>>,
}

type ReadBase<'a> = dyn Fn(Place, &Entry) -> Option<Arc<Vec<u8>>> + 'a;

/// A repository's own loose objects and packs.
pub struct Blobs {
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
        match self.place_of(id) {
            Some(place) => self.read_packed(place, &|place, entry| self.base(place, entry), LARGEST_ON_HEAP),
            None => self.read_loose(id, LARGEST_ON_HEAP),
        }
    }

    /// Like [`Self::read`], for one of many small blobs that have nothing in common.
    pub fn read_small(&self, id: ObjectId) -> Option<Vec<u8>> {
        const LARGEST: u64 = 4 << 20;
        let unshared = |place: Place, entry: &Entry| {
            if entry.decompressed_size > LARGEST {
                return None;
            }
            inflated(&self.packs[place.pack].pack, entry).map(Arc::new)
        };
        match self.place_of(id) {
            Some(place) => self.read_packed(place, &unshared, LARGEST),
            None => self.read_loose(id, LARGEST),
        }
    }

    fn place_of(&self, id: ObjectId) -> Option<Place> {
        self.packs.iter().enumerate().find_map(|(pack, Bundle { index, .. })| {
            let offset = index.pack_offset_at_index(index.lookup(id)?);
            Some(Place { pack, offset })
        })
    }

    fn read_loose(&self, id: ObjectId, largest: u64) -> Option<Vec<u8>> {
        let (size, _kind) = self.loose.try_header(&id).ok()??;
        if size > largest {
            return None;
        }
        let mut text = Vec::new();
        self.loose.try_find(&id, &mut text).ok()??;
        Some(text)
    }

    /// `read_base` gives the blob at the end of a chain of deltas.
    fn read_packed(&self, place: Place, read_base: &ReadBase, largest: u64) -> Option<Vec<u8>> {
        let chain = self.chain_from(place, largest / 2)?;
        let base = read_base(chain.base, &chain.base_entry)?;
        Some(patched(&base, &chain.deltas, largest)?.to_vec())
    }

    /// Follows the deltas from `place` on, as long as they have no more than `room_for_deltas` bytes.
    fn chain_from(&self, mut place: Place, mut room_for_deltas: u64) -> Option<Chain> {
        // Git's own limit; it also ends a chain that runs in a circle.
        const LONGEST_CHAIN: usize = 4095;
        let Bundle { pack, index } = &self.packs[place.pack];
        let mut deltas = Vec::new();
        for _ in 0..=LONGEST_CHAIN {
            let entry = pack.entry(place.offset).ok()?;
            place.offset = match entry.header {
                Header::Blob => {
                    return Some(Chain {
                        base: place,
                        base_entry: entry,
                        deltas,
                    });
                }
                Header::OfsDelta { base_distance } => entry.checked_base_pack_offset(base_distance)?,
                Header::RefDelta { base_id } => index.pack_offset_at_index(index.lookup(base_id)?),
                _ => return None,
            };
            room_for_deltas = room_for_deltas.checked_sub(entry.decompressed_size)?;
            deltas.push(inflated(pack, &entry)?);
        }
        None
    }

    /// Like [`Self::read`], for a blob of any size. It goes into a temporary file, in half the time that git takes.
    pub(super) fn read_large(&self, id: ObjectId) -> Option<Bytes> {
        let Some(place) = self.place_of(id) else {
            return self.read_large_loose(id);
        };
        let chain = self.chain_from(place, LARGEST_ON_HEAP / 2)?;
        let pack = &self.packs[place.pack].pack;
        let stream = pack.entry_slice(chain.base_entry.data_offset..pack.pack_end() as u64)?;
        let base = spooled(ZlibDecoder::new(stream), chain.base_entry.decompressed_size)?;
        if chain.deltas.is_empty() {
            return Some(base);
        }
        let mut text = Spool::default();
        for piece in patched(&base, &chain.deltas, u64::MAX)?.slices() {
            text.push(piece).ok()?;
        }
        text.finish().ok()
    }

    fn read_large_loose(&self, id: ObjectId) -> Option<Bytes> {
        const LONGEST_HEADER: u64 = 32;
        let file = std::fs::File::open(self.loose.object_path(&id)).ok()?;
        let file = Bytes::of_file(&file, file.metadata().ok()?.len() as usize).ok()?;
        let mut stream = BufReader::new(ZlibDecoder::new(&file[..]));
        let mut header = Vec::new();
        stream.by_ref().take(LONGEST_HEADER).read_until(0, &mut header).ok()?;
        let len = std::str::from_utf8(header.strip_prefix(b"blob ")?.strip_suffix(b"\0")?).ok()?;
        spooled(stream, len.parse().ok()?)
    }

    fn base(&self, place: Place, entry: &Entry) -> Option<Arc<Vec<u8>>> {
        const MOST_KEPT: usize = 8;
        // Held while inflating, because another thread most likely waits for the same base.
        let mut bases = lock(&self.bases);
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
fn patched<'a>(base: &'a [u8], deltas: &'a [Vec<u8>], largest: u64) -> Option<Pieces<'a>> {
    let mut text = Pieces::of(base);
    for delta in deltas.iter().rev() {
        text = text.patched(delta, largest as usize)?;
    }
    Some(text)
}

/// All that `stream` gives, if that is `len` bytes. Reading it to its end also verifies its checksum.
fn spooled(mut stream: impl Read, len: u64) -> Option<Bytes> {
    let mut text = Spool::default();
    let mut chunk = vec![0; 512 << 10];
    while text.len() as u64 <= len {
        match stream.read(&mut chunk).ok()? {
            0 if text.len() as u64 == len => return text.finish().ok(),
            0 => break,
            count => text.push(&chunk[..count]).ok()?,
        }
    }
    None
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
    use crate::git::Git;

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
                assert!(blobs.read_small(*id).as_ref() == Some(text), "{packing:?}");
                assert!(blobs.read_large(*id).as_deref() == Some(&text[..]), "{packing:?}");
            }
        }
    }
}
