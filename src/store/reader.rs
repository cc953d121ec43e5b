//! Reads the parts of a table's text: the header, the sorted section, and the tail that follows it.
//!
//! An invalid line is noted and passed over, so that `check` can report many. Every valid one ends up in compact form.

use std::ops::{ControlFlow, Range};
use std::sync::Arc;

use super::batch::{Action, Rules};
use super::{Batch, BatchBuilder, Error};
use crate::model::line::{self, Line};
use crate::model::{FormatError, Id, LocatedError, Record, Stamp};
use crate::support::FileContext;
use crate::support::bytes::{Bytes, count_lines, lines_at, next_line};
use crate::support::rope::{Rope, RopeBuilder};
use crate::text::encoding;

/// All that follows the sorted section: normally the blank line, pending actions and stamps.
pub(super) struct Tail {
    /// The actions that were asked for, and any records that stood out of order.
    pub batch: Batch,
    /// How many actions there are in all.
    pub actions: usize,
    /// The comments that stand directly below a record, with no record after them.
    pub footer: Vec<u8>,
    /// The comments that belong to no record, and are not in the footer.
    pub dropped_comments: Vec<u8>,
    /// The last stamp.
    pub stamp: Option<Stamp>,
    /// It starts with a blank line, holds no record, and ends in a line feed.
    pub is_regular: bool,
}

/// Comments in the tail, which wait to see what follows them.
#[derive(Default)]
struct TailComments {
    waiting: Vec<u8>,
    /// How many bytes of `waiting` stand directly below a record.
    below_record: usize,
    footer: Vec<u8>,
    dropped: Vec<u8>,
}

impl TailComments {
    /// No record follows the waiting comments.
    fn settle(&mut self) {
        self.footer.extend(self.waiting.drain(..self.below_record));
        self.dropped.append(&mut self.waiting);
        self.below_record = 0;
    }
}

/// One pass over one text.
pub(super) struct Reader<'a> {
    text: &'a [u8],
    /// What has been found wrong so far.
    pub errors: ErrorList,
}

impl<'a> Reader<'a> {
    /// Reading stops early once there are `most_errors`.
    pub fn new(text: &'a [u8], most_errors: usize) -> Self {
        Self {
            text,
            errors: ErrorList {
                found: Vec::new(),
                most: most_errors,
            },
        }
    }

    /// The comments at the top, and where they end.
    pub fn header(&mut self) -> (Vec<u8>, usize) {
        let mut header = Vec::new();
        let mut at = encoding::bom_len(self.text);
        while self.text.get(at) == Some(&b'#') {
            let end = next_line(self.text, at);
            let comment = line::trim(&self.text[at..end]);
            if line::classify(comment) != Line::Comment {
                break;
            }
            self.errors.check(at, line::tidy_comment(comment, &mut header));
            at = end;
        }
        (header, at)
    }

    /// The compact form of the sorted section `records`; `None` if it is compact already. Only the `loose` stretches
    /// are looked at, and the rest is borrowed from `source`.
    pub fn tidy(
        &mut self,
        source: &Arc<Bytes>,
        records: Range<usize>,
        loose: &[Range<usize>],
    ) -> std::io::Result<Option<Rope>> {
        if loose.is_empty() {
            return Ok(None);
        }
        let written = Rope::of(source, records.clone());
        let text = &self.text[..records.end];
        let mut at = records.start;
        let mut tidied = RopeBuilder::borrowing([&written]);
        let mut has_changed = false;
        let mut compact = Vec::new();
        for lines in loose {
            // A loose line may be a comment or a record, and is tidied with the rest of its record.
            let start = Record::start_of(text, lines.start).max(at);
            tidied.push(&text[at..start])?;
            at = start;
            while at < lines.end && !self.errors.is_full() {
                let record = Record::first_of(&text[at..]);
                compact.clear();
                self.tidy_record(at, record, &mut compact);
                has_changed |= compact != record.text();
                tidied.push(&compact)?;
                at += record.text().len();
            }
            at = at.max(lines.end);
        }
        tidied.push(&text[at..])?;
        if has_changed {
            tidied.finish().map(Some)
        } else {
            Ok(None)
        }
    }

    /// Appends the compact form of the record written at `at`, or nothing if it is not valid.
    pub fn tidy_record(&mut self, at: usize, written: Record, out: &mut Vec<u8>) {
        let start = out.len();
        for (offset, comment) in lines_at(written.comments()) {
            self.errors
                .check(at + offset, line::tidy_comment(line::trim(comment), out));
        }
        let line_at = at + written.comments().len();
        if !self
            .errors
            .check(line_at, line::tidy_record(line::trim(written.line()), out))
        {
            out.truncate(start);
        }
    }

