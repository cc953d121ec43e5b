//! The state that the steps of a pairing share: the links so far, and the rows that are still open.

use std::borrow::Cow;
use std::cell::OnceCell;
use std::ops::Range;

use super::evidence::Evidence;
use super::loose::Open;
use crate::plain::{Alignment, Link, LinkKind, Places, PlainTable};

/// An alignment while it is being made.
pub(super) struct PairingInProgress<'a> {
    pub old: &'a PlainTable,
    pub new: &'a PlainTable,
    pub evidence: &'a Evidence<'a>,
    /// The links between rows with the same key and the same cells.
    pub unchanged: Vec<Link>,
    /// All else that is known so far.
    pub found: Alignment,
    pub open: Open,
    /// Where the old rows start whose key and whose cells point to different rows, and neither clearly.
    pub disputed: Vec<usize>,
    pub are_keys_counted: OnceCell<bool>,
}

impl PairingInProgress<'_> {
    /// Links these open rows, which are given by their places in [`Self::open`].
    pub fn link_all(&mut self, pairs: impl Iterator<Item = (usize, usize, LinkKind)> + Clone) {
        self.found.links.reserve(pairs.clone().count());
        for (old, new, kind) in pairs.clone() {
            self.found.changed_keys += usize::from(self.open.old[old].key != self.open.new[new].key);
            self.found.links.push(self.open.link(old, new, kind));
        }
        self.open.close(pairs.map(|(old, new, _)| (old, new)));
    }

    /// Like [`Self::link_all`], where all are sure.
    pub fn link_surely(&mut self, pairs: &[(usize, usize)]) {
        self.link_all(pairs.iter().map(|&(old, new)| (old, new, LinkKind::Sure)));
    }

    /// The places between all links so far.
    pub fn places(&self) -> Places {
        Places::among(self.unchanged.iter().chain(&self.found.links))
    }

    /// The rows of each version in the unchanged links.
    pub fn unchanged_rows(&self) -> impl Iterator<Item = (Range<usize>, Range<usize>)> {
        self.unchanged.iter().flat_map(|link| link.rows(self.old))
    }

    pub fn old_key(&self, place: usize) -> Cow<'_, [u8]> {
        self.old.key_of(self.old.text_at(&self.open.old[place].range))
    }

    pub fn new_key(&self, place: usize) -> Cow<'_, [u8]> {
        self.new.key_of(self.new.text_at(&self.open.new[place].range))
    }
}
