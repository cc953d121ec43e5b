//! Blank lines and comments have no key, so they are paired by their text and their place.

use std::collections::{HashMap, VecDeque};
use std::ops::Range;

use super::loose::Rows;
use super::places::{Place, Places};
use super::{Alignment, Link, LinkKind};
use crate::plain::PlainTable;

/// Takes the fillers out of `rows`.
pub(super) fn take_from(rows: &mut Rows, old: &PlainTable, new: &PlainTable) -> Rows {
    let take = |rows: &mut Vec<Range<usize>>, table: &PlainTable| {
        rows.extract_if(.., |row| table.is_filler(table.text_at(row))).collect()
    };
    Rows {
        old: take(&mut rows.old, old),
        new: take(&mut rows.new, new),
    }
}

/// Links fillers of the same text that follow the same row, and then those that precede the same row.
pub(super) fn link(mut fillers: Rows, old: &PlainTable, new: &PlainTable, alignment: &mut Alignment) {
    if !fillers.old.is_empty() && !fillers.new.is_empty() {
        let mut linker = Linker {
            old,
            new,
            places: Places::among(&alignment.links),
            links: &mut alignment.links,
        };
        fillers = linker.link_by(fillers, |place| place.after);
        fillers.old.reverse();
        fillers.new.reverse();
        fillers = linker.link_by(fillers, |place| place.before);
    }
    alignment.deleted.extend(fillers.old);
    alignment.added.extend(fillers.new);
}

struct Linker<'a> {
    old: &'a PlainTable,
    new: &'a PlainTable,
    places: Places,
    links: &'a mut Vec<Link>,
}

impl Linker<'_> {
    /// Gives the fillers that are left.
    fn link_by(&mut self, fillers: Rows, neighbour: fn(Place) -> Option<usize>) -> Rows {
        let mut waiting: HashMap<_, VecDeque<Range<usize>>> = HashMap::new();
        for row in fillers.old {
            let evidence = (neighbour(self.places.of_old(row.start)), self.old.text_at(&row));
            waiting.entry(evidence).or_default().push_back(row);
        }
        let mut rest = Rows::default();
        for new in fillers.new {
            let evidence = (neighbour(self.places.of_new(new.start)), self.new.text_at(&new));
            match waiting.get_mut(&evidence).and_then(VecDeque::pop_front) {
                Some(old) => self.links.push(Link {
                    old,
                    new,
                    kind: LinkKind::Sure,
                }),
                None => rest.new.push(new),
            }
        }
        rest.old.extend(waiting.into_values().flatten());
        rest.old.sort_unstable_by_key(|row| row.start);
        rest
    }
}
