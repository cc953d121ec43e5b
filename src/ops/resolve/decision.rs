//! What the user decided, and what that does to one conflict.
//!
//! A decision that says nothing about a conflict leaves it alone. In particular it never brings a deleted record
//! back unless that record was named.

use super::new_ids::NewIds;
use super::new_keys::NewKeys;
use super::{Error, Scope};
use crate::merge::{Assignment, Conflict, ConflictKind, ConflictedFile, Progress, Rules, Version};
use crate::model::{Key, RecordName};
use crate::support::show::did_you_mean;

/// A way to resolve conflicts.
#[derive(Clone)]
pub enum Decision {
    /// Keep the values of one version.
    Take(Version),
    /// Give fields new values.
    Set(Vec<Assignment<'static>>),
    /// Keep both records of an add/add conflict, theirs with these values, and under a key and an id of its own.
    Both(Vec<Assignment<'static>>),
}

impl Decision {
    /// What becomes of `conflict`, which is in `scope`. `None` if the decision says nothing about it.
    pub(super) fn apply(
        &self,
        conflict: &Conflict,
        scope: &Scope,
        rules: &Rules,
        new_ids: &mut NewIds,
        new_keys: &mut NewKeys,
    ) -> Result<Option<Progress>, Error> {
        match self {
            Self::Take(version) => take(*version, conflict, scope, rules),
            Self::Set(values) => {
                let progress = set(values, conflict, scope)?;
                // Giving both records one new key would only move the conflict.
                if conflict.kind == ConflictKind::AddAdd
                    && matches!(progress, Some(Progress::Remains(_)))
                    && values.iter().any(|value| new_keys.key.0.contains(&value.key))
                {
                    return Err(new_keys.needed_by(conflict));
                }
                Ok(progress)
            }
            Self::Both(values) => {
                let (Some(name), ConflictKind::AddAdd) = (conflict.record_name(), conflict.kind) else {
                    return Ok(None);
                };
                let their_id = match (name, conflict.their_id()) {
                    (_, Some(own)) => own,
                    (RecordName::Id(shared), None) => new_ids.replace(*shared)?,
                    (RecordName::Key(_), None) => name.digest(),
                };
                Ok(Some(Progress::Settled(
                    conflict.keep_both(their_id, &new_keys.apart_from_ours(conflict, values)?)?,
                )))
            }
        }
    }

    /// The error for a decision that said nothing about any conflict in `file`.
    pub(super) fn fits_nothing(&self, file: &ConflictedFile) -> Error {
        const CONFLICTS_SEARCHED: usize = 100;
        let values = match self {
            Self::Both(_) => return Error::NoAddAdd,
            Self::Take(_) => return Error::NotByField,
            Self::Set(values) => values,
        };
        let mut disputed = Vec::new();
        for conflict in file.conflicts().take(CONFLICTS_SEARCHED).flatten() {
            let fields = conflict.fields().into_iter().filter(|field| !field.key.is_comments());
            disputed.extend(fields.map(|field| field.key.name()));
        }
        let mut names = values.iter().map(|value| Key::name(&value.key));
        let unknown = names.find(|name| !disputed.contains(name));
        Error::FieldsNotInDispute {
            guess: unknown.and_then(|name| did_you_mean(&name, &disputed)),
        }
    }
}

fn take(version: Version, conflict: &Conflict, scope: &Scope, rules: &Rules) -> Result<Option<Progress>, Error> {
    if !scope.keys.is_empty() {
        let fields = conflict.fields();
        let in_scope = fields.iter().filter(|field| scope.has_key(&field.key));
        let chosen: Vec<_> = in_scope.map(|field| field.take(version)).collect();
        if chosen.is_empty() || conflict.kind == ConflictKind::ModifyDelete {
            return Ok(None);
        }
        if chosen.len() < fields.len() {
            return Ok(Some(conflict.assign(&chosen)?));
        }
    }
    Ok(Some(Progress::Settled(conflict.choose(version, rules))))
}

fn set(values: &[Assignment], conflict: &Conflict, scope: &Scope) -> Result<Option<Progress>, Error> {
    if !scope.ids.is_empty() {
        return Ok(Some(conflict.assign(values)?));
    }
    // Without ids, a value only goes where its field is in dispute.
    let fields = conflict.fields();
    let mut disputed = values.to_vec();
    disputed.retain(|value| fields.iter().any(|field| field.key == value.key));
    if disputed.is_empty() || !conflict.has_both_records() {
        return Ok(None);
    }
    Ok(Some(conflict.assign(&disputed)?))
}

/// A decision about one conflict.
pub struct Answer {
    /// The field that was asked about. `None` for the whole conflict.
    pub key: Option<Key<'static>>,
    pub decision: Decision,
}
