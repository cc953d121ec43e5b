//! Sorts any number of byte strings, called rows, in a fixed amount of memory.
//!
//! Rows are gathered until the budget is used, and then sorted and written out as a *run*. Reading merges the runs. The
//! order is always byte order, so callers put what they sort by at the start of each row.

use std::cmp::{Ordering, Reverse};
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;
use std::io;
use std::thread::JoinHandle;

use super::bytes::{Bytes, Spool};
use super::os::prefetch;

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
    let number = number.iter().fold(0, |number, &byte| number << 8 | usize::from(byte));
    (number, rest)
}

/// Takes rows in any order. [`Self::finish`] gives them back sorted.
#[derive(Default)]
pub struct Sorter {
    /// The run that is being gathered.
    current: Run,
    /// The finished runs, unless the `helper` has them.
    finished: Finished,
    /// Whether a second thread sorts and writes each run while the next is gathered.
    has_help: bool,
    helper: Option<JoinHandle<io::Result<(Finished, Run)>>>,
    count: usize,
}

/// Rows in the order in which they came.
#[derive(Default)]
struct Run {
    /// One after another.
    rows: Vec<u8>,
    entries: Vec<Entry>,
}

/// Sorted runs, one after another. Each row stands behind its length.
#[derive(Default)]
struct Finished {
    spool: Spool,
    run_ends: Vec<usize>,
}

impl Finished {
    /// Sorts `run`, and moves its rows to the spool.
    fn add(&mut self, run: &mut Run) -> io::Result<()> {
        sort_entries(&mut run.entries, &run.rows, 0);
        for entry in run.entries.drain(..) {
            self.spool.push(&entry.len.to_le_bytes())?;
            self.spool.push(entry.row(&run.rows))?;
        }
        run.rows.clear();
        self.run_ends.push(self.spool.len());
        Ok(())
    }
}

/// Where one row of the current run is.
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
    /// A sorter for a caller that leaves the other cores idle. It takes twice the memory.
    pub fn with_help() -> Self {
        Self {
            has_help: true,
            ..Self::default()
        }
    }

    /// Adds the row that `parts` make when joined.
    #[inline]
    pub fn push(&mut self, parts: &[&[u8]]) -> io::Result<()> {
        let Run { rows, entries } = &mut self.current;
        let start = rows.len();
        for part in parts {
            rows.extend_from_slice(part);
        }
        let row = &rows[start..];
        entries.push(Entry {
            window: window(row, 0),
            start: start as u32,
            len: row.len() as u32,
        });
        self.count += 1;
        if rows.len() + entries.len() * size_of::<Entry>() >= BUDGET {
            self.end_run()?;
        }
        Ok(())
    }

    fn end_run(&mut self) -> io::Result<()> {
        if !self.has_help {
            return self.finished.add(&mut self.current);
        }
        let spare = self.wait_for_helper()?;
        let mut run = std::mem::replace(&mut self.current, spare);
        let mut finished = std::mem::take(&mut self.finished);
        let work = move || finished.add(&mut run).map(|()| (finished, run));
        self.helper = Some(std::thread::Builder::new().spawn(work)?);
        Ok(())
    }

    /// Takes the finished runs back, and gives an empty run whose memory can be used again.
    fn wait_for_helper(&mut self) -> io::Result<Run> {
        let Some(helper) = self.helper.take() else {
            return Ok(Run::default());
        };
        let (finished, emptied) = helper.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))?;
        self.finished = finished;
        Ok(emptied)
    }

    /// Ends the input.
    pub fn finish(mut self) -> io::Result<Sorted> {
        self.wait_for_helper()?;
        self.finished.add(&mut self.current)?;
        Ok(Sorted {
            runs: self.finished.spool.finish()?,
            run_ends: self.finished.run_ends,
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
    for group in entries.chunk_by_mut(|a, b| a.window == b.window) {
        if group.len() == 1 {
            continue;
        }
        // Another window would not pay, or would hold only padding, so whole rows are compared.
        if group.len() <= FEW || depth > DEEPEST || group.iter().all(|entry| entry.len as usize <= depth) {
            group.sort_unstable_by(|a, b| a.row(rows).cmp(b.row(rows)));
        } else {
            for entry in group.iter_mut() {
                entry.window = window(entry.row(rows), depth);
            }
            sort_entries(group, rows, depth);
        }
    }
}

/// The sorted runs of a [`Sorter`]. They can be read any number of times.
pub struct Sorted {
    runs: Bytes,
    run_ends: Vec<usize>,
    count: usize,
}

impl Sorted {
    /// How many rows there are.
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

/// The first unread row of a run. Heads compare as their rows do.
struct Head<'a> {
    /// The first sixteen bytes of the row, which decide most comparisons without a call to memcmp.
    prefix: [u64; 2],
    row: &'a [u8],
    /// The rest of the run. It is long, and must not be read to break a tie between equal rows.
    rest: &'a [u8],
}

impl Ord for Head<'_> {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        self.prefix.cmp(&other.prefix).then_with(|| self.row.cmp(other.row))
    }
}

impl PartialOrd for Head<'_> {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Head<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.row == other.row
    }
}

impl Eq for Head<'_> {}

impl<'a> Head<'a> {
    #[inline]
    fn of(run: &'a [u8]) -> Option<Self> {
        let (len, rest) = run.split_first_chunk()?;
        let (row, rest) = rest.split_at_checked(u32::from_le_bytes(*len) as usize)?;
        // The processor only follows a few streams by itself, and there may be hundreds of runs.
        for ahead in [128, 192] {
            prefetch(rest, ahead);
        }
        Some(Self {
            prefix: [window(row, 0), window(row, 8)],
            row,
            rest,
        })
    }
}

/// Merges sorted runs, by always taking the least of their first rows.
pub struct Rows<'a>(BinaryHeap<Reverse<Head<'a>>>);

impl<'a> Iterator for Rows<'a> {
    type Item = &'a [u8];

    #[inline]
    fn next(&mut self) -> Option<&'a [u8]> {
        let mut least = self.0.peek_mut()?;
        let Reverse(Head { row, rest, .. }) = *least;
        match Head::of(rest) {
            Some(next) => *least = Reverse(next),
            None => {
                PeekMut::pop(least);
            }
        }
        Some(row)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    /// Such rows share long prefixes, and look like the padding of a window.
    fn mostly_zeros() -> impl Strategy<Value = Vec<u8>> {
        prop::collection::vec(prop_oneof![8 => Just(0u8), 1 => 0..3u8], 0..40)
    }

    proptest! {
        #![proptest_config(crate::property_tests::seeded(64))]

        #[test]
        fn sorts_as_the_standard_library_does(
            mut rows in prop::collection::vec(mostly_zeros(), 0..200),
            has_help: bool,
        ) {
            let mut sorter = if has_help { Sorter::with_help() } else { Sorter::default() };
            for row in &rows {
                sorter.push(&[row]).unwrap();
            }
            rows.sort();
            let sorted = sorter.finish().unwrap();
            prop_assert_eq!(sorted.rows().collect::<Vec<_>>(), rows);
        }
    }
}
