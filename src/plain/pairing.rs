//! Tells which row of one version became which row of another.
//!
//! Rows are paired by the surest evidence first: the same bytes, then the same key. Rows that share their key, or have
//! none, go by how alike they are and where they stand. Blank lines and comments go by their text and their place.

use std::borrow::Cow;
use std::cmp::Reverse;
use std::collections::{HashMap, VecDeque};
use std::ops::Range;

use super::places::{Place, Places};
use super::skim::skim;
use super::{Meaning, PlainTable};
use crate::support::hashed::hash;

/// The same rows in two versions: one row, or a run of rows with the same bytes.
#[derive(Clone, Debug)]
pub struct Link {
    pub old: Range<usize>,
    pub new: Range<usize>,
    pub kind: LinkKind,
}

/// How certain a [`Link`] is, the most certain first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum LinkKind {
    /// Both versions have the same bytes, which end in a line end. Only such a link can be a run.
    SameBytes,
    Sure,
    /// Another pairing fits as well as this one.
    Unsure,
}

/// How two versions relate. Every row of each is in exactly one place here.
pub struct Alignment {
    /// In the order of the old version.
    pub links: Vec<Link>,
    /// Single rows of the old version, in order.
    pub deleted: Vec<Range<usize>>,
    /// Single rows of the new version, in order.
    pub added: Vec<Range<usize>>,
}

/// The rows that have one key, and no link yet.
#[derive(Default)]
struct Group {
    old: Vec<Range<usize>>,
    new: Vec<Range<usize>>,
}

/// How well two rows of a group fit. The fields are compared in this order, and more is better.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Fit {
    equal_cells: usize,
    is_in_same_place: bool,
    /// The group has as many rows as before, and both are at the same place in it.
    has_same_rank: bool,
}

/// Two rows of a group that may be the same row.
struct Candidate {
    fit: Fit,
    is_close: bool,
    old: usize,
    new: usize,
}

struct Pairing<'a> {
    old: &'a PlainTable,
    new: &'a PlainTable,
    links: Vec<Link>,
    /// The rows that have found no partner.
    left: Group,
}

impl Link {
    fn sure(old: Range<usize>, new: Range<usize>) -> Self {
        let kind = LinkKind::Sure;
        Self { old, new, kind }
    }

    pub(super) fn same_bytes(old: Range<usize>, new: Range<usize>) -> Self {
        let kind = LinkKind::SameBytes;
        Self { old, new, kind }
    }
}

/// Pairs the rows of two versions, which have their key.
pub fn align(old: &PlainTable, new: &PlainTable) -> Alignment {
    let skimmed = skim(old, new);
    let mut pairing = Pairing {
        old,
        new,
        links: skimmed.runs,
        left: Group::default(),
    };
    let mut rows = Group {
        old: skimmed.old_loose,
        new: skimmed.new_loose,
    };
    let fillers = Group {
        old: take_fillers(old, &mut rows.old),
        new: take_fillers(new, &mut rows.new),
    };
    if old.has_shape_of(new) {
        rows = pairing.link_same_bytes(rows);
    }
    pairing.link_by_key(rows);
    pairing.link_fillers(fillers);

    let Pairing {
        mut links, mut left, ..
    } = pairing;
    // Most links are in a few sorted stretches, which this sort makes use of.
    links.sort_by_key(|link| link.old.start);
    left.old.sort_unstable_by_key(|row| row.start);
    left.new.sort_unstable_by_key(|row| row.start);
    Alignment {
        links,
        deleted: left.old,
        added: left.new,
    }
}

fn take_fillers(table: &PlainTable, rows: &mut Vec<Range<usize>>) -> Vec<Range<usize>> {
    rows.extract_if(.., |row| table.is_filler(table.row(row.clone()).text))
        .collect()
}

