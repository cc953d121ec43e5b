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
const SAME_KEY_AS: u8 = b'+';
const IN_CONFLICT_WITH: u8 = b'-';
const SET_BY_OURS: u8 = b'<';
const SET_BY_THEIRS: u8 = b'>';
const FACT_LEN: usize = 1 + Id::LEN;

/// The records that share a unique value with another.
#[derive(Default)]
pub struct Clashes(IdRows<FACT_LEN>);

/// What two records are that share a unique value.
pub enum Pair {
    Different,
    /// One record under two ids. The second is dropped.
    Twins,
    /// One record that each side added in its own way.
    SameKey {
        ours: Id,
        theirs: Id,
    },
}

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

    fn relate(&mut self, id: Id, tag: u8, other: Id) -> io::Result<()> {
        let mut fact = [tag; FACT_LEN];
        fact[1..].copy_from_slice(other.as_bytes());
        self.0.push(id, fact)
    }

    /// Makes the clashes ready for looking up.
    pub fn finish(self) -> io::Result<Clashes> {
        self.0.finish().map(Clashes)
    }
}

impl Clashes {
    /// The clashes among the records that were `merged` from `versions`, together with those known so far.
    /// `judge` is asked about each value that just two records share.
    pub fn with_those_in(
        &self,
        merged: &Snapshot,
        versions: Sides<&Snapshot>,
        options: &Options,
        mut judge: impl FnMut(&UniqueKey, Id, Id) -> io::Result<Pair>,
    ) -> io::Result<Self> {
        let mut found = ClashesBuilder::default();
        for (id, fact) in self.0.rows() {
            found.0.push(id, fact)?;
        }
        for (key_number, key) in options.rules.unique_keys().enumerate() {
            for group in Duplicates::under(merged, key)?.groups() {
                match if let [one, other] = group[..] {
                    judge(key, one, other)?
                } else {
                    Pair::Different
                } {
                    Pair::Twins => found.relate(group[1], TWIN_OF, group[0])?,
                    Pair::SameKey { ours, theirs } => {
                        found.relate(ours, SAME_KEY_AS, theirs)?;
                        found.relate(theirs, IN_CONFLICT_WITH, ours)?;
                    }
                    Pair::Different => {
                        // The favored side keeps its values, so its records need no change.
                        for (id, side) in claimants(versions, merged, key, &group)
                            .into_iter()
                            .filter(|(_, side)| Some(*side) != options.favor)
                        {
                            found.claim(id, side, key_number)?;
                        }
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

    fn related(&self, id: Id, tag: u8) -> Option<Id> {
        self.0
            .facts(id)
            .find(|fact| fact[0] == tag)
            .map(|fact| Id::of_verified(&fact[1..]))
    }

    /// The record that this one is folded into.
    pub fn twin_of(&self, id: Id) -> Option<Id> {
        self.related(id, TWIN_OF)
    }

    /// Their record that has the key of this one of ours.
    pub fn namesake_of(&self, id: Id) -> Option<Id> {
        self.related(id, SAME_KEY_AS)
    }

    /// Whether this record of theirs stands in the conflict of its namesake, and so has no place of its own.
    pub fn is_with_namesake(&self, id: Id) -> bool {
        self.related(id, IN_CONFLICT_WITH).is_some()
    }

    /// The contested fields of the `merged` record. `versions` are the ones that it was merged from.
    pub fn claims(&self, merged: Record, versions: Sides<Option<Record>>, rules: &Rules) -> Vec<Claim> {
        let mut claims = Vec::new();
        for fact in self
            .0
            .facts(merged.id())
            .filter(|fact| [SET_BY_OURS, SET_BY_THEIRS].contains(&fact[0]))
        {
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
