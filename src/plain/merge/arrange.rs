//! Merges the order of a list whose items are known in all versions: rows, columns, or the members of an object.
//!
//! First the items that all versions have are put in order. Then each other item goes after the one that precedes it on
//! its own side. That includes items which the other side deleted, so the caller decides what stays.

use std::collections::{HashMap, HashSet};
use std::ops::Range;

use crate::merge::{Side, Sides, Version};

/// Where each version has an item. Only the order of the ranges counts, and for moves their lengths.
pub(super) type Item = Sides<Option<Range<usize>>>;

/// What comes next where both sides have items of their own in one place.
pub(super) enum Next {
    /// So many items of this side.
    From(Side, usize),
    /// The first item of ours, which stands for the first of theirs too.
    Same,
}

/// The items that follow each anchor on one side, up to the next anchor. `None` is the top of the list.
struct Runs<'a>(HashMap<Option<usize>, &'a [usize]>);

/// The numbers of all items that a side has, in their merged order. `choose` may decide between two runs of them.
pub(super) fn arrange(items: &[Item], choose: impl FnMut(&[usize], &[usize]) -> Option<Next>) -> Vec<usize> {
    arrange_with(items, merge_moves, choose)
}

/// Like [`arrange`], with another way to merge the three orders of the items that all versions have.
pub(super) fn arrange_with(
    items: &[Item],
    merge_moves: fn(&[Item], Sides<Vec<usize>>) -> Vec<usize>,
    mut choose: impl FnMut(&[usize], &[usize]) -> Option<Next>,
) -> Vec<usize> {
    let on_both_sides = |&item: &usize| items[item].ours.is_some() && items[item].theirs.is_some();
    let in_all = |&item: &usize| on_both_sides(&item) && items[item].base.is_some();
    let orders = Sides::from(Version::ALL).map(|version| in_order_of(items, version));
    let survivors = orders
        .as_ref()
        .map(|order| order.iter().copied().filter(in_all).collect());

    // What both sides added stands where ours has it, and each side's further items may follow it.
    let shared: Vec<usize> = orders.ours.iter().copied().filter(on_both_sides).collect();
    let added_by_both = Runs::of(&shared, in_all);
    let mut anchors = added_by_both.after(None).to_vec();
    for item in merge_moves(items, survivors) {
        anchors.push(item);
        anchors.extend(added_by_both.after(Some(item)));
    }

    let our_runs = Runs::of(&orders.ours, on_both_sides);
    let their_runs = Runs::of(&orders.theirs, on_both_sides);
    let mut merged = Vec::with_capacity(items.len());
    for anchor in std::iter::once(None).chain(anchors.into_iter().map(Some)) {
        merged.extend(anchor);
        let mut ours = our_runs.after(anchor);
        let mut theirs = their_runs.after(anchor);
        while let ([our_first, ..], [their_first, ..]) = (ours, theirs) {
            let next = choose(ours, theirs).unwrap_or_else(|| usual_next(&items[*our_first], &items[*their_first]));
            let (from_ours, from_theirs) = match next {
                Next::From(side, count) => side.pick((count, 0), (0, count)),
                Next::Same => {
                    theirs = &theirs[1..];
                    (1, 0)
                }
            };
            merged.extend(ours[..from_ours].iter().chain(&theirs[..from_theirs]));
            ours = &ours[from_ours..];
            theirs = &theirs[from_theirs..];
        }
        merged.extend(ours.iter().chain(theirs));
    }
    merged
}

/// A new item comes as soon as the one before it has, and ours first. Items of the base keep their order.
fn usual_next(ours: &Item, theirs: &Item) -> Next {
    let start_in_base = |item: &Item| item.base.as_ref().map(|range| range.start);
    match (start_in_base(ours), start_in_base(theirs)) {
        (Some(_), None) => Next::From(Side::Theirs, 1),
        (Some(ours), Some(theirs)) if theirs < ours => Next::From(Side::Theirs, 1),
        _ => Next::From(Side::Ours, 1),
    }
}

fn in_order_of(items: &[Item], version: Version) -> Vec<usize> {
    let mut starts = Vec::with_capacity(items.len());
    for (number, item) in items.iter().enumerate() {
        if let Some(range) = item.get(version) {
            starts.push((range.start, number));
        }
    }
    starts.sort_unstable();
    starts.into_iter().map(|(_, number)| number).collect()
}

impl<'a> Runs<'a> {
    fn of(order: &'a [usize], is_anchor: impl Fn(&usize) -> bool) -> Self {
        let mut runs = HashMap::new();
        for stretch in order.chunk_by(|_, next| !is_anchor(next)) {
            match stretch {
                [anchor] if is_anchor(anchor) => None,
                [anchor, run @ ..] if is_anchor(anchor) => runs.insert(Some(*anchor), run),
                run => runs.insert(None, run),
            };
        }
        Self(runs)
    }

    fn after(&self, anchor: Option<usize>) -> &'a [usize] {
        self.0.get(&anchor).copied().unwrap_or_default()
    }
}