impl<'a> Pairing<'a> {
    fn old_text(&self, row: &Range<usize>) -> &'a [u8] {
        self.old.row(row.clone()).text
    }

    fn new_text(&self, row: &Range<usize>) -> &'a [u8] {
        self.new.row(row.clone()).text
    }

    /// Links the rows that have only moved or got another line end, and gives the rest.
    fn link_same_bytes(&mut self, rows: Group) -> Group {
        // After a sort this is every row, and the time goes to waiting for memory. Short loops wait for many at once.
        let old_hashes: Vec<u64> = rows.old.iter().map(|row| hash(self.old_text(row))).collect();
        let new_hashes: Vec<u64> = rows.new.iter().map(|row| hash(self.new_text(row))).collect();
        let partners = partners_by_hash(&old_hashes, &new_hashes);
        let partners: Vec<_> = partners
            .into_iter()
            .map(|place| Some(rows.new[place?].clone()))
            .collect();

        let mut rest = Group::default();
        let mut linked_starts = Vec::new();
        for (old, new) in rows.old.into_iter().zip(partners) {
            let Some(new) = new.filter(|new| self.old_text(&old) == self.new_text(new)) else {
                rest.old.push(old);
                continue;
            };
            linked_starts.push(new.start);
            let line_end = self.old.row(old.clone()).line_end;
            self.links.push(if old.len() == new.len() && !line_end.is_empty() {
                Link::same_bytes(old, new)
            } else {
                Link::sure(old, new)
            });
        }
        linked_starts.sort_unstable();
        let mut linked_starts = linked_starts.into_iter().peekable();
        rest.new = rows.new;
        rest.new.retain(|row| linked_starts.next_if_eq(&row.start).is_none());
        rest
    }

    fn link_by_key(&mut self, rows: Group) {
        if rows.old.is_empty() || rows.new.is_empty() {
            return self.leave(rows);
        }
        let mut groups: HashMap<Cow<[u8]>, Group> = HashMap::with_capacity(rows.old.len());
        for row in rows.old {
            let group = groups.entry(self.old.name_of(self.old_text(&row))).or_default();
            push_tightly(&mut group.old, row);
        }
        for row in rows.new {
            match groups.get_mut(&self.new.name_of(self.new_text(&row))) {
                Some(group) => push_tightly(&mut group.new, row),
                None => self.left.new.push(row),
            }
        }

        let mut unclear = Vec::new();
        for (name, group) in groups {
            match (&group.old[..], &group.new[..]) {
                (_, []) => self.leave(group),
                ([old], [new]) if !name.is_empty() => self.links.push(Link::sure(old.clone(), new.clone())),
                _ => {
                    let rest = self.link_same_meaning(group);
                    unclear.push((rest, !name.is_empty()));
                }
            }
        }
        if !unclear.is_empty() {
            let places = Places::among(&self.links);
            for (group, has_key) in unclear {
                self.link_alike(group, has_key, &places);
            }
        }
    }

    /// Links the rows that were only respelled, and gives the rest.
    fn link_same_meaning(&mut self, group: Group) -> Group {
        let mut waiting: HashMap<Meaning, VecDeque<Range<usize>>> = HashMap::new();
        for row in group.old {
            let meaning = self.old.meaning(self.old_text(&row));
            waiting.entry(meaning).or_default().push_back(row);
        }
        let mut rest = Group::default();
        for row in group.new {
            let meaning = self.new.meaning(self.new_text(&row));
            match waiting.get_mut(&meaning).and_then(VecDeque::pop_front) {
                Some(old) => self.links.push(Link::sure(old, row)),
                None => rest.new.push(row),
            }
        }
        rest.old.extend(waiting.into_values().flatten());
        rest.old.sort_unstable_by_key(|row| row.start);
        rest
    }

    /// Links the best fit first. Rows without a key are only linked if something else speaks for it.
    fn link_alike(&mut self, group: Group, has_key: bool, places: &Places) {
        let mut candidates = self.candidates(&group, places);
        candidates.retain(|one| has_key || (one.is_close && one.fit.equal_cells > 0) || one.fit.is_in_same_place);
        candidates.sort_by_key(|one| Reverse(one.fit));

        let mut is_old_linked = vec![false; group.old.len()];
        let mut is_new_linked = vec![false; group.new.len()];
        for equally_good in candidates.chunk_by(|a, b| a.fit == b.fit) {
            let open: Vec<&Candidate> = equally_good
                .iter()
                .filter(|one| !is_old_linked[one.old] && !is_new_linked[one.new])
                .collect();
            let old_rivals = count_each(open.iter().map(|one| one.old));
            let new_rivals = count_each(open.iter().map(|one| one.new));
            for one in open {
                if is_old_linked[one.old] || is_new_linked[one.new] {
                    continue;
                }
                is_old_linked[one.old] = true;
                is_new_linked[one.new] = true;
                let has_rival = old_rivals[&one.old] > 1 || new_rivals[&one.new] > 1;
                let is_likely = one.is_close || (one.fit.is_in_same_place && one.fit.has_same_rank);
                self.links.push(Link {
                    old: group.old[one.old].clone(),
                    new: group.new[one.new].clone(),
                    kind: if has_rival || !is_likely {
                        LinkKind::Unsure
                    } else {
                        LinkKind::Sure
                    },
                });
            }
        }
        self.left.old.extend(unlinked(group.old, &is_old_linked));
        self.left.new.extend(unlinked(group.new, &is_new_linked));
    }

    fn candidates(&self, group: &Group, places: &Places) -> Vec<Candidate> {
        // In a large group, a row is only compared with those of about its rank.
        const PAIRS_COMPARED: usize = 1 << 16;
        const LEAST_REACH: usize = 4;
        let reach = LEAST_REACH.max(PAIRS_COMPARED / group.old.len().max(1));

        let mut new_rows = Vec::new();
        for row in &group.new {
            let meaning = self.new.meaning(self.new_text(row)).without(&self.new.key);
            new_rows.push((meaning, places.of_new(row.start)));
        }
        let mut candidates = Vec::new();
        for (old, row) in group.old.iter().enumerate() {
            // A line that is no JSON object is matched by its text alone.
            if self.old.is_bare_text(self.old_text(row)) {
                continue;
            }
            let meaning = self.old.meaning(self.old_text(row)).without(&self.old.key);
            let place = places.of_old(row.start);
            let rank = old * group.new.len() / group.old.len();
            let in_reach = new_rows
                .iter()
                .enumerate()
                .take(rank + reach + 1)
                .skip(rank.saturating_sub(reach));
            for (new, (new_meaning, new_place)) in in_reach {
                if self.new.is_bare_text(self.new_text(&group.new[new])) {
                    continue;
                }
                let likeness = meaning.likeness(new_meaning);
                candidates.push(Candidate {
                    fit: Fit {
                        equal_cells: likeness.equal,
                        is_in_same_place: place.is_beside(*new_place),
                        has_same_rank: old == new && group.old.len() == group.new.len(),
                    },
                    is_close: likeness.is_close(),
                    old,
                    new,
                });
            }
        }
        candidates
    }

    /// Links fillers of the same text that follow the same row, and then those that precede the same row.
    fn link_fillers(&mut self, mut fillers: Group) {
        if fillers.old.is_empty() || fillers.new.is_empty() {
            return self.leave(fillers);
        }
        let places = Places::among(&self.links);
        fillers = self.link_fillers_by(fillers, &places, |place| place.after);
        fillers.old.reverse();
        fillers.new.reverse();
        fillers = self.link_fillers_by(fillers, &places, |place| place.before);
        self.leave(fillers);
    }

    fn link_fillers_by(&mut self, fillers: Group, places: &Places, neighbour: fn(Place) -> Option<usize>) -> Group {
        let mut waiting: HashMap<_, VecDeque<usize>> = HashMap::new();
        for (number, row) in fillers.old.iter().enumerate() {
            let evidence = (neighbour(places.of_old(row.start)), self.old_text(row));
            waiting.entry(evidence).or_default().push_back(number);
        }
        let mut is_linked = vec![false; fillers.old.len()];
        let mut rest = Group::default();
        for row in fillers.new {
            let evidence = (neighbour(places.of_new(row.start)), self.new_text(&row));
            match waiting.get_mut(&evidence).and_then(VecDeque::pop_front) {
                Some(number) => {
                    is_linked[number] = true;
                    self.links.push(Link::sure(fillers.old[number].clone(), row));
                }
                None => rest.new.push(row),
            }
        }
        rest.old.extend(unlinked(fillers.old, &is_linked));
        rest
    }

    fn leave(&mut self, rows: Group) {
        self.left.old.extend(rows.old);
        self.left.new.extend(rows.new);
    }
}

