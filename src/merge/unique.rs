//! Records that merge well one by one, but together repeat a value that must be unique.
//!
//! Each such record becomes a conflict over the fields of that rule. The merges of all kinds of table find them
//! here, and so does `resolve`.

use std::io;

use super::{Claim, Conflict, IdRows, IdRowsBuilder, Options, Rules, Side, Sides};
use crate::model::{Id, Key, Record, RecordBuf, Value};
use crate::schema::UniqueKey;
use crate::store::{Duplicates, Snapshot};

/// A fact about a record is one of these tags, and then an id or the number of a unique key.
const TWIN_OF: u8 = b'=';
const SET_BY_OURS: u8 = b'<';
const SET_BY_THEIRS: u8 = b'>';
const FACT_LEN: usize = 1 + Id::LEN;

/// The records that share a unique value with another.
#[derive(Default)]
pub struct Clashes(IdRows<FACT_LEN>);

/// Collects [`Clashes`].
#[derive(Default)]
pub struct ClashesBuilder(IdRowsBuilder<FACT_LEN>);

impl ClashesBuilder {
    /// Notes that `side` gave this record a contested value, in the field at `key_number` of [`Rules::unique_keys`].
    pub fn claim(&mut self, id: Id, side: Side, key_number: usize) -> io::Result<()> {
        let mut fact = [0; FACT_LEN];
        fact[0] = side.pick(SET_BY_OURS, SET_BY_THEIRS);
        fact[1..][..size_of::<usize>()].copy_from_slice(&key_number.to_be_bytes());
        self.0.push(id, fact)
    }

    fn fold(&mut self, dropped: Id, kept: Id) -> io::Result<()> {
        let mut fact = [TWIN_OF; FACT_LEN];
        fact[1..].copy_from_slice(kept.as_bytes());
        self.0.push(dropped, fact)
    }

    /// Makes the clashes ready for looking up.
    pub fn finish(self) -> io::Result<Clashes> {
        self.0.finish().map(Clashes)
    }
}

impl Clashes {
    /// The clashes among the records that were `merged` from `versions`, together with those known so far.
    /// `can_fold` tells whether the second of two records that share a value is to be dropped as the twin of the first.
    pub fn with_those_in(
        &self,
        merged: &Snapshot,
        versions: Sides<&Snapshot>,
        options: &Options,
        mut can_fold: impl FnMut(Id, Id) -> io::Result<bool>,
    ) -> io::Result<Self> {
        let mut found = ClashesBuilder::default();
        for (id, fact) in self.0.rows() {
            found.0.push(id, fact)?;
        }
        for (key_number, key) in options.rules.unique_keys().enumerate() {
            for group in Duplicates::under(merged, key)?.groups() {
                if let [kept, dropped] = group[..]
                    && can_fold(kept, dropped)?
                {
                    found.fold(dropped, kept)?;
                    continue;
                }
                for (id, side) in claimants(versions, merged, key, &group) {
                    // The favored side keeps its values, so its records need no change.
                    if Some(side) != options.favor {
                        found.claim(id, side, key_number)?;
                    }
                }
            }
        }
        found.finish()
    }

    /// How many clashes there are.
    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// Whether no record clashes.
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The record that this one is folded into.
    pub fn twin_of(&self, id: Id) -> Option<Id> {
        let fact = self.0.facts(id).find(|fact| fact[0] == TWIN_OF)?;
        Some(Id::of_verified(&fact[1..]))
    }

    /// The contested fields of the `merged` record. `versions` are the ones that it was merged from.
    pub fn claims(&self, merged: Record, versions: Sides<Option<Record>>, rules: &Rules) -> Vec<Claim> {
        let mut claims = Vec::new();
        for fact in self.0.facts(merged.id()).filter(|fact| fact[0] != TWIN_OF) {
            let key_number = usize::from_be_bytes(std::array::from_fn(|at| fact[1 + at]));
            let side = if fact[0] == SET_BY_OURS {
                Side::Ours
            } else {
                Side::Theirs
            };
            let fields = rules.unique_keys().nth(key_number).map_or(&[][..], UniqueKey::fields);
            for key in fields {
                // Of several fields, those that the other side has just the same are not in dispute.
                let others_value = versions.get(side.other()).and_then(|record| record.get(key));
                let claim = Claim { key: key.clone(), side };
                if (fields.len() == 1 || merged.get(key) != others_value) && !claims.contains(&claim) {
                    claims.push(claim);
                }
            }
        }
        claims
    }

    /// The conflict that the `merged` record becomes, if it has any [`Self::claims`].
    pub fn conflict(&self, merged: Record, versions: Sides<Option<Record>>, rules: &Rules) -> Option<Conflict> {
        let claims = self.claims(merged, versions, rules);
        if claims.is_empty() {
            return None;
        }
        let lines = Sides {
            base: versions.base.map(Record::to_buf),
            ours: line_of(Side::Ours, merged, versions.ours, &claims),
            theirs: line_of(Side::Theirs, merged, versions.theirs, &claims),
        };
        Some(Conflict::from_lines(merged.record_name(), lines, claims))
    }
}

/// The merged record if `side` wins: with its `own` values in the fields that the other side claims.
fn line_of(side: Side, merged: Record, own: Option<Record>, claims: &[Claim]) -> Option<RecordBuf> {
    let lost: Vec<&Key> = claims
        .iter()
        .filter(|claim| claim.side != side)
        .map(|claim| &claim.key)
        .collect();
    if lost.is_empty() {
        return Some(merged.to_buf());
    }
    let own = own?;
    let mut parts: Vec<_> = merged.parts().filter(|(key, _)| !lost.contains(&key)).collect();
    parts.extend(own.fields().filter(|(key, _)| lost.contains(&key)));
    parts.sort_by(|a, b| a.0.cmp(&b.0));
    Some(RecordBuf::new(merged.id(), parts).unwrap_or_else(|_| own.to_buf()))
}

/// The records of `group` share a value of `key` in `merged`. This gives each with the side that brought it the value,
/// or with both if neither has it, as when arrays were merged. It gives none if a side had the whole repeat already,
/// because choosing a side can't fix that.
pub fn claimants(versions: Sides<&Snapshot>, merged: &Snapshot, key: &UniqueKey, group: &[Id]) -> Vec<(Id, Side)> {
    let value = merged.get(group[0]).and_then(|record| key.value_in(record));
    let mut claimants = Vec::new();
    let mut has_all = Sides::from([true; 3]);
    for &id in group {
        for side in Side::BOTH {
            if !has_value(versions.get(side.other()).get(id), key, value.as_ref()) {
                *has_all.get_mut(side.other()) = false;
                claimants.push((id, side));
            }
        }
    }
    if has_all.ours || has_all.theirs {
        claimants.clear();
    }
    claimants
}

/// Whether `record` has `value` under `key`. As in a schema, `"1"` in JSON is the same value as `1`.
pub fn has_value(record: Option<Record>, key: &UniqueKey, value: Option<&Value>) -> bool {
    let own = record.and_then(|record| key.value_in(record));
    own.as_ref().map(Value::text) == value.map(Value::text)
}
