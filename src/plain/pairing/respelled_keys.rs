//! The step of a pairing that learns a [`Respelling`] from the keys that have gone and those that have come.

use std::collections::HashMap;

use super::loose::{Loose, NOTHING, Pair, sole_pairs};
use super::progress::PairingInProgress;
use super::respelling::Respelling;
use crate::support::hashed::{HashedMap, hash};

/// A rule is looked for among so many of the keys that have gone, and of those that have come.
const OLD_KEYS_COMPARED: usize = 20;
const NEW_KEYS_COMPARED: usize = 2000;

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
