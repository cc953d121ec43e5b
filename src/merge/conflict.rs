//! One conflict, and settling it whole or field by field.

use super::{Side, three_way};
use crate::diff::zip_parts;
use crate::format::{FormatError, Id, Key, Record, RecordBuf, Value};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ConflictKind {
    Field,
    ModifyDelete,
    AddAdd,
    Emptied,
    /// The merge gives the record a value that another one has, in a field that must be unique.
    Unique,
    /// The comments above the first record, or below the last.
    Header,
}

impl ConflictKind {
    pub fn name(self) -> &'static str {
        match self {
            Self::Field => "field",
            Self::ModifyDelete => "modify/delete",
            Self::AddAdd => "add/add",
            Self::Emptied => "emptied",
            Self::Unique => "unique",
            Self::Header => "header",
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Choice {
    Base = 0,
    Ours = 1,
    Theirs = 2,
}

impl From<Side> for Choice {
    fn from(side: Side) -> Self {
        side.pick(Self::Ours, Self::Theirs)
    }
}

/// In a `unique` conflict: the field, and the side that gave this record the contested value.
#[derive(Clone, Debug, PartialEq)]
pub struct Claim {
    pub key: Key<'static>,
    pub side: Side,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Conflict {
    /// `None` for the header.
    pub id: Option<Id>,
    pub kind: ConflictKind,
    pub claim: Option<Claim>,
    /// The compact text of the base, ours and theirs; empty for a side that has no record.
    texts: [Vec<u8>; 3],
}

pub enum Progress {
    /// The text that replaces the markers.
    Settled(Vec<u8>),
    Remains(Conflict),
}

impl Conflict {
    pub(super) fn of_comments(texts: [Vec<u8>; 3]) -> Self {
        Self {
            id: None,
            kind: ConflictKind::Header,
            claim: None,
            texts,
        }
    }

    pub(super) fn of_record(id: Id, kind: ConflictKind, versions: [Option<RecordBuf>; 3]) -> Self {
        Self {
            id: Some(id),
            kind,
            claim: None,
            texts: versions.map(|record| record.map_or_else(Vec::new, RecordBuf::into_text)),
        }
    }

    pub(super) fn claiming(self, claim: Option<Claim>) -> Self {
        Self {
            kind: if claim.is_some() {
                ConflictKind::Unique
            } else {
                self.kind
            },
            claim,
            ..self
        }
    }

    /// Markers name no kind but `unique`, so it is told from the three versions.
    pub(super) fn read_back(id: Id, versions: [Option<RecordBuf>; 3]) -> Self {
        let records = versions
            .each_ref()
            .map(|record| record.as_ref().map(RecordBuf::as_record));
        let leaves_a_field = |(key, [base, ours, theirs]): (Key, [Option<Value>; 3])| {
            !key.is_comments()
                && three_way(Some(&base), &ours, &theirs).is_none_or(|side| side.pick(ours, theirs).is_some())
        };
        let kind = match records {
            [None, Some(_), Some(_)] => ConflictKind::AddAdd,
            [_, None, _] | [_, _, None] => ConflictKind::ModifyDelete,
            _ if zip_parts(records).any(leaves_a_field) => ConflictKind::Field,
            _ => ConflictKind::Emptied,
        };
        Self::of_record(id, kind, versions)
    }

    pub fn texts(&self) -> [&[u8]; 3] {
        self.texts.each_ref().map(Vec::as_slice)
    }

    pub fn records(&self) -> [Option<Record<'_>>; 3] {
        self.texts()
            .map(|text| (self.id.is_some() && !text.is_empty()).then(|| Record::first_of(text)))
    }

    /// What is in dispute, with the values of the base, ours and theirs.
    pub fn fields(&self) -> Vec<(Key<'_>, [Option<Value<'_>>; 3])> {
        if self.id.is_none() {
            return vec![(
                Key::COMMENTS,
                self.texts().map(|text| text.strip_suffix(b"\n").map(Value::from_text)),
            )];
        }
        let differing = || zip_parts(self.records()).filter(|(_, [_, ours, theirs])| ours != theirs);
        if let Some(claim) = self.claim.as_ref().filter(|_| !self.has_both_records()) {
            return differing()
                .filter(|(key, _)| key.stored() == claim.key.stored())
                .collect();
        }
        let clashing: Vec<_> = differing()
            .filter(|(_, [base, ours, theirs])| base != ours && base != theirs)
            .collect();
        if self.kind == ConflictKind::Field && !clashing.is_empty() {
            clashing
        } else {
            differing().collect()
        }
    }

    /// Whether its fields can be settled one by one.
    pub fn has_both_records(&self) -> bool {
        matches!(self.records(), [_, Some(_), Some(_)])
    }

    /// Settles all of it.
    pub fn choose(&self, choice: Choice) -> Vec<u8> {
        let values = self
            .fields()
            .into_iter()
            .map(|(key, values)| (key, values[choice as usize].clone()));
        match (self.kind == ConflictKind::Field).then(|| self.set(&values.collect::<Vec<_>>())) {
            Some(Ok(Progress::Settled(text))) => text,
            _ => self.texts[choice as usize].clone(),
        }
    }

    /// Gives these parts these values, or removes them, on both sides. A side without a record takes the other's.
    pub fn set(&self, values: &[(Key, Option<Value>)]) -> Result<Progress, FormatError> {
        let [base, ours, theirs] = self.records();
        let (Some(id), Some(ours), Some(theirs)) = (self.id, ours.or(theirs), theirs.or(ours)) else {
            return Ok(Progress::Remains(self.clone()));
        };
        let disputed = self.fields();
        let mut lines = [Vec::new(), Vec::new()];
        for (key, [base, ours, theirs]) in zip_parts([base, Some(ours), Some(theirs)]) {
            if values.iter().any(|(set, _)| *set == key) {
                continue;
            }
            // What differs without being in dispute was typed on one line by hand, and stays.
            let is_disputed = disputed.binary_search_by(|(other, _)| other.cmp(&key)).is_ok();
            let agreed = three_way(Some(&base), &ours, &theirs).filter(|_| !is_disputed);
            for (line, side) in lines.iter_mut().zip([Side::Ours, Side::Theirs]) {
                line.extend(
                    agreed
                        .unwrap_or(side)
                        .pick(&ours, &theirs)
                        .clone()
                        .map(|value| (key.clone(), value)),
                );
            }
        }
        let [ours, theirs] = lines.map(|mut parts| {
            parts.extend(
                values
                    .iter()
                    .filter_map(|(key, value)| Some((key.clone(), value.clone()?))),
            );
            parts.sort_by(|a, b| a.0.cmp(&b.0));
            RecordBuf::new(id, parts)
        });
        let (ours, theirs) = (ours?, theirs?);
        Ok(match ours == theirs {
            true => Progress::Settled(ours.into_text()),
            false => Progress::Remains(
                Self::read_back(id, [base.map(Record::to_buf), Some(ours), Some(theirs)]).claiming(self.claim.clone()),
            ),
        })
    }

    /// Keeps both records: theirs under `new_id`.
    pub fn keep_both(&self, new_id: Id) -> Result<Vec<u8>, FormatError> {
        let [_, _, theirs] = self.records();
        let theirs = RecordBuf::new(new_id, theirs.into_iter().flat_map(Record::parts))?;
        Ok([&self.texts[1][..], theirs.as_record().text()].concat())
    }
}
