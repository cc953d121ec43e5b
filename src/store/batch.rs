//! Actions sorted by id, and their replay over records: one join, whatever the size or the order of the batch.
//!
//! The actions on one id replay in the order in which they were given. A batch that is too large for memory spills to disk.

use std::io::{self, Read};
use std::ops::ControlFlow;

use super::{Cursor, Error, Event, Snapshot};
use crate::model::action::{Op, action_line, tidy_operand, write_patched};
use crate::model::line::Line;
use crate::model::line_reader::{LineReader, is_cut};
use crate::model::{Edit, Field, FormatError, Id, LocatedError, Record, line};
use crate::support::FileContext;
use crate::support::bytes::without_end;
use crate::support::rope::{Rope, RopeBuilder};
use crate::support::sorter::{Sorted, Sorter, number_bytes, split_number};

/// Collects actions in any order.
pub struct BatchBuilder {
    source: String,
    /// Each row is an id, a place and a text, so that rows sort by id and then by place.
    rows: Sorter,
}

impl BatchBuilder {
    /// `source` names the actions' origin in errors.
    pub fn new(source: impl Into<String>) -> Self {
        Self {
            source: source.into(),
            rows: Sorter::default(),
        }
    }

    /// Adds an action's line, or a compact record with its comments. Those of one id replay in the order of `place`.
    #[inline]
    pub fn push_text(&mut self, id: Id, place: usize, text: &[u8]) -> Result<(), Error> {
        self.rows
            .push(&[id.as_bytes(), &number_bytes(place), text])
            .spilling()?;
        Ok(())
    }

    /// Adds an action that is on no line of a file. `fields` are in key order.
    pub fn push<'a>(&mut self, op: Op, id: Id, fields: impl IntoIterator<Item = Field<'a>>) -> Result<(), Error> {
        let line = action_line(op, id, fields).map_err(|error| LocatedError::new(&self.source, 0, b"", error))?;
        self.push_text(id, 0, without_end(&line))
    }

    /// Sorts the actions.
    pub fn finish(self) -> Result<Batch, Error> {
        Ok(Batch {
            source: self.source,
            rows: self.rows.finish().spilling()?,
        })
    }
}

/// Actions that are applied together or not at all.
pub struct Batch {
    source: String,
    rows: Sorted,
}

/// One action of a batch.
#[derive(Clone, Copy)]
pub(super) struct Action<'a> {
    pub id: Id,
    /// Its line number in an action file, its offset in a table, or zero if it came from arguments.
    pub place: usize,
    /// Its line without the line end, or a whole record with its comments.
    pub text: &'a [u8],
}

impl Action<'_> {
    /// What it does. `None` for a record that stood out of order.
    #[inline]
    pub fn op(self) -> Option<Op> {
        Op::from_code(self.text[0])
    }
}

/// Which actions are errors.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Rules {
    /// For an action file.
    Strict,
    /// For a pending section: `+` replaces, and `-` of a missing id does nothing.
    Lenient,
}

/// The id and the text of the action on one line of an action file; `None` for a comment or a blank line.
/// With `scratch`, its fields are checked too.
#[inline]
fn parse_line<'a>(written: &'a [u8], scratch: Option<&mut Vec<u8>>) -> Result<Option<(Id, &'a [u8])>, FormatError> {
    if is_cut(written) {
        line::check_text(written)?;
        return Err(FormatError::LongLine);
    }
    let text = line::trim(written);
    match line::classify(text) {
        Line::Action(op) => {
            let text = line::trim_action(text);
            if let Some(scratch) = scratch {
                scratch.clear();
                tidy_operand(op, &text[1..], scratch)?;
            }
            Ok(Some((line::leading_id(&text[1..])?, text)))
        }
        Line::Other => {
            line::check_text(text)?;
            Err(if matches!(text, [b' ' | b'\t', ..]) {
                FormatError::Indented
            } else {
                FormatError::NoOpcode
            })
        }
        // With CR for line ends, a whole file would pass for one comment.
        _ if text.contains(&b'\r') => Err(FormatError::CarriageReturn),
        _ => Ok(None),
    }
}

