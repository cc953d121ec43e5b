//! Finds records that share a value, in bounded memory. Hashes find the suspects, and only those are compared.

use std::collections::HashSet;
use std::io;

use xxhash_rust::xxh3::xxh3_64;

use super::Snapshot;
use crate::model::{Id, Key};
use crate::schema::UniqueKey;
use crate::support::parallel;
use crate::support::sorter::{Sorted, Sorter};

/// How many hashes are held at once. A larger table takes several passes, each for a share of the hashes.
const HASHES_HELD: usize = if cfg!(test) { 4 } else { 12 << 20 };
/// The hashes are searched in this many parts, so that the table for each stays in the processor's cache.
const SHARDS: usize = 128;
/// An id, a tab, a key of one letter, `=` and a line feed.
const SHORTEST_RECORD: usize = Id::LEN + 4;

/// The records of one table that may share their value of one field, as rows of a value, a zero byte and an id.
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
    /// Searches the values under `key`.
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
            if repeated.is_empty() {
                continue;
            }
            for record in snapshot.records() {
                if let Some(value) = record.get(key)
                    && repeated.contains(&hash(value.stored()))
                {
                    suspects.push(&[value.stored(), b"\0", record.id().as_bytes()])?;
                }
            }
        }
        suspects.finish().map(Self)
    }

    /// Like [`Self::of`], for a key that may have several fields. Then every record is a suspect.
    pub fn under(snapshot: &Snapshot, key: &UniqueKey) -> io::Result<Self> {
        if let [only] = key.fields() {
            return Self::of(snapshot, only);
        }
        let mut suspects = Sorter::default();
        for record in snapshot.records() {
            if let Some(value) = key.value_in(record) {
                suspects.push(&[value.stored(), b"\0", record.id().as_bytes()])?;
            }
        }
        suspects.finish().map(Self)
    }

    /// The ids that share each repeated value, in order.
    pub fn groups(&self) -> impl Iterator<Item = Vec<Id>> {
        let mut rows = self.0.rows().map(|row| row.split_at(row.len() - Id::LEN)).peekable();
        let groups = std::iter::from_fn(move || {
            let (value, id) = rows.next()?;
            let mut group = vec![Id::of_verified(id)];
            while let Some((_, id)) = rows.next_if(|(other, _)| *other == value) {
                group.push(Id::of_verified(id));
            }
            Some(group)
        });
        // A suspect that stands alone only shared its hash.
        groups.filter(|group| group.len() > 1)
    }
}

/// Some records' hashes, in one list for each shard.
type Shards = Vec<Vec<u64>>;

/// Those of the wanted hashes that more than one value under `key` has.
fn repeated_hashes(snapshot: &Snapshot, key: &Key, is_wanted: impl Fn(u64) -> bool + Sync) -> HashSet<u64> {
    // The field is found by its bytes, without splitting records. A hit in a comment only adds a suspect.
    let needle = key.needle();
    let finder = memchr::memmem::Finder::new(&needle);
    let parts = snapshot.map_runs(|run, shards: &mut Shards| {
        shards.resize_with(SHARDS, Vec::new);
        for hit in finder.find_iter(run) {
            let rest = &run[hit + needle.len()..];
            let hash = hash(&rest[..memchr::memchr2(b'\t', b'\n', rest).unwrap_or(0)]);
            if is_wanted(hash) {
                shards[hash as usize % SHARDS].push(hash);
            }
        }
    });
    // Copied, to shed the slack of vectors that grew.
    let parts: Vec<Shards> = parts.map(|shards| shards.to_vec()).collect();
    parallel::map(0..SHARDS, |shard| repeated_in_shard(&parts, shard))
        .into_iter()
        .flatten()
        .collect()
}

/// Puts one shard's hashes into a table with open addressing, and gives those that were there already.
fn repeated_in_shard(parts: &[Shards], shard: usize) -> HashSet<u64> {
    // A hash of another shard, which therefore can't be one of these.
    let free = shard as u64 ^ 1;
    let count: usize = parts.iter().map(|part| part[shard].len()).sum();
    let mut table = vec![free; (2 * count).next_power_of_two()];
    let last_slot = table.len() - 1;
    let mut repeated = HashSet::new();
    for &hash in parts.iter().flat_map(|part| &part[shard]) {
        let mut slot = (hash as usize / SHARDS) & last_slot;
        while table[slot] != free && table[slot] != hash {
            slot = (slot + 1) & last_slot;
        }
        if table[slot] == hash {
            repeated.insert(hash);
        }
        table[slot] = hash;
    }
    repeated
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use super::*;
    use crate::store::Loaded;

    #[test]
    fn exactly_the_records_that_share_a_value_are_grouped() {
        let mut values: Vec<String> = (0..40).map(|number| number.to_string()).collect();
        values[20] = "3".into();
        values[39] = "3".into();
        // One value in both its spellings, and two that differ from it only in their last spaces.
        values[5..9].clone_from_slice(&[r"x\x20", "x \tz=1", "x", r"x \x20"].map(String::from));
        let lines = values
            .iter()
            .enumerate()
            .map(|(number, value)| format!("NGk26cHcv{number:03}\tk={value}\n"));
        let text = lines.collect::<String>().into_bytes();
        let table = Loaded::parse("test", &Arc::new(text.into())).unwrap().snapshot;
        let duplicates = Duplicates::of(&table, &Key::from_stored(b"k")).unwrap();
        let groups: Vec<Vec<String>> = duplicates
            .groups()
            .map(|group| group.iter().map(|id| id.as_str()[10..].into()).collect())
            .collect();
        assert_eq!(groups, [vec!["03", "20", "39"], vec!["05", "06"]]);
    }

    #[test]
    fn hashes_that_want_one_slot_are_told_apart() {
        let mut shards = vec![Vec::new(); SHARDS];
        // The table has 16 slots, so these all want the last one, and the search must wrap around.
        shards[0] = [15, 31, 47, 31, 0].map(|slot| slot * SHARDS as u64).into();
        assert_eq!(repeated_in_shard(&[shards], 0), HashSet::from([31 * SHARDS as u64]));
    }
}
