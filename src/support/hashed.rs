//! Maps whose keys are hashes already, and so needn't be hashed again.

use std::collections::HashMap;
use std::hash::{BuildHasherDefault, Hasher};

pub use xxhash_rust::xxh3::xxh3_64 as hash;

/// A map from the [`hash`] of a text. Two texts may share a hash, so a hit that matters must be compared.
pub type HashedMap<V> = HashMap<u64, V, BuildHasherDefault<AsItIs>>;

/// The hasher of a [`HashedMap`].
#[derive(Default)]
pub struct AsItIs(u64);

impl Hasher for AsItIs {
    #[inline]
    fn finish(&self) -> u64 {
        self.0
    }

    fn write(&mut self, bytes: &[u8]) {
        self.0 = hash(bytes);
    }

    #[inline]
    fn write_u64(&mut self, hash: u64) {
        self.0 = hash;
    }
}
