//! Merges the three versions of one record, field by field.

use super::base::Dispute;
use super::policy::Clash;
use super::{Conflict, ConflictKind, Options, Side, three_way};
use crate::diff::zip_parts;
use crate::format::{Field, FormatError, Id, Record, RecordBuf, write_record};

pub(super) enum Outcome {
    /// That side's version, or its absence.
    Take(Side),
    /// The merged record is in the buffer.
    Written,
    Conflict(Conflict),
}

pub(super) fn merge(
    id: Id,
    versions: [Option<Record>; 3],
    dispute: Option<&Dispute>,
    options: &Options,
    out: &mut Vec<u8>,
) -> Outcome {
    let [base, ours, theirs] = versions;
    if let Some(side) = three_way(dispute.is_none().then_some(&base), &ours, &theirs) {
        return Outcome::Take(side);
    }
    let shown_base = || {
        dispute.map_or_else(
            || base.map(Record::to_buf),
            |dispute| dispute.shown_base(id, ours, theirs),
        )
    };
    let whole_conflict = |kind| match options.favor {
        Some(side) => Outcome::Take(side),
        None => Outcome::Conflict(Conflict::of_record(
            id,
            kind,
            [shown_base(), ours.map(Record::to_buf), theirs.map(Record::to_buf)],
        )),
    };
    let (Some(our_record), Some(their_record)) = (ours, theirs) else {
        return whole_conflict(ConflictKind::ModifyDelete);
    };
    if base.is_none() && dispute.is_none() || dispute.is_some_and(Dispute::is_whole) && shown_base().is_none() {
        return whole_conflict(ConflictKind::AddAdd);
    }

    // What merged, and for each side its values of what didn't.
    let mut merged: Vec<Field> = Vec::with_capacity(8);
    let mut clashes: [Vec<Field>; 2] = Default::default();
    for (key, [old, our, their]) in zip_parts(versions) {
        let known = dispute.is_none_or(|dispute| !dispute.covers(&key)).then_some(&old);
        let value = match three_way(known, &our, &their) {
            Some(side) => side.pick(our, their),
            None => {
                let clash = Clash {
                    key: &key,
                    base: known,
                    ours: &our,
                    theirs: &their,
                    records: [our_record, their_record],
                };
                match (clash.settle(options.schema.as_ref()), options.favor) {
                    (Some(value), _) => value,
                    (None, Some(side)) => side.pick(our, their),
                    (None, None) => {
                        for (side, value) in clashes.iter_mut().zip([our, their]) {
                            side.extend(value.map(|value| (key.clone(), value)));
                        }
                        continue;
                    }
                }
            }
        };
        merged.extend(value.map(|value| (key, value)));
    }
    if clashes.iter().all(Vec::is_empty) {
        return match write_record(id, merged, out) {
            Ok(()) => Outcome::Written,
            Err(FormatError::NothingLeft(_)) => whole_conflict(ConflictKind::Emptied),
            Err(_) => whole_conflict(ConflictKind::Field),
        };
    }
    let line = |side: usize, own: Record| {
        let mut parts = [&merged[..], &clashes[side]].concat();
        parts.sort_by(|a, b| a.0.cmp(&b.0));
        // A side that would be left with no field keeps its own record.
        Some(RecordBuf::new(id, parts).unwrap_or_else(|_| own.to_buf()))
    };
    let lines = [shown_base(), line(0, our_record), line(1, their_record)];
    Outcome::Conflict(Conflict::of_record(id, ConflictKind::Field, lines))
}
