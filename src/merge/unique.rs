//! Records that merge well one by one, but together repeat a value that must be unique.

use std::collections::HashMap;
use std::io;

use super::conflict::Claim;
use super::{Base, Conflict, ConflictKind, Side};
use crate::format::{Id, Key, Record, RecordBuf};
use crate::schema::Schema;
use crate::store::{Duplicates, Snapshot};

/// What becomes of a record instead of its own merge.
pub(super) enum Override {
    /// It is dropped, because the other side added the same record under this lower id.
    FoldedInto(Id),
    Conflict(Conflict),
}

/// `merged` holds the records that merged without a conflict.
pub(super) fn overrides(
    schema: &Schema,
    base: &Base,
    [ours, theirs]: [&Snapshot; 2],
    merged: &Snapshot,
) -> io::Result<HashMap<Id, Override>> {
    let (mut overrides, mut claims) = (HashMap::new(), HashMap::<Id, Vec<Claim>>::new());
    let is_added_by = |side: &Snapshot, other: &Snapshot, id| {
        side.get(id).is_some() && other.get(id).or(base.snapshot.get(id)).is_none() && base.dispute(id).is_none()
    };
    let are_twins = |a, b| {
        (is_added_by(ours, theirs, a) && is_added_by(theirs, ours, b)
            || is_added_by(theirs, ours, a) && is_added_by(ours, theirs, b))
            && merged
                .get(a)
                .zip(merged.get(b))
                .is_some_and(|(a, b)| a.parts().eq(b.parts()))
    };
    for key in schema.unique_keys() {
        for group in Duplicates::of(merged, key)?.groups() {
            let value = merged.get(group[0]).and_then(|record| record.get(key));
            let holds = |side: &Snapshot, id| side.get(id).and_then(|record| record.get(key)) == value;
            match group[..] {
                // One side had the repeat already, so choosing a side would not mend it.
                _ if [ours, theirs]
                    .iter()
                    .any(|side| group.iter().all(|&id| holds(side, id))) => {}
                [lower, higher] if are_twins(lower, higher) => {
                    drop(overrides.insert(higher, Override::FoldedInto(lower)))
                }
                _ => {
                    for &id in group.iter().filter(|&&id| !(holds(ours, id) && holds(theirs, id))) {
                        let side = if holds(theirs, id) { Side::Theirs } else { Side::Ours };
                        claims.entry(id).or_default().push(Claim { key: key.clone(), side });
                    }
                }
            }
        }
    }
    for (id, claims) in claims {
        let Some(record) = merged.get(id) else { continue };
        let versions = [
            base.snapshot.get(id).map(Record::to_buf),
            version(record, ours.get(id), Side::Ours, &claims),
            version(record, theirs.get(id), Side::Theirs, &claims),
        ];
        let conflict = Conflict::of_record(id, ConflictKind::Unique, versions).claiming(claims.first().cloned());
        overrides.insert(id, Override::Conflict(conflict));
    }
    Ok(overrides)
}

/// The merged record if `side` wins: without the unique values that the other side gave it.
fn version(merged: Record, own: Option<Record>, side: Side, claims: &[Claim]) -> Option<RecordBuf> {
    let own = own?;
    let is_lost = |key: &Key| {
        claims
            .iter()
            .any(|claim| claim.side != side && claim.key.stored() == key.stored())
    };
    let mut parts: Vec<_> = merged.parts().filter(|(key, _)| !is_lost(key)).collect();
    parts.extend(own.fields().filter(|(key, _)| is_lost(key)));
    parts.sort_by(|a, b| a.0.cmp(&b.0));
    Some(RecordBuf::new(merged.id(), parts).unwrap_or_else(|_| own.to_buf()))
}
