//! Brings records, or single fields of them, back from an earlier version. All of them come back, or none does.

use crate::model::line::Op;
use crate::model::{FormatError, Id, Key, Record, RecordBuf};
use crate::search::keys_in;
use crate::store::{self, BatchBuilder, Snapshot, Writer};

/// Why nothing was restored.
#[derive(Debug)]
pub enum RestoreError {
    /// Neither version has the record.
    UnknownId(Id),
    /// Only the present version has the record.
    AddedLater(Id),
    /// Single fields can't come back to a record that is gone.
    Deleted(Id),
    /// Neither version of the record has the field.
    UnknownKey {
        id: Id,
        key: Key<'static>,
        /// The keys that they do have.
        known: Vec<Key<'static>>,
    },
    /// The record would not be valid, for example because no field is left.
    Invalid(FormatError),
    /// The table could not be read or written.
    Store(store::Error),
}

impl From<store::Error> for RestoreError {
    fn from(error: store::Error) -> Self {
        Self::Store(error)
    }
}

/// Makes the records of the sorted `ids` what they are in `source`: whole, or with `keys`, only in those fields.
/// Gives the number of records that changed. `name` is for errors.
pub fn restore(writer: Writer, name: &str, source: &Snapshot, ids: &[Id], keys: &[Key]) -> Result<usize, RestoreError> {
    let present = match writer.database() {
        Some(database) => database.select(ids)?,
        None => Snapshot::default(),
    };
    let mut batch = BatchBuilder::new(name);
    let mut restored = 0;
    let mut changes_comments = false;
    for &id in ids {
        let now = present.get(id);
        let wanted = match (source.get(id), now) {
            (None, None) => return Err(RestoreError::UnknownId(id)),
            (None, Some(_)) => return Err(RestoreError::AddedLater(id)),
            (Some(old), _) if keys.is_empty() => old.to_buf(),
            (Some(_), None) => return Err(RestoreError::Deleted(id)),
            (Some(old), Some(now)) => with_old_fields(now, old, keys)?,
        };
        let wanted = wanted.as_record();
        if now == Some(wanted) {
            continue;
        }
        restored += 1;
        if now.map_or(&[][..], Record::comments) == wanted.comments() {
            batch.push(Op::Upsert, id, wanted.fields())?;
            continue;
        }
        // No action can carry comments, so the record goes in as text, and the table is rewritten.
        changes_comments = true;
        if now.is_some() {
            batch.push(Op::Delete, id, [])?;
        }
        batch.push_text(id, 1, wanted.text())?;
    }
    if changes_comments {
        writer.fold_in(&batch.finish()?)?;
    } else {
        writer.apply(&batch.finish()?)?;
    }
    Ok(restored)
}

/// The record `now`, with the fields `keys` as they are in `old`. One that `old` lacks is removed.
fn with_old_fields(now: Record, old: Record, keys: &[Key]) -> Result<RecordBuf, RestoreError> {
    if let Some(key) = keys.iter().find(|key| old.get(key).is_none() && now.get(key).is_none()) {
        return Err(RestoreError::UnknownKey {
            id: now.id(),
            key: key.clone().into_owned(),
            known: keys_in([old, now].into_iter())
                .into_iter()
                .map(Key::into_owned)
                .collect(),
        });
    }
    let mut parts: Vec<_> = now.parts().filter(|(key, _)| !keys.contains(key)).collect();
    parts.extend(old.fields().filter(|(key, _)| keys.contains(key)));
    parts.sort_by(|a, b| a.0.cmp(&b.0));
    RecordBuf::new(now.id(), parts).map_err(RestoreError::Invalid)
}