    /// Reads from `start` to the end, and keeps the actions on the `wanted` ids. `header` is given if the sorted section
    /// is empty, for the comments above the first record belong to it, wherever that record stands.
    pub fn tail(
        &mut self,
        start: usize,
        mut header: Option<&mut Vec<u8>>,
        wanted: &dyn Fn(Id) -> bool,
    ) -> Result<Tail, Error> {
        let mut batch = BatchBuilder::new("");
        let mut comments = TailComments::default();
        let mut actions = 0;
        let mut stamp = None;
        let mut has_blank_line = false;
        let mut has_misplaced_line = false;
        let mut is_below_record = true;
        for (offset, written) in lines_at(&self.text[start..]) {
            let at = start + offset;
            let text = line::trim(written);
            let kind = line::classify(text);
            if matches!(kind, Line::Stamp(_) | Line::Action(_)) {
                comments.settle();
                has_misplaced_line |= !has_blank_line;
            }
            match kind {
                Line::Blank => has_blank_line |= written == b"\n",
                Line::Stamp(found) => stamp = Some(found),
                Line::Comment => {
                    self.errors.check(at, line::tidy_comment(text, &mut comments.waiting));
                    if is_below_record {
                        comments.below_record = comments.waiting.len();
                    }
                    continue;
                }
                Line::Action(_) => {
                    let text = line::trim_action(text);
                    actions += 1;
                    match line::leading_id(&text[1..]) {
                        Ok(id) if wanted(id) => batch.push_text(id, at, text)?,
                        Ok(_) => {}
                        Err(error) => self.errors.add(at, error),
                    }
                }
                Line::Other => {
                    if let Some(header) = header.take() {
                        header.append(&mut comments.waiting);
                    }
                    // The record is put behind its comments, and they go into the batch together.
                    if self.errors.check(at, line::tidy_record(text, &mut comments.waiting)) {
                        batch.push_text(Id::of_verified(text), at, &comments.waiting)?;
                    }
                    comments.waiting.clear();
                    comments.below_record = 0;
                    has_misplaced_line = true;
                }
            }
            is_below_record = kind == Line::Other;
            if self.errors.is_full() {
                break;
            }
        }
        comments.settle();
        Ok(Tail {
            batch: batch.finish()?,
            actions,
            footer: comments.footer,
            dropped_comments: comments.dropped,
            stamp,
            is_regular: has_blank_line && !has_misplaced_line && self.text.ends_with(b"\n"),
        })
    }

    /// The `sorted` records with the tail's `batch` applied to them.
    pub fn replay(&mut self, sorted: Rope, batch: &Batch) -> Result<Rope, Error> {
        if batch.len() == 0 || self.errors.is_full() {
            return Ok(sorted);
        }
        let replayed = batch.replay(
            &sorted,
            Rules::Lenient,
            &mut |action, error| self.errors.refuse(action, error),
            &|_| {},
        );
        Ok(replayed.spilling()?)
    }
}

/// Errors by their offset in the text. Lines are only counted once there is something to report.
pub(super) struct ErrorList {
    found: Vec<(usize, FormatError)>,
    most: usize,
}

impl ErrorList {
    fn is_full(&self) -> bool {
        self.found.len() >= self.most
    }

    /// Notes an error on the line that starts at `at`.
    pub fn add(&mut self, at: usize, error: FormatError) {
        if !self.is_full() {
            self.found.push((at, error));
        }
    }

    fn refuse(&mut self, action: Action, error: FormatError) -> ControlFlow<()> {
        self.add(action.place, error);
        if self.is_full() {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    }

    /// Notes `result` if it is an error, and says whether it is a success.
    #[inline]
    fn check(&mut self, at: usize, result: Result<(), FormatError>) -> bool {
        match result {
            Ok(()) => true,
            Err(error) => {
                self.add(at, error);
                false
            }
        }
    }

    /// The errors with their lines in `text`, in order.
    pub fn locate(mut self, name: &str, text: &[u8]) -> Vec<LocatedError> {
        self.found.sort_by_key(|(at, _)| *at);
        let mut located = Vec::new();
        let mut number = 1;
        let mut counted_up_to = 0;
        for (at, error) in self.found {
            number += count_lines(&text[counted_up_to..at]);
            counted_up_to = at;
            located.push(LocatedError::new(name, number, &text[at..next_line(text, at)], error));
        }
        located
    }
}
