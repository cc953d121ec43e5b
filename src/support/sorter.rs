//! Sorts any number of byte strings in a fixed amount of memory, spilling sorted runs to disk.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;
use std::io;

use super::bytes::{Bytes, Spool};

/// Heap for one sorter, before the slack of growing vectors. Tests spill at once.
const BUDGET: usize = if cfg!(test) { 1 << 10 } else { 16 << 20 };

const NUMBER_LEN: usize = 6;

/// A number as part of a row, in bytes that sort as the numbers do.
#[inline]
pub fn number_bytes(number: usize) -> [u8; NUMBER_LEN] {
    let [_, _, low @ ..] = (number as u64).to_be_bytes();
    low
}

/// The number that starts `text`, and the rest.
#[inline]
pub fn split_number(text: &[u8]) -> (usize, &[u8]) {
    let (number, rest) = text.split_at(NUMBER_LEN);
    (
        number.iter().fold(0, |number, &byte| number << 8 | usize::from(byte)),
        rest,
    )
}

#[derive(Default)]
pub struct Sorter {
    rows: Vec<u8>,
    entries: Vec<Entry>,
    /// All finished runs, one after another: each row behind its length.
    spool: Spool,
    run_ends: Vec<usize>,
    count: usize,
}

#[derive(Clone, Copy)]
struct Entry {
    /// The eight bytes of the row that are being compared now. Sorting on these never leaves the cache.
    window: u64,
    start: u32,
    len: u32,
}

impl Entry {
    fn row(self, rows: &[u8]) -> &[u8] {
        &rows[self.start as usize..][..self.len as usize]
    }
}

impl Sorter {
    /// Adds the row that `parts` make when joined.
    #[inline]
    pub fn push(&mut self, parts: &[&[u8]]) -> io::Result<()> {
        let start = self.rows.len();
        parts.iter().for_each(|part| self.rows.extend_from_slice(part));
        let row = &self.rows[start..];
        self.entries.push(Entry {
            window: window(row, 0),
            start: start as u32,
            len: row.len() as u32,
        });
        self.count += 1;
        if self.rows.len() + self.entries.len() * size_of::<Entry>() >= BUDGET {
            self.end_run()
        } else {
            Ok(())
        }
    }

    fn end_run(&mut self) -> io::Result<()> {
        sort_entries(&mut self.entries, &self.rows, 0);
        for entry in self.entries.drain(..) {
            self.spool.push(&entry.len.to_le_bytes())?;
            self.spool.push(entry.row(&self.rows))?;
        }
        self.rows.clear();
        self.run_ends.push(self.spool.len());
        Ok(())
    }

    pub fn finish(mut self) -> io::Result<Sorted> {
        self.end_run()?;
        Ok(Sorted {
            runs: self.spool.finish()?,
            run_ends: self.run_ends,
            count: self.count,
        })
    }
}

/// Bytes `depth..depth + 8` of `row`, padded with zeros, as a number that sorts as they do.
#[inline]
fn window(row: &[u8], depth: usize) -> u64 {
    let rest = row.get(depth..).unwrap_or_default();
    match rest.first_chunk() {
        Some(bytes) => u64::from_be_bytes(*bytes),
        None => rest
            .iter()
            .enumerate()
            .fold(0, |word, (at, &byte)| word | u64::from(byte) << (56 - 8 * at)),
    }
}

/// Sorts on the windows, then each group of equal windows on the next eight bytes.
fn sort_entries(entries: &mut [Entry], rows: &[u8], depth: usize) {
    const FEW: usize = 4;
    const DEEPEST: usize = 96;
    entries.sort_unstable_by_key(|entry| entry.window);
    let depth = depth + 8;
    for group in entries
        .chunk_by_mut(|a, b| a.window == b.window)
        .filter(|group| group.len() > 1)
    {
        if group.len() <= FEW || depth > DEEPEST || group.iter().all(|entry| entry.len as usize <= depth) {
            group.sort_unstable_by(|a, b| a.row(rows).cmp(b.row(rows)));
        } else {
            group
                .iter_mut()
                .for_each(|entry| entry.window = window(entry.row(rows), depth));
            sort_entries(group, rows, depth);
        }
    }
}

pub struct Sorted {
    runs: Bytes,
    run_ends: Vec<usize>,
    count: usize,
}

impl Sorted {
    pub fn len(&self) -> usize {
        self.count
    }

    /// The rows in byte order.
    pub fn rows(&self) -> Rows<'_> {
        let starts = std::iter::once(&0).chain(&self.run_ends);
        let heads = starts
            .zip(&self.run_ends)
            .filter_map(|(&start, &end)| Head::of(&self.runs[start..end]));
        Rows(heads.map(Reverse).collect())
    }
}

/// The first unread row of a run.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Head<'a> {
    prefix: [u64; 2],
    row: &'a [u8],
    rest: Unordered<'a>,
}

/// The rest of a run, which must not be read to break a tie between equal rows.
struct Unordered<'a>(&'a [u8]);

impl PartialEq for Unordered<'_> {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl Eq for Unordered<'_> {}

impl PartialOrd for Unordered<'_> {
    fn partial_cmp(&self, other: &Self) -> Option<std::cmp::Ordering> {
        Some(self.cmp(other))
    }
}

impl Ord for Unordered<'_> {
    fn cmp(&self, _: &Self) -> std::cmp::Ordering {
        std::cmp::Ordering::Equal
    }
}

impl<'a> Head<'a> {
    #[inline]
    fn of(run: &'a [u8]) -> Option<Self> {
        let (len, rest) = run.split_first_chunk()?;
        let (row, rest) = rest.split_at_checked(u32::from_le_bytes(*len) as usize)?;
        Some(Self {
            prefix: [window(row, 0), window(row, 8)],
            row,
            rest: Unordered(rest),
        })
    }
}

pub struct Rows<'a>(BinaryHeap<Reverse<Head<'a>>>);

impl<'a> Iterator for Rows<'a> {
    type Item = &'a [u8];

    #[inline]
    fn next(&mut self) -> Option<&'a [u8]> {
        let mut least = self.0.peek_mut()?;
        let row = least.0.row;
        match Head::of(least.0.rest.0) {
            Some(next) => *least = Reverse(next),
            None => drop(PeekMut::pop(least)),
        }
        Some(row)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::property_tests::seeded(64))]

        #[test]
        fn sorts_as_the_standard_library_does(
            mut rows in prop::collection::vec(prop::collection::vec(prop_oneof![8 => Just(0u8), 1 => 0..3u8], 0..40), 0..200)
        ) {
            let mut sorter = Sorter::default();
            rows.iter().for_each(|row| sorter.push(&[row]).unwrap());
            rows.sort();
            let sorted = sorter.finish().unwrap();
            prop_assert_eq!(sorted.rows().collect::<Vec<_>>(), rows);
        }
    }
}
