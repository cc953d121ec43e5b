//! The base of a merge. In a criss-cross history it is itself a merge, and may leave things in dispute.

use std::collections::HashMap;
use std::sync::Arc;

use super::{Conflict, ConflictedFile};
use crate::diff::zip_parts;
use crate::format::action::Op;
use crate::format::{Id, Key, Record, RecordBuf};
use crate::store::{self, Loaded, Snapshot};
use crate::support::bytes::{Bytes, lines_at};

#[derive(Default)]
pub struct Base {
    pub(super) snapshot: Snapshot,
    disputes: HashMap<Id, Dispute>,
    pub(super) comments_disputed: bool,
}

/// The base, ours and theirs of a conflict in the base. None of them where nothing at all is known.
#[derive(Default)]
pub(super) struct Dispute([Option<RecordBuf>; 3]);

impl From<Snapshot> for Base {
    fn from(snapshot: Snapshot) -> Self {
        Self {
            snapshot,
            ..Self::default()
        }
    }
}

impl Base {
    pub fn parse(name: &str, source: &Arc<Bytes>, similar: Option<&Snapshot>) -> Result<Self, store::Error> {
        let refusal = match Loaded::parse_like(name, source, similar) {
            Ok(loaded) => return Ok(loaded.snapshot.into()),
            Err(refusal) => refusal,
        };
        let marked = ConflictedFile::parse(name, source)?;
        if marked.hunks.is_empty() {
            return Err(refusal);
        }
        let mut base = Self::default();
        let undisputed = marked.splice(|_, hunk| match marked.conflict(hunk) {
            Ok(Some(conflict)) => Some(base.note_conflict(&conflict)),
            _ => {
                marked.texts(hunk).into_iter().for_each(|text| base.note_lines(text));
                Some(Vec::new())
            }
        })?;
        base.snapshot = Loaded::parse(name, &undisputed)?.snapshot;
        Ok(base)
    }

    /// Returns the text that stands in for the conflict: one side's, which holds all that did merge.
    fn note_conflict(&mut self, conflict: &Conflict) -> Vec<u8> {
        match conflict.id {
            Some(id) => drop(
                self.disputes
                    .insert(id, Dispute(conflict.records().map(|record| record.map(Record::to_buf)))),
            ),
            None => self.comments_disputed = true,
        }
        let [_, ours, theirs] = conflict.texts();
        if ours.is_empty() { theirs } else { ours }.to_vec()
    }

    /// Nothing is known of any record that a hunk of a line merge names.
    fn note_lines(&mut self, text: &[u8]) {
        for (_, line) in lines_at(text) {
            self.comments_disputed |= line[0] == b'#';
            let after_opcode = &line[usize::from(Op::from_code(line[0]).is_some())..];
            self.disputes
                .extend(Id::starting(after_opcode).map(|id| (id, Dispute::default())));
        }
    }

    pub(super) fn dispute(&self, id: Id) -> Option<&Dispute> {
        if self.disputes.is_empty() {
            None
        } else {
            self.disputes.get(&id)
        }
    }
}

impl Dispute {
    fn versions(&self) -> [Option<Record<'_>>; 3] {
        self.0
            .each_ref()
            .map(|record| record.as_ref().map(RecordBuf::as_record))
    }

    /// It isn't even known whether the record was there, or which of two things it was.
    pub fn is_whole(&self) -> bool {
        self.0.iter().any(Option::is_none)
    }

    pub fn covers(&self, key: &Key) -> bool {
        let [_, ours, theirs] = self.versions().map(|record| record.and_then(|record| record.part(key)));
        self.is_whole() || ours != theirs
    }

    /// A base to print between the markers. For what is in dispute it has an earlier value that neither side has
    /// now, so that the markers read back as the clash that they are.
    pub fn shown_base(&self, id: Id, ours: Option<Record>, theirs: Option<Record>) -> Option<RecordBuf> {
        let [older, one, other] = self.versions();
        older?;
        let parts =
            zip_parts([older, one, other, ours, theirs]).filter_map(|(key, [older, one, other, ours, theirs])| {
                let is_unused = |value: &Option<_>| *value != ours && *value != theirs;
                let value = if self.covers(&key) {
                    [older, None, one, other].into_iter().find(is_unused)?
                } else {
                    one
                };
                Some((key, value?))
            });
        RecordBuf::new(id, parts).ok().or_else(|| older.map(Record::to_buf))
    }
}
