//! A database's bytes, however they were left, to a verified snapshot.

use std::ops::{ControlFlow, Range};
use std::sync::Arc;

use super::batch::{Action, Rules};
use super::sections::Ordered;
use super::{Batch, BatchBuilder, Error, Snapshot, unfinished};
use crate::format::line::{self, Line};
use crate::format::{FormatError, Id, LocatedError, Record, Records, Stamp, encoding};
use crate::support::FileContext;
use crate::support::bytes::{Bytes, count_lines, lines_at, next_line};
use crate::support::rope::{Rope, RopeBuilder};

/// Where things are in a file that can be searched and appended to as it stands.
#[derive(Clone, Debug, PartialEq)]
pub struct Layout {
    /// The sorted section, from its first record to its last.
    pub records: Range<usize>,
    /// No line of it needs tidying.
    pub is_tidy: bool,
}

pub struct Loaded {
    pub snapshot: Snapshot,
    /// Actions in the pending section.
    pub pending: usize,
    /// The file ends in part of a batch, which the snapshot leaves out.
    pub is_unfinished: bool,
    /// The comments in the pending section, which the snapshot leaves out, so compaction drops them.
    pub dropped_comments: Vec<u8>,
    pub(super) layout: Option<Layout>,
}

/// `source` in UTF-8.
pub fn decode(source: &Arc<Bytes>) -> Result<Arc<Bytes>, Error> {
    if !encoding::is_utf16(source) {
        return Ok(Arc::clone(source));
    }
    Ok(Arc::new(
        encoding::decoded(&source[..], encoding_rs::UTF_8)
            .and_then(Bytes::of_stream)
            .spilling()?,
    ))
}

/// What spares a reader some work. None of it changes the result.
#[derive(Clone, Copy, Default)]
pub(super) struct Known<'a> {
    /// Where the last whole batch ends.
    pub whole: Option<usize>,
    /// From verifying this very version before.
    pub layout: Option<&'a Layout>,
    /// Another version, which probably has most of the same records.
    pub similar: Option<&'a Snapshot>,
}

impl Loaded {
    /// Reads a database. `name` is for errors.
    pub fn parse(name: &str, source: &Arc<Bytes>) -> Result<Self, Error> {
        Self::parse_like(name, source, None)
    }

    /// Like [`Self::parse`], and quicker if `similar` has most of the same records.
    pub fn parse_like(name: &str, source: &Arc<Bytes>, similar: Option<&Snapshot>) -> Result<Self, Error> {
        Self::parse_known(
            name,
            source,
            Known {
                similar,
                ..Known::default()
            },
        )
    }

    pub(super) fn parse_known(name: &str, source: &Arc<Bytes>, known: Known) -> Result<Self, Error> {
        let (loaded, faults) = Self::read(name, source, known, 1)?;
        faults.into_iter().next().map_or(Ok(loaded), |fault| Err(fault.into()))
    }

    /// Reads what can be read, and gives the first `most` faults in the order of their lines.
    pub fn parse_leniently(name: &str, source: &Arc<Bytes>, most: usize) -> Result<(Self, Vec<LocatedError>), Error> {
        Self::read(name, source, Known::default(), most)
    }

    fn read(
        name: &str,
        original: &Arc<Bytes>,
        known: Known,
        most_faults: usize,
    ) -> Result<(Self, Vec<LocatedError>), Error> {
        let source = decode(original)?;
        let is_recoded = !Arc::ptr_eq(&source, original);
        let whole = known
            .whole
            .filter(|_| !is_recoded)
            .unwrap_or_else(|| unfinished::whole_len(&source));
        let mut reader = Reader::new(&source[..whole], most_faults);
        if unfinished::was_edited(&source[whole..]) {
            let _ = reader.faults.add(
                whole.saturating_sub(Stamp::LINE_LEN),
                FormatError::EditedUnfinishedWrite,
            );
        }
        let (mut header, start) = reader.header();
        let (end, loose) = match known.layout {
            Some(Layout { records, is_tidy: true }) => (records.end, Vec::new()),
            _ => Ordered::find(reader.text, start, known.similar).into_parts(),
        };
        let (sorted, is_tidy) = reader.tidy(&source, start..end, &loose).spilling()?;
        let tail = reader.tail(end, (start == end).then_some(&mut header), &|_| true)?;
        let records = reader.replay(sorted, &tail.batch)?;
        let is_unfinished = whole < source.len();
        let is_plain = tail.is_plain && !is_recoded && encoding::bom_len(&source) == 0 && !is_unfinished;
        let loaded = Self {
            snapshot: Snapshot::new(header, records, tail.footer, tail.stamp),
            pending: tail.actions,
            is_unfinished,
            dropped_comments: tail.dropped_comments,
            layout: is_plain.then_some(Layout {
                records: start..end,
                is_tidy,
            }),
        };
        Ok((loaded, reader.faults.locate(name, reader.text)))
    }

