//! Holds the result of a step to the schema's unique fields.
//!
//! A `unique` conflict whose rival has given the value up is settled. A repeat that the step has made becomes a new
//! conflict if it is between values of the sides, and is refused if it comes from a value that the user typed.

use super::{ConflictedTable, Error, Sample};
use crate::merge::{
    Clashes, ClashesBuilder, Conflict, ConflictedFile, IdSet, IdSetBuilder, Inputs, Markers, Rules, Side, Version,
};
use crate::model::{Id, LocatedError, Record};
use crate::schema::UniqueKey;
use crate::store::{self, Duplicates, Loaded, Snapshot, rules};
use crate::support::FileContext;

/// The check of one step.
pub(super) struct Review<'a> {
    pub table: &'a ConflictedTable,
    pub rules: &'a Rules,
    /// The records that the step has settled.
    pub decided: IdSet,
    /// Repeats among the other records count too, because the driver could not see across parts.
    pub is_across_parts: bool,
    /// For new conflicts.
    pub markers: Markers,
}

impl Review<'_> {
    /// The file after the review. The records of new conflicts are added to `clashing`.
    pub fn run(&self, file: ConflictedFile, clashing: &mut Sample) -> Result<ConflictedFile, Error> {
        let file = self.settle_uncontested(file)?;
        let settled = self.records(&file, |_| None)?;
        let clashes = self.new_clashes(&settled)?;
        if !clashes.is_empty()
            && let Some(stages) = self.table.stages()?
        {
            let text = file.replace_records(|record| {
                let id = record.id();
                // An action that was typed at the end of the file may have changed the record since this line.
                if settled.get(id).map(Record::line) != Some(record.line()) {
                    return Ok::<_, Error>(None);
                }
                let Some(conflict) = clashes.conflict(record, stages.records(id), self.rules) else {
                    return Ok(None);
                };
                clashing.add(id.to_string());
                let mut text = Vec::new();
                self.markers.write_conflict(&conflict, &mut text);
                Ok(Some(text))
            })?;
            return self.table.reread(&text);
        }
        Ok(file)
    }

    /// The file's records, with what `stand_in` gives for each conflict that is still open.
    pub fn records(&self, file: &ConflictedFile, stand_in: fn(&Conflict) -> Option<Record>) -> Result<Snapshot, Error> {
        let text = file.replace_hunks(|hunk, out| {
            if let Some(record) = stand_in(&file.conflict(hunk)?) {
                out.extend_from_slice(record.text());
            }
            Ok::<_, Error>(())
        })?;
        Ok(Loaded::parse(&self.table.name(), &text)?.snapshot)
    }

    /// Lets each record in a `unique` conflict keep its contested values, if no other record has or claims them now.
    fn settle_uncontested(&self, file: ConflictedFile) -> Result<ConflictedFile, Error> {
        if file.hunk_count() == 0 {
            return Ok(file);
        }
        let claimed = self.records(&file, Conflict::claimed_record)?;
        let mut contested = IdSetBuilder::default();
        for key in self.rules.unique_keys() {
            for id in Duplicates::under(&claimed, key).spilling()?.groups().flatten() {
                contested.push(id, []).spilling()?;
            }
        }
        let contested = contested.finish().spilling()?;
        let text = file.replace_hunks(|hunk, out| {
            let conflict = file.conflict(hunk)?;
            if let Some(record) = conflict.claimed_record()
                && !contested.contains(record.id())
                && let Some(text) = self.with_claims_granted(conflict.clone())?
            {
                out.extend_from_slice(&text);
            } else {
                out.extend_from_slice(file.whole_text(hunk));
            }
            Ok::<_, Error>(())
        })?;
        self.table.reread(&text)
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
    fn new_clashes(&self, settled: &Snapshot) -> Result<Clashes, Error> {
        let mut clashes = ClashesBuilder::default();
        for (key_number, key) in self.rules.unique_keys().enumerate() {
            for group in Duplicates::under(settled, key).spilling()?.groups() {
                let decided = group.iter().rfind(|&&id| self.decided.contains(id));
                let Some(&culprit) = decided.or(group.last().filter(|_| self.is_across_parts)) else {
                    continue;
                };
                let stages = self.table.stages()?;
                let Some(claims) = stages.and_then(|stages| self.claims(stages, settled, key, &group)) else {
                    let rival = if group[0] == culprit { group[1] } else { group[0] };
                    let violation = rules::not_unique(settled, key, culprit, rival);
                    let located = LocatedError::new(&self.table.name(), 0, b"", violation);
                    return Err(store::Error::from(Box::new(located)).into());
                };
                for (id, side) in claims {
                    clashes.claim(id, side, key_number).spilling()?;
                }
            }
        }
        Ok(clashes.finish().spilling()?)
    }

    /// The records of `group` that become conflicts, each with the side that gave it the value that they share.
    /// `None` if the step gave one of them a typed value, which no conflict between the sides can show.
    fn claims(&self, stages: &Inputs, settled: &Snapshot, key: &UniqueKey, group: &[Id]) -> Option<Vec<(Id, Side)>> {
        let value = key.value_in(settled.get(group[0])?);
        let mut claims = Vec::new();
        for (id, side) in stages.claimants(settled, key, group) {
            if Version::ALL
                .into_iter()
                .any(|version| stages.unique_value(version, id, key) == value)
            {
                claims.push((id, side));
            } else if !self.decided.contains(id) {
                // It was typed earlier, and stays. The other records have to give way.
            } else if stages.records(id) != Default::default() {
                return None;
            } else if side == Side::Theirs {
                // No version has this id, so it is their record of an add/add conflict.
                claims.push((id, side));
            }
        }
        Some(claims)
    }
}
