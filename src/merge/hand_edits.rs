//! Finds what someone typed between the conflict markers, by comparing the lines with those that the merge wrote.
//!
//! An edit of a field that had merged is carried to both lines, so every choice keeps it. An edit of a field in
//! dispute is noted, so that a choice which would drop it can be refused.

use super::conflict::{HandEdit, Subject};
use super::{Conflict, ConflictKind, Rules, Side, Sides, Version};
use crate::diff::zip_parts;
use crate::model::{Field, Key, Record, RecordBuf, Value};

impl Conflict {
    /// Notes the sides whose lines were edited, in a conflict that is about no record.
    pub fn with_edited_lines(mut self, is_edited: impl Fn(Side, &[u8]) -> bool) -> Self {
        for side in Side::BOTH {
            if is_edited(side, self.texts.get(side)) {
                let key = Key::COMMENTS;
                self.hand_edits.push(HandEdit { key, side });
            }
        }
        self
    }

    /// Finds the hand edits of a record.
    /// `written` are the lines that the merge of `versions` gives for the record alone, without its unique fields.
    pub fn compared_with(self, written: Sides<Option<Record>>, versions: Sides<Option<Record>>, rules: &Rules) -> Self {
        let Subject::Record(name) = &self.subject else {
            return self;
        };
        let id = name.digest();
        let now = self.records();
        let mut our_line: Vec<Field> = Vec::new();
        let mut their_line: Vec<Field> = Vec::new();
        let mut hand_edits = Vec::new();
        for (key, values) in zip_parts([now.ours, now.theirs, written.ours, written.theirs]) {
            let [ours, theirs, written_ours, written_theirs] = values;
            let mut field = FieldOnLines {
                ours,
                theirs,
                written_ours,
                written_theirs,
            };
            let own = versions.map(|record| record?.part(&key));
            if self.is_contested(&key, rules) || field.is_untouched_clash(&own) {
                field.written_ours = own.ours;
                field.written_theirs = own.theirs;
            }
            if self.has_both_records() {
                field.carry_edit_over();
            }
            for side in Side::BOTH {
                let is_in_dispute = field.ours != field.theirs || !self.has_both_records();
                if is_in_dispute && now.get(side).is_some() && field.is_edited(side) {
                    let key = key.clone().into_owned();
                    hand_edits.push(HandEdit { key, side });
                }
            }
            our_line.extend(field.ours.map(|value| (key.clone(), value)));
            their_line.extend(field.theirs.map(|value| (key, value)));
        }
        // A line that would be left without a field stays as it is.
        let lines = Sides {
            base: now.base.map(Record::to_buf),
            ours: RecordBuf::new(id, our_line).ok().or(now.ours.map(Record::to_buf)),
            theirs: RecordBuf::new(id, their_line).ok().or(now.theirs.map(Record::to_buf)),
        };
        Self {
            hand_edits,

            new_names: self.new_names,
            ..Self::from_lines(name.clone(), lines, self.claims).with_reason(self.reason)
        }
    }

    /// Whether the lines have each side's own value here because another record has one of them.
    fn is_contested(&self, key: &Key, rules: &Rules) -> bool {
        // Markers from the first release name only one of several such fields.
        let is_unique = rules
            .unique_keys()
            .any(|unique| unique.fields() == std::slice::from_ref(key));
        self.is_claimed(key) || self.kind == ConflictKind::Unique && is_unique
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

/// One field on the two sides' lines: as it is now, and as the merge wrote it.
struct FieldOnLines<'a> {
    ours: Option<Value<'a>>,
    theirs: Option<Value<'a>>,
    written_ours: Option<Value<'a>>,
    written_theirs: Option<Value<'a>>,
}

impl FieldOnLines<'_> {
    /// Whether the lines have the sides' `own` values, and those clash. The merge has then run without a policy that
    /// may settle the clash now, and nobody has edited the field.
    fn is_untouched_clash(&self, own: &Sides<Option<Value>>) -> bool {
        own.winner().is_none() && self.ours == own.ours && self.theirs == own.theirs
    }

    fn is_edited(&self, side: Side) -> bool {
        match side {
            Side::Ours => self.ours != self.written_ours,
            Side::Theirs => self.theirs != self.written_theirs,
        }
    }

    /// If the field had merged and was edited on one line, this makes the same edit on the other.
    fn carry_edit_over(&mut self) {
        if self.written_ours != self.written_theirs {
            return;
        }
        if !self.is_edited(Side::Theirs) {
            self.theirs.clone_from(&self.ours);
        } else if !self.is_edited(Side::Ours) {
            self.ours.clone_from(&self.theirs);
        }
    }
}
