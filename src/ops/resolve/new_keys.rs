//! Gives their record of an add/add conflict a key of its own, and notes every name that a step takes from a record.

use std::collections::{HashMap, HashSet};

use super::Error;
use super::table::ConflictedTable;
use crate::merge::{Assignment, Conflict, ConflictedFile, Rules};
use crate::model::{FormatError, Key, NextNumber, PlainError, Record, RecordKey, RecordName, Value};
use crate::support::hashed::hash;
use crate::support::sides::{Side, Sides};

/// What their records were called, and what they are called now.
#[derive(Default)]
pub struct Moves {
    /// For each field of the key, or `None` for the record's name, the new value of each old one.
    values: HashMap<Option<Key<'static>>, HashMap<Vec<u8>, Vec<u8>>>,
    /// The old and the new key of each record that got one.
    pub keys: Vec<(String, String)>,
}

impl Moves {
    pub(super) fn is_empty(&self) -> bool {
        self.values.is_empty()
    }

    pub(super) fn add(&mut self, target: Option<Key<'static>>, old: &[u8], new: &[u8]) {
        if old != new {
            self.values.entry(target).or_default().insert(old.into(), new.into());
        }
    }

    /// What a reference to the value `old` of the field `target`, or of the record's name, must become.
    pub(super) fn new_value(&self, target: &Option<Key<'static>>, old: &[u8]) -> Option<&[u8]> {
        self.values.get(target)?.get(old).map(Vec::as_slice)
    }
}

/// Makes keys that a file doesn't use.
pub(super) struct NewKeys<'a> {
    table: &'a ConflictedTable,
    file: &'a ConflictedFile,
    pub key: RecordKey,
    /// Only read when the first key is needed.
    usage: Option<Usage>,
    pub moves: Moves,
}

/// The keys that a file has, in its conflicts too.
#[derive(Default)]
struct Usage {
    taken: HashSet<u64>,
    next: NextNumber,
}

impl<'a> NewKeys<'a> {
    pub fn avoiding(table: &'a ConflictedTable, file: &'a ConflictedFile, rules: &Rules) -> Self {
        Self {
            table,
            file,
            key: file.key(rules),
            usage: None,
            moves: Moves::default(),
        }
    }

    /// The error for a `conflict` whose two records would share their key.
    pub fn needed_by(&self, conflict: &Conflict) -> Error {
        Error::NeedsNewKey {
            path: self.table.path.clone(),
            name: conflict.key_value(&self.key).unwrap_or_default(),
            field: self.key.0.last().map(Key::name).unwrap_or_default(),
        }
    }

    fn usage(&mut self) -> Result<&mut Usage, Error> {
        let mut usage = Usage::default();
        if self.usage.is_none() {
            let mut see = |record: Record| {
                let key = self.key.value_in(record).unwrap_or_default();
                usage.next.see(key.as_bytes());
                usage.taken.insert(hash(key.as_bytes()));
            };
            self.table
                .settled_part(self.file)?
                .snapshot()?
                .records()
                .for_each(&mut see);
            for conflict in self.file.conflicts() {
                let conflict = conflict?;
                let Sides { ours, theirs, .. } = conflict.records();
                ours.into_iter().chain(theirs).for_each(&mut see);
            }
        }
        Ok(self.usage.get_or_insert(usage))
    }

    /// The `typed` values for their record, and the next free number if those leave it with the key of ours.
    pub fn apart_from_ours(
        &mut self,
        conflict: &Conflict,
        typed: &[Assignment<'static>],
    ) -> Result<Vec<Assignment<'static>>, Error> {
        let mut values = typed.to_vec();
        let key = self.key.clone();
        let (Some(ours), Some(theirs)) = (conflict.records().ours, conflict.records().theirs) else {
            return Ok(values);
        };
        let Some(old) = key.value_in(theirs) else {
            return Ok(values);
        };
        let mut changed = conflict.with_line_changed(Side::Theirs, &values)?;
        let key_in = |conflict: &Conflict| key.value_in(conflict.records().theirs?);
        if key_in(&changed) == key.value_in(ours) {
            let number = if key.0.len() == 1 {
                self.usage()?.next.take()
            } else {
                None
            };
            let number = number.ok_or_else(|| self.needed_by(conflict))?;
            values.retain(|value| value.key != key.0[0]);
            values.push(Assignment {
                key: key.0[0].clone(),
                value: Some(Value::from_text(number.as_bytes()).into_owned()),
            });
            changed = conflict.with_line_changed(Side::Theirs, &values)?;
        }
        let Some(new) = key_in(&changed).filter(|new| *new != old) else {
            return Ok(values);
        };
        if !self.usage()?.taken.insert(hash(new.as_bytes())) {
            return Err(FormatError::from(PlainError::TakenKey(new)).into());
        }
        // One field of a key of several names no record, so nothing refers to this one by it.
        if let [field] = &key.0[..] {
            self.moves.add(Some(field.clone()), old.as_bytes(), new.as_bytes());
        }
        if matches!(conflict.record_name(), Some(RecordName::Key(_))) {
            self.moves.add(None, old.as_bytes(), new.as_bytes());
        }
        self.moves.keys.push((old, new));
        Ok(values)
    }
}
