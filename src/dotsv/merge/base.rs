//! The base of a merge. In a criss-cross history it is itself a merge, and may hold conflict markers.
//!
//! What the base left in dispute has no known value, so it merges only if both sides agree on it.

use std::collections::HashMap;
use std::io;
use std::sync::Arc;

use super::renames::renamed;
use crate::diff::renames::{NewNames, with_renames};
use crate::diff::zip_parts;
use crate::dotsv::read_conflicts;
use crate::merge::{Ancestor, Conflict, Sides};
use crate::model::action::Op;
use crate::model::{Id, Key, Record, RecordBuf};
use crate::store;
use crate::store::{Loaded, Snapshot};
use crate::support::bytes::{Bytes, lines_at};

/// The common ancestor of a merge, and what it left in dispute.
#[derive(Default)]
pub struct Base {
    pub(super) snapshot: Snapshot,
    disputes: HashMap<Id, Dispute>,
    are_comments_disputed: bool,
}

/// The versions of a record that is in conflict in the base. It has none of them where nothing at all is known.
#[derive(Default)]
pub(super) struct Dispute(Sides<Option<RecordBuf>>);

impl From<Snapshot> for Base {
    fn from(snapshot: Snapshot) -> Self {
        Self {
            snapshot,
            ..Self::default()
        }
    }
}

impl Base {
    /// Reads a table that may hold conflict markers. It is quicker if `similar` has most of the same records.
    pub fn parse(name: &str, source: &Arc<Bytes>, similar: Option<&Snapshot>) -> Result<Self, store::Error> {
        let error = match Loaded::parse_like(name, source, similar) {
            Ok(loaded) => return Ok(loaded.snapshot.into()),
            Err(error) => error,
        };
        let file = read_conflicts(name, source)?;
        if file.hunk_count() == 0 {
            return Err(error);
        }
        let mut base = Self::default();
        let undisputed = file.replace_hunks(|hunk| {
            if let Ok(conflict) = file.conflict(hunk) {
                return Ok(base.note_conflict(&conflict).to_vec());
            }
            for text in hunk.texts().into_array() {
                base.note_lines(text);
            }
            Ok::<_, store::Error>(Vec::new())
        })?;
        base.snapshot = Loaded::parse(name, &undisputed)?.snapshot;
        Ok(base)
    }

    /// Returns the text that stands in for the conflict: one side's, which holds all that did merge.
    fn note_conflict<'a>(&mut self, conflict: &'a Conflict) -> &'a [u8] {
        if let Some(id) = conflict.id() {
            let versions = conflict.records().map(|record| record.map(Record::to_buf));
            self.disputes.insert(id, Dispute(versions));
        } else {
            self.are_comments_disputed = true;
        }
        let Sides { ours, theirs, .. } = conflict.texts();
        if ours.is_empty() { theirs } else { ours }
    }

    /// Nothing is known of any record that a hunk of a line merge names.
    fn note_lines(&mut self, text: &[u8]) {
        for (_, line) in lines_at(text) {
            if line[0] == b'#' {
                self.are_comments_disputed = true;
            }
            let opcode_len = usize::from(Op::from_code(line[0]).is_some());
            if let Some(id) = Id::starting(&line[opcode_len..]) {
                self.disputes.insert(id, Dispute::default());
            }
        }
    }

    /// Gives its fields other names.
    pub(super) fn rename(&mut self, names: &NewNames) -> io::Result<()> {
        self.snapshot = with_renames(&self.snapshot, names)?;
        for dispute in self.disputes.values_mut() {
            dispute.0 = dispute.versions().map(|record| Some(renamed(record?, names)));
        }
        Ok(())
    }

    /// The dispute over this record, if there is one.
    #[inline]
    pub(super) fn dispute(&self, id: Id) -> Option<&Dispute> {
        // Most merges have none, and this spares them hashing every id.
        if self.disputes.is_empty() {
            return None;
        }
        self.disputes.get(&id)
    }

    /// What can be said of `comments`, which are the base's header or footer.
    pub(super) fn ancestor_of_comments<T>(&self, comments: T) -> Ancestor<T> {
        if self.are_comments_disputed {
            Ancestor::Disputed
        } else {
            Ancestor::Known(comments)
        }
    }
}

impl Dispute {
    fn versions(&self) -> Sides<Option<Record<'_>>> {
        self.0.as_ref().map(|record| record.as_ref().map(RecordBuf::as_record))
    }

    /// Whether this field, or these comments, are part of the dispute.
    pub fn covers(&self, key: &Key) -> bool {
        match self.versions().into_array() {
            [Some(_), Some(ours), Some(theirs)] => ours.part(key) != theirs.part(key),
            // It isn't even known whether the record was there, or which of two things it was.
            _ => true,
        }
    }

    /// A base to print between the markers. For what is in dispute it has an earlier value that neither side has
    /// now, so that the markers read back as the clash that they are.
    pub fn shown_base(&self, id: Id, ours: Option<Record>, theirs: Option<Record>) -> Option<RecordBuf> {
        let earlier = self.versions();
        let oldest = earlier.base?;
        let mut parts = Vec::new();
        for (key, values) in zip_parts([earlier.base, earlier.ours, earlier.theirs, ours, theirs]) {
            let [oldest, one, other, ours, theirs] = values;
            let value = if self.covers(&key) {
                let mut candidates = [oldest, None, one, other].into_iter();
                candidates.find(|value| *value != ours && *value != theirs).flatten()
            } else {
                one
            };
            if let Some(value) = value {
                parts.push((key, value));
            }
        }
        Some(RecordBuf::new(id, parts).unwrap_or_else(|_| oldest.to_buf()))
    }
}
