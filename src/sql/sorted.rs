//! A table's records in the order of one column, for `GROUP BY` and `ORDER BY`.
//!
//! SQLite would copy every row into its sorter. Here each core sorts offsets within a stretch that fits its cache, and
//! the stretches are merged a whole group of equal values at a time.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rusqlite::types::ValueRef;

use super::values::Column;
use crate::format::{Record, Records};
use crate::store::Snapshot;

/// Marks the offset of a record whose value differs from that of the one before.
const STARTS_GROUP: u32 = 1 << 31;

struct Stretch<'a> {
    text: &'a [u8],
    offsets: Vec<u32>,
}

/// Appends bytes that sort as SQLite sorts values.
#[inline]
fn push_rank(value: ValueRef, rank: &mut Vec<u8>) {
    // An integer is its nearest float and what that leaves over. 1 and 1.0 are neighbours, but not the same.
    let mut push_number = |float: f64, rest: i128, is_real: bool| {
        let bits = (float + 0.0).to_bits();
        rank.push(1);
        rank.extend((if float < 0.0 { !bits } else { bits | 1 << 63 }).to_be_bytes());
        rank.extend(((rest + (1 << 15)) as u16).to_be_bytes());
        rank.push(is_real.into());
    };
    match value {
        ValueRef::Null => rank.push(0),
        ValueRef::Integer(number) => push_number(number as f64, i128::from(number) - number as f64 as i128, false),
        ValueRef::Real(number) => push_number(number, 0, true),
        ValueRef::Text(text) | ValueRef::Blob(text) => {
            rank.push(2);
            rank.extend_from_slice(text);
        }
    }
}

impl<'a> Stretch<'a> {
    fn sort(text: &'a [u8], column: &Column) -> Self {
        let (mut ranks, mut entries, mut offset) = (Vec::new(), Vec::new(), 0);
        for record in Records(text) {
            let start = ranks.len();
            column.with_value(record, |value| push_rank(value, &mut ranks));
            let (mut prefix, shown) = ([0; 16], (ranks.len() - start).min(15));
            prefix[..shown].copy_from_slice(&ranks[start..][..shown]);
            prefix[15] = (ranks.len() - start).min(16) as u8;
            entries.push((
                u128::from_be_bytes(prefix),
                (start + shown) as u32..ranks.len() as u32,
                offset,
            ));
            offset += record.text().len() as u32;
        }
        // Most ranks are whole in their prefix, which ends in their length.
        let rest = |range: &std::ops::Range<u32>| &ranks[range.start as usize..range.end as usize];
        entries.sort_by_key(|(prefix, ..)| *prefix);
        let mut offsets = Vec::with_capacity(entries.len());
        for alike in entries.chunk_by_mut(|a, b| a.0 == b.0) {
            let is_long = !alike[0].1.is_empty();
            if is_long {
                alike.sort_by_key(|(_, range, _)| rest(range));
            }
            for group in alike.chunk_by(|a, b| !is_long || rest(&a.1) == rest(&b.1)) {
                offsets.push(group[0].2 | STARTS_GROUP);
                offsets.extend(group[1..].iter().map(|(.., offset)| offset));
            }
        }
        Self { text, offsets }
    }

    fn text_at(&self, place: usize) -> Option<&'a [u8]> {
        Some(&self.text[(self.offsets.get(place)? & !STARTS_GROUP) as usize..])
    }
}

/// Yields the text that starts with a record, and a record with the same value in the column. Asking that one for the
/// value spares a trip to memory.
pub(super) struct InOrder<'a> {
    column: &'a Column,
    stretches: Vec<Stretch<'a>>,
    /// The next group of each stretch: its rank, the stretch, and its place there.
    heads: BinaryHeap<Reverse<(Vec<u8>, usize, usize)>>,
    /// The stretch being read, the next place, and the first record of the group.
    current: Option<(usize, usize, Record<'a>)>,
}

impl<'a> InOrder<'a> {
    pub fn new(records: &'a Snapshot, column: &'a Column) -> Self {
        let sorted = records.map_runs(|text, done: &mut Vec<Stretch>| done.push(Stretch::sort(text, column)));
        let mut this = Self {
            column,
            stretches: sorted.flatten().collect(),
            heads: BinaryHeap::new(),
            current: None,
        };
        (0..this.stretches.len()).for_each(|stretch| this.queue(stretch, 0));
        this
    }

    fn queue(&mut self, stretch: usize, place: usize) {
        if let Some(text) = self.stretches[stretch].text_at(place) {
            let mut rank = Vec::new();
            self.column
                .with_value(Record::first_of(text), |value| push_rank(value, &mut rank));
            self.heads.push(Reverse((rank, stretch, place)));
        }
    }
}

impl<'a> Iterator for InOrder<'a> {
    type Item = (&'a [u8], Record<'a>);

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        if let Some((stretch, place, first)) = self.current.take() {
            if self.stretches[stretch]
                .offsets
                .get(place)
                .is_some_and(|offset| offset & STARTS_GROUP == 0)
            {
                self.current = Some((stretch, place + 1, first));
                return Some((self.stretches[stretch].text_at(place)?, first));
            }
            self.queue(stretch, place);
        }
        let Reverse((_, stretch, place)) = self.heads.pop()?;
        let text = self.stretches[stretch].text_at(place)?;
        self.current = Some((stretch, place + 1, Record::first_of(text)));
        Some((text, Record::first_of(text)))
    }
}
