//! Holds the result of a step to the schema's unique fields.
//!
//! A `unique` conflict whose rival has given the value up is settled. A repeat that the step has made becomes a new
//! conflict if it is between values of the sides, and is refused if it comes from a value that the user typed.

use super::{ConflictedTable, Error, Sample};
use crate::merge::{
    Clashes, ClashesBuilder, Conflict, ConflictedFile, Hunk, IdSet, IdSetBuilder, Markers, Progress, Rules, Side,
    Sides, claimants, has_value,
};
use crate::model::{Id, LocatedError};
use crate::schema::UniqueKey;
use crate::store;
use crate::store::{Duplicates, Snapshot, rules};
use crate::support::FileContext;

/// The check of one step.
pub(super) struct Review<'a> {
    pub table: &'a ConflictedTable,
    pub rules: &'a Rules,
    /// The digests of the names of the records that the step has settled.
    pub decided: IdSet,
    /// Repeats among the other records count too, because the driver could not see across parts.
    pub is_across_parts: bool,
    /// For new conflicts.
    pub markers: Markers,
}

/// Records that share a value that must be unique.
struct Repeat<'a> {
    /// The place of `key` among the rules.
    key_number: usize,
    key: &'a UniqueKey,
    group: Vec<Id>,
    /// The one to name in an error.
    culprit: Id,
}

