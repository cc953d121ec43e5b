//! Tells which references in one table mean a record of theirs that has moved, and changes those.
//!
//! After the merge, a reference to a key that both sides added may mean either record. It means theirs if our side doesn't
//! have it. A row that both sides added alike is there once for each. Where that can't be told, nothing is written.

use std::collections::{BTreeSet, HashMap, HashSet};

use super::Error;
use super::new_keys::Moves;
use super::table::ConflictedTable;
use crate::git::Repo;
use crate::merge::{Assignment, ConflictKind, ConflictedFile, Hunk, Progress};
use crate::model::{Field, Key, Record, RecordBuf, RecordKey, RecordName, Value};
use crate::support::sides::{Side, Sides};

/// The records of each side that hold a reference to an old name, each with that name.
type Holders = Sides<HashSet<(RecordName, Vec<u8>)>>;

/// The references of one table that may have to follow.
pub(super) struct References<'a> {
    table: &'a ConflictedTable,
    fields: &'a [(Key<'static>, Option<Key<'static>>)],
    moves: &'a Moves,
    /// The records of each side that hold a reference to an old name.
    records: Sides<Vec<(RecordName, RecordBuf)>>,
    /// The table is the one whose records have moved.
    is_own: bool,
}

impl<'a> References<'a> {
    pub fn new(
        table: &'a ConflictedTable,
        fields: &'a [(Key<'static>, Option<Key<'static>>)],
        moves: &'a Moves,
        is_own: bool,
    ) -> Self {
        let mut references = Self {
            table,
            fields,
            moves,
            records: Sides::default(),
            is_own,
        };
        let incoming = table
            .repo
            .as_ref()
            .and_then(Repo::incoming_commit)
            .map(|commit| commit.to_string());
        for (side, revision) in [(Side::Ours, Some("HEAD".into())), (Side::Theirs, incoming)]
            .into_iter()
            .filter(|_| !fields.is_empty())
        {
            for record in table.committed(&table.path, revision).records() {
                if !references.changes(record).is_empty() {
                    references
                        .records
                        .get_mut(side)
                        .push((record.record_name(), record.to_buf()));
                }
            }
        }
        references
    }

    /// Who holds the old names, as `file` calls them. A row of theirs may have got another key by now, through `--both`.
    fn holders_in(&self, file: &ConflictedFile, key: &RecordKey) -> Result<Holders, Error> {
        let mut names = self
            .records
            .as_ref()
            .map(|records| Vec::from_iter(records.iter().map(|(name, _)| name.clone())));
        let known: HashSet<RecordName> = names.ours.iter().chain(&names.theirs).cloned().collect();
        let our_names: HashSet<&RecordName> = names.ours.iter().collect();
        let mut newcomers: HashMap<_, Vec<RecordName>> = HashMap::new();
        file.replace_records(|record, place| {
            if !self.changes(record).is_empty()
                && let Some(name) = file
                    .names_in(place.clone(), &file.text()[place])
                    .pop()
                    .filter(|name| !known.contains(name))
            {
                newcomers.entry(apart_from_key(record, key)).or_default().push(name);
            }
            Ok::<_, Error>(None)
        })?;
        let moved_now = self.moves.keys.iter().filter(|_| self.is_own);
        let moved_now: HashMap<RecordName, &String> = moved_now
            .map(|(old, new)| (RecordName::Key(old.clone()), new))
            .collect();
        for (name, (_, record)) in names.theirs.iter_mut().zip(&self.records.theirs) {
            if let Some(&new) = moved_now.get(name) {
                *name = RecordName::Key(new.clone());
            } else if our_names.contains(name)
                && let Some(new) = newcomers
                    .get_mut(&apart_from_key(record.as_record(), key))
                    .and_then(Vec::pop)
            {
                *name = new;
            }
        }
        let mut holders = Holders::default();
        for side in Side::BOTH {
            for (name, (_, record)) in names.get(side).iter().zip(self.records.get(side)) {
                let old_names = self
                    .changes(record.as_record())
                    .into_iter()
                    .flat_map(|(_, old_names)| old_names);
                holders.get_mut(side).extend(old_names.map(|old| (name.clone(), old)));
            }
        }
        Ok(holders)
    }

