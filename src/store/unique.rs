//! Finds records that share a value, in bounded memory. Hashes find the suspects, and only those are compared.

use std::collections::HashSet;
use std::io;

use xxhash_rust::xxh3::xxh3_64;

use super::Snapshot;
use crate::format::{Id, Key};
use crate::support::parallel;
use crate::support::sorter::{Sorted, Sorter};

/// How many hashes are held at once. A larger table takes several passes, each for a share of the hashes.
const HASHES_HELD: usize = if cfg!(test) { 4 } else { 12 << 20 };
const SHARDS: usize = 128;
const SHORTEST_RECORD: usize = Id::LEN + 4;

/// Rows of a value, a zero byte and an id.
pub struct Duplicates(Sorted);

/// A last space is spelled in two ways, depending on where the field stands.
#[inline]
fn hash(mut stored: &[u8]) -> u64 {
    while let Some(shorter) = stored.strip_suffix(b" ").or_else(|| stored.strip_suffix(br"\x20")) {
        stored = shorter;
    }
    xxh3_64(stored)
}

impl Duplicates {
    pub fn of(snapshot: &Snapshot, key: &Key) -> io::Result<Self> {
        let is_small = snapshot.rope().len() <= HASHES_HELD * SHORTEST_RECORD;
        let passes = if is_small {
            1
        } else {
            1 + snapshot.count() / HASHES_HELD
        };
        let mut suspects = Sorter::default();
        for pass in 0..passes {
            let repeated = repeated_hashes(snapshot, key, |hash| (hash >> 32) as usize % passes == pass);
            for record in snapshot.records().take_while(|_| !repeated.is_empty()) {
                if let Some(value) = record.get(key).filter(|value| repeated.contains(&hash(value.stored()))) {
                    suspects.push(&[value.stored(), b"\0", record.id().as_bytes()])?;
                }
            }
        }
        suspects.finish().map(Self)
    }

    /// The ids that share each repeated value, in order.
    pub fn groups(&self) -> impl Iterator<Item = Vec<Id>> {
        let mut rows = self.0.rows().map(|row| row.split_at(row.len() - Id::LEN)).peekable();
        let next = move || {
            let value = rows.peek()?.0;
            let group = std::iter::from_fn(|| rows.next_if(|(other, _)| *other == value));
            Some(group.map(|(_, id)| Id::of_verified(id)).collect::<Vec<_>>())
        };
        std::iter::from_fn(next).filter(|group| group.len() > 1)
    }
}

fn repeated_hashes(snapshot: &Snapshot, key: &Key, is_wanted: impl Fn(u64) -> bool + Sync) -> HashSet<u64> {
    // A hit in a comment only adds a suspect.
    let needle = key.needle();
    let finder = memchr::memmem::Finder::new(&needle);
    let hash_run = |run: &[u8], shards: &mut Vec<Vec<u64>>| {
        shards.resize_with(SHARDS, Vec::new);
        for rest in finder.find_iter(run).map(|hit| &run[hit + needle.len()..]) {
            let hash = hash(&rest[..memchr::memchr2(b'\t', b'\n', rest).unwrap_or(0)]);
            if is_wanted(hash) {
                shards[hash as usize % SHARDS].push(hash);
            }
        }
    };
    // Copied, to shed the slack of vectors that grew.
    let parts: Vec<Vec<Vec<u64>>> = snapshot.map_runs(hash_run).map(|shards| shards.to_vec()).collect();
    let search = |shard: usize| {
        // Open addressing in a table that stays in the cache. The shard's number makes an impossible hash.
        let (hashes, free) = (parts.iter().map(|part| &part[shard]), shard as u64 ^ 1);
        let size = (2 * hashes.clone().map(Vec::len).sum::<usize>()).next_power_of_two();
        let (mut table, mut repeated) = (vec![free; size], HashSet::new());
        for &hash in hashes.flatten() {
            let mut slot = (hash as usize / SHARDS) & (size - 1);
            while table[slot] != free && table[slot] != hash {
                slot = (slot + 1) & (size - 1);
            }
            if std::mem::replace(&mut table[slot], hash) == hash {
                repeated.insert(hash);
            }
        }
        repeated
    };
    parallel::map(0..SHARDS, search).into_iter().flatten().collect()
}