impl Review<'_> {
    /// The file after the review. The records of new conflicts are added to `clashing`.
    pub fn run(&self, file: ConflictedFile, clashing: &mut Sample) -> Result<ConflictedFile, Error> {
        let file = self.settle_uncontested(file)?;
        let table = self.table.settled_part(&file)?;
        let settled = table.snapshot()?;
        let repeats = self.repeats(settled)?;
        if repeats.is_empty() {
            return Ok(file);
        }
        let versions = self.table.versions(table.bytes()?)?;
        let versions = versions.as_ref().map(Sides::as_ref);
        let clashes = self.clashes(repeats, settled, versions)?;
        let Some(versions) = versions.filter(|_| !clashes.is_empty()) else {
            return Ok(file);
        };
        let text = file.replace_records(|record, place| {
            let id = record.id();
            // An action that was typed at the end of the file may have changed the record since this line.
            let Some(now) = settled
                .get(id)
                .filter(|now| !settled.has_ids() || now.line() == record.line())
            else {
                return Ok::<_, Error>(None);
            };
            let Some(conflict) = clashes.conflict(record, versions.map(|version| version.get(id)), self.rules) else {
                return Ok(None);
            };
            clashing.add(now.name_text());
            Ok(Some(file.spell_conflict(place, &conflict, &self.markers)?))
        })?;
        self.table.changed(&file, text)
    }

    /// Lets each record in a `unique` conflict keep its contested values, if no other record has or claims them now.
    fn settle_uncontested(&self, file: ConflictedFile) -> Result<ConflictedFile, Error> {
        if file.hunk_count() == 0 {
            return Ok(file);
        }
        let with_claim = |hunk: &Hunk| match file.conflict(hunk)?.claimed_record() {
            Some(record) => Ok(Some(file.spell(hunk, &Progress::Settled(record.text().into()))?)),
            None => Ok::<_, Error>(None),
        };
        let claimed = file
            .replace_hunks(|hunk| Ok::<_, Error>(with_claim(hunk)?.unwrap_or_else(|| file.while_open(hunk).into())))?;
        let claimed = self.table.version(claimed);
        let claimed = claimed.snapshot()?;
        let mut contested = IdSetBuilder::default();
        for key in self.rules.unique_keys() {
            for id in Duplicates::under(claimed, key).spilling()?.groups().flatten() {
                contested.push(digest_of(claimed, id), []).spilling()?;
            }
        }
        let contested = contested.finish().spilling()?;
        let text = file.replace_hunks(|hunk| {
            if let Some(spelled) = with_claim(hunk)?
                && !file
                    .names_in(hunk.whole.clone(), &spelled)
                    .iter()
                    .any(|name| contested.contains(name.digest()))
                && let Some(text) = self.with_claims_granted(file.conflict(hunk)?)?
            {
                return Ok(file.spell(hunk, &Progress::Settled(text))?);
            }
            Ok::<_, Error>(hunk.whole_text().into())
        })?;
        self.table.changed(&file, text)
    }

    /// The claimed record of a `unique` conflict. `None` if more is in dispute, or if that would drop a hand edit.
    fn with_claims_granted(&self, conflict: Conflict) -> Result<Option<Vec<u8>>, Error> {
        let conflict = self.table.reconcile(conflict, self.rules)?;
        let version = conflict.claims[0].side.into();
        if conflict.fields().len() > conflict.claims.len() || conflict.hand_edit_lost_to(version, |_| true).is_some() {
            return Ok(None);
        }
        Ok(Some(conflict.choose(version, self.rules)))
    }

    /// The repeats among the `settled` records in which the step has had a part.
    fn repeats(&self, settled: &Snapshot) -> Result<Vec<Repeat<'_>>, Error> {
        let mut repeats = Vec::new();
        for (key_number, key) in self.rules.unique_keys().enumerate() {
            for group in Duplicates::under(settled, key).spilling()?.groups() {
                let decided = group.iter().rfind(|&&id| self.decided.contains(digest_of(settled, id)));
                if let Some(&culprit) = decided.or(group.last().filter(|_| self.is_across_parts)) {
                    repeats.push(Repeat {
                        key_number,
                        key,
                        group,
                        culprit,
                    });
                }
            }
        }
        Ok(repeats)
    }

    /// It is an error if one of the `repeats` can't be shown as a conflict between the `versions`.
    fn clashes(
        &self,
        repeats: Vec<Repeat>,
        settled: &Snapshot,
        versions: Option<Sides<&Snapshot>>,
    ) -> Result<Clashes, Error> {
        let mut clashes = ClashesBuilder::default();
        for Repeat {
            key_number,
            key,
            group,
            culprit,
        } in repeats
        {
            let Some(claims) = versions.and_then(|versions| self.claims(versions, settled, key, &group)) else {
                let rival = if group[0] == culprit { group[1] } else { group[0] };
                let violation = rules::not_unique(settled, key, culprit, rival);
                let located = LocatedError::new(&self.table.name(), 0, b"", violation);
                return Err(store::Error::from(Box::new(located)).into());
            };
            for (id, side) in claims {
                clashes.claim(id, side, key_number).spilling()?;
            }
        }
        Ok(clashes.finish().spilling()?)
    }

    /// The records of `group` that become conflicts, each with the side that gave it the value that they share.
    /// `None` if the step gave one of them a typed value, which no conflict between the sides can show.
    fn claims(
        &self,
        versions: Sides<&Snapshot>,
        settled: &Snapshot,
        key: &UniqueKey,
        group: &[Id],
    ) -> Option<Vec<(Id, Side)>> {
        let value = key.value_in(settled.get(group[0])?);
        let mut claims = Vec::new();
        for (id, side) in claimants(versions, settled, key, group) {
            let records = versions.map(|version| version.get(id));
            if records
                .into_array()
                .into_iter()
                .any(|record| has_value(record, key, value.as_ref()))
            {
                claims.push((id, side));
            } else if !self.decided.contains(digest_of(settled, id)) {
                // It was typed earlier, and stays. The other records have to give way.
            } else if records != Default::default() {
                return None;
            } else if side == Side::Theirs {
                // No version has this id, so it is their record of an add/add conflict.
                claims.push((id, side));
            }
        }
        Some(claims)
    }
}

fn digest_of(records: &Snapshot, id: Id) -> Id {
    records.get(id).map_or(id, |record| record.record_name().digest())
}
