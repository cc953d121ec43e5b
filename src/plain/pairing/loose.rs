//! The rows that have no link yet, and joins of them by a hash.
//!
//! After a sort or a renumbering that is every row. So a row is only a range and two hashes, and a join is a sort.

use std::ops::Range;

use super::{Link, LinkKind};

/// The hash of an empty key, and of a row without any other value.
pub(super) const NOTHING: u64 = 0;

/// Single rows of both versions.
#[derive(Default)]
pub(super) struct Rows {
    pub old: Vec<Range<usize>>,
    pub new: Vec<Range<usize>>,
}

/// A row that is no filler.
#[derive(Clone)]
pub(super) struct Loose {
    pub range: Range<usize>,
    /// The hash of its key.
    pub key: u64,
    /// The hash of its other cells.
    pub cells: u64,
}

impl Loose {
    /// A hash of its key and its cells.
    pub fn whole(&self) -> u64 {
        self.key.rotate_left(1) ^ self.cells
    }
}

/// The rows of both versions that have no link, in the order of their files.
pub(super) struct Open {
    pub old: Vec<Loose>,
    pub new: Vec<Loose>,
}

/// The places of an old and a new row in [`Open`].
pub type Pair = (usize, usize);

impl Open {
    /// Whether one version has no row left, so that nothing more can be linked.
    pub fn is_exhausted(&self) -> bool {
        self.old.is_empty() || self.new.is_empty()
    }

    pub fn link(&self, old: usize, new: usize, kind: LinkKind) -> Link {
        Link {
            old: self.old[old].range.clone(),
            new: self.new[new].range.clone(),
            kind,
        }
    }

    /// Takes out these rows. The places of all others change.
    pub fn close(&mut self, pairs: impl IntoIterator<Item = Pair>) {
        let mut is_old_closed = vec![false; self.old.len()];
        let mut is_new_closed = vec![false; self.new.len()];
        for (old, new) in pairs {
            is_old_closed[old] = true;
            is_new_closed[new] = true;
        }
        for (rows, is_closed) in [(&mut self.old, is_old_closed), (&mut self.new, is_new_closed)] {
            let mut is_closed = is_closed.into_iter();
            rows.retain(|_| is_closed.next() == Some(false));
            rows.shrink_to_fit();
        }
    }

    /// The rows that agree in a hash, in the old order. Among several that do, the first go together.
    pub fn pairs_in_order(&self, hash: impl Fn(&Loose) -> u64) -> Vec<Pair> {
        let partners = partners_in_order(self.old.iter().map(&hash), self.new.iter().map(&hash));
        let partners = partners.into_iter().enumerate();
        partners.filter_map(|(old, new)| Some((old, new?))).collect()
    }

    /// The rows that agree in a hash which no other open row has, in the old order.
    pub fn sole_pairs(&self, hash: impl Fn(&Loose) -> u64) -> Vec<Pair> {
        sole_pairs(self.old.iter().map(&hash), self.new.iter().map(&hash))
    }
}

fn sorted_with_places(hashes: impl Iterator<Item = u64>) -> Vec<(u64, usize)> {
    let mut sorted: Vec<(u64, usize)> = hashes.zip(0..).collect();
    sorted.sort_unstable();
    sorted
}

/// For each of `old`, the place of an equal hash in `new`. Among several that are equal, the first go together.
pub(super) fn partners_in_order(old: impl Iterator<Item = u64>, new: impl Iterator<Item = u64>) -> Vec<Option<usize>> {
    let old = sorted_with_places(old);
    let mut new = sorted_with_places(new).into_iter().peekable();
    let mut partners = vec![None; old.len()];
    for (hash, place) in old {
        while new.next_if(|(other, _)| *other < hash).is_some() {}
        partners[place] = new.next_if(|(other, _)| *other == hash).map(|(_, partner)| partner);
    }
    partners
}

/// The places of each hash that both lists have exactly once, in the order of `old`. [`NOTHING`] is never paired.
pub(super) fn sole_pairs(old: impl Iterator<Item = u64>, new: impl Iterator<Item = u64>) -> Vec<Pair> {
    let old = sorted_with_places(old);
    let new = sorted_with_places(new);
    let mut new_groups = new.chunk_by(|a, b| a.0 == b.0).peekable();
    let mut pairs = Vec::new();
    for group in old.chunk_by(|a, b| a.0 == b.0) {
        while new_groups.next_if(|other| other[0].0 < group[0].0).is_some() {}
        if let ([(hash, old)], Some([(other, new)])) = (group, new_groups.peek())
            && hash == other
            && *hash != NOTHING
        {
            pairs.push((*old, *new));
        }
    }
    pairs.sort_unstable();
    pairs
}
