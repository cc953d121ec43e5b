//! Gives their record of an add/add conflict a new id, and takes their references along.
//!
//! After the merge, a reference to the shared id may mean either record. It means theirs if our side doesn't have it.
//! One that can't be told, or that stands in another table, makes `--both` fail rather than point at the wrong record.

use std::collections::HashMap;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::table::other_table;
use super::{ConflictedTable, Error};
use crate::merge::{
    ConflictKind, ConflictedFile, IdRows, IdRowsBuilder, IdSet, IdSetBuilder, Side, Sides, ids_in_values,
};
use crate::model::{Id, IdGenerator, Key, Record, RecordBuf, Value};
use crate::ops::merging::{ReferringField, referring_fields};
use crate::store::Snapshot;
use crate::support::bytes::{Bytes, lines_at};
use crate::support::{FileContext, without_dots};
use crate::{model, schema};

/// The ids that their records had, and those that they have now.
#[derive(Default)]
pub struct MovedIds(IdRows<{ Id::LEN }>);

impl MovedIds {
    /// Whether no record has moved.
    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The new ids, in the order of the old ones.
    pub fn new_ids(&self) -> impl Iterator<Item = Id> {
        self.0.rows().map(|(_, new)| Id::of_verified(&new))
    }

    /// The old and the new id, if `item` is the old id of a moved record.
    fn find(&self, item: &[u8]) -> Option<(Id, Id)> {
        let old = Id::parse(item).ok()?;
        Some((old, Id::of_verified(&self.0.facts(old).next()?)))
    }

    fn is_mentioned_in(&self, record: Record) -> bool {
        ids_in_values(record).any(|id| self.0.contains(id))
    }
}

/// Makes ids that a file doesn't use.
pub(super) struct NewIds<'a> {
    file: &'a ConflictedFile,
    /// Only read when the first id is needed.
    usage: Option<Usage>,
    generators: HashMap<char, IdGenerator>,
    moved: IdRowsBuilder<{ Id::LEN }>,
}

/// What a file says about the ids to make.
struct Usage {
    taken: IdSet,
    most_needed: usize,
}

impl Usage {
    fn of(file: &ConflictedFile) -> io::Result<Self> {
        let mut taken = IdSetBuilder::default();
        for (_, line) in lines_at(file.text()) {
            // The id of an action follows its opcode.
            if let Some(id) = Id::starting(line).or_else(|| Id::starting(&line[1..])) {
                taken.push(id, [])?;
            }
        }
        let conflicts = file.conflicts().flatten();
        Ok(Self {
            taken: taken.finish()?,
            most_needed: conflicts
                .filter(|conflict| conflict.kind == ConflictKind::AddAdd)
                .count(),
        })
    }
}

impl<'a> NewIds<'a> {
    /// Makes ids that `file` doesn't mention.
    pub fn avoiding(file: &'a ConflictedFile) -> Self {
        Self {
            file,
            usage: None,
            generators: HashMap::new(),
            moved: IdRowsBuilder::default(),
        }
    }

    /// A new id, of the same class, for their record under `old`.
    pub fn replace(&mut self, old: Id) -> Result<Id, Error> {
        let usage = match self.usage.take() {
            Some(usage) => usage,
            None => Usage::of(self.file).spilling()?,
        };
        let usage = self.usage.insert(usage);
        let generator = self.generators.entry(old.class());
        let generator = generator.or_insert_with(|| IdGenerator::new(old.class(), usage.most_needed));
        let new = generator.next_free(|id| usage.taken.contains(id));
        self.moved.push(old, *new.as_bytes()).spilling()?;
        Ok(new)
    }

    /// All the moves that were made.
    pub fn finish(self) -> Result<MovedIds, Error> {
        Ok(MovedIds(self.moved.finish().spilling()?))
    }
}

impl ConflictedTable {
    /// The text of `file`, in which their records have `moved`, with their references following them.
    pub(super) fn repoint(&self, file: &ConflictedFile, moved: &MovedIds) -> Result<Arc<Bytes>, Error> {
        self.refuse_references_in_other_tables(moved)?;
        for conflict in file.conflicts() {
            // Which line of an open conflict will stay is not known yet.
            if let Some(record) = conflict?.records().theirs
                && let Some(id) = ids_in_values(record).find(|&id| moved.0.contains(id))
            {
                return Err(Error::ReferencedInConflict {
                    path: self.path.clone(),
                    id,
                    referrer: record.id(),
                });
            }
        }
        let versions = self.versions(file.text())?;
        file.replace_records(|record, _| {
            if !moved.is_mentioned_in(record) {
                return Ok(None);
            }
            let mut parts = Vec::new();
            for (key, value) in record.parts() {
                let value = self.repointed(record.id(), &key, value, moved, versions.as_ref())?;
                parts.push((key, value));
            }
            Ok(Some(RecordBuf::new(record.id(), parts)?.into_text()))
        })
    }

