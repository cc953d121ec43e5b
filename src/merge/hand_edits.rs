//! Finds what someone typed between the conflict markers, by comparing the lines with those that the merge wrote.
//!
//! An edit of a field that had merged is carried to both lines, so every choice keeps it. An edit of a field in
//! dispute is noted, so that a choice which would drop it can be refused.

use super::record::{Outcome, RecordMerge};
use super::{Conflict, ConflictKind, Inputs, Rules, Side, Sides, Version};
use crate::diff::zip_parts;
use crate::format::{Field, Id, Key, Record, RecordBuf};

/// A field in dispute that was changed by hand on one side's line.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct HandEdit {
    pub key: Key<'static>,
    pub side: Side,
}

impl Conflict {
    /// This conflict, as read from its markers, with its hand edits found. `inputs` are what was merged.
    pub fn reconciled(mut self, inputs: &Inputs, rules: &Rules) -> Self {
        let Some(id) = self.id else {
            for side in Side::BOTH {
                let table = *inputs.snapshots().get(side);
                if ![&table.header, &table.footer].contains(&self.texts.get(side)) {
                    let key = Key::COMMENTS;
                    self.hand_edits.push(HandEdit { key, side });
                }
            }
            return self;
        };
        let versions = inputs.records(id);
        let merge = RecordMerge {
            id,
            versions,
            dispute: inputs.base.dispute(id),
            rules,
            favor: None,
        };
        match merge.run(&mut Vec::new()) {
            // No side has the record, so there is nothing to compare its lines with.
            Outcome::Clean(None) => self,
            Outcome::Clean(merged) => self.compared_with(id, [merged; 3].into(), versions, rules),
            Outcome::Conflict(written) if written.texts == self.texts => self,
            Outcome::Conflict(written) => self.compared_with(id, written.records(), versions, rules),
        }
    }

    /// `written` are the lines that the merge of `versions` gives for the record alone, without its unique fields.
    fn compared_with(
        self,
        id: Id,
        written: Sides<Option<Record>>,
        versions: Sides<Option<Record>>,
        rules: &Rules,
    ) -> Self {
        let now = self.records();
        let mut our_line: Vec<Field> = Vec::new();
        let mut their_line: Vec<Field> = Vec::new();
        let mut hand_edits = Vec::new();
        for (key, values) in zip_parts([now.ours, now.theirs, written.ours, written.theirs]) {
            let [mut ours, mut theirs, mut written_ours, mut written_theirs] = values;
            if ours != theirs || !self.has_both_records() {
                let own = versions.map(|record| record?.part(&key));
                let is_contested = self.kind == ConflictKind::Unique && rules.field(&key).is_unique;
                // The merge may have run without a policy that would settle this clash now.
                let is_untouched_clash = own.winner().is_none() && ours == own.ours && theirs == own.theirs;
                if is_contested || self.is_claimed(&key) || is_untouched_clash {
                    written_ours = own.ours;
                    written_theirs = own.theirs;
                }
                let is_ours_edited = now.ours.is_some() && ours != written_ours;
                let is_theirs_edited = now.theirs.is_some() && theirs != written_theirs;
                let had_merged = self.has_both_records() && written_ours == written_theirs;
                if had_merged && !is_theirs_edited {
                    theirs.clone_from(&ours);
                } else if had_merged && !is_ours_edited {
                    ours.clone_from(&theirs);
                } else {
                    for side in Side::BOTH {
                        if side.pick(is_ours_edited, is_theirs_edited) {
                            let key = key.clone().into_owned();
                            hand_edits.push(HandEdit { key, side });
                        }
                    }
                }
            }
            our_line.extend(ours.map(|value| (key.clone(), value)));
            their_line.extend(theirs.map(|value| (key, value)));
        }
        // A line that would be left without a field stays as it is.
        let lines = Sides {
            base: now.base.map(Record::to_buf),
            ours: RecordBuf::new(id, our_line).ok().or(now.ours.map(Record::to_buf)),
            theirs: RecordBuf::new(id, their_line).ok().or(now.theirs.map(Record::to_buf)),
        };
        Self {
            hand_edits,
            ..Self::from_lines(id, lines, self.claims.clone())
        }
    }

    /// A hand edit that choosing `version` would drop. `is_chosen` tells which fields the choice is for.
    pub fn hand_edit_lost_to(&self, version: Version, is_chosen: impl Fn(&Key) -> bool) -> Option<&HandEdit> {
        self.hand_edits.iter().find(|edit| {
            let is_at_stake = !self.is_about_fields() || self.fields().iter().any(|field| field.key == edit.key);
            // Where both lines were edited, the choice is one between the user's own values.
            let mut edits_of_field = self.hand_edits.iter().filter(|other| other.key == edit.key);
            let is_edit_chosen = edits_of_field.any(|other| Version::from(other.side) == version);
            is_chosen(&edit.key) && is_at_stake && !is_edit_chosen
        })
    }
}
