//! Merges the three versions of one record, field by field.
//!
//! In a conflict, every field that did merge is merged on both sides' lines, so keeping either line loses nothing else.

use super::base::Dispute;
use crate::diff::zip_parts;
use crate::merge::array::Additions;
use crate::merge::policy::{Clash, Verdict};
use crate::merge::together::Groups;
use crate::merge::{Ancestor, Conflict, ConflictKind, Reason, Rules, Side, Sides, three_way};
use crate::model::{Field, FormatError, Id, Key, Record, RecordBuf, RecordName, write_record};

/// One record to merge, and what the merge goes by.
pub(super) struct RecordMerge<'a> {
    pub id: Id,
    pub versions: Sides<Option<Record<'a>>>,
    /// What the base left in conflict about this record.
    pub dispute: Option<&'a Dispute>,
    pub rules: &'a Rules,
    /// The side that wins every clash.
    pub favor: Option<Side>,
}

/// What becomes of a record.
pub(super) enum Outcome<'a> {
    /// The merged record, or its absence.
    Clean(Option<Record<'a>>),
    Conflict(Conflict),
}

/// The fields of a record after the merge.
#[derive(Default)]
struct MergedFields<'a> {
    clean: Vec<Field<'a>>,
    /// Each side's values of the fields that clash.
    only_ours: Vec<Field<'a>>,
    only_theirs: Vec<Field<'a>>,
    /// Some of them only clash because they merge together.
    is_torn: bool,
}

impl<'a> RecordMerge<'a> {
    /// A record that neither side has as it is, is written to `scratch`, so that no record costs an allocation.
    #[inline]
    pub fn run(&self, scratch: &'a mut Vec<u8>) -> Outcome<'a> {
        let Sides { base, ours, theirs } = self.versions;
        let ancestor = match self.dispute {
            Some(_) => Ancestor::Disputed,
            None => Ancestor::Known(&base),
        };
        if let Some(side) = three_way(ancestor, &ours, &theirs) {
            return Outcome::Clean(side.pick(ours, theirs));
        }
        let (Some(ours), Some(theirs)) = (ours, theirs) else {
            return self.whole_conflict(ConflictKind::ModifyDelete);
        };
        let has_base = match self.dispute {
            Some(_) => self.shown_base().is_some(),
            None => base.is_some(),
        };
        if !has_base {
            return self.whole_conflict(ConflictKind::AddAdd);
        }

        let fields = self.merge_fields(ours, theirs);
        if !fields.only_ours.is_empty() || !fields.only_theirs.is_empty() {
            let lines = Sides {
                base: self.shown_base(),
                ours: Some(line_of(ours, &fields.clean, &fields.only_ours)),
                theirs: Some(line_of(theirs, &fields.clean, &fields.only_theirs)),
            };
            let conflict = Conflict::of_record(RecordName::Id(self.id), ConflictKind::Field, lines);
            return Outcome::Conflict(conflict.with_reason(fields.is_torn.then_some(Reason::Together)));
        }
        scratch.clear();
        match write_record(self.id, fields.clean, scratch) {
            Ok(()) => Outcome::Clean(Some(Record::first_of(scratch))),
            Err(FormatError::NothingLeft(_)) => self.whole_conflict(ConflictKind::Emptied),
            // Together the changes make the record larger than the format allows.
            Err(_) => self.whole_conflict(ConflictKind::Field),
        }
    }

    #[inline]
    fn merge_fields(&self, our_record: Record<'a>, their_record: Record<'a>) -> MergedFields<'a> {
        let mut fields = MergedFields::default();
        fields.clean.reserve(8);
        let mut groups = Groups::under(self.rules);
        if !groups.is_empty() {
            for (key, [base, ours, theirs]) in zip_parts(self.versions.into_array()) {
                groups.note(&key, self.ancestor(&key, &base), &ours, &theirs);
            }
        }
        let other_field = |side: Side, key: &Key| side.pick(our_record, their_record).get(key);
        for (key, [base, ours, theirs]) in zip_parts(self.versions.into_array()) {
            let ancestor = self.ancestor(&key, &base);
            let verdict = if let Some(verdict) = groups.verdict(&key, &other_field).filter(|_| ours != theirs) {
                fields.is_torn |= matches!(verdict, Verdict::Conflict);
                verdict
            } else if let Some(side) = three_way(ancestor, &ours, &theirs) {
                Verdict::Take(side)
            } else {
                let clash = Clash {
                    key: &key,
                    base: ancestor,
                    ours: &ours,
                    theirs: &theirs,
                    other_field: &other_field,
                };
                clash.settle(self.rules, Additions::InASet)
            };
            let value = match (verdict, self.favor) {
                (Verdict::Take(side), _) | (Verdict::Conflict, Some(side)) => side.pick(ours, theirs),
                (Verdict::Combined(value), _) => Some(value),
                (Verdict::Conflict, None) => {
                    fields.only_ours.extend(ours.map(|value| (key.clone(), value)));
                    fields.only_theirs.extend(theirs.map(|value| (key, value)));
                    continue;
                }
            };
            if let Some(value) = value {
                fields.clean.push((key, value));
            }
        }
        fields
    }

    #[inline]
    fn ancestor<T>(&self, key: &Key, base: T) -> Ancestor<T> {
        match self.dispute {
            Some(dispute) if dispute.covers(key) => Ancestor::Disputed,
            _ => Ancestor::Known(base),
        }
    }

    /// A conflict between the sides' records as they are.
    fn whole_conflict(&self, kind: ConflictKind) -> Outcome<'a> {
        if let Some(side) = self.favor {
            return Outcome::Clean(*self.versions.get(side));
        }
        let lines = Sides {
            base: self.shown_base(),
            ours: self.versions.ours.map(Record::to_buf),
            theirs: self.versions.theirs.map(Record::to_buf),
        };
        Outcome::Conflict(Conflict::of_record(RecordName::Id(self.id), kind, lines))
    }

    fn shown_base(&self) -> Option<RecordBuf> {
        match self.dispute {
            Some(dispute) => dispute.shown_base(self.id, self.versions.ours, self.versions.theirs),
            None => self.versions.base.map(Record::to_buf),
        }
    }
}

/// One side's line in a conflict. A side that would be left with no field keeps its `own` record.
fn line_of(own: Record, clean: &[Field], clashing: &[Field]) -> RecordBuf {
    let mut parts = [clean, clashing].concat();
    parts.sort_by(|a, b| a.0.cmp(&b.0));
    RecordBuf::new(own.id(), parts).unwrap_or_else(|_| own.to_buf())
}
