//! Applies decisions to the file, in one pass and one write.
//!
//! Either all of a step is written, or nothing is. Everything outside the settled markers stays as it is, until the
//! last marker goes and a DOTSV file is compacted.

use std::collections::HashMap;
use std::path::PathBuf;

use bstr::ByteSlice;

use super::following::Following;
use super::new_ids::{MovedIds, NewIds};
use super::new_keys::NewKeys;
use super::review::Review;
use super::sample::Sample;
use super::{Answer, ConflictedTable, Decision, Error, Scope};
use crate::merge::{Conflict, ConflictedFile, Hunk, IdSetBuilder, Progress, Rules, Version};
use crate::model::{LocatedError, Records};
use crate::plain::check::DISPUTED;
use crate::schema::Schema;
use crate::store;
use crate::store::Writer;
use crate::support::FileContext;

/// What a step has done.
#[derive(Default)]
pub struct Settled {
    /// How many conflicts the file still has.
    pub left: usize,
    /// The records of theirs that got new ids.
    pub moved: MovedIds,
    /// The old and the new key of each record of theirs that got one.
    pub new_keys: Vec<(String, String)>,
    /// The other tables whose references have followed, and whether each was staged.
    pub followed: Vec<(PathBuf, bool)>,
    /// Records that the chosen side doesn't have, and that can't do without the unique value that they lost.
    pub dropped: Sample,
    /// Records that are in conflict now, because the step gave two of them the same unique value.
    pub clashing: Sample,
}

/// What to do to each conflict.
pub(super) enum Plan<'a> {
    /// One decision for all conflicts in a scope.
    Uniform(&'a Scope, &'a Decision),
    /// What the user answered about each. They saw their hand edits when they did.
    Answers(&'a HashMap<&'a Conflict, &'a [Answer]>),
}

impl ConflictedTable {
    /// Applies `decision` to the conflicts in `scope`.
    pub fn settle(&self, scope: &Scope, decision: &Decision) -> Result<Settled, Error> {
        self.carry_out(&Plan::Uniform(scope, decision))
    }

    /// Applies `plan` to the file as it is now, during a turn to write.
    pub(super) fn carry_out(&self, plan: &Plan) -> Result<Settled, Error> {
        let schema = self.schema()?;
        let writer = Writer::begin(&self.path, &[], &self.settings)?;
        let before = self.reread(writer.existing()?.bytes()?)?;
        if before.is_merged_by_line() {
            return Err(Error::MergedByLine(self.path.clone()));
        }
        let rules = Rules::of(schema.as_ref());
        let mut step = Step {
            table: self,
            file: &before,
            plan,
            schema: schema.as_ref(),
            rules: &rules,
            new_ids: NewIds::avoiding(&before),
            new_keys: NewKeys::avoiding(self, &before, &rules),
            decided: IdSetBuilder::default(),
            has_decided: false,
            settled: Settled::default(),
        };
        let text = before.replace_hunks(|hunk| step.hunk(hunk))?;
        if let Plan::Uniform(_, decision) = plan
            && !step.has_decided
        {
            return Err(decision.fits_nothing(&before));
        }

        let mut settled = step.settled;
        let mut file = self.changed(&before, text)?;
        settled.moved = step.new_ids.finish()?;
        if !settled.moved.is_empty() {
            file = self.changed(&file, self.repoint(&file, &settled.moved)?)?;
        }
        let moves = step.new_keys.moves;
        let mut following = Following::default();
        if !moves.is_empty() {
            (file, following) = self.follow(file, &moves)?;
        }
        settled.new_keys = moves.keys;
        if rules.unique_keys().next().is_some() {
            let review = Review {
                table: self,
                rules: &rules,
                decided: step.decided.finish().spilling()?,
                is_across_parts: false,
                markers: before
                    .hunks()
                    .next()
                    .map(|hunk| before.markers(&hunk))
                    .unwrap_or_default(),
            };
            file = review.run(file, &mut settled.clashing)?;
        }
        settled.left = file.hunk_count();
        // The other tables go first. If this is cut short, their references lead nowhere, which the commit hook sees, and
        // the same choice again gives the same keys.
        settled.followed = following.write(self.repo.as_ref())?;
        self.kind.save(writer, &file)?;
        Ok(settled)
    }
}

