//! Where the rows that only one version has stand among those that both have.

use super::Link;

/// Where a row without a link stands: after which link, and before which. `None` is the top or the bottom.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Place {
    pub after: Option<usize>,
    pub before: Option<usize>,
}

/// Finds the [`Place`] of rows.
pub struct Places {
    /// Where each link starts in one version, with its number, in the order of that version.
    in_old: Vec<(usize, usize)>,
    in_new: Vec<(usize, usize)>,
}

impl Place {
    /// Whether both rows follow the same row, or precede the same row.
    pub fn is_beside(self, other: Self) -> bool {
        self.after == other.after || self.before == other.before
    }
}

impl Places {
    /// The places between these links, which are known by their numbers in `links`.
    pub fn among<'a>(links: impl IntoIterator<Item = &'a Link>) -> Self {
        let (mut in_old, mut in_new) = (Vec::new(), Vec::new());
        for (number, link) in links.into_iter().enumerate() {
            in_old.push((link.old.start, number));
            in_new.push((link.new.start, number));
        }
        in_old.sort_unstable();
        in_new.sort_unstable();
        Self { in_old, in_new }
    }

    /// The place of the row at byte `start` of the old version.
    pub fn of_old(&self, start: usize) -> Place {
        place_in(&self.in_old, start)
    }

    /// The place of the row at byte `start` of the new version.
    pub fn of_new(&self, start: usize) -> Place {
        place_in(&self.in_new, start)
    }
}

fn place_in(links: &[(usize, usize)], start: usize) -> Place {
    let (above, below) = links.split_at(links.partition_point(|(link_start, _)| *link_start < start));
    Place {
        after: above.last().map(|(_, number)| *number),
        before: below.first().map(|(_, number)| *number),
    }
}
