//! Makes references follow a record of theirs that has got another key or id.
//!
//! After the merge, a reference to a key that both sides added may mean either record. It means theirs if our side doesn't
//! have it. A row that both sides added alike is there once for each. Where that can't be told, nothing is written.

use std::collections::{BTreeSet, HashSet};
use std::path::PathBuf;

use super::Error;
use super::new_keys::Moves;
use super::table::ConflictedTable;
use crate::git::Repo;
use crate::merge::{Assignment, ConflictKind, ConflictedFile, Hunk, Progress};
use crate::model::{Field, Key, Record, RecordBuf, RecordKey, RecordName, Value};
use crate::ops::merging::{Referrer, referrers_of};
use crate::store::{Settings, Writer};
use crate::support::os;
use crate::support::sides::{Side, Sides};
use crate::table;
use crate::table::writing::write_settings;

/// A table whose references have followed, and that is still to be written.
pub(super) struct Followed {
    table: ConflictedTable,
    writer: Writer,
    file: ConflictedFile,
}

/// The references of one table that may have to follow.
struct References<'a> {
    table: &'a ConflictedTable,
    fields: &'a [(Key<'static>, Option<Key<'static>>)],
    moves: &'a Moves,
    /// The records of each side that hold a reference to an old name, each with that name.
    holders: Sides<HashSet<(RecordName, Vec<u8>)>>,
    /// The table is the one whose records have moved.
    is_own: bool,
}

impl ConflictedTable {
    /// This table's `file` after the references in it have followed `moves`, and the other tables that have to change.
    pub(super) fn follow(
        &self,
        mut file: ConflictedFile,
        moves: &Moves,
    ) -> Result<(ConflictedFile, Vec<Followed>), Error> {
        let mut others = Vec::new();
        let mut own_fields = Vec::new();
        for Referrer { table: path, fields } in referrers_of(&self.path)? {
            if os::real_path(&path).ok() == os::real_path(&self.path).ok() {
                own_fields = fields;
                continue;
            }
            let Some(repo) = &self.repo else { continue };
            table::ensure_safe_to_write(&path)?;
            let table = Self::open(
                &path,
                Settings {
                    observer: self.settings.observer,
                    ..write_settings(repo, &path)?
                },
            )?;
            let writer = Writer::begin(&path, &[], &table.settings)?;
            let before = table.reread(writer.existing()?.bytes()?)?;
            let file = References::new(&table, &fields, moves, false).followed(&before)?;
            if file.text()[..] != before.text()[..] {
                others.push(Followed { table, writer, file });
            }
        }
        file = References::new(self, &own_fields, moves, true).followed(&file)?;
        Ok((file, others))
    }
}

impl Followed {
    /// Writes the table, and stages it unless it has conflicts left. Gives its path, and whether it was staged.
    pub fn write(self) -> Result<(PathBuf, bool), Error> {
        let Self { table, writer, file } = self;
        table.kind.save(writer, &file)?;
        let is_done = file.hunk_count() == 0 && table.file_conflict().is_none();
        if let Some(repo) = table.repo.as_ref().filter(|_| is_done) {
            if table.unmerged.is_some() {
                table.conclude(false)?;
            } else {
                repo.stage(&repo.path_in_repo(&table.path)?)?;
            }
        }
        Ok((table.path, is_done))
    }
}