    /// Only the records with these ids, which are sorted, found by binary search in a file that has been verified.
    pub(super) fn select(name: &str, text: &[u8], layout: &Layout, ids: &[Id]) -> Result<(Snapshot, Tail), Error> {
        let mut reader = Reader::new(text, 1);
        let sorted = &text[layout.records.clone()];
        let mut found = Vec::new();
        for &id in ids {
            let at = super::cursor::lower_bound(sorted, id);
            if let Some(record) = Records(&sorted[at..]).next().filter(|record| record.id() == id) {
                reader.tidy_record(layout.records.start + at, record, &mut found);
            }
        }
        let all = 0..found.len();
        let tail = reader.tail(layout.records.end, None, &|id| ids.binary_search(&id).is_ok())?;
        let records = reader.replay(Rope::of(&Arc::new(found.into()), all), &tail.batch)?;
        match reader.faults.locate(name, text).pop() {
            Some(fault) => Err(fault.into()),
            None => Ok((Snapshot::of_some(records, tail.stamp), tail)),
        }
    }
}

/// All that follows the ordered records: normally the blank line, pending actions and stamps.
pub(super) struct Tail {
    pub batch: Batch,
    pub actions: usize,
    footer: Vec<u8>,
    dropped_comments: Vec<u8>,
    stamp: Option<Stamp>,
    /// It has a blank line, then no plain record, and a final line feed.
    is_plain: bool,
}

struct Reader<'a> {
    text: &'a [u8],
    faults: ErrorList,
}

impl<'a> Reader<'a> {
    fn new(text: &'a [u8], most_faults: usize) -> Self {
        Self {
            text,
            faults: ErrorList {
                found: Vec::new(),
                most: most_faults,
            },
        }
    }

    /// The comments at the top, and where they end.
    fn header(&mut self) -> (Vec<u8>, usize) {
        let (mut header, mut at) = (Vec::new(), encoding::bom_len(self.text));
        while self.text.get(at) == Some(&b'#') {
            let end = next_line(self.text, at);
            let comment = line::trim(&self.text[at..end]);
            if line::classify(comment) != Line::Comment {
                break;
            }
            self.faults.note(at, line::tidy_comment(comment, &mut header));
            at = end;
        }
        (header, at)
    }

    /// The compact form of the ordered `records`, and whether they were compact already.
    fn tidy(
        &mut self,
        source: &Arc<Bytes>,
        records: Range<usize>,
        loose: &[Range<usize>],
    ) -> std::io::Result<(Rope, bool)> {
        let written = Rope::of(source, records.clone());
        if loose.is_empty() {
            return Ok((written, true));
        }
        let (text, mut at) = (&self.text[..records.end], records.start);
        let (mut tidied, mut is_tidy, mut scratch) = (RopeBuilder::borrowing([&written]), true, Vec::new());
        for lines in loose {
            let start = Record::start_of(text, lines.start).max(at);
            tidied.push(&text[at..start])?;
            at = start;
            while at < lines.end && !self.faults.is_full() {
                let record = Record::first_of(&text[at..]);
                scratch.clear();
                self.tidy_record(at, record, &mut scratch);
                is_tidy &= scratch == record.text();
                tidied.push(&scratch)?;
                at += record.text().len();
            }
            at = at.max(lines.end);
        }
        tidied.push(&text[at..])?;
        Ok((if is_tidy { written } else { tidied.finish()? }, is_tidy))
    }