    /// A value of the record `referrer`, in which each element that is a reference of theirs has the new id.
    fn repointed<'v>(
        &self,
        referrer: Id,
        key: &Key,
        value: Value<'v>,
        moved: &MovedIds,
        versions: Option<&Sides<Snapshot>>,
    ) -> Result<Value<'v>, Error> {
        let mut items = value.items();
        for item in &mut items {
            if let Some((old, new)) = moved.find(item)
                && self.is_their_reference(referrer, key, old, versions)?
            {
                *item = new.as_bytes().into();
            }
        }
        Ok(match &items[..] {
            [text] if !value.is_array() => Value::from_text(text).into_owned(),
            _ => Value::from_elements(items),
        })
    }

    fn is_their_reference(
        &self,
        referrer: Id,
        key: &Key,
        id: Id,
        versions: Option<&Sides<Snapshot>>,
    ) -> Result<bool, Error> {
        if let Some(versions) = versions {
            let versions = versions.as_ref().map(|version| version.get(referrer));
            let refers = versions.map(|record| refers_to(record, key, id));
            // Of two records that were added under one id, ours keeps it, so its references are ours too.
            let is_add_add = versions.base.is_none() && versions.ours != versions.theirs;
            if !(refers.ours && refers.theirs) || is_add_add {
                return Ok(!refers.get(Side::Ours));
            }
        }
        Err(self.referenced(id, referrer, &self.path))
    }

    /// A reference in another table may only stay if it is ours alone.
    fn refuse_references_in_other_tables(&self, moved: &MovedIds) -> Result<(), Error> {
        let repo = self.repo.as_ref();
        let incoming = repo.and_then(|repo| repo.incoming_commit());
        for ReferringField { schema, key } in referring_fields(repo, &self.path, incoming.as_slice())? {
            for path in tables_of(&schema).filter(|path| *path != without_dots(&self.path)) {
                let ours = self.committed(&path, Some("HEAD".into()));
                let theirs = self.committed(&path, incoming.map(|commit| commit.to_string()));
                // While the table has conflicts, their version stands in for it.
                let merged = other_table(&path).unwrap_or_else(|| theirs.clone());
                if let Some((referrer, id)) = their_reference(&merged, &ours, &theirs, &key, moved) {
                    return Err(self.referenced(id, referrer, &path));
                }
            }
        }
        Ok(())
    }

    fn referenced(&self, id: Id, referrer: Id, table: &Path) -> Error {
        Error::Referenced {
            path: self.path.clone(),
            id,
            referrer,
            table: table.into(),
        }
    }
}

/// The names that the table of this schema may have.
fn tables_of(schema: &Path) -> impl Iterator<Item = PathBuf> {
    let name = schema.file_name().unwrap_or_default().to_string_lossy();
    let stem = name.strip_suffix(schema::EXTENSION).unwrap_or_default().to_owned();
    let endings = model::EXTENSIONS.into_iter();
    endings.map(move |ending| schema.with_file_name(format!("{stem}{ending}")))
}

fn refers_to(record: Option<Record>, key: &Key, id: Id) -> bool {
    let value = record.and_then(|record| record.get(key));
    value.is_some_and(|value| value.any_item(|item| item == id.as_bytes()))
}

/// A record of `merged` that refers to a moved id and may have that from their side, and that id.
fn their_reference(
    merged: &Snapshot,
    ours: &Snapshot,
    theirs: &Snapshot,
    key: &Key,
    moved: &MovedIds,
) -> Option<(Id, Id)> {
    for record in merged.records().filter(|record| moved.is_mentioned_in(*record)) {
        for item in record.get(key).iter().flat_map(Value::items) {
            if let Some((old, _)) = moved.find(&item)
                && (refers_to(theirs.get(record.id()), key, old) || !refers_to(ours.get(record.id()), key, old))
            {
                return Some((record.id(), old));
            }
        }
    }
    None
}
