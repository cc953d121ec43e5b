//! Records that merge well one by one, but together repeat a value that must be unique.
//!
//! Each such record becomes a conflict over the fields of that rule. A record is only dropped, as the twin of another, when
//! nothing can refer to its id.

use std::io;

use super::ids_in_values;
use super::{
    Claim, Conflict, IdRows, IdRowsBuilder, IdSet, IdSetBuilder, Inputs, Options, Rules, Side, Sides, Version,
};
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
    /// How many clashes there are.
    pub(super) fn len(&self) -> usize {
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

    /// The conflict that the `merged` record becomes, if it clashes. `versions` are the ones that it was merged from.
    pub fn conflict(&self, merged: Record, versions: Sides<Option<Record>>, rules: &Rules) -> Option<Conflict> {
        let mut claims = Vec::new();
        for fact in self.0.facts(merged.id()) {
            let key_number = usize::from_be_bytes(*fact[1..].first_chunk()?);
            let side = if fact[0] == SET_BY_OURS {
                Side::Ours
            } else {
                Side::Theirs
            };
            let fields = rules.unique_keys().nth(key_number)?.fields();
            for key in fields {
                // Of several fields, those that the other side has just the same are not in dispute.
                let others_value = versions.get(side.other()).and_then(|record| record.get(key));
                let is_in_dispute = fields.len() == 1 || merged.get(key) != others_value;
                if is_in_dispute
                    && !claims
                        .iter()
                        .any(|claim: &Claim| claim.key == *key && claim.side == side)
                {
                    claims.push(Claim { key: key.clone(), side });
                }
            }
        }
        if claims.is_empty() {
            return None;
        }
        let lines = Sides {
            base: versions.base.map(Record::to_buf),
            ours: line_of(Side::Ours, merged, versions.ours, &claims),
            theirs: line_of(Side::Theirs, merged, versions.theirs, &claims),
        };
        Some(Conflict::from_lines(merged.id(), lines, claims))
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

impl Inputs {
    /// The records of `group` share a value of `key` in `merged`. This gives each with the side that brought it
    /// the value, or with both if neither has it, as when arrays were merged. It gives none if a side had the whole
    /// repeat already, because choosing a side can't fix that.
    pub fn claimants(&self, merged: &Snapshot, key: &UniqueKey, group: &[Id]) -> Vec<(Id, Side)> {
        let value = merged.get(group[0]).and_then(|record| key.value_in(record));
        let mut claimants = Vec::new();
        let mut ours_has_all = true;
        let mut theirs_has_all = true;
        for &id in group {
            let ours_has_it = self.unique_value(Side::Ours, id, key) == value;
            let theirs_has_it = self.unique_value(Side::Theirs, id, key) == value;
            ours_has_all &= ours_has_it;
            theirs_has_all &= theirs_has_it;
            if !theirs_has_it {
                claimants.push((id, Side::Ours));
            }
            if !ours_has_it {
                claimants.push((id, Side::Theirs));
            }
        }
        if ours_has_all || theirs_has_all {
            claimants.clear();
        }
        claimants
    }

    /// What the record with this id has under `key` in one version.
    pub fn unique_value(&self, version: impl Into<Version>, id: Id, key: &UniqueKey) -> Option<Value<'_>> {
        key.value_in((*self.records(id).get(version.into()))?)
    }

    /// Whether `side` has this record, and no other version does.
    fn is_added_by(&self, side: Side, id: Id) -> bool {
        let records = self.records(id);
        records.get(side.other()).is_none() && records.base.is_none() && self.base.dispute(id).is_none()
    }
}

/// Finds the clashes in the result of a merge.
pub struct ClashFinder<'a> {
    inputs: &'a Inputs,
    options: &'a Options,
    may_be_referenced: &'a dyn Fn() -> bool,
    /// Only worked out once there are twins.
    references: Option<References>,
}

/// What may refer to the ids of the table.
enum References {
    /// Another table may refer to any of them.
    Any,
    /// Only these occur in the table's own values.
    Only(IdSet),
}

impl<'a> ClashFinder<'a> {
    /// `may_be_referenced` says whether another table could refer to an id of this one.
    pub fn new(inputs: &'a Inputs, options: &'a Options, may_be_referenced: &'a dyn Fn() -> bool) -> Self {
        Self {
            inputs,
            options,
            may_be_referenced,
            references: None,
        }
    }

    /// The clashes among the `merged` records, together with those that were `known` before.
    pub fn find(&mut self, merged: &Snapshot, known: &Clashes) -> io::Result<Clashes> {
        let mut found = ClashesBuilder::default();
        for (id, fact) in known.0.rows() {
            found.0.push(id, fact)?;
        }
        for (key_number, key) in self.options.rules.unique_keys().enumerate() {
            for group in Duplicates::under(merged, key)?.groups() {
                if let [kept, dropped] = group[..]
                    && self.are_twins(merged, kept, dropped)
                    && !self.is_referenced(dropped)?
                {
                    found.fold(dropped, kept)?;
                    continue;
                }
                let claimants = self.inputs.claimants(merged, key, &group);
                for (id, side) in claimants {
                    // The favored side keeps its values, so its records need no change.
                    if Some(side) != self.options.favor {
                        found.claim(id, side, key_number)?;
                    }
                }
            }
        }
        found.finish()
    }

    /// Whether each side added one of the two records, and they differ only in their ids.
    fn are_twins(&self, merged: &Snapshot, one: Id, other: Id) -> bool {
        let is_one_from_each = Side::BOTH
            .into_iter()
            .any(|side| self.inputs.is_added_by(side, one) && self.inputs.is_added_by(side.other(), other));
        let records = merged.get(one).zip(merged.get(other));
        is_one_from_each && records.is_some_and(|(one, other)| one.parts().eq(other.parts()))
    }

    fn is_referenced(&mut self, id: Id) -> io::Result<bool> {
        let references = match self.references.take() {
            Some(known) => known,
            None => self.find_references()?,
        };
        Ok(match self.references.insert(references) {
            References::Any => true,
            References::Only(ids) => ids.contains(id),
        })
    }

    fn find_references(&self) -> io::Result<References> {
        if (self.may_be_referenced)() {
            return Ok(References::Any);
        }
        let mut ids = IdSetBuilder::default();
        let records = self.inputs.ours.records().chain(self.inputs.theirs.records());
        for id in records.flat_map(ids_in_values) {
            ids.push(id, [])?;
        }
        ids.finish().map(References::Only)
    }
}