    /// Each field of `record` as it would be if it followed, with the old names that it holds.
    fn changes(&self, record: Record) -> Vec<(Assignment<'static>, Vec<Vec<u8>>)> {
        let mut changes = Vec::new();
        for (key, value) in record.fields() {
            let declared = self
                .fields
                .iter()
                .find(|(field, _)| *field == key)
                .map(|(_, target)| target);
            // An id in its own table is a reference, whether or not a schema says so.
            let Some(target) = declared.or((self.is_own && self.table.kind.has_ids()).then_some(&None)) else {
                continue;
            };
            let mut items = value.items();
            let mut old_names = Vec::new();
            for item in &mut items {
                if let Some(new) = self.moves.new_value(target, item) {
                    old_names.push(std::mem::replace(item, new.to_vec()));
                }
            }
            if !old_names.is_empty() {
                let value = if value.is_array() {
                    Value::from_elements(items)
                } else {
                    Value::from_text(&items[0]).into_owned()
                };
                changes.push((
                    Assignment {
                        key: key.into_owned(),
                        value: Some(value),
                    },
                    old_names,
                ));
            }
        }
        changes
    }

    /// Whether our side and their side of the merge mean the record called `name` to refer to `old`.
    fn meant_by(&self, holders: &Holders, name: &RecordName, old: &[u8]) -> Result<[bool; 2], Error> {
        match sides_holding(holders, name, old) {
            [false, false] if holders.ours.iter().all(|(_, held)| held != old) => Ok([false, true]),
            // A record with an id can't be there twice.
            [true, true] if !self.table.kind.has_ids() => Ok([true, true]),
            [ours, theirs] if ours != theirs => Ok([ours, theirs]),
            _ => Err(self.unsure(name, old)),
        }
    }

    fn unsure(&self, name: &RecordName, old: &[u8]) -> Error {
        Error::UnsureReference {
            table: self.table.path.clone(),
            name: name.to_string(),
            value: old.into(),
        }
    }

    /// Their side's own `version` of the table, in which every reference means their record.
    pub fn followed_in_their_version(&self, version: &ConflictedFile) -> Result<ConflictedFile, Error> {
        let text = version.replace_records(|record, place| {
            let values = Vec::from_iter(self.changes(record).into_iter().map(|(value, _)| value));
            if values.is_empty() {
                return Ok::<_, Error>(None);
            }
            Ok(Some(
                version.spell_in_place_of(place, with_values(record, values)?.as_record())?,
            ))
        })?;
        self.table.changed(version, text)
    }

    /// The merged `file` with their references moved.
    pub fn followed(&self, file: &ConflictedFile) -> Result<ConflictedFile, Error> {
        let key = file.key(&self.table.rules()?);
        let holders = self.holders_in(file, &key)?;
        let text = file.replace_records(|record, place| {
            let changes = self.changes(record);
            let Some(name) = changes
                .first()
                .and_then(|_| file.names_in(place.clone(), &file.text()[place.clone()]).pop())
            else {
                return Ok(None);
            };
            let mut values = Vec::new();
            let mut also_ours = None;
            for (value, old_names) in changes {
                let meanings = old_names.iter().map(|old| self.meant_by(&holders, &name, old));
                // Otherwise some elements of an array would have to follow, and others not.
                let [[ours, theirs]] = Vec::from_iter(meanings.collect::<Result<BTreeSet<_>, _>>()?)[..] else {
                    return Err(self.unsure(&name, &old_names[0]));
                };
                if theirs {
                    values.push(value);
                }
                if ours && theirs {
                    also_ours = Some(old_names[0].clone());
                }
            }
            if values.is_empty() {
                return Ok(None);
            }
            let moved = with_values(record, values)?;
            let mut lines = file.spell_in_place_of(place.clone(), moved.as_record())?;
            if let Some(old) = also_ours {
                // A copy needs a key of its own.
                if !key.is_empty() && key.value_in(record) == key.value_in(moved.as_record()) {
                    return Err(self.unsure(&name, &old));
                }
                lines = [file.spell_in_place_of(place, record)?, lines].concat();
            }
            Ok(Some(lines))
        })?;
        let file = self.table.changed(file, text)?;
        let text = file.replace_hunks(|hunk| self.followed_in(&file, hunk, &key, &holders))?;
        self.table.changed(&file, text)
    }

