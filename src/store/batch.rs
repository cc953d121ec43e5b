//! Actions sorted by id, and their replay over records: one join, whatever the size or the order of the batch.

use std::io::{self, Read};
use std::ops::ControlFlow;

use super::{Cursor, Error, Event, Snapshot, rules};
use crate::format::action::{Op, action_line, tidy_operand, write_patched};
use crate::format::encoding::{LineReader, is_cut};
use crate::format::line::{self, Line};
use crate::format::{Field, FormatError, Id, LocatedError, Record};
use crate::schema::Schema;
use crate::support::FileContext;
use crate::support::rope::{Rope, RopeBuilder};
use crate::support::sorter::{Sorted, Sorter, number_bytes, split_number};

pub struct BatchBuilder {
    source: String,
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
        Ok(self
            .rows
            .push(&[id.as_bytes(), &number_bytes(place), text])
            .spilling()?)
    }

    /// Adds an action that is on no line of a file. `fields` are in key order.
    pub fn push<'a>(&mut self, op: Op, id: Id, fields: impl IntoIterator<Item = Field<'a>>) -> Result<(), Error> {
        let line = action_line(op, id, fields).map_err(|problem| LocatedError::new(&self.source, 0, b"", problem))?;
        self.push_text(id, 0, line::without_end(&line))
    }

    pub fn finish(self) -> Result<Batch, Error> {
        Ok(Batch {
            source: self.source,
            rows: self.rows.finish().spilling()?,
        })
    }
}

pub struct Batch {
    source: String,
    rows: Sorted,
}

#[derive(Clone, Copy)]
pub(super) struct Action<'a> {
    pub id: Id,
    pub place: usize,
    pub text: &'a [u8],
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Rules {
    /// For an action file.
    Strict,
    /// For a pending section: `+` replaces, and `-` of a missing id does nothing.
    Lenient,
}

impl Batch {
    /// Reads an action file.
    pub fn read(source: &str, input: impl Read) -> Result<Self, Error> {
        // Replay checks every line. Checking the first ones here too refuses most bad files before they queue.
        const CHECKED_EARLY: usize = 10_000;
        let mut batch = BatchBuilder::new(source);
        let mut lines = LineReader::new(input).context("read", source)?;
        let mut scratch = Vec::new();
        while let Some((number, text)) = lines.next_line().context("read", source)? {
            let fault = |problem| LocatedError::new(source, number, text, problem);
            if is_cut(text) {
                return Err(fault(line::check_text(text).err().unwrap_or(FormatError::LongLine)).into());
            }
            let text = line::trim(text);
            match line::classify(text) {
                Line::Action(op) => {
                    let text = line::trim_action(text);
                    if number <= CHECKED_EARLY {
                        scratch.clear();
                        tidy_operand(op, &text[1..], &mut scratch).map_err(fault)?;
                    }
                    batch.push_text(line::leading_id(&text[1..]).map_err(fault)?, number, text)?;
                }
                Line::Other => {
                    let indented = text.starts_with(b" ") || text.starts_with(b"\t");
                    let problem = if indented {
                        FormatError::Indented
                    } else {
                        FormatError::NoOpcode
                    };
                    return Err(fault(line::check_text(text).err().unwrap_or(problem)).into());
                }
                // With CR for line ends, a whole file would pass for one comment.
                _ if text.contains(&b'\r') => return Err(fault(FormatError::CarriageReturn).into()),
                _ => {}
            }
        }
        batch.finish()
    }

    pub fn len(&self) -> usize {
        self.rows.len()
    }

    /// In id order, and for each id in the order given.
    /// The ids to list in the queue. A large batch lists none, and so takes its turn for the whole file.
    pub fn ids_to_list(&self) -> Vec<Id> {
        const MOST_LISTED: usize = 10_000;
        if self.len() <= MOST_LISTED {
            self.ids()
        } else {
            Vec::new()
        }
    }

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

    /// The ids that the batch touches, in order.
    pub fn ids(&self) -> Vec<Id> {
        let mut ids: Vec<Id> = self.actions().map(|action| action.id).collect();
        ids.dedup();
        ids
    }