    /// Appends the compact form of the record written at `at`, or nothing if it is not valid.
    fn tidy_record(&mut self, at: usize, written: Record, out: &mut Vec<u8>) {
        let start = out.len();
        for (offset, comment) in lines_at(written.comments()) {
            self.faults
                .note(at + offset, line::tidy_comment(line::trim(comment), out));
        }
        if !self.faults.note(
            at + written.comments().len(),
            line::tidy_record(line::trim(written.line()), out),
        ) {
            out.truncate(start);
        }
    }

    /// `header` is given while no record has been seen, for the comments above the first one belong to it.
    fn tail(
        &mut self,
        start: usize,
        mut header: Option<&mut Vec<u8>>,
        wanted: &dyn Fn(Id) -> bool,
    ) -> Result<Tail, Error> {
        let mut batch = BatchBuilder::new("");
        let (mut actions, mut footer, mut stamp) = (0, Vec::new(), None);
        let mut dropped_comments = Vec::new();
        let (mut has_blank, mut has_strays) = (false, false);
        // Comments wait to see what follows. The first `kept` bytes of them stand directly below a record.
        let (mut comments, mut kept, mut below_record) = (Vec::new(), 0, true);
        for (offset, written) in lines_at(&self.text[start..]) {
            let (at, text) = (start + offset, line::trim(written));
            let kind = line::classify(text);
            if matches!(kind, Line::Stamp(_) | Line::Action(_)) {
                footer.extend(comments.drain(..kept));
                dropped_comments.append(&mut comments);
                kept = 0;
                has_strays |= !has_blank;
            }
            match kind {
                Line::Blank => has_blank |= written == b"\n",
                Line::Stamp(found) => stamp = Some(found),
                Line::Comment => {
                    self.faults.note(at, line::tidy_comment(text, &mut comments));
                    kept = if below_record { comments.len() } else { kept };
                    continue;
                }
                Line::Action(_) => {
                    let text = line::trim_action(text);
                    actions += 1;
                    match line::leading_id(&text[1..]) {
                        Ok(id) if wanted(id) => batch.push_text(id, at, text)?,
                        checked => drop(self.faults.note(at, checked.map(drop))),
                    }
                }
                Line::Other => {
                    if let Some(header) = header.take() {
                        header.append(&mut comments);
                    }
                    if self.faults.note(at, line::tidy_record(text, &mut comments)) {
                        batch.push_text(Id::of_verified(text), at, &comments)?;
                    }
                    comments.clear();
                    (kept, has_strays) = (0, true);
                }
            }
            below_record = kind == Line::Other;
            if self.faults.is_full() {
                break;
            }
        }
        footer.extend_from_slice(&comments[..kept]);
        dropped_comments.extend_from_slice(&comments[kept..]);
        let is_plain = has_blank && !has_strays && self.text.ends_with(b"\n");
        Ok(Tail {
            batch: batch.finish()?,
            actions,
            footer,
            dropped_comments,
            stamp,
            is_plain,
        })
    }

    fn replay(&mut self, sorted: Rope, batch: &Batch) -> Result<Rope, Error> {
        if batch.len() == 0 || self.faults.is_full() {
            return Ok(sorted);
        }
        let mut refuse = |action: Action, problem| self.faults.add(action.place, problem);
        Ok(batch.replay(&sorted, Rules::Lenient, &mut refuse, &|_| {}).spilling()?)
    }
}

/// Problems by offset. Lines are only counted once there is something to report.
struct ErrorList {
    found: Vec<(usize, FormatError)>,
    most: usize,
}

impl ErrorList {
    fn is_full(&self) -> bool {
        self.found.len() >= self.most
    }

    fn add(&mut self, at: usize, problem: FormatError) -> ControlFlow<()> {
        if !self.is_full() {
            self.found.push((at, problem));
        }
        if self.is_full() {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    }

    /// Whether `result` is a success.
    #[inline]
    fn note(&mut self, at: usize, result: Result<(), FormatError>) -> bool {
        result.map_err(|problem| self.add(at, problem)).is_ok()
    }

    fn locate(mut self, name: &str, text: &[u8]) -> Vec<LocatedError> {
        self.found.sort_by_key(|(at, _)| *at);
        let (mut number, mut counted) = (1, 0);
        let locate = |(at, problem)| {
            number += count_lines(&text[std::mem::replace(&mut counted, at)..at]);
            LocatedError::new(name, number, &text[at..next_line(text, at)], problem)
        };
        self.found.into_iter().map(locate).collect()
    }
}
