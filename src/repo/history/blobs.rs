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

/// A pack's place in the list, and an offset in it.
type Place = (usize, u64);

pub(super) struct Blobs {
    loose: loose::Store,
    packs: Vec<Bundle>,
    /// The last few versions that were stored whole. Each serves a whole chain of deltas.
    bases: Mutex<VecDeque<(Place, Arc<Vec<u8>>)>>,
}

impl Blobs {
    pub fn of(repo: &Repo) -> Option<Self> {
        let gix = repo.gix.as_ref()?;
        let (folder, hash) = (gix.objects.store_ref().path(), gix.object_hash());
        let files = folder
            .join("pack")
            .read_dir()
            .into_iter()
            .flatten()
            .flatten()
            .map(|entry| entry.path());
        let packs = files.filter(|path| path.extension().is_some_and(|end| end == "idx"));
        let packs = packs.filter_map(|path| Bundle::at(path, hash).ok()).collect();
        Some(Self {
            loose: loose::Store::at(folder, hash),
            packs,
            bases: Mutex::default(),
        })
    }

    pub fn read(&self, id: ObjectId) -> Option<Vec<u8>> {
        let offset_in = |pack: &Bundle| Some(pack.index.pack_offset_at_index(pack.index.lookup(id)?));
        if let Some(place) = self
            .packs
            .iter()
            .enumerate()
            .find_map(|(number, pack)| Some((number, offset_in(pack)?)))
        {
            return self.read_packed(place);
        }
        self.loose
            .try_header(&id)
            .ok()?
            .filter(|(size, _)| *size <= LARGEST_ON_HEAP)?;
        let mut text = Vec::new();
        self.loose.try_find(&id, &mut text).ok()??;
        Some(text)
    }

    fn read_packed(&self, (number, mut offset): Place) -> Option<Vec<u8>> {
        // Git's own limit; it also ends a chain that runs in a circle.
        const LONGEST_CHAIN: usize = 4095;
        let (Bundle { pack, index }, mut deltas, mut held) = (&self.packs[number], Vec::new(), 0);
        let base = loop {
            let entry = pack.entry(offset).ok()?;
            offset = match entry.header {
                Header::Blob => break self.base((number, offset), pack, &entry)?,
                Header::OfsDelta { base_distance } => entry.checked_base_pack_offset(base_distance)?,
                Header::RefDelta { base_id } => index.pack_offset_at_index(index.lookup(base_id)?),
                _ => return None,
            };
            held += entry.decompressed_size.min(LARGEST_ON_HEAP);
            deltas.push((held < LARGEST_ON_HEAP / 2 && deltas.len() < LONGEST_CHAIN).then(|| inflated(pack, &entry))??);
        };
        let patched = deltas.iter().rev().try_fold(Pieces::of(&base), |text, delta| {
            text.patched(delta, LARGEST_ON_HEAP as usize)
        });
        patched.map(|text| text.to_vec())
    }

    fn base(&self, place: Place, pack: &File, entry: &Entry) -> Option<Arc<Vec<u8>>> {
        const MOST_KEPT: usize = 8;
        // Held while inflating, because another thread most likely waits for the same base.
        let mut bases = self.bases.lock().unwrap_or_else(PoisonError::into_inner);
        let base = match bases.iter().position(|(known, _)| *known == place) {
            Some(at) => bases.remove(at)?.1,
            None => Arc::new(inflated(pack, entry)?),
        };
        bases.truncate((MOST_KEPT - 1).min((LARGEST_ON_HEAP as usize / (base.len() + 1)).saturating_sub(1)));
        bases.push_front((place, Arc::clone(&base)));
        Some(base)
    }
}

fn inflated(pack: &File, entry: &Entry) -> Option<Vec<u8>> {
    let mut data = vec![0; Some(entry.decompressed_size).filter(|size| *size <= LARGEST_ON_HEAP)? as usize];
    pack.decompress_entry(entry, &mut Default::default(), &mut data).ok()?;
    Some(data)
}
