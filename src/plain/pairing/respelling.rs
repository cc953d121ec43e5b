//! Keys that were written anew by one rule, such as `007` as `7`, or `http:` as `https:`.
//!
//! Such a key still tells its row, even in a list whose rows are otherwise all alike. The rule is learned from the keys
//! that have gone and those that have come.

use std::borrow::Cow;
use std::collections::HashMap;

use super::PairingInProgress;
use super::loose::{Loose, NOTHING, Pair, sole_pairs};
use crate::plain::spelling::without_needless_zeros;
use crate::support::bytes::common_prefix;
use crate::support::hashed::{HashedMap, hash};

/// A rule is looked for among so many of the keys that have gone, and of those that have come.
const OLD_KEYS_COMPARED: usize = 20;
const NEW_KEYS_COMPARED: usize = 2000;
/// A rule must leave at least this much of a key as it is.
const SHORTEST_STEM: usize = 4;

/// How a version has written its keys anew.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Respelling {
    /// Only letter case, or the zeros around a number, have changed.
    Form,
    Start {
        old: Vec<u8>,
        new: Vec<u8>,
    },
    End {
        old: Vec<u8>,
        new: Vec<u8>,
    },
}

impl Respelling {
    /// A text that is the same for the old and the new spelling of a key.
    pub fn unify<'a>(&self, key: &'a [u8]) -> Cow<'a, [u8]> {
        // The shorter of the two affixes may be part of the longer, as `http` is of `https`.
        match self {
            Self::Form => simplest_form(key).to_ascii_lowercase().into(),
            Self::Start { old, new } if new.len() > old.len() && key.starts_with(new) => key.into(),
            Self::End { old, new } if new.len() > old.len() && key.ends_with(new) => key.into(),
            Self::Start { old, new } => key
                .strip_prefix(&old[..])
                .map_or(key.into(), |stem| [new, stem].concat().into()),
            Self::End { old, new } => key
                .strip_suffix(&old[..])
                .map_or(key.into(), |stem| [stem, new].concat().into()),
        }
    }

    /// The rule that turns one key into the other, if it leaves most of the key alone, and all its digits.
    fn between(old: &[u8], new: &[u8]) -> Option<Self> {
        let start = common_prefix(old, new);
        let ends = old.iter().rev().zip(new.iter().rev());
        let end = ends.take_while(|(one, other)| one == other).count();
        let stem = start.max(end);
        let (old, new) = if end >= start {
            (&old[..old.len() - end], &new[..new.len() - end])
        } else {
            (&old[start..], &new[start..])
        };
        let has_digits = old.iter().chain(new).any(u8::is_ascii_digit);
        if has_digits || stem < SHORTEST_STEM || stem < old.len().min(new.len()) {
            return None;
        }
        let (old, new) = (old.to_vec(), new.to_vec());
        Some(if end >= start {
            Self::Start { old, new }
        } else {
            Self::End { old, new }
        })
    }
}

fn simplest_form(key: &[u8]) -> &[u8] {
    let mut key = without_needless_zeros(key);
    if key.iter().all(u8::is_ascii_digit) {
        while let [b'0', rest @ ..] = key
            && !rest.is_empty()
        {
            key = rest;
        }
    }
    key
}

/// The open rows of one version whose keys no open row of the other has, by their places.
fn with_own_keys(rows: &[Loose], others: &[Loose]) -> Vec<usize> {
    let known: HashedMap<()> = others.iter().map(|row| (row.key, ())).collect();
    let places = 0..rows.len();
    places
        .filter(|&place| rows[place].key != NOTHING && !known.contains_key(&rows[place].key))
        .collect()
}

impl PairingInProgress<'_> {
    /// Gives each old row whose key was respelled the hash of the new spelling. To all later steps it is the same key.
    pub(super) fn see_through_respelled_keys(&mut self) {
        let gone = with_own_keys(&self.open.old, &self.open.new);
        if gone.is_empty() {
            return;
        }
        let come = with_own_keys(&self.open.new, &self.open.old);
        let mut rule = Respelling::Form;
        let mut pairs = self.pairs_under(&rule, &gone, &come);
        if pairs.len() < gone.len()
            && let Some(learned) = self.commonest_rule(&gone, &come)
            && let explained = self.pairs_under(&learned, &gone, &come)
            && explained.len() > pairs.len()
        {
            (rule, pairs) = (learned, explained);
        }
        for &(old, new) in &pairs {
            self.open.old[old].key = self.open.new[new].key;
        }
        self.found.changed_keys += pairs.len();
        self.found.respelling = (!pairs.is_empty()).then_some(rule);
    }

    fn has_same_cells(&self, (old, new): Pair) -> bool {
        self.open.old[old].cells == self.open.new[new].cells
    }

    pub(super) fn old_key(&self, place: usize) -> Cow<'_, [u8]> {
        self.old.key_of(self.old.text_at(&self.open.old[place].range))
    }

    pub(super) fn new_key(&self, place: usize) -> Cow<'_, [u8]> {
        self.new.key_of(self.new.text_at(&self.open.new[place].range))
    }

    /// The rows whose keys are one under `rule`. It is no rule unless several of them, and most, have kept their cells:
    /// version 1.10 is not version 1.1.
    fn pairs_under(&self, rule: &Respelling, gone: &[usize], come: &[usize]) -> Vec<Pair> {
        let pairs = sole_pairs(
            gone.iter().map(|&place| hash(&rule.unify(&self.old_key(place)))),
            come.iter().map(|&place| hash(&rule.unify(&self.new_key(place)))),
        );
        let pairs = Vec::from_iter(pairs.into_iter().map(|(old, new)| (gone[old], come[new])));
        let unchanged = pairs.iter().filter(|&&pair| self.has_same_cells(pair)).count();
        if unchanged > 1 && 2 * unchanged >= pairs.len() {
            pairs
        } else {
            Vec::new()
        }
    }

    /// The rule that leads from most of the first old keys to the key of a new row with the same cells.
    fn commonest_rule(&self, gone: &[usize], come: &[usize]) -> Option<Respelling> {
        let mut votes: HashMap<Respelling, usize> = HashMap::new();
        for &old in gone.iter().take(OLD_KEYS_COMPARED) {
            let key = self.old_key(old);
            let alike = come.iter().filter(|&&new| self.has_same_cells((old, new)));
            for &new in alike.take(NEW_KEYS_COMPARED) {
                if let Some(rule) = Respelling::between(&key, &self.new_key(new)) {
                    *votes.entry(rule).or_default() += 1;
                }
            }
        }
        let most_votes = votes.into_iter().map(|(rule, count)| (count, rule)).max();
        most_votes.map(|(_, rule)| rule)
    }
}