impl Batch {
    /// Reads an action file. `source` is its name, for errors.
    pub fn read(source: &str, input: impl Read) -> Result<Self, Error> {
        // Replay checks every line. Checking the first ones here too refuses most bad files before they queue.
        const CHECKED_EARLY: usize = 10_000;
        let mut batch = BatchBuilder::new(source);
        let mut lines = LineReader::new(input).context("read", source)?;
        let mut scratch = Vec::new();
        while let Some((number, written)) = lines.next_line().context("read", source)? {
            let scratch = if number <= CHECKED_EARLY {
                Some(&mut scratch)
            } else {
                None
            };
            match parse_line(written, scratch) {
                Ok(Some((id, text))) => batch.push_text(id, number, text)?,
                Ok(None) => {}
                Err(error) => return Err(LocatedError::new(source, number, written, error).into()),
            }
        }
        batch.finish()
    }

    /// How many actions it has.
    pub fn len(&self) -> usize {
        self.rows.len()
    }

    /// How many bytes its actions have together.
    pub(super) fn text_len(&self) -> usize {
        self.actions().map(|action| action.text.len()).sum()
    }

    /// In id order, and for each id in the order given.
    pub(super) fn actions(&self) -> impl Iterator<Item = Action<'_>> {
        self.rows.rows().map(|row| {
            let (place, text) = split_number(&row[Id::LEN..]);
            Action {
                id: Id::of_verified(row),
                place,
                text,
            }
        })
    }

    /// Visits its actions as edits, if they were made by [`BatchBuilder::push`]. An upsert counts as a replacement.
    pub fn for_each_edit(&self, mut visit: impl FnMut(Edit) -> Result<(), Error>) -> Result<(), Error> {
        for action in self.actions() {
            // An action has no line end, and a record needs one.
            let line = [&action.text[1..], b"\n"].concat();
            let record = Record::first_of(&line);
            visit(match action.op() {
                Some(Op::Add) | None => Edit::Insert(record),
                Some(Op::Upsert) => Edit::Replace(record),
                Some(Op::Patch) => Edit::Patch(action.id, record.fields().collect()),
                Some(Op::Delete) => Edit::Delete(action.id),
            })?;
        }
        Ok(())
    }

    /// The ids that the batch touches, in order.
    pub fn ids(&self) -> Vec<Id> {
        let mut ids: Vec<Id> = self.actions().map(|action| action.id).collect();
        ids.dedup();
        ids
    }

    /// The ids to list in the queue. A large batch lists none, and so takes its turn for the whole file.
    pub fn ids_to_list(&self) -> Vec<Id> {
        const MOST_LISTED: usize = 10_000;
        if self.len() <= MOST_LISTED {
            self.ids()
        } else {
            Vec::new()
        }
    }

    /// `error`, on the line of `action` if that has one.
    pub(super) fn locate<E>(&self, action: Option<Action>, error: E) -> LocatedError<E> {
        match action {
            Some(action) if action.place > 0 => LocatedError::new(&self.source, action.place, action.text, error),
            _ => LocatedError::new(&self.source, 0, b"", error),
        }
    }

    /// `before` with every action applied, or the error of the first one that fails.
    pub fn applied_to(&self, before: &Snapshot, observer: &dyn Fn(Event)) -> Result<Snapshot, Error> {
        Ok(before.with_records(self.applied_to_records(before.rope(), observer)?))
    }

    /// Like [`Self::applied_to`], for records without a header.
    pub(super) fn applied_to_records(&self, before: &Rope, observer: &dyn Fn(Event)) -> Result<Rope, Error> {
        // Actions replay by id, so the first error by line is only known at the end.
        let mut first_error: Option<LocatedError> = None;
        let records = self.replay(
            before,
            Rules::Strict,
            &mut |action, error| {
                if first_error.as_ref().is_none_or(|first| action.place < first.line) {
                    first_error = Some(self.locate(Some(action), error));
                }
                ControlFlow::Continue(())
            },
            observer,
        );
        let records = records.spilling()?;
        match first_error {
            Some(error) => Err(error.into()),
            None => Ok(records),
        }
    }

    /// `before` with the actions applied. One that fails goes to `refuse`, and is left out.
    pub(super) fn replay(
        &self,
        before: &Rope,
        rules: Rules,
        refuse: &mut dyn FnMut(Action, FormatError) -> ControlFlow<()>,
        observer: &dyn Fn(Event),
    ) -> io::Result<Rope> {
        const REPORT_EVERY: usize = 1 << 14;
        let mut after = RopeBuilder::borrowing([before]);
        let mut cursor = Cursor::new(before);
        let mut draft = Draft::default();
        let mut draft_id = None;
        for (action, done) in self.actions().zip(1_usize..) {
            if draft_id != Some(action.id) {
                after.push(&draft.record)?;
                while let Some(run) = cursor.take_run_before(action.id) {
                    after.push(run)?;
                }
                draft.start_from(cursor.take_record(action.id));
                draft_id = Some(action.id);
            }
            if let Err(error) = draft.apply(action, rules)
                && refuse(action, error).is_break()
            {
                break;
            }
            if done.is_multiple_of(REPORT_EVERY) {
                observer(Event::Applied {
                    done,
                    total: self.len(),
                });
            }
        }
        after.push(&draft.record)?;
        while let Some(run) = cursor.take_run() {
            after.push(run)?;
        }
        after.finish()
    }
}