    /// A conflict with their line moved. Two records that only shared their key through the reference both stay.
    fn followed_in(
        &self,
        file: &ConflictedFile,
        hunk: &Hunk,
        key: &RecordKey,
        holders: &Holders,
    ) -> Result<Vec<u8>, Error> {
        let conflict = file.conflict(hunk)?;
        let (Some(name), Some(theirs)) = (conflict.record_name(), conflict.records().theirs) else {
            return Ok(hunk.whole_text().into());
        };
        // What one side alone has changed is on both lines.
        let mut on_their_line = Vec::new();
        let mut on_both_lines = Vec::new();
        for (value, old_names) in self.changes(theirs) {
            let is_held_by = |sides| old_names.iter().all(|old| sides_holding(holders, name, old) == sides);
            let has_merged = conflict.kind != ConflictKind::AddAdd
                && conflict
                    .records()
                    .ours
                    .is_some_and(|ours| ours.get(&value.key) == theirs.get(&value.key));
            if has_merged && is_held_by([false, true]) {
                on_both_lines.push(value);
            } else if conflict.kind == ConflictKind::AddAdd || !is_held_by([true, false]) {
                on_their_line.push(value);
            }
        }
        if on_their_line.is_empty() && on_both_lines.is_empty() {
            return Ok(hunk.whole_text().into());
        }
        let moved = conflict.with_line_changed(Side::Ours, &on_both_lines)?;
        let values = [on_their_line, on_both_lines].concat();
        let moved = moved.with_line_changed(Side::Theirs, &values)?;
        let [our_key, their_key] = [moved.records().ours, moved.records().theirs].map(|record| key.value_in(record?));
        let their_id = conflict.their_id().or(conflict.id().filter(|id| id.is_of_row()));
        let progress = match their_id {
            Some(id) if conflict.kind == ConflictKind::AddAdd && our_key != their_key => {
                Progress::Settled(conflict.keep_both(id, &values)?)
            }
            _ => Progress::Remains(moved),
        };
        Ok(file.spell(hunk, &progress)?)
    }
}

/// The fields of `record` but for its `key`, which stay when it gets another.
fn apart_from_key(record: Record, key: &RecordKey) -> Vec<(Key<'static>, Value<'static>)> {
    let others = record.fields().filter(|(field, _)| !key.0.contains(field));
    // A string in JSON is spelled in two ways, by how its table was read.
    others
        .map(|(field, value)| (field.into_owned(), Value::from_text(&value.text()).into_owned()))
        .filter(|(_, value)| value.stored() != b"null")
        .collect()
}

/// `record` with new values in some of its fields.
fn with_values(record: Record, values: Vec<Assignment>) -> Result<RecordBuf, Error> {
    let mut parts: Vec<Field> = record.parts().collect();
    for Assignment { key, value } in values {
        if let (Some(value), Some(part)) = (value, parts.iter_mut().find(|(own, _)| *own == key)) {
            part.1 = value;
        }
    }
    Ok(RecordBuf::new(record.id(), parts)?)
}

/// Whether the record called `name` refers to `old` on our side, and on theirs.
fn sides_holding(holders: &Holders, name: &RecordName, old: &[u8]) -> [bool; 2] {
    Side::BOTH.map(|side| holders.get(side).contains(&(name.clone(), old.into())))
}