    fn fault<P>(&self, action: Option<Action>, problem: P) -> LocatedError<P> {
        match action.filter(|action| action.place > 0) {
            Some(action) => LocatedError::new(&self.source, action.place, action.text, problem),
            None => LocatedError::new(&self.source, 0, b"", problem),
        }
    }

    /// Fails if the batch breaks `schema`. `before` and `after` hold at least the batch's records, and `whole` gives
    /// all records after it.
    pub fn enforce(
        &self,
        schema: Option<&Schema>,
        before: &Snapshot,
        after: &Snapshot,
        whole: impl FnOnce() -> Result<Snapshot, Error>,
    ) -> Result<(), Error> {
        let Some(schema) = schema else { return Ok(()) };
        let Some(violation) = rules::first_new_violation(schema, before, after, whole)? else {
            return Ok(());
        };
        let last = self.actions().filter(|action| action.id == violation.id).last();
        Err(Box::new(self.fault(last, violation)).into())
    }

    /// `before` with every action applied, or the error of the first one that fails.
    pub fn applied_to(&self, before: &Snapshot, observer: &dyn Fn(Event)) -> Result<Snapshot, Error> {
        let mut first: Option<LocatedError> = None;
        let mut refuse = |action: Action, problem| {
            if first.as_ref().is_none_or(|fault| action.place < fault.line) {
                first = Some(self.fault(Some(action), problem));
            }
            ControlFlow::Continue(())
        };
        let records = self
            .replay(before.rope(), Rules::Strict, &mut refuse, observer)
            .spilling()?;
        first.map_or_else(|| Ok(before.with_records(records)), |fault| Err(fault.into()))
    }

    /// An action that fails goes to `refuse`, and is left out.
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
        let mut state = State::default();
        let mut current = None;
        for (done, action) in self.actions().enumerate() {
            if current.replace(action.id) != Some(action.id) {
                after.push(&state.record)?;
                while let Some(run) = cursor.take_run_before(action.id) {
                    after.push(run)?;
                }
                state.record.clear();
                state
                    .record
                    .extend_from_slice(cursor.take_record(action.id).map_or(&[], Record::text));
            }
            if state
                .act(action, rules)
                .is_err_and(|problem| refuse(action, problem).is_break())
            {
                break;
            }
            if done % REPORT_EVERY == REPORT_EVERY - 1 {
                observer(Event::Applied {
                    done,
                    total: self.len(),
                });
            }
        }
        after.push(&state.record)?;
        while let Some(run) = cursor.take_run() {
            after.push(run)?;
        }
        after.finish()
    }
}

/// One id's record while its actions replay.
#[derive(Default)]
struct State {
    /// Empty when there is none.
    record: Vec<u8>,
    operand: Vec<u8>,
    next: Vec<u8>,
}

impl State {
    #[inline]
    fn act(&mut self, Action { id, text, .. }: Action, rules: Rules) -> Result<(), FormatError> {
        let old = (!self.record.is_empty()).then(|| Record::first_of(&self.record));
        let comments = old.map_or(&[][..], Record::comments);
        self.next.clear();
        match (Op::from_code(text[0]), old) {
            (Some(op @ (Op::Add | Op::Upsert)), _) => {
                self.next.extend_from_slice(comments);
                tidy_operand(op, &text[1..], &mut self.next)?;
                if op == Op::Add && rules == Rules::Strict && old.is_some() {
                    return Err(FormatError::IdExists(id));
                }
            }
            (Some(op), _) => {
                self.operand.clear();
                tidy_operand(op, &text[1..], &mut self.operand)?;
                match old {
                    Some(old) if op == Op::Patch => {
                        write_patched(old, Record::first_of(&self.operand), &mut self.next)?
                    }
                    None if op == Op::Patch || rules == Rules::Strict => return Err(FormatError::IdMissing(id)),
                    _ => {}
                }
            }
            // A plain record that stood out of order.
            (None, Some(old)) if old.line() != Record::first_of(text).line() => {
                return Err(FormatError::DuplicateId(id));
            }
            (None, _) => {
                if comments != Record::first_of(text).comments() {
                    self.next.extend_from_slice(comments);
                }
                self.next.extend_from_slice(text);
            }
        }
        std::mem::swap(&mut self.record, &mut self.next);
        Ok(())
    }
}
