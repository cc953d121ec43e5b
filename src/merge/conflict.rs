//! One conflict: the three versions of a record, or of the comments around the records, and what is in dispute.
//!
//! A conflict holds nothing that its markers can't tell, so it is the same after being written and read back.

use super::{Reason, Side, Sides};
use crate::diff::zip_parts;
use crate::model::{Id, Key, Record, RecordBuf, RecordKey, RecordName, Value};

/// Why a merge stopped at something.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum ConflictKind {
    /// The sides changed a field in different ways.
    Field,
    /// One side changed the record, and the other deleted it.
    ModifyDelete,
    /// Each side added a different record under the same id.
    AddAdd,
    /// Together the sides removed every field.
    Emptied,
    /// The merge gives the record a value that another one has, in a field that must be unique.
    Unique,
    /// The comments above the first record, or below the last.
    Header,
    /// Both sides put rows in one place of a plain table whose order matters.
    Order,
    /// Several changes are on the same lines of a JSON document.
    Lines,
}

impl ConflictKind {
    /// Its name in messages and in JSON.
    pub fn name(self) -> &'static str {
        match self {
            Self::Field => "field",
            Self::ModifyDelete => "modify/delete",
            Self::AddAdd => "add/add",
            Self::Emptied => "emptied",
            Self::Unique => "unique",
            Self::Header => "header",
            Self::Order => "order",
            Self::Lines => "lines",
        }
    }
}

/// In a `unique` conflict: a field, and the side that gave this record the contested value.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Claim {
    pub key: Key<'static>,
    pub side: Side,
}

/// A field in dispute that was changed by hand on one side's line.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct HandEdit {
    pub key: Key<'static>,
    pub side: Side,
}

/// What a conflict is about.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Subject {
    Record(RecordName),
    /// The comments above the first record, or below the last.
    Comments,
    /// Lines that are settled as a whole: a header of columns, the lines above it, or some rows in two orders.
    Lines,
}

/// What stands between one set of conflict markers.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Conflict {
    pub subject: Subject,
    pub kind: ConflictKind,
    /// Empty unless the kind is `unique`.
    pub claims: Vec<Claim>,

    /// The other keys that the record has on the sides' lines.
    pub new_names: Vec<String>,
    pub reason: Option<Reason>,
    /// In compact form, and empty for a version that has no record.
    pub(super) texts: Sides<Vec<u8>>,
    /// Empty until the lines have been compared with those that the merge wrote.
    pub(super) hand_edits: Vec<HandEdit>,
}

/// A field in dispute. A value of `None` means that the version doesn't have the field.
pub struct DisputedField<'a> {
    pub key: Key<'a>,
    pub values: Sides<Option<Value<'a>>>,
}

impl Conflict {
    /// A conflict in lines that are no record.
    pub fn of_texts(subject: Subject, texts: Sides<Vec<u8>>) -> Self {
        Self {
            subject,
            kind: ConflictKind::Header,
            claims: Vec::new(),
            new_names: Vec::new(),
            reason: None,
            texts,
            hand_edits: Vec::new(),
        }
    }

    /// A conflict in one record. A version without it has no line, and each line has the digest of `name` for its id.
    pub fn of_record(name: RecordName, kind: ConflictKind, lines: Sides<Option<RecordBuf>>) -> Self {
        let texts = lines.map(|record| record.map_or_else(Vec::new, RecordBuf::into_text));
        Self {
            kind,
            ..Self::of_texts(Subject::Record(name), texts)
        }
    }

    /// Like [`Self::of_record`], but tells the kind from the lines and the claims, which is all that markers hold.
    pub fn from_lines(name: RecordName, lines: Sides<Option<RecordBuf>>, claims: Vec<Claim>) -> Self {
        let records = lines.as_ref().map(|line| line.as_ref().map(RecordBuf::as_record));
        let kind = if !claims.is_empty() {
            ConflictKind::Unique
        } else if records.ours.is_none() || records.theirs.is_none() {
            ConflictKind::ModifyDelete
        } else if records.base.is_none() {
            ConflictKind::AddAdd
        } else if parts(records).all(|part| part.key.is_comments() || part.is_removed()) {
            ConflictKind::Emptied
        } else {
            ConflictKind::Field
        };
        Self {
            claims,
            ..Self::of_record(name, kind, lines)
        }
    }

    /// The conflict between two records that the sides added with one key. Whatever is chosen gets the id of ours.
    pub fn of_same_key(ours: Record, theirs: Record) -> Self {
        let lines = Sides {
            base: None,
            ours: Some(ours.to_buf()),
            theirs: RecordBuf::new(ours.id(), theirs.parts()).ok(),
        };
        Self::from_lines(ours.record_name(), lines, Vec::new()).with_reason(Some(Reason::SameKey(theirs.id())))
    }

    /// The id that their record had, if that is not the id on its line.
    pub fn their_id(&self) -> Option<Id> {
        if let Some(Reason::SameKey(id)) = self.reason {
            Some(id)
        } else {
            None
        }
    }