/// One pass of a plan over the hunks of a file.
struct Step<'a> {
    table: &'a ConflictedTable,
    file: &'a ConflictedFile,
    plan: &'a Plan<'a>,
    schema: Option<&'a Schema>,
    rules: &'a Rules,
    new_ids: NewIds<'a>,
    new_keys: NewKeys<'a>,
    /// The digests of the names of the records that this step has settled. It is only kept if there is a schema to hold them to.
    decided: IdSetBuilder,
    has_decided: bool,
    settled: Settled,
}

impl Step<'_> {
    /// What becomes of one hunk.
    fn hunk(&mut self, hunk: &Hunk) -> Result<Vec<u8>, Error> {
        let conflict = self.file.conflict(hunk)?;
        let conflict_has_record = conflict.record_name().is_some();
        let progress = match *self.plan {
            Plan::Uniform(scope, decision) => self.decide(conflict, scope, decision)?,
            Plan::Answers(all) => match all.get(&conflict).copied() {
                Some(answers) => Some(self.follow(answers, conflict.clone())?),
                None => None,
            },
        };
        let Some(progress) = progress else {
            return Ok(hunk.whole_text().into());
        };
        let spelled = self.file.spell(hunk, &progress)?;
        if self.schema.is_some() && conflict_has_record && matches!(progress, Progress::Settled(_)) {
            for name in self.file.names_in(hunk.whole.clone(), &spelled) {
                self.decided.push(name.digest(), []).spilling()?;
            }
        }
        Ok(spelled)
    }

    fn decide(&mut self, conflict: Conflict, scope: &Scope, decision: &Decision) -> Result<Option<Progress>, Error> {
        if !scope.has_record(&conflict) {
            return Ok(None);
        }
        let conflict = self.table.reconcile(conflict, self.rules)?;
        let progress = self.apply(&conflict, scope, decision)?;
        if let Decision::Take(chosen) = *decision
            && progress.is_some()
            && let Some(edit) = conflict.hand_edit_lost_to(chosen, |key| scope.has_key(key))
        {
            return Err(Error::HandEdit {
                path: self.table.path.clone(),
                name: conflict.name(),
                key: edit.key.name(),
                side: edit.side,
                chosen,
            });
        }
        Ok(progress)
    }

    fn follow(&mut self, answers: &[Answer], conflict: Conflict) -> Result<Progress, Error> {
        let mut rest = self.table.reconcile(conflict, self.rules)?;
        for answer in answers {
            let scope = Scope {
                ids: rest.id().into_iter().collect(),
                keys: answer.key.clone().into_iter().collect(),
            };
            match self.apply(&rest, &scope, &answer.decision)? {
                Some(Progress::Remains(smaller)) => rest = smaller,
                Some(settled) => return Ok(settled),
                None => {}
            }
        }
        Ok(Progress::Remains(rest))
    }

    /// Applies one decision to one conflict, and keeps account of what it did.
    fn apply(&mut self, conflict: &Conflict, scope: &Scope, decision: &Decision) -> Result<Option<Progress>, Error> {
        let progress = decision.apply(conflict, scope, self.rules, &mut self.new_ids, &mut self.new_keys)?;
        self.has_decided |= progress.is_some();
        let text = match &progress {
            None => return Ok(None),
            Some(Progress::Settled(text)) => text,
            Some(Progress::Remains(rest)) => rest.texts().ours,
        };
        if matches!(decision, Decision::Take(Version::Base)) && text.contains_str(DISPUTED) {
            return Err(Error::NoBaseValue(conflict.name().unwrap_or_default()));
        }
        if let (Some(theirs), Some(ours), Some(Progress::Settled(_))) = (conflict.their_id(), conflict.id(), &progress)
            && !text.is_empty()
            && !matches!(decision, Decision::Both(_))
        {
            self.new_keys.moves.add(None, theirs.as_bytes(), ours.as_bytes());
        }
        if conflict.is_dropped_by(text) {
            self.settled.dropped.add(conflict.name().unwrap_or_default());
        }
        if let (Some(schema), Decision::Set(values) | Decision::Both(values), Some(name)) =
            (self.schema, decision, conflict.name())
        {
            // Only the typed values are judged now. The rest of the record may be fixed afterwards.
            let mut violations = Vec::new();
            for record in Records(text) {
                schema.check(record, &mut violations);
            }
            violations.retain(|one| values.iter().any(|value| one.is_about(&value.key)));
            if let Some(mut violation) = violations.pop() {
                violation.name = name;
                let located = LocatedError::new(&self.table.name(), 0, b"", violation);
                return Err(store::Error::from(Box::new(located)).into());
            }
        }
        Ok(progress)
    }
}
