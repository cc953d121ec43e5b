//! Walking snapshots side by side. Compaction, diff, merge and import are all made of this.
//!
//! Everything that a cursor hands out is whole records, each with its comments.

use crate::model::{Id, Record};
use crate::support::bytes::{common_prefix, line_start};
use crate::support::rope::Rope;

/// Where the first record of `run` with an id of at least `id` starts.
pub(super) fn lower_bound(run: &[u8], id: Id) -> usize {
    let mut low = 0;
    let mut high = run.len();
    while low < high {
        let start = low + Record::start_of(&run[low..], (high - low) / 2);
        let record = Record::first_of(&run[start..]);
        if record.id() < id {
            low = start + record.text().len()
        } else {
            high = start
        }
    }
    low
}

/// A position in a rope of records. It only moves forward.
#[derive(Clone)]
pub struct Cursor<'a> {
    rope: &'a Rope,
    next_piece: usize,
    /// The rest of the current piece; empty only at the end.
    run: &'a [u8],
    /// No record from this id on is seen.
    end: Option<Id>,
}

impl<'a> Cursor<'a> {
    /// A position before the first record.
    pub fn new(rope: &'a Rope) -> Self {
        Self {
            rope,
            next_piece: 1,
            run: rope.piece(0).unwrap_or_default(),
            end: None,
        }
    }

    /// Only the records from `start` on, and before `end`.
    pub fn between(mut self, start: Option<Id>, end: Option<Id>) -> Self {
        if let Some(start) = start {
            self.skip_to(start);
        }
        self.end = end;
        self.cut_run();
        self
    }

    #[inline]
    fn skip_to(&mut self, id: Id) {
        while self.take_run_before(id).is_some() {}
    }

    /// If the current run reaches `end`, makes what lies before that the last run.
    fn cut_run(&mut self) {
        let (Some(end), Some((_line_feed, before))) = (self.end, self.run.split_last()) else {
            return;
        };
        let last_id = Id::of_verified(&self.run[line_start(self.run, before.len())..]);
        if last_id >= end {
            self.run = &self.run[..lower_bound(self.run, end)];
            self.next_piece = usize::MAX;
        }
    }

    #[inline]
    fn take(&mut self, len: usize) -> &'a [u8] {
        let (taken, rest) = self.run.split_at(len);
        self.run = rest;
        if rest.is_empty() {
            self.run = self.rope.piece(self.next_piece).unwrap_or_default();
            self.next_piece = self.next_piece.saturating_add(1);
            self.cut_run();
        }
        taken
    }

    /// The id of the next record.
    #[inline]
    pub(super) fn peek_id(&self) -> Option<Id> {
        if self.run.is_empty() {
            None
        } else {
            Some(Record::first_id(self.run))
        }
    }

    /// The next record, if it has this id.
    #[inline]
    pub fn take_record(&mut self, id: Id) -> Option<Record<'a>> {
        if self.peek_id() != Some(id) {
            return None;
        }
        let record = Record::first_of(self.run);
        self.take(record.text().len());
        Some(record)
    }

    /// The next run of records, as far as their ids are below `id`. Call it until it gives `None`.
    #[inline]
    pub fn take_run_before(&mut self, id: Id) -> Option<&'a [u8]> {
        if self.peek_id()? >= id {
            return None;
        }
        // Galloping costs the logarithm of the distance, so both dense and sparse joins are quick.
        let mut low = 0;
        let mut step = 128;
        let high = loop {
            if low + step >= self.run.len() {
                break self.run.len();
            }
            let probe = Record::start_of(self.run, low + step);
            if Record::first_id(&self.run[probe..]) >= id {
                break probe;
            }
            low = probe;
            step *= 4;
        };
        Some(self.take(low + lower_bound(&self.run[low..high], id)))
    }

    /// Skips to `id`, and takes the records from there on that `text` starts with too.
    pub(super) fn take_shared(&mut self, id: Id, text: &[u8]) -> &'a [u8] {
        self.skip_to(id);
        self.take(Record::start_of(self.run, common_prefix(self.run, text)))
    }

    /// The next run of records, however long it is.
    pub fn take_run(&mut self) -> Option<&'a [u8]> {
        if self.run.is_empty() {
            None
        } else {
            Some(self.take(self.run.len()))
        }
    }

    /// The next runs of records, up to the record that holds byte number `size`.
    pub(super) fn take_runs(&mut self, mut size: usize) -> Vec<&'a [u8]> {
        let mut runs = Vec::new();
        while size >= self.run.len() {
            let Some(run) = self.take_run() else {
                return runs;
            };
            size -= run.len();
            runs.push(run);
        }
        let last = Record::start_of(self.run, size);
        runs.push(self.take(last + Record::first_of(&self.run[last..]).text().len()));
        runs
    }
}

/// What a [`Join`] finds next.
pub enum Step<'a, const N: usize> {
    /// Records that are the same on every side, as the last side holds them.
    Same(&'a [u8]),
    /// One id, and each side's record for it. They are not all equal.
    Differs(Id, [Option<Record<'a>>; N]),
}

/// Joins snapshots by id. What all sides share is compared as bytes and never split into lines.
pub struct Join<'a, const N: usize>(pub [Cursor<'a>; N]);

impl<'a, const N: usize> Iterator for Join<'a, N> {
    type Item = Step<'a, N>;

    #[inline]
    fn next(&mut self) -> Option<Step<'a, N>> {
        // Bounded, or two sides that agree to the end would be compared to the end at each change of a third.
        const STRIDE: usize = 4096;
        let first = self.0[0].run;
        let mut shared = 0;
        loop {
            let stride = &first[shared..first.len().min(shared + STRIDE)];
            let mut agreed = stride;
            for other in &self.0[1..] {
                agreed = &agreed[..common_prefix(agreed, &other.run[shared..])];
            }
            shared += agreed.len();
            if agreed.len() < STRIDE {
                break;
            }
        }
        let whole_records = Record::start_of(first, shared);
        if whole_records > 0 {
            let mut run = first;
            for cursor in &mut self.0 {
                run = cursor.take(whole_records);
            }
            return Some(Step::Same(run));
        }
        let id = self.0.iter().filter_map(Cursor::peek_id).min()?;
        Some(Step::Differs(
            id,
            self.0.each_mut().map(|cursor| cursor.take_record(id)),
        ))
    }
}
