//! Where a schema says that the order of rows matters, the merge must not choose one.
//!
//! The usual order lets each new row follow its neighbour above, and favors ours. So the rows are put in order again,
//! from the bottom up and with the sides swapped. Wherever that gives another order, the versions don't show the right one.

use std::collections::HashSet;
use std::ops::Range;

use super::arrange::{Item, Next, arrange};
use crate::merge::{Side, Sides};

/// The items of `order` once more, in an order that differs from it wherever another is just as good.
pub(super) fn other_order(items: &[Item], order: &[usize]) -> Vec<usize> {
    let swapped: Vec<Item> = items.iter().cloned().map(with_sides_swapped).collect();
    let mirrored: Vec<Item> = swapped.iter().cloned().map(upside_down).collect();
    // The sides are swapped and the list is upside down, so this puts theirs first.
    let mut from_below = arrange(&mirrored, |_, ours| Some(Next::From(Side::Theirs, ours.len())));
    from_below.reverse();
    let mut from_above = arrange(&swapped, |_, _| None);

    // Of a comment that both sides added, one copy is left out.
    let wanted: HashSet<usize> = order.iter().copied().collect();
    from_below.retain(|item| wanted.contains(item));
    from_above.retain(|item| wanted.contains(item));

    // Two rows that the sides moved to one place only change their order from above.
    for stretch in disputed_stretches(order, &from_above) {
        if from_below[stretch.clone()] == order[stretch.clone()] {
            from_below[stretch.clone()].copy_from_slice(&from_above[stretch]);
        }
    }
    from_below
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
