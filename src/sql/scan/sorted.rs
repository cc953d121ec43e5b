//! A table's records in order, for `GROUP BY`, `DISTINCT` and `ORDER BY`.
//!
//! SQLite would copy every row into its sorter. Here each core sorts offsets within a *stretch* of records that fits
//! its cache, and the stretches are merged a whole *group* of records with one rank at a time.

use std::cmp::{Ordering, Reverse};
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;
use std::ops::Range;

use super::filter::Filter;
use super::rank::Order;
use crate::model::Record;
use crate::sql::SqlTable;
use crate::support::os::prefetch;

/// Marks the offset of a record whose value differs from that of the one before.
const STARTS_GROUP: u32 = 1 << 31;

const PREFIX_LEN: usize = 15;

/// The first bytes of `rank`, and then its length, up to 16. Most ranks are whole in their prefix.
#[inline]
fn prefix_of(rank: &[u8]) -> u128 {
    let mut prefix = [0; 16];
    for (byte, own) in prefix.iter_mut().zip(rank) {
        *byte = *own;
    }
    prefix[PREFIX_LEN] = rank.len().min(16) as u8;
    u128::from_be_bytes(prefix)
}

/// One record while its stretch is being sorted.
struct Entry {
    prefix: u128,
    /// Where the rest of a longer rank is, among all the ranks.
    rest: Range<u32>,
    /// Where the record starts in the stretch.
    offset: u32,
}

impl Entry {
    /// The entry for the rank that runs from `start` to the end of `ranks`.
    #[inline]
    fn new(ranks: &[u8], start: usize, offset: u32) -> Self {
        Self {
            prefix: prefix_of(&ranks[start..]),
            rest: (start + PREFIX_LEN).min(ranks.len()) as u32..ranks.len() as u32,
            offset,
        }
    }

    #[inline]
    fn rest_in<'r>(&self, ranks: &'r [u8]) -> &'r [u8] {
        &ranks[self.rest.start as usize..self.rest.end as usize]
    }
}

/// Some neighbouring records, and their order.
struct Stretch<'a> {
    text: &'a [u8],
    /// Where each record starts, in sorted order. The first of each group has [`STARTS_GROUP`] set.
    offsets: Vec<u32>,
}

impl<'a> Stretch<'a> {
    fn sort(text: &'a [u8], filter: &Filter, order: &Order) -> Self {
        let mut ranks = Vec::new();
        let mut entries = Vec::new();
        filter.each_in(text, |offset, record| {
            let start = ranks.len();
            order.push_rank(record, &mut ranks);
            entries.push(Entry::new(&ranks, start, offset as u32));
        });
        entries.sort_by_key(|entry| entry.prefix);
        let mut offsets = Vec::with_capacity(entries.len());
        for alike in entries.chunk_by_mut(|a, b| a.prefix == b.prefix) {
            let is_long = !alike[0].rest.is_empty();
            if is_long {
                alike.sort_by_key(|entry| entry.rest_in(&ranks));
            }
            for group in alike.chunk_by(|a, b| !is_long || a.rest_in(&ranks) == b.rest_in(&ranks)) {
                offsets.push(group[0].offset | STARTS_GROUP);
                offsets.extend(group[1..].iter().map(|entry| entry.offset));
            }
        }
        Self { text, offsets }
    }

    /// The text that starts with the record at this place of the order.
    fn text_at(&self, place: usize) -> Option<&'a [u8]> {
        let offset = self.offsets.get(place)? & !STARTS_GROUP;
        Some(&self.text[offset as usize..])
    }

    /// Asks for the record at this place of the order, so that it is in the processor's cache by the time it is read.
    #[inline]
    fn prefetch(&self, place: usize) {
        if let Some(offset) = self.offsets.get(place) {
            let start = (offset & !STARTS_GROUP) as usize;
            prefetch(self.text, start);
            prefetch(self.text, start + 64);
        }
    }

    /// Whether there is a record at `place`, and it has the value of the one before.
    #[inline]
    fn continues_group(&self, place: usize) -> bool {
        self.offsets.get(place).is_some_and(|offset| offset & STARTS_GROUP == 0)
    }
}

/// A record that has not been read yet, since a grouped count never needs to.
#[derive(Clone, Copy)]
pub struct SortedRecord<'a> {
    /// Starts with the record.
    pub text: &'a [u8],
    /// Has equal values in the sorted columns. Asking this one for them spares a trip to memory.
    pub first_of_group: Record<'a>,
}

/// The next group of a stretch. Equal ranks go by their stretch, which keeps ties in id order.
#[derive(PartialEq, Eq)]
struct Head {
    prefix: u128,
    /// Empty if the prefix is all of the rank.
    long_rank: Vec<u8>,
    stretch: usize,
    /// Where in the stretch's order the next record is.
    place: usize,
}

impl Ord for Head {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        match self.prefix.cmp(&other.prefix) {
            Ordering::Equal if self.long_rank.is_empty() => self.stretch.cmp(&other.stretch),
            Ordering::Equal => (&self.long_rank, self.stretch).cmp(&(&other.long_rank, other.stretch)),
            unequal => unequal,
        }
    }
}

impl PartialOrd for Head {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Head {
    /// Takes the rank of `record`.
    #[inline]
    fn move_to(&mut self, record: Record, order: &Order) {
        self.long_rank.clear();
        order.push_rank(record, &mut self.long_rank);
        self.prefix = prefix_of(&self.long_rank);
        if self.long_rank.len() <= PREFIX_LEN {
            self.long_rank.clear();
        }
    }
}

/// The records of a table that may pass a filter, in order.
pub(super) struct InOrder<'a> {
    order: Order<'a>,
    stretches: Vec<Stretch<'a>>,
    /// The least is the group that is being read.
    heads: BinaryHeap<Reverse<Head>>,
    /// The first record of that group, once it has been read.
    first_of_group: Option<Record<'a>>,
}

impl<'a> InOrder<'a> {
    /// Sorts the stretches, on all cores. They are merged as the records are read.
    pub fn new(table: &'a SqlTable, filter: &Filter, order: Order<'a>) -> Self {
        let sorted = table
            .records
            .map_runs(|text, done: &mut Vec<Stretch>| done.push(Stretch::sort(text, filter, &order)));
        let stretches: Vec<Stretch> = sorted.flatten().collect();
        let mut heads = BinaryHeap::new();
        for (number, stretch) in stretches.iter().enumerate() {
            let Some(text) = stretch.text_at(0) else { continue };
            let mut head = Head {
                prefix: 0,
                long_rank: Vec::new(),
                stretch: number,
                place: 0,
            };
            head.move_to(Record::first_of(text), &order);
            heads.push(Reverse(head));
        }
        Self {
            order,
            stretches,
            heads,
            first_of_group: None,
        }
    }
}

impl<'a> Iterator for InOrder<'a> {
    type Item = SortedRecord<'a>;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        const AHEAD: usize = 4;
        let mut least = self.heads.peek_mut()?;
        let Reverse(head) = &mut *least;
        let stretch = &self.stretches[head.stretch];
        let text = stretch.text_at(head.place)?;
        let first_of_group = *self.first_of_group.get_or_insert_with(|| Record::first_of(text));
        stretch.prefetch(head.place + AHEAD);
        head.place += 1;
        if !stretch.continues_group(head.place) {
            self.first_of_group = None;
            match stretch.text_at(head.place) {
                Some(next) => head.move_to(Record::first_of(next), &self.order),
                None => drop(PeekMut::pop(least)),
            }
        }
        Some(SortedRecord { text, first_of_group })
    }
}
