//! Tells which row of one version became which row of another. Merge, diff, log, blame and restore all ask here.
//!
//! People renumber, respell and reuse keys, so a key is evidence and not proof. A row is paired by its key and its other
//! cells together, the surest evidence first. Every link says how sure it is, and a merge stops at one that is not.

mod alignment;
mod alike;
mod changed_keys;
mod evidence;
mod fillers;
mod keys;
pub mod loose;
mod places;
mod progress;
mod renumbering;
mod respelled_keys;
mod respelling;
mod sample;
mod skim;
mod successors;
mod verdict;

use std::cell::OnceCell;

pub use alignment::{Alignment, Link, LinkKind, UnsureDeletion};
use evidence::Evidence;
use loose::{Loose, partners_in_order};
pub use places::Places;

use self::loose::Rows;
use self::progress::PairingInProgress;
use super::PlainTable;
use crate::support::hashed::hash;

/// Pairs the rows of two versions, which have their key.
pub fn align(old: &PlainTable, new: &PlainTable) -> Alignment {
    let (mut links, mut rows) = skim::skim(old, new);
    let fillers = fillers::take_from(&mut rows, old, new);
    if old.has_shape_of(new) {
        rows = link_same_bytes(old, new, rows, &mut links);
    }
    let mut alignment = if rows.old.is_empty() || rows.new.is_empty() {
        Alignment {
            links,
            deleted: rows.old,
            added: rows.new,
            ..Alignment::default()
        }
    } else {
        let evidence = Evidence::between(old, new);
        let pairing = PairingInProgress {
            old,
            new,
            open: evidence.open(rows),
            evidence: &evidence,
            unchanged: links,
            found: Alignment::default(),
            disputed: Vec::new(),
            are_keys_counted: OnceCell::new(),
        };
        pairing.run()
    };
    fillers::link(fillers, old, new, &mut alignment);

    // Most links are in a few sorted stretches, which this sort makes use of.
    alignment.links.sort_by_key(|link| link.old.start);
    alignment.deleted.sort_unstable_by_key(|row| row.start);
    alignment.added.sort_unstable_by_key(|row| row.start);
    alignment.doubt_deletions_beside_unsure_links();
    alignment
}

/// Links the rows that have only moved or got another line end, and gives the rest.
fn link_same_bytes(old: &PlainTable, new: &PlainTable, rows: Rows, links: &mut Vec<Link>) -> Rows {
    // After a sort this is every row, and the time goes to waiting for memory. Short loops wait for many at once.
    let old_hashes = rows.old.iter().map(|row| hash(old.text_at(row)));
    let new_hashes = rows.new.iter().map(|row| hash(new.text_at(row)));
    let partners: Vec<_> = partners_in_order(old_hashes, new_hashes)
        .into_iter()
        .map(|place| Some(rows.new[place?].clone()))
        .collect();

    let mut rest = Rows::default();
    let mut linked_starts = Vec::new();
    for (old_row, partner) in rows.old.into_iter().zip(partners) {
        let Some(new_row) = partner.filter(|row| old.text_at(&old_row) == new.text_at(row)) else {
            rest.old.push(old_row);
            continue;
        };
        linked_starts.push(new_row.start);
        let has_same_end = old_row.len() == new_row.len() && !old.row(old_row.clone()).line_end.is_empty();
        links.push(Link {
            old: old_row,
            new: new_row,
            kind: if has_same_end {
                LinkKind::SameBytes
            } else {
                LinkKind::Sure
            },
        });
    }
    linked_starts.sort_unstable();
    let mut linked_starts = linked_starts.into_iter().peekable();
    rest.new = rows.new;
    rest.new.retain(|row| linked_starts.next_if_eq(&row.start).is_none());
    rest
}

impl PairingInProgress<'_> {
    /// Each step sees only the rows that the steps before it have left open.
    fn run(mut self) -> Alignment {
        self.see_through_respelled_keys();
        self.link_unchanged();
        self.follow_equal_cells();
        self.link_keys_that_keep_a_name();
        self.follow_distinctive_cells();

        self.found.is_renumbered = self.found.is_renumbered || self.looks_renumbered();
        if self.found.is_renumbered {
            // Now a key says nothing, not even about a row that has the same bytes as before.
            self.reopen_twins();
            self.link_twins();
            self.link_by_key();
        } else {
            self.link_by_key();
            if self.found.has_new_keys_in_bulk {
                self.link_twins();
            }
        }

        let mut alignment = self.found;
        if alignment.links.len() < self.unchanged.len() {
            std::mem::swap(&mut alignment.links, &mut self.unchanged);
        }
        alignment.links.append(&mut self.unchanged);
        alignment.deleted = self.open.old.into_iter().map(|row| row.range).collect();
        alignment.added = self.open.new.into_iter().map(|row| row.range).collect();
        alignment
    }

    /// Links the rows that were only respelled, or have only gained or lost a column.
    fn link_unchanged(&mut self) {
        let pairs = self.open.pairs_in_order(Loose::whole);
        for &(old, new) in &pairs {
            self.unchanged.push(self.open.link(old, new, LinkKind::Sure));
        }
        self.open.close(pairs);
    }
}
