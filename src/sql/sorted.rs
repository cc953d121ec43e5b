//! A table's records in the order of one column, for `GROUP BY` and `ORDER BY`.
//!
//! SQLite would copy every row into its sorter. Here each core sorts offsets within a *stretch* of records that fits
//! its cache, and the stretches are merged a whole *group* of equal values at a time. Values are compared by their
//! *rank*: bytes that sort as SQLite sorts values.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;

use rusqlite::types::ValueRef;

use super::table::Column;
use crate::format::{Record, Records};
use crate::store::Snapshot;

/// Marks the offset of a record whose value differs from that of the one before.
const STARTS_GROUP: u32 = 1 << 31;

// The first byte of a rank. SQLite puts the kinds of value in this order.
const NULL: u8 = 0;
const NUMBER: u8 = 1;
const TEXT: u8 = 2;

/// Appends the rank of `value`.
#[inline]
fn push_rank(value: ValueRef, rank: &mut Vec<u8>) {
    match value {
        ValueRef::Null => rank.push(NULL),
        ValueRef::Integer(number) => {
            let nearest = number as f64;
            push_number_rank(nearest, i128::from(number) - nearest as i128, false, rank);
        }
        ValueRef::Real(number) => push_number_rank(number, 0, true, rank),
        ValueRef::Text(text) | ValueRef::Blob(text) => {
            rank.push(TEXT);
            rank.extend_from_slice(text);
        }
    }
}

/// An integer is its nearest float and the `remainder` that this leaves. 1 and 1.0 are neighbours, but not the same.
#[inline]
fn push_number_rank(float: f64, remainder: i128, is_real: bool, rank: &mut Vec<u8>) {
    // Adding zero turns -0 into 0.
    let bits = (float + 0.0).to_bits();
    // A float's bits sort as it does once those of a negative one are flipped, and the sign of a positive one is set.
    let sortable = if float < 0.0 { !bits } else { bits | 1 << 63 };
    rank.push(NUMBER);
    rank.extend(sortable.to_be_bytes());
    rank.extend(((remainder + (1 << 15)) as u16).to_be_bytes());
    rank.push(is_real.into());
}

/// One record while its stretch is being sorted.
struct Entry {
    /// The first fifteen bytes of the rank, and then its length, up to 16. Most ranks are whole in their prefix.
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
        let rank = &ranks[start..];
        let in_prefix = rank.len().min(15);
        let mut prefix = [0; 16];
        prefix[..in_prefix].copy_from_slice(&rank[..in_prefix]);
        prefix[15] = rank.len().min(16) as u8;
        Self {
            prefix: u128::from_be_bytes(prefix),
            rest: (start + in_prefix) as u32..ranks.len() as u32,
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
    fn sort(text: &'a [u8], column: &Column) -> Self {
        let mut ranks = Vec::new();
        let mut entries = Vec::new();
        let mut offset = 0;
        for record in Records(text) {
            let start = ranks.len();
            column.with_value(record, |value| push_rank(value, &mut ranks));
            entries.push(Entry::new(&ranks, start, offset));
            offset += record.text().len() as u32;
        }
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

    /// Whether there is a record at `place`, and it has the value of the one before.
    #[inline]
    fn continues_group(&self, place: usize) -> bool {
        self.offsets.get(place).is_some_and(|offset| offset & STARTS_GROUP == 0)
    }
}

/// A record that has not been read yet, since a grouped count never needs to.
#[derive(Clone, Copy)]
pub(super) struct SortedRecord<'a> {
    /// Starts with the record.
    pub text: &'a [u8],
    /// Has the same value in the sorted column. Asking this one for the value spares a trip to memory.
    pub first_of_group: Record<'a>,
}

/// A place in the order of one of the stretches.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Position {
    stretch: usize,
    place: usize,
}

/// The next group of a stretch. Equal ranks go by their stretch, which keeps ties in id order.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Head {
    rank: Vec<u8>,
    position: Position,
}

/// The group that is being read.
struct Group<'a> {
    first: Record<'a>,
    next: Position,
}

/// All records of a table, in the rising order of one column.
pub(super) struct InOrder<'a> {
    column: &'a Column,
    stretches: Vec<Stretch<'a>>,
    heads: BinaryHeap<Reverse<Head>>,
    current: Option<Group<'a>>,
}

impl<'a> InOrder<'a> {
    /// Sorts the stretches, on all cores. They are merged as the records are read.
    pub fn new(records: &'a Snapshot, column: &'a Column) -> Self {
        let sorted = records.map_runs(|text, done: &mut Vec<Stretch>| done.push(Stretch::sort(text, column)));
        let mut in_order = Self {
            column,
            stretches: sorted.flatten().collect(),
            heads: BinaryHeap::new(),
            current: None,
        };
        for stretch in 0..in_order.stretches.len() {
            in_order.queue(Position { stretch, place: 0 });
        }
        in_order
    }

    /// Makes the group at `position` the head of its stretch, unless the stretch ends there.
    fn queue(&mut self, position: Position) {
        if let Some(text) = self.stretches[position.stretch].text_at(position.place) {
            let mut rank = Vec::new();
            self.column
                .with_value(Record::first_of(text), |value| push_rank(value, &mut rank));
            self.heads.push(Reverse(Head { rank, position }));
        }
    }
}

impl<'a> Iterator for InOrder<'a> {
    type Item = SortedRecord<'a>;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        if let Some(group) = &mut self.current {
            let position = group.next;
            let stretch = &self.stretches[position.stretch];
            if stretch.continues_group(position.place) {
                group.next.place += 1;
                return Some(SortedRecord {
                    text: stretch.text_at(position.place)?,
                    first_of_group: group.first,
                });
            }
            self.current = None;
            self.queue(position);
        }
        let Reverse(Head { position, .. }) = self.heads.pop()?;
        let text = self.stretches[position.stretch].text_at(position.place)?;
        let first = Record::first_of(text);
        let next = Position {
            place: position.place + 1,
            ..position
        };
        self.current = Some(Group { first, next });
        Some(SortedRecord {
            text,
            first_of_group: first,
        })
    }
}