impl<'a> References<'a> {
    fn new(
        table: &'a ConflictedTable,
        fields: &'a [(Key<'static>, Option<Key<'static>>)],
        moves: &'a Moves,
        is_own: bool,
    ) -> Self {
        let mut references = Self {
            table,
            fields,
            moves,
            holders: Sides::default(),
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
                let old_names = references
                    .changes(record)
                    .into_iter()
                    .flat_map(|(_, old_names)| old_names);
                references
                    .holders
                    .get_mut(side)
                    .extend(old_names.map(|old| (record.record_name(), old)));
            }
        }
        references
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
                    old_names.push(std::mem::replace(item, new.to_vec().into()).to_vec());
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
    fn meant_by(&self, name: &RecordName, record: Record, old: &[u8], key: &RecordKey) -> Result<[bool; 2], Error> {
        let has_moved = self.is_own
            && self
                .moves
                .keys
                .iter()
                .any(|(_, new)| key.value_in(record).as_ref() == Some(new));
        match Side::BOTH.map(|side| self.holders.get(side).contains(&(name.clone(), old.into()))) {
            _ if has_moved => Ok([false, true]),
            [false, false] if self.holders.ours.iter().all(|(_, held)| held != old) => Ok([false, true]),
            // A record with an id can't be there twice.
            [true, true] if !self.table.kind.has_ids() => Ok([true, true]),
            [ours, theirs] if ours != theirs => Ok([ours, theirs]),
            _ => Err(Error::UnsureReference {
                table: self.table.path.clone(),
                name: name.to_string(),
                value: old.into(),
            }),
        }
    }

    /// `file` with their references moved.
    fn followed(&self, file: &ConflictedFile) -> Result<ConflictedFile, Error> {
        let key = file.key(&self.table.rules()?);
        let text = file.replace_records(|record, place| {
            let changes = self.changes(record);
            let Some(name) = changes
                .first()
                .and_then(|_| file.names_in(&file.text()[place.clone()]).pop())
            else {
                return Ok(None);
            };
            let mut parts: Vec<Field> = record.parts().collect();
            let mut is_also_ours = false;
            let mut has_changed = false;
            for (assignment, old_names) in changes {
                let meanings = old_names
                    .iter()
                    .map(|old| self.meant_by(&name, record, old, &key))
                    .collect::<Result<BTreeSet<_>, _>>()?;
                // Some elements of an array would have to follow, and others not.
                let [[ours, theirs]] = Vec::from_iter(meanings)[..] else {
                    return Err(Error::UnsureReference {
                        table: self.table.path.clone(),
                        name: name.to_string(),
                        value: old_names[0].clone(),
                    });
                };
                if let (true, Some(value), Some(part)) = (
                    theirs,
                    assignment.value,
                    parts.iter_mut().find(|(own, _)| *own == assignment.key),
                ) {
                    part.1 = value;
                    is_also_ours |= ours;
                    has_changed = true;
                }
            }
            if !has_changed {
                return Ok(None);
            }
            let moved = RecordBuf::new(record.id(), parts)?;
            let mut lines = file.spell_in_place_of(place.clone(), moved.as_record())?;
            if is_also_ours {
                // A copy needs a key of its own.
                if !key.is_empty() && key.value_in(record) == key.value_in(moved.as_record()) {
                    return Err(Error::UnsureReference {
                        table: self.table.path.clone(),
                        name: name.to_string(),
                        value: self.changes(record).remove(0).1.remove(0),
                    });
                }
                lines = [file.spell_in_place_of(place, record)?, lines].concat();
            }
            Ok(Some(lines))
        })?;
        let file = self.table.changed(file, text)?;
        let text = file.replace_hunks(|hunk| self.followed_in(&file, hunk, &key))?;
        self.table.changed(&file, text)
    }

    /// A conflict with their line moved. Two records that only shared their key through the reference both stay.
    fn followed_in(&self, file: &ConflictedFile, hunk: &Hunk, key: &RecordKey) -> Result<Vec<u8>, Error> {
        let conflict = file.conflict(hunk)?;
        let (Some(name), Some(theirs)) = (conflict.record_name(), conflict.records().theirs) else {
            return Ok(hunk.whole_text().into());
        };
        // What our side alone has changed is on their line too.
        let is_ours_alone = |old: &Vec<u8>| {
            Side::BOTH.map(|side| self.holders.get(side).contains(&(name.clone(), old.clone()))) == [true, false]
        };
        let changes = self
            .changes(theirs)
            .into_iter()
            .filter(|(_, old_names)| conflict.kind == ConflictKind::AddAdd || !old_names.iter().all(is_ours_alone));
        let values = Vec::from_iter(changes.map(|(assignment, _)| assignment));
        if values.is_empty() {
            return Ok(hunk.whole_text().into());
        }
        let moved = conflict.with_theirs_changed(&values)?;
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
