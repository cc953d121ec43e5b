//! Brings records, or single fields of them, back from an earlier version. All of them come back, or none does.

use std::collections::{BTreeSet, HashMap};

use crate::model::{Edit, Key, Record, RecordName, Value};
use crate::search::keys_in;
use crate::store;
use crate::syntax::Editor;
use crate::table::Table;

/// Why nothing was restored.
#[derive(Debug)]
pub enum RestoreError {
    /// Neither version has the record.
    Unknown(RecordName),
    /// Only the present version has the record.
    AddedLater(RecordName),
    /// Single fields can't come back to a record that is gone.
    Deleted(RecordName),
    /// Neither version of the record has the field.
    UnknownField {
        name: RecordName,
        key: Key<'static>,
        /// The fields that they do have.
        known: Vec<Key<'static>>,
    },
    /// The table could not be read or written.
    Store(store::Error),
}

impl From<store::Error> for RestoreError {
    fn from(error: store::Error) -> Self {
        Self::Store(error)
    }
}

/// Makes the records with these `names` what they are in `source`: whole, or with `keys`, only in those fields.
pub fn restore(
    editor: &mut dyn Editor,
    source: &Table,
    names: &[RecordName],
    keys: &[Key],
) -> Result<(), RestoreError> {
    let keys: BTreeSet<&Key> = keys.iter().collect();
    let [earlier, present] = editor.recall(source, names)?;
    let mut by_name: HashMap<RecordName, Vec<Record>> = HashMap::new();
    if !earlier.has_ids() {
        for record in earlier.records() {
            by_name.entry(record.record_name()).or_default().push(record);
        }
    }
    for name in names {
        let namesakes = if earlier.has_ids() {
            earlier.named(name)
        } else {
            by_name.remove(name).unwrap_or_default()
        };
        if namesakes.is_empty() {
            let is_unknown = present.named(name).is_empty();
            return Err(if is_unknown {
                RestoreError::Unknown(name.clone())
            } else {
                RestoreError::AddedLater(name.clone())
            });
        }
        for old in namesakes {
            match present.get(old.id()) {
                None if keys.is_empty() => editor.push(Edit::Insert(old))?,
                None => return Err(RestoreError::Deleted(name.clone())),
                Some(now) if keys.is_empty() => {
                    if now != old {
                        editor.push(Edit::Replace(old))?;
                    }
                }
                Some(now) => {
                    // A table with columns knows its fields without looking at a record, and its editor refuses any other.
                    if present.columns.is_none() {
                        require_fields(old, now, &keys)?;
                    }
                    if present.columns.is_some() || keys.iter().any(|key| old.get(key) != now.get(key)) {
                        let fields = keys
                            .iter()
                            .map(|&key| (key.clone(), old.get(key).unwrap_or(Value::REMOVAL)));
                        editor.push(Edit::Patch(old.id(), fields.collect()))?;
                    }
                }
            }
        }
    }
    Ok(())
}

fn require_fields(old: Record, now: Record, keys: &BTreeSet<&Key>) -> Result<(), RestoreError> {
    let Some(&key) = keys.iter().find(|key| old.get(key).is_none() && now.get(key).is_none()) else {
        return Ok(());
    };
    Err(RestoreError::UnknownField {
        name: now.record_name(),
        key: key.clone().into_owned(),
        known: keys_in([old, now].into_iter())
            .into_iter()
            .map(Key::into_owned)
            .collect(),
    })
}
