//! Settles one conflict, whole or field by field.
//!
//! A choice changes only what is in dispute. Whatever merged cleanly stays as it is.

use super::conflict::parts;
use super::{Conflict, DisputedField, Rules, Side, Sides, Version};
use crate::model::{Field, FormatError, Id, Key, Record, RecordBuf, Value};

/// A new value for a field. `None` removes the field.
#[derive(Clone)]
pub struct Assignment<'a> {
    pub key: Key<'a>,
    pub value: Option<Value<'a>>,
}

/// What is left of a conflict after some of its fields were settled.
pub enum Progress {
    /// The text that replaces the markers. It is empty if the record is gone.
    Settled(Vec<u8>),
    Remains(Conflict),
}

impl<'a> DisputedField<'a> {
    /// The assignment that gives this field the value of `version`.
    pub fn take(&self, version: Version) -> Assignment<'a> {
        Assignment {
            key: self.key.clone(),
            value: self.values.get(version).clone(),
        }
    }
}

impl Conflict {
    /// The text that replaces the markers if `version` wins all that is in dispute.
    pub fn choose(&self, version: Version, rules: &Rules) -> Vec<u8> {
        let whole = self.texts.get(version);
        if !self.is_about_fields() {
            return whole.clone();
        }
        let chosen: Vec<_> = self.fields().iter().map(|field| field.take(version)).collect();
        // A record that the chosen version doesn't have only loses its contested value, unless it can't do without.
        if whole.is_empty() && chosen.iter().any(|one| rules.field(&one.key).is_required) {
            return Vec::new();
        }
        match self.assign(&chosen) {
            Ok(Progress::Settled(text)) => text,
            // No field would be left.
            _ => whole.clone(),
        }
    }

    /// Makes these assignments on both sides' lines. A side without a record takes the other side's.
    pub fn assign(&self, assignments: &[Assignment]) -> Result<Progress, FormatError> {
        let records = self.records();
        let (Some(name), Some(any_record)) = (self.record_name(), records.ours.or(records.theirs)) else {
            return Ok(Progress::Remains(self.clone()));
        };
        let id = any_record.id();
        let filled = Sides {
            base: records.base,
            ours: records.ours.or(Some(any_record)),
            theirs: records.theirs.or(Some(any_record)),
        };
        let disputed = self.fields_to_settle();
        let ours = assigned_line(id, Side::Ours, filled, &disputed, assignments)?;
        let theirs = assigned_line(id, Side::Theirs, filled, &disputed, assignments)?;
        if ours == theirs {
            return Ok(Progress::Settled(ours.into_text()));
        }
        let mut claims = self.claims.clone();
        claims.retain(|claim| assignments.iter().all(|one| one.key != claim.key));
        let lines = Sides {
            base: records.base.map(Record::to_buf),
            ours: Some(ours),
            theirs: Some(theirs),
        };
        let rest = Self::from_lines(name.clone(), lines, claims);
        Ok(Progress::Remains(rest.with_reason(self.reason.clone())))
    }

    /// The text that keeps both records: ours as it is, and theirs under `their_id`, with `assignments` made.
    pub fn keep_both(&self, their_id: Id, assignments: &[Assignment]) -> Result<Vec<u8>, FormatError> {
        let theirs = assigned_line(
            their_id,
            Side::Theirs,
            [self.records().theirs; 3].into(),
            &[],
            assignments,
        )?;
        Ok([&self.texts.ours[..], theirs.as_record().text()].concat())
    }

    /// The same conflict with `assignments` made on the line of one `side` alone.
    pub fn with_line_changed(&self, side: Side, assignments: &[Assignment]) -> Result<Self, FormatError> {
        let mut changed = self.clone();
        if let Some(record) = *self.records().get(side) {
            *changed.texts.get_mut(side) =
                assigned_line(record.id(), side, [Some(record); 3].into(), &[], assignments)?.into_text();
        }
        Ok(changed)
    }

    /// In a `unique` conflict, the record with its contested values, if one side gave it all of them.
    pub fn claimed_record(&self) -> Option<Record<'_>> {
        let side = self.claims.first()?.side;
        if self.claims.iter().all(|claim| claim.side == side) {
            *self.records().get(side)
        } else {
            None
        }
    }

    /// Whether settling this conflict with `text` drops a record over nothing but a unique value.
    pub fn is_dropped_by(&self, text: &[u8]) -> bool {
        !self.claims.is_empty() && text.is_empty()
    }
}

/// The line of `side` with the assignments made, and with what was typed on the other line by hand.
fn assigned_line(
    id: Id,
    side: Side,
    records: Sides<Option<Record>>,
    disputed: &[DisputedField],
    assignments: &[Assignment],
) -> Result<RecordBuf, FormatError> {
    let mut line: Vec<Field> = Vec::new();
    for DisputedField { key, values } in parts(records) {
        if assignments.iter().any(|one| one.key == key) {
            continue;
        }
        let is_disputed = disputed.binary_search_by(|field| field.key.cmp(&key)).is_ok();
        let source = if is_disputed {
            side
        } else {
            values.winner().unwrap_or(side)
        };
        if let Some(value) = source.pick(values.ours, values.theirs) {
            line.push((key, value));
        }
    }
    for Assignment { key, value } in assignments {
        if let Some(value) = value {
            line.push((key.clone(), value.clone()));
        }
    }
    line.sort_by(|a, b| a.0.cmp(&b.0));
    RecordBuf::new(id, line)
}