    /// The same conflict for a reason that its lines don't show, and of the kind that goes with it.
    pub fn with_reason(mut self, reason: Option<Reason>) -> Self {
        self.kind = match &reason {
            Some(Reason::Order) => ConflictKind::Order,
            Some(Reason::TwoKeys | Reason::SameKey(_)) => ConflictKind::AddAdd,
            Some(Reason::KeyTaken(_)) => ConflictKind::Unique,
            Some(_) if self.has_both_records() || self.texts.base.is_empty() => ConflictKind::Field,
            Some(_) | None => self.kind,
        };
        self.reason = reason;
        self
    }

    /// The name of its record, if it is about one.
    pub fn record_name(&self) -> Option<&RecordName> {
        match &self.subject {
            Subject::Record(name) => Some(name),
            Subject::Comments | Subject::Lines => None,
        }
    }

    /// [`Self::record_name`], for a message.
    pub fn name(&self) -> Option<String> {
        self.record_name().map(RecordName::to_string)
    }

    /// The value that its record has under `key`, or the key that it goes by.
    pub fn key_value(&self, key: &RecordKey) -> Option<String> {
        match self.record_name()? {
            RecordName::Key(own) => Some(own.clone()),
            RecordName::Id(_) => {
                let Sides { base, ours, theirs } = self.records();
                key.value_in(base.or(ours).or(theirs)?)
            }
        }
    }

    /// What people are shown for its record: its `key` first, and then any id.
    pub fn label(&self, key: &RecordKey) -> Option<String> {
        match (self.record_name()?, self.key_value(key)) {
            (RecordName::Id(id), Some(key)) => Some(format!("{key} ({id})")),
            (name, _) => Some(name.to_string()),
        }
    }

    /// The id that its records have.
    pub fn id(&self) -> Option<Id> {
        self.record_name().map(RecordName::digest)
    }

    /// The lines of each version.
    pub fn texts(&self) -> Sides<&[u8]> {
        self.texts.as_ref().map(Vec::as_slice)
    }

    /// The record of each version that has one.
    pub fn records(&self) -> Sides<Option<Record<'_>>> {
        self.texts().map(|text| {
            if self.record_name().is_none() || text.is_empty() {
                None
            } else {
                Some(Record::first_of(text))
            }
        })
    }

    /// Whether ours and theirs both have a record.
    pub fn has_both_records(&self) -> bool {
        let records = self.records();
        records.ours.is_some() && records.theirs.is_some()
    }

    /// Whether the conflict is about single fields, and not about whether the record exists or what it is.
    pub fn is_about_fields(&self) -> bool {
        let is_about_whole_lines = match &self.reason {
            Some(Reason::Replaced(_)) => !self.fields().iter().all(|field| self.is_clash(field)),
            Some(reason) => reason.is_about_whole_lines(),
            None => false,
        };
        (matches!(self.kind, ConflictKind::Field | ConflictKind::Unique) || self.their_id().is_some())
            && !is_about_whole_lines
    }

    /// What stays in dispute once the user settles single fields. Whoever does that with a row that may have been
    /// replaced takes it for the same row, and then the other changes merge as usual.
    pub(super) fn fields_to_settle(&self) -> Vec<DisputedField<'_>> {
        let mut fields = self.fields();
        if matches!(self.reason, Some(Reason::Replaced(_)))
            && self.has_both_records()
            && fields.iter().any(|field| self.is_clash(field))
        {
            fields.retain(|field| self.is_clash(field));
        }
        fields
    }

    /// What is in dispute, in key order. Comments count as a field.
    pub fn fields(&self) -> Vec<DisputedField<'_>> {
        if self.record_name().is_none() {
            let values = self.texts().map(|text| text.strip_suffix(b"\n").map(Value::from_text));
            let key = Key::COMMENTS;
            return vec![DisputedField { key, values }];
        }
        let mut fields: Vec<_> = parts(self.records()).filter(DisputedField::differs).collect();
        if self.reason.is_some() {
            // The lines differ only where the merge was unsure, whether or not both sides changed the field.
            return fields;
        }
        if self.kind == ConflictKind::Unique && !self.has_both_records() {
            fields.retain(|field| self.is_claimed(&field.key));
        } else if self.kind == ConflictKind::Field && fields.iter().any(|field| self.is_clash(field)) {
            // The other differences were typed on one line by hand, and merge like any change on one side.
            fields.retain(|field| self.is_clash(field));
        }
        fields
    }

    /// Whether `key` is a unique field whose value another record has too.
    pub(super) fn is_claimed(&self, key: &Key) -> bool {
        self.claims.iter().any(|claim| claim.key == *key)
    }

    fn is_clash(&self, field: &DisputedField) -> bool {
        field.values.winner().is_none() || self.hand_edits.iter().any(|edit| edit.key == field.key)
    }
}

impl DisputedField<'_> {
    fn differs(&self) -> bool {
        self.values.ours != self.values.theirs
    }

    /// Whether merging the values removes the field.
    fn is_removed(&self) -> bool {
        self.values.as_ref().merged() == Some(&None)
    }
}

/// Every field of the records, and their comments, whether in dispute or not.
pub(super) fn parts<'a>(records: Sides<Option<Record<'a>>>) -> impl Iterator<Item = DisputedField<'a>> {
    zip_parts(records.into_array()).map(|(key, values)| DisputedField {
        key,
        values: values.into(),
    })
}
