//! Where a schema says that the order of rows matters, the merge must not choose one.
//!
//! The rows are put in order twice. Once each new row follows its neighbour above, and ours are favored. Once it precedes
//! its neighbour below, and theirs are. Wherever the two orders differ, the versions don't show the right one.

use std::collections::HashSet;
use std::ops::Range;

use super::arrange::{Item, Next, arrange_with};
use crate::merge::{Side, Sides};

/// The order that favors ours. `choose` may find a comment that both sides added.
pub(super) fn our_order(items: &[Item], mut choose: impl FnMut(&[usize], &[usize]) -> Option<Next>) -> Vec<usize> {
    arrange_with(items, merge_moves, |ours, theirs| {
        choose(ours, theirs).or(Some(Next::From(Side::Ours, 1)))
    })
}

/// The items of `our_order` in the order that favors theirs.
pub(super) fn their_order(items: &[Item], our_order: &[usize]) -> Vec<usize> {
    let mirrored: Vec<Item> = items.iter().cloned().map(with_sides_swapped).map(upside_down).collect();
    // The sides are swapped and the list is upside down, so this puts theirs first.
    let mut order = arrange_with(&mirrored, merge_moves, |_, ours| {
        Some(Next::From(Side::Theirs, ours.len()))
    });
    order.reverse();
    // Of a comment that both sides added, one copy is left out.
    let wanted: HashSet<usize> = our_order.iter().copied().collect();
    order.retain(|item| wanted.contains(item));
    order
}

/// Our order, with each stretch that theirs has rearranged and ours has not touched.
fn merge_moves(_: &[Item], Sides { base, mut ours, theirs }: Sides<Vec<usize>>) -> Vec<usize> {
    let mut is_touched = vec![false; base.len()];
    for stretch in disputed_stretches(&base, &ours) {
        is_touched[stretch].fill(true);
    }
    for stretch in disputed_stretches(&base, &theirs) {
        if !is_touched[stretch.clone()].contains(&true) {
            ours[stretch.clone()].copy_from_slice(&theirs[stretch]);
        }
    }
    ours
}

fn with_sides_swapped(Sides { base, ours, theirs }: Item) -> Item {
    Sides {
        base,
        ours: theirs,
        theirs: ours,
    }
}

fn upside_down(item: Item) -> Item {
    item.map(|row| row.map(|row| usize::MAX - row.end..usize::MAX - row.start))
}

/// The shortest stretches in which two orders of the same items have the same items, but not in the same places.
pub(super) fn disputed_stretches(one: &[usize], other: &[usize]) -> Vec<Range<usize>> {
    let mut stretches = Vec::new();
    let mut start = 0;
    // The items that only one order has had since `start`.
    let mut unmatched = HashSet::new();
    for (place, items) in one.iter().zip(other).enumerate() {
        if unmatched.is_empty() && items.0 == items.1 {
            start = place + 1;
            continue;
        }
        for item in [items.0, items.1] {
            if !unmatched.remove(item) {
                unmatched.insert(item);
            }
        }
        if unmatched.is_empty() {
            stretches.push(start..place + 1);
            start = place + 1;
        }
    }
    stretches
}