/// For each of `old`, the place of an equal hash in `new`. Among several that are equal, the first go together.
fn partners_by_hash(old: &[u64], new: &[u64]) -> Vec<Option<usize>> {
    let [old, new] = [old, new].map(|hashes| {
        let mut sorted: Vec<(u64, usize)> = hashes.iter().copied().zip(0..).collect();
        sorted.sort_unstable();
        sorted
    });
    let mut partners = vec![None; old.len()];
    let mut new = new.into_iter().peekable();
    for (hash, place) in old {
        while new.next_if(|(other, _)| *other < hash).is_some() {}
        partners[place] = new.next_if(|(other, _)| *other == hash).map(|(_, partner)| partner);
    }
    partners
}

/// Almost every group has one row of each version, and a vector would make room for four.
fn push_tightly(rows: &mut Vec<Range<usize>>, row: Range<usize>) {
    if rows.is_empty() {
        rows.reserve_exact(1);
    }
    rows.push(row);
}

fn unlinked(rows: Vec<Range<usize>>, is_linked: &[bool]) -> impl Iterator<Item = Range<usize>> {
    let rows = rows.into_iter().zip(is_linked);
    rows.filter(|(_, is_linked)| !**is_linked).map(|(row, _)| row)
}

fn count_each(numbers: impl Iterator<Item = usize>) -> HashMap<usize, usize> {
    let mut counts = HashMap::new();
    for number in numbers {
        *counts.entry(number).or_default() += 1;
    }
    counts
}
