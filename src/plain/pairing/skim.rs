//! The quick first pass over two versions: it finds the runs of rows that are the same bytes in the same order.
//!
//! Such a run is compared as bytes and never split into rows, so time and memory follow the changes. Where the versions
//! differ, rows are read from both in turn until one of them has a row that the other has just had.

use std::ops::Range;

use super::loose::Rows;
use crate::plain::{Link, LinkKind, PlainTable, Row};
use crate::support::bytes::common_prefix;
use crate::support::hashed::{HashedMap, hash};

/// So many rows that are read ahead are all remembered, and after them only some.
const ALL_REMEMBERED: usize = 20_000;
const THEN_ONE_IN: usize = 32;

/// Reads one version ahead, from the place where it differs from the other.
struct LookAhead<'a> {
    table: &'a PlainTable,
    at: usize,
    loose: &'a mut Vec<Range<usize>>,
    /// The place in `loose` of each row that was read since the versions last agreed.
    seen: HashedMap<usize>,
}

/// The runs, in the order of both versions, and the rows that are in none. Every row in a run has a line end.
pub(super) fn skim(old: &PlainTable, new: &PlainTable) -> (Vec<Link>, Rows) {
    let mut runs = Vec::new();
    let mut loose = Rows::default();
    if !old.has_shape_of(new) {
        loose.old.extend(old.rows_in(old.body()).map(Row::range));
        loose.new.extend(new.rows_in(new.body()).map(Row::range));
        return (runs, loose);
    }

    let mut old = LookAhead::of(old, &mut loose.old);
    let mut new = LookAhead::of(new, &mut loose.new);
    while !(old.is_at_end() && new.is_at_end()) {
        let shared = common_prefix(&old.table.text[old.at..], &new.table.text[new.at..]);
        // Where only one version has cells with line breaks, only it knows whether the run ends inside one.
        let len = old.whole_rows_in(shared).min(new.whole_rows_in(shared));
        if len > 0 {
            runs.push(Link {
                old: old.at..old.at + len,
                new: new.at..new.at + len,
                kind: LinkKind::SameBytes,
            });
            old.at += len;
            new.at += len;
        }
        // New maps, because emptying one that has grown large takes long every time.
        old.seen = HashedMap::default();
        new.seen = HashedMap::default();
        while !(old.is_at_end() && new.is_at_end()) {
            if old.meets(&mut new) || new.meets(&mut old) {
                break;
            }
        }
    }
    (runs, loose)
}

impl<'a> LookAhead<'a> {
    fn of(table: &'a PlainTable, loose: &'a mut Vec<Range<usize>>) -> Self {
        Self {
            table,
            at: table.body().start,
            loose,
            seen: HashedMap::default(),
        }
    }

    fn is_at_end(&self) -> bool {
        self.at == self.table.text.len()
    }

    /// How many of the next `len` bytes are whole rows.
    fn whole_rows_in(&self, len: usize) -> usize {
        self.table.end_of_whole_rows(self.at..self.at + len) - self.at
    }

    /// Reads one more row. If `other` has had it, both go to that row, and the answer is true.
    #[inline]
    fn meets(&mut self, other: &mut Self) -> bool {
        if self.is_at_end() {
            return false;
        }
        let row = self.table.row_at(self.at);
        // Blank lines and comments repeat, so they would make the versions meet in the wrong place.
        if !row.line_end.is_empty() && !self.table.is_filler(row.text) {
            let bytes = &self.table.text[row.range()];
            let row_hash = hash(bytes);
            if let Some(&place) = other.seen.get(&row_hash)
                && other.table.text[other.loose[place].clone()] == *bytes
            {
                other.at = other.loose[place].start;
                other.loose.truncate(place);
                return true;
            }
            // Versions that stay apart for long, as after a renumbering, then meet a few rows late, in a far smaller map.
            let is_remembered = self.seen.len() < ALL_REMEMBERED || self.loose.len().is_multiple_of(THEN_ONE_IN);
            if is_remembered && !other.is_at_end() {
                self.seen.entry(row_hash).or_insert(self.loose.len());
            }
        }
        self.loose.push(row.range());
        self.at = row.range().end;
        false
    }
}