/// Merges three orders of the same items. If both sides moved some, their moves count where ours moved nothing nearby.
fn merge_moves(items: &[Item], orders: Sides<Vec<usize>>) -> Vec<usize> {
    if let Some(side) = orders.winner() {
        return side.pick(orders.ours, orders.theirs);
    }
    let moved_by_ours = moved(items, &orders.base, &orders.ours);
    let moved_by_theirs = moved(items, &orders.base, &orders.theirs);

    let mut arrivals = Runs(HashMap::new());
    let mut start = 0;
    for stretch in orders
        .theirs
        .chunk_by(|a, b| moved_by_theirs[*a] == moved_by_theirs[*b])
    {
        let end = start + stretch.len();
        let with_neighbours = &orders.theirs[start.saturating_sub(1)..orders.theirs.len().min(end + 1)];
        if moved_by_theirs[stretch[0]] && !with_neighbours.iter().any(|&item| moved_by_ours[item]) {
            arrivals.0.insert(orders.theirs[..start].last().copied(), stretch);
        }
        start = end;
    }

    let departed: HashSet<usize> = arrivals.0.values().flat_map(|run| run.iter().copied()).collect();
    let mut merged = arrivals.after(None).to_vec();
    for &item in orders.ours.iter().filter(|item| !departed.contains(item)) {
        merged.push(item);
        merged.extend(arrivals.after(Some(item)));
    }
    merged
}

/// For each item, whether `side` has moved it. The items that stay are the longest text that is still in base order.
fn moved(items: &[Item], base: &[usize], side: &[usize]) -> Vec<bool> {
    let mut rank = vec![0; items.len()];
    for (place, &item) in base.iter().enumerate() {
        rank[item] = place;
    }
    // A Fenwick tree over the ranks. An entry is the length of the best chain so far in its range, and its last item.
    let mut best: Vec<(usize, Option<usize>)> = vec![(0, None); base.len() + 1];
    let mut before = vec![None; items.len()];
    for &item in side {
        let (length, previous) = best_below(&best, rank[item]);
        before[item] = previous;
        let chain = (length + items[item].base.as_ref().map_or(0, Range::len), Some(item));
        let mut node = rank[item] + 1;
        while node < best.len() {
            best[node] = best[node].max(chain);
            node += lowest_bit(node);
        }
    }

    let mut is_moved = vec![true; items.len()];
    for item in std::iter::successors(best_below(&best, base.len()).1, |&item| before[item]) {
        is_moved[item] = false;
    }
    is_moved
}

/// The best chain that ends in a rank below `node`.
fn best_below(best: &[(usize, Option<usize>)], mut node: usize) -> (usize, Option<usize>) {
    let mut found = (0, None);
    while node > 0 {
        found = found.max(best[node]);
        node -= lowest_bit(node);
    }
    found
}

fn lowest_bit(number: usize) -> usize {
    number & number.wrapping_neg()
}

/// The items of three lists in which an item is known by its name, each with that name. No list repeats a name.
pub(super) fn items_by_name<N: Clone + Eq + std::hash::Hash>(lists: Sides<&[N]>) -> (Vec<Item>, Vec<N>) {
    let mut numbers = HashMap::new();
    let mut items: Vec<Item> = Vec::new();
    let mut names = Vec::new();
    for version in Version::ALL {
        for (place, name) in lists.get(version).iter().enumerate() {
            let number = *numbers.entry(name).or_insert(items.len());
            if number == items.len() {
                items.push(Item::default());
                names.push(name.clone());
            }
            *items[number].get_mut(version) = Some(place..place + 1);
        }
    }
    (items, names)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each letter is an item. One that a side deleted is left out.
    fn merged(base: &str, ours: &str, theirs: &str) -> String {
        let (items, names) = items_by_name(Sides { base, ours, theirs }.map(str::as_bytes));
        let order = arrange(&items, |_, _| None).into_iter();
        let kept = order.filter(|&item| items[item].as_ref().map(Option::is_some).merged() == Some(true));
        kept.map(|item| char::from(names[item])).collect()
    }

    #[test]
    fn an_item_follows_the_one_before_it_on_its_own_side() {
        assert_eq!(merged("abc", "Xabc", "abYc"), "XabYc");
        assert_eq!(merged("abc", "cba", "abYc"), "cbYa");
        assert_eq!(merged("abc", "abXc", "aYc"), "aYXc");
        assert_eq!(merged("ab", "aXb", "aYb"), "aXYb");
        assert_eq!(merged("abcd", "acXd", "abYd"), "aYXd");
        assert_eq!(merged("abcd", "abYd", "acXd"), "aYXd");
        assert_eq!(merged("ab", "aXSZb", "aYSWb"), "aXYSZWb");
    }

    #[test]
    fn both_sides_moves_count_unless_they_meet() {
        assert_eq!(merged("abcdefgh", "bcdefgha", "abcfdegh"), "bcfdegha");
        assert_eq!(merged("abcdefgh", "bcdaefgh", "habcdefg"), "bcdaefgh");
        assert_eq!(merged("abcdefgh", "acdebfgh", "acdefgbh"), "acdebfgh");
        assert_eq!(merged("abcdefgh", "abcdfgeh", "cabdefgh"), "cabdfgeh");
    }
}