/// One id's record while its actions replay. Its buffers are used again for the next id.
#[derive(Default)]
struct Draft {
    /// Empty when there is none.
    record: Vec<u8>,
    operand: Vec<u8>,
    next: Vec<u8>,
}

impl Draft {
    #[inline]
    fn start_from(&mut self, record: Option<Record>) {
        self.record.clear();
        self.record.extend_from_slice(record.map_or(&[], Record::text));
    }

    /// After an error, the record is as it was.
    #[inline]
    fn apply(&mut self, action: Action, rules: Rules) -> Result<(), FormatError> {
        let Action { id, text, .. } = action;
        let old = if self.record.is_empty() {
            None
        } else {
            Some(Record::first_of(&self.record))
        };
        let comments = old.map_or(&[][..], Record::comments);
        self.next.clear();
        match action.op() {
            Some(op @ (Op::Add | Op::Upsert)) => {
                self.next.extend_from_slice(comments);
                tidy_operand(op, &text[1..], &mut self.next)?;
                if op == Op::Add && rules == Rules::Strict && old.is_some() {
                    return Err(FormatError::IdExists(id));
                }
            }
            Some(Op::Patch) => {
                self.operand.clear();
                tidy_operand(Op::Patch, &text[1..], &mut self.operand)?;
                let old = old.ok_or(FormatError::IdMissing(id))?;
                write_patched(old, Record::first_of(&self.operand), &mut self.next)?;
            }
            Some(Op::Delete) => {
                self.operand.clear();
                tidy_operand(Op::Delete, &text[1..], &mut self.operand)?;
                if rules == Rules::Strict && old.is_none() {
                    return Err(FormatError::IdMissing(id));
                }
            }
            // A record that stood out of order. The very same line twice counts once, with the comments of both.
            None => {
                let record = Record::first_of(text);
                if old.is_some_and(|old| old.line() != record.line()) {
                    return Err(FormatError::DuplicateId(id));
                }
                if comments != record.comments() {
                    self.next.extend_from_slice(comments);
                }
                self.next.extend_from_slice(text);
            }
        }
        std::mem::swap(&mut self.record, &mut self.next);
        Ok(())
    }
}
