//! Links the rows that are left by their keys. Rows that share a key, or have none, go by how alike they are and where
//! they stand.

use std::collections::{HashMap, HashSet};

use super::LinkKind;
use super::loose::{NOTHING, Pair};
use super::places::Places;
use super::progress::PairingInProgress;
use crate::support::hashed::HashedMap;

/// The open rows that have one key, by their places.
#[derive(Default)]
struct Group {
    old: Vec<usize>,
    new: Vec<usize>,
}

/// How well two rows of a group fit. The fields are compared in this order, and more is better.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Fit {
    /// Rounded, so that two rows which fit about as well count as rivals.
    kept_bits: u32,
    is_in_same_place: bool,
    /// The group has as many rows as before, and both are at the same place in it.
    has_same_rank: bool,
}

/// Two rows of a group that may be the same row.
struct Candidate {
    fit: Fit,
    /// Unless it has a rival, the link is sure.
    is_likely: bool,
    pair: Pair,
}

impl PairingInProgress<'_> {
    pub(super) fn link_by_key(&mut self) {
        self.disputed.sort_unstable();
        let sole = self.open.sole_pairs(|row| row.key).into_iter();
        let links: Vec<_> = sole
            .map(|(old, new)| (old, new, self.kind_by_key((old, new))))
            .collect();
        self.link_all(links.into_iter());

        let mut groups: HashedMap<Group> = HashedMap::default();
        for (place, row) in self.open.old.iter().enumerate() {
            // A line that is no JSON object is matched by its text alone.
            if !self.old.is_bare_text(self.old.text_at(&row.range)) {
                groups.entry(row.key).or_default().old.push(place);
            }
        }
        for (place, row) in self.open.new.iter().enumerate() {
            if let Some(group) = groups.get_mut(&row.key)
                && !self.new.is_bare_text(self.new.text_at(&row.range))
            {
                group.new.push(place);
            }
        }
        groups.retain(|_, group| !group.new.is_empty());
        if groups.is_empty() {
            return;
        }
        let places = self.places();
        let mut links = Vec::new();
        for (key, group) in groups {
            links.extend(best_first(self.candidates(&group, key != NOTHING, &places)));
        }
        for (old, _, kind) in &mut links {
            if self.is_key_in_doubt(*old) {
                *kind = LinkKind::Unsure;
            }
        }
        self.link_all(links.into_iter());
    }

    fn is_key_in_doubt(&self, old: usize) -> bool {
        self.found.is_renumbered || self.disputed.binary_search(&self.open.old[old].range.start).is_ok()
    }

    fn kind_by_key(&self, (old, new): Pair) -> LinkKind {
        let rows = (&self.open.old[old], &self.open.new[new]);
        if self.is_key_in_doubt(old) {
            LinkKind::Unsure
        } else if self.likeness((old, new)).may_be_replaced() && !self.evidence.keeps_part_of_a_name(rows.0, rows.1) {
            LinkKind::Replaced
        } else {
            LinkKind::Sure
        }
    }

    /// Rows without a key are only candidates if something else speaks for it.
    fn candidates(&self, group: &Group, has_key: bool, places: &Places) -> Vec<Candidate> {
        // Among many open rows, a row is only compared with those of about its rank.
        const PAIRS_COMPARED: usize = 1 << 16;
        const LEAST_REACH: usize = 4;
        let reach = LEAST_REACH.max(PAIRS_COMPARED / self.open.old.len());

        let mut candidates = Vec::new();
        for (old_rank, &old) in group.old.iter().enumerate() {
            let place = places.of_old(self.open.old[old].range.start);
            let rank = old_rank * group.new.len() / group.old.len();
            let in_reach = rank.saturating_sub(reach)..group.new.len().min(rank + reach + 1);
            for new_rank in in_reach {
                let new = group.new[new_rank];
                let likeness = self.likeness((old, new));
                let fit = Fit {
                    kept_bits: likeness.kept_bits.round() as u32,
                    is_in_same_place: place.is_beside(places.of_new(self.open.new[new].range.start)),
                    has_same_rank: old_rank == new_rank && group.old.len() == group.new.len(),
                };
                let is_in_its_place = fit.is_in_same_place && fit.has_same_rank;
                let is_likely = if has_key {
                    likeness.is_recognisable() || (is_in_its_place && !likeness.may_be_replaced())
                } else {
                    (likeness.keeps_distinctive && (fit.is_in_same_place || likeness.lost_names == 0))
                        || (is_in_its_place && likeness.is_recognisable())
                };
                if has_key || is_likely || fit.is_in_same_place || likeness.keeps_distinctive {
                    let pair = (old, new);
                    candidates.push(Candidate { fit, is_likely, pair });
                }
            }
        }
        candidates
    }
}

/// Takes the best fit first. A link is unsure if one of its rows fits another just as well.
fn best_first(mut candidates: Vec<Candidate>) -> Vec<(usize, usize, LinkKind)> {
    candidates.sort_by_key(|one| std::cmp::Reverse(one.fit));
    let mut links = Vec::new();
    let mut linked_old = HashSet::new();
    let mut linked_new = HashSet::new();
    for equally_good in candidates.chunk_by(|a, b| a.fit == b.fit) {
        let open: Vec<&Candidate> = equally_good
            .iter()
            .filter(|one| !linked_old.contains(&one.pair.0) && !linked_new.contains(&one.pair.1))
            .collect();
        let old_rivals = count_each(open.iter().map(|one| one.pair.0));
        let new_rivals = count_each(open.iter().map(|one| one.pair.1));
        for one in open {
            let (old, new) = one.pair;
            if linked_old.contains(&old) || linked_new.contains(&new) {
                continue;
            }
            linked_old.insert(old);
            linked_new.insert(new);
            let is_sure = one.is_likely && old_rivals[&old] == 1 && new_rivals[&new] == 1;
            links.push((old, new, if is_sure { LinkKind::Sure } else { LinkKind::Unsure }));
        }
    }
    links
}

fn count_each(numbers: impl Iterator<Item = usize>) -> HashMap<usize, usize> {
    let mut counts = HashMap::new();
    for number in numbers {
        *counts.entry(number).or_default() += 1;
    }
    counts
}
